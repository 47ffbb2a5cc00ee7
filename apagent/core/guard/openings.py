"""Which of a radio's options are open in this round, by its clients and by what has happened."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import ceil

from apagent.core.guard.bars import Bars
from apagent.core.guard.options import Options
from apagent.core.guard.radar_history import RadarHistory
from apagent.core.spectrum import Block


@dataclass(frozen=True)
class Openings:
    now: tuple[Block, ...] = ()
    after_check: tuple[Block, ...] = ()  # for which the clients cannot be made to wait now

    @cached_property
    def usable(self) -> frozenset[Block]:
        return frozenset((*self.now, *self.after_check))


class OpeningFinder:
    """Most rounds change nothing, and get the last answer."""

    def __init__(self) -> None:
        self._basis: object = None
        self._last = Openings()

    def find(
        self,
        options: Options,
        least_dbm: float,
        bars: Bars,
        radar: RadarHistory,
        may_check: Callable[[int], bool],
    ) -> Openings:
        too_long_s = {each for each in set(options.unchecked.values()) if not may_check(each)}
        basis = (options, ceil(least_dbm), bars.all, set(radar.avoided_until_s), too_long_s)
        if basis == self._basis:
            return self._last
        usable = [
            block
            for block in options.reachable(least_dbm)
            if not bars.forbid(block, options.home) and not radar.avoids(block)
        ]
        later = [block for block in usable if options.unchecked.get(block) in too_long_s]
        now = [block for block in usable if block not in later]
        # Under the owner's least width, only the widest that radar has left are open.
        least_mhz = min(options.narrowest_mhz, max((b.width_mhz for b in now), default=0))
        self._basis = basis
        self._last = Openings(
            tuple(block for block in now if block.width_mhz >= least_mhz),
            tuple(block for block in later if block.width_mhz == options.widest_mhz),
        )
        return self._last
