"""What a radio's state leaves open, worked out once for each state rather than each round."""

from apagent.core.candidates import (
    candidates,
    has_radar,
    keeping_coverage,
    needs_radar_check,
    power_limit_dbm,
)
from apagent.core.readings import RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import Band, Block


class Options:
    def __init__(self, state: RadioState, settings: Settings) -> None:
        assert state.block is not None
        self.state = state
        self.candidates = candidates(state, settings)
        self.limit_dbm = power_limit_dbm(state.block, state)
        self.on_radar_channel = has_radar(state.block, state)
        self.unchecked = {block for block in self.candidates if needs_radar_check(block, state)}
        self._mind_coverage = not settings.channels and state.block.band is not Band.GHZ_2_4
        self._reachable: dict[tuple[bool, int | None, int], tuple[Block, ...]] = {}

    def hold_for(self, state: RadioState) -> bool:
        mine = self.state
        return state is mine or (
            state.block == mine.block and state.modes == mine.modes and state.rules == mine.rules
        )

    def reachable(self, clients: int, full_dbm: int | None, needed_dbm: float) -> tuple[Block, ...]:
        """The candidates that neither keep clients waiting for a radar check nor lose them."""
        if not (self.unchecked or self._mind_coverage):
            return self.candidates
        key = (clients > 0, full_dbm, round(needed_dbm))
        if key not in self._reachable:
            blocks = tuple(b for b in self.candidates if not (clients and b in self.unchecked))
            if self._mind_coverage and full_dbm is not None:
                blocks = keeping_coverage(blocks, self.state, full_dbm, key[2])
            self._reachable[key] = blocks
        return self._reachable[key]
