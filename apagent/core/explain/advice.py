"""What only the owner can allow, and what this AP's own readings say that it would gain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import expm1

from apagent.core.explain.reasons import percent
from apagent.core.guard.candidates import (
    NO_COUNTRY,
    candidates,
    is_permitted,
    power_limit_dbm,
)
from apagent.core.guard.options import Options
from apagent.core.policy.protocol import Prospect
from apagent.core.readings import Dfs, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import Band, Block, blocks_at

_LEAST_GAIN = 0.15  # a scan's figures are too rough to promise less
_WIDEST_ADVISED_MHZ = 80  # most clients go no wider
_LAST_WORLDWIDE_MHZ = 5320  # nearly every country allows the channels up to 64


@dataclass(frozen=True, slots=True)
class Advice:
    kind: str  # "radar_channels", "restart_hours", "width" or "country"
    gain: float  # in our clients' speed; 0.4 is 40% faster
    block: Block  # that it would open
    text: str


class Advisor:
    def __init__(self, options: Options, settings: Settings, least_dbm: float) -> None:
        self.options = options
        self._kinds: dict[Block, str] = {}
        state, here = options.state, options.state.block
        assert here is not None
        if state.country == NO_COUNTRY:
            self._kinds |= dict.fromkeys(_opened_by_a_country(options, settings), "country")
        elif not settings.radar_channels:
            with_radar = replace(settings, radar_channels=True)
            blocks = candidates(state, with_radar, options.home, options.widest_mhz)
            self._kinds |= dict.fromkeys(blocks, "radar_channels")
        self._kinds |= dict.fromkeys(_wider(here, options, settings), "width")
        self.blocks = tuple(
            block
            for block in self._kinds
            if block not in options.blocks
            if (power_limit_dbm(block, state) or least_dbm) >= least_dbm
        )
        has_way = settings.limits.restart_hours or state.abilities.background_radar_check
        self._lacks_hours = not has_way

    def advice(
        self,
        allowed: Sequence[Block],
        after_check: Sequence[Block],
        prospect: Callable[[Block], Prospect | None],
    ) -> tuple[Advice, ...]:
        """The best of each kind, against the best that the agent may do by itself."""
        here = self.options.state.block
        kinds = {block: self._kinds[block] for block in self.blocks}
        if self._lacks_hours:
            kinds |= dict.fromkeys(after_check, "restart_hours")
        if not kinds or here is None or (now := prospect(here)) is None:
            return ()
        unaided = max([0.0, *(each.gain for block in allowed if (each := prospect(block)))])
        best: dict[str, Advice] = {}
        for block, kind in kinds.items():
            there = prospect(block)
            if there is None or not there.is_sure:
                continue
            gain = expm1(there.gain - unaided)
            if gain >= (best[kind].gain if kind in best else _LEAST_GAIN):
                figures = (
                    f"{block} is usually {percent(there.foreign_airtime)} busy, and {here} "
                    f"{percent(now.foreign_airtime)}"
                )
                best[kind] = Advice(kind, gain, block, f"{_headline(kind, block, gain)}: {figures}")
        return tuple(sorted(best.values(), key=lambda advice: -advice.gain))


def _headline(kind: str, block: Block, gain: float) -> str:
    cause = {
        "radar_channels": "radar channels",
        "restart_hours": "a time of day for radar checks, which take the radio away for a minute,",
        "width": f"a width of {block.width_mhz} MHz",
        "country": "no country is set; setting it, and then allowing radar channels,",
    }[kind]
    faster = f"{5 * round(20 * gain)}% faster" if gain < 1 else f"{1 + gain:.1f} times as fast"
    return f"{cause} should make your clients about {faster}"


def _wider(here: Block, options: Options, settings: Settings) -> list[Block]:
    """On 2.4 GHz a second channel is nearly always a neighbour's."""
    modes = set(options.state.modes)
    most_mhz = _WIDEST_ADVISED_MHZ if modes - {"ht"} else 40 if modes else 20
    if here.band is Band.GHZ_2_4:
        return []
    # Their own channel may be a radar one, with no word of that in the config.
    settings = replace(settings, radar_channels=settings.radar_channels or options.on_radar_channel)
    return [
        block
        for width_mhz in (40, 80)
        if options.widest_mhz < width_mhz <= most_mhz
        for block in blocks_at(here.primary_mhz, width_mhz)
        if is_permitted(block, options.state, settings)
    ]


def _opened_by_a_country(options: Options, settings: Settings) -> list[Block]:
    """The kernel's world rules let a radio listen there already."""
    state = options.state
    if state.block is None or state.block.band is not Band.GHZ_5:
        return []
    rules = tuple(replace(rule, no_ir=False, dfs=Dfs.NONE) for rule in state.rules)
    opened: RadioState = replace(state, rules=rules)
    blocks = candidates(opened, settings, None, options.widest_mhz)
    return [block for block in blocks if block.parts_mhz[-1] <= _LAST_WORLDWIDE_MHZ]
