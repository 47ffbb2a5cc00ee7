"""Where radar was seen. A block that it keeps striking is avoided for days, not just barred."""

from apagent.core.explain.notices import Notices
from apagent.core.guard.limits import DAY_S
from apagent.core.readings import ChannelRule, Dfs
from apagent.core.spectrum import Block, channel_number
from apagent.core.stored import Snapshot, number

_ONE_BAR_S = 1900.0  # the kernel's 30 minutes, and a little
_REPEATED_WITHIN_S = 7 * DAY_S
_AVOIDED_DAYS = 3


class RadarHistory:
    def __init__(self, notices: Notices) -> None:
        self.avoided_until_s: dict[int, float] = {}  # by MHz
        self._struck_s: dict[int, float] = {}
        self._notices = notices
        self._rules: tuple[ChannelRule, ...] = ()
        self._barred: set[int] = set()

    def note(self, rules: tuple[ChannelRule, ...], time_s: float) -> None:
        if self.avoided_until_s and time_s >= min(self.avoided_until_s.values()):
            self.avoided_until_s = {m: s for m, s in self.avoided_until_s.items() if time_s < s}
        if rules is self._rules:
            return
        before, self._rules = self._barred, rules
        self._barred = {rule.mhz for rule in rules if rule.dfs is Dfs.BARRED}
        ages_s = {mhz: time_s - self._struck_s.get(mhz, -1e12) for mhz in self._barred - before}
        # After a restart of the agent, a bar that it has counted is new to it once more.
        struck = sorted(mhz for mhz, age_s in ages_s.items() if age_s > _ONE_BAR_S)
        if not struck:
            return
        text = f"radar was seen on {name_channels(struck)}"
        self._struck_s |= dict.fromkeys(struck, time_s)
        if again := [mhz for mhz in struck if ages_s[mhz] < _REPEATED_WITHIN_S]:
            self.avoided_until_s |= dict.fromkeys(again, time_s + _AVOIDED_DAYS * DAY_S)
            text += f" again within a week, so apagent keeps away for {_AVOIDED_DAYS} days"
        self._notices.add("radar_seen", text)

    def avoids(self, block: Block) -> bool:
        return any(mhz in self.avoided_until_s for mhz in block.parts_mhz)

    def snapshot(self) -> Snapshot:
        return {
            "struck_s": list(map(list, self._struck_s.items())),
            "avoided_until_s": list(map(list, self.avoided_until_s.items())),
        }

    def restore(self, data: Snapshot) -> None:
        self._struck_s, self.avoided_until_s = (
            {int(number(mhz, 0, 100_000)): number(time_s) for mhz, time_s in data[key]}
            for key in ("struck_s", "avoided_until_s")
        )


def name_channels(mhzs: list[int]) -> str:
    numbers = [str(channel_number(mhz)) for mhz in mhzs]
    return f"channel {numbers[0]}" if len(numbers) == 1 else f"channels {', '.join(numbers)}"
