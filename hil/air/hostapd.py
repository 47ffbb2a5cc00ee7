"""One simulated AP's hostapd and kernel in a region: power limits, radar checks and radar.

Every AP has one, whatever chooses its channel. It has the last word on what is on the air.
"""

from math import inf
from random import Random

from apagent.core.readings import Phase
from apagent.core.settings import Settings
from hil.air.air import Air
from hil.air.client import RECONNECT_S
from hil.air.dfs import DfsStates
from hil.air.site import FULL_POWER_DBM

_NARROWEST_AFTER_RADAR_MHZ = 40


class Hostapd:
    """Blocks go by their numbers in the air's `channels`."""

    def __init__(self, air: Air, ap: int, settings: Settings, rng: Random) -> None:
        region = air.channels.region
        assert region is not None
        self.region = region
        self.powered = False
        self.phase = Phase.DOWN
        self.block = air.block[ap]
        self.asked_dbm = FULL_POWER_DBM
        self.dfs = DfsStates(air.channels)
        self.version = 0  # rises with each change that the radio's state could show
        self.next_s = inf  # when a check or a bar ends
        self.rejoined_s = 0.0  # when its clients are back, after it last came up
        self.radars = self.refusals = 0
        self._air = air
        self._ap = ap
        self._settings = settings
        self._rng = rng
        self._check_ends_s = self._background_ends_s = inf
        self._background: int | None = None
        self._restarted = False  # since the air was last told

    @property
    def power_dbm(self) -> int:
        limits = (rule.max_power_dbm or 0 for rule in self._air.channels.rules_of(self.block))
        return min(self.asked_dbm, *limits)

    def boot(self, time_s: float, checked: bool) -> None:
        """Start on the block that the air has for it."""
        self.powered, self.asked_dbm, self.rejoined_s = True, FULL_POWER_DBM, 0.0
        self.dfs, self.phase = DfsStates(self._air.channels), Phase.UP
        self._stop_background()
        block = self._air.block[self._ap]
        if checked:
            self.dfs.clear(block)
        self.move(block, time_s, restart=False)
        self.show()

    def power_off(self) -> None:
        self.powered, self.next_s = False, inf
        self._air.silent.discard(self._ap)

    def move(self, block: int, time_s: float, restart: bool) -> None:
        """A move that cannot be announced becomes a restart, with a check if that is needed."""
        if not self.dfs.is_usable(block):
            self._choose_another(time_s)
            return
        restart = restart or self.phase is not Phase.UP or self.dfs.check_s(block) > 0
        if restart:
            self._stop_background()
        self.block, self._check_ends_s = block, inf
        self._lapse(serving=not restart)
        if check_s := self.dfs.check_s(block):
            self.phase, self._check_ends_s = Phase.STARTING, time_s + check_s
        elif restart:
            self._come_up(time_s)
        self._changed()

    def set_power(self, power_dbm: int) -> None:
        self.asked_dbm = min(power_dbm, FULL_POWER_DBM)
        self._changed()

    def check_in_background(self, block: int, time_s: float) -> None:
        """The chain leaves the block that it was on."""
        if block != self._background:
            self._background = block
            self._lapse(serving=True)
            self._background_ends_s = time_s + self.dfs.check_s(block)
            self._changed()

    def detect(self, mhz: int, time_s: float) -> None:
        """Radar on one channel, which it notices only if it is listening there."""
        listening = [self._background, None if self.phase is Phase.DOWN else self.block]
        hit = [b for b in listening if b is not None and mhz in self.dfs.radar_parts_mhz(b)]
        if not hit:
            return
        self.radars += 1
        for block in hit:
            self.dfs.bar(block, time_s)
        if self._background is not None and not self.dfs.is_usable(self._background):
            self._stop_background()
        if self.phase is not Phase.DOWN and not self.dfs.is_usable(self.block):
            self._choose_another(time_s)
        self._changed()

    def end_waits(self, time_s: float) -> None:
        self.dfs.end_bars(time_s)
        if self._background is not None and self._background_ends_s <= time_s:
            self.dfs.clear(self._background)
            self._background_ends_s = inf
        if self._check_ends_s <= time_s:
            self.dfs.clear(self.block)
            self._come_up(time_s)
        elif self.phase is Phase.DOWN:
            self.move(self.block, time_s, restart=True)
        self._changed()

    def show(self) -> None:
        """Put it on the air as it now is. Call between rounds."""
        air, ap, up = self._air, self._ap, self.phase is Phase.UP
        air.place(ap, self.block, self.power_dbm, on=up)
        air.placed[ap] |= self._restarted
        self._restarted = False
        if up:
            air.silent.discard(ap)
        else:
            air.silent.add(ap)

    def _come_up(self, time_s: float) -> None:
        self.phase, self._check_ends_s = Phase.UP, inf
        self._restarted, self.rejoined_s = True, time_s + RECONNECT_S

    def _choose_another(self, time_s: float) -> None:
        """At random: a block that needs no check, else one that does, else a narrower one."""
        width_mhz = self._air.channels.blocks[self.block].width_mhz
        narrowest_mhz = min(width_mhz, _NARROWEST_AFTER_RADAR_MHZ)
        while width_mhz >= narrowest_mhz:
            usable = self._usable(width_mhz)
            ready = [block for block in usable if not self.dfs.check_s(block)]
            if usable:
                announced = ready and self.phase is Phase.UP
                self.move(self._rng.choice(ready if announced else usable), time_s, restart=False)
                return
            width_mhz //= 2
        self.phase, self._check_ends_s = Phase.DOWN, inf
        self._stop_background()
        self._lapse(serving=False)
        self._changed()

    def _usable(self, width_mhz: int) -> list[int]:
        """One for each span. The owner's list of channels is hostapd's too."""
        channels, listed = self._air.channels, self._settings.channels
        spans: dict[int, int] = {}
        for number, block in enumerate(channels.blocks):
            if block.width_mhz != width_mhz or (listed and block.channel not in listed):
                continue
            indoor_only = any(rule.no_outdoor for rule in channels.rules_of(number))
            if self.dfs.is_usable(number) and not (indoor_only and self._settings.outdoor):
                spans.setdefault(block.centre_mhz, number)
        return list(spans.values())

    def _lapse(self, serving: bool) -> None:
        if self.region.checks_lapse:
            watched = (self.block if serving else None, self._background)
            self.dfs.lapse([block for block in watched if block is not None])

    def _stop_background(self) -> None:
        self._background, self._background_ends_s = None, inf

    def _changed(self) -> None:
        self.version += 1
        self.next_s = min(self._check_ends_s, self._background_ends_s, self.dfs.next_bar_ends_s)
