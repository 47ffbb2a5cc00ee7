"""What a radio's state leaves open, worked out once for each state rather than each round."""

from apagent.core.guard.candidates import candidates, has_radar, needs_radar_check, power_limit_dbm
from apagent.core.readings import RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import Block


class Options:
    def __init__(self, state: RadioState, settings: Settings, home: Block | None = None) -> None:
        assert state.block is not None
        self.state = state
        self.home = home
        self.candidates = candidates(state, settings, home)
        self.limit_dbm = power_limit_dbm(state.block, state)
        self.home_limit_dbm = power_limit_dbm(home or state.block, state)
        self.on_radar_channel = has_radar(state.block, state)
        # Once it has left this block, coming back would take a radar check.
        self.no_way_back = self.on_radar_channel and (
            bool(state.radar_checks_lapse) or needs_radar_check(state.block, state)
        )
        self.unchecked = {block for block in self.candidates if needs_radar_check(block, state)}
        self.limits_dbm = {
            block: limit_dbm
            for block in self.candidates
            if (limit_dbm := power_limit_dbm(block, state)) is not None
        }
        self.highest_limit_dbm = max(self.limits_dbm.values(), default=None)
        self._listed = bool(settings.channels)

    def hold_for(self, state: RadioState, home: Block | None = None) -> bool:
        return home == self.home and (state is self.state or _basis(state) == _basis(self.state))

    def reachable(self, clients: int, least_dbm: float) -> tuple[Block, ...]:
        """The candidates that keep no client waiting for a radar check, and allow `least_dbm`.

        The owner's own block, and those that they listed, may allow less.
        """
        weak = () if self._listed else [b for b, dbm in self.limits_dbm.items() if dbm < least_dbm]
        if not (weak or self.unchecked):
            return self.candidates
        return tuple(
            block
            for block in self.candidates
            if not (clients and block in self.unchecked)
            if block not in weak or block in (self.home, self.state.block)
        )


def _basis(state: RadioState) -> tuple[object, ...]:
    return state.block, state.modes, state.rules, state.outdoor, state.radar_checks_lapse
