"""How a switch is made, announced or by a restart, and the account of those that were made."""

from apagent.core.decisions import Outcome, Result, Switch, Tick
from apagent.core.explain.notices import Notices
from apagent.core.guard.candidates import needs_radar_check, radar_check_s
from apagent.core.guard.limits import SwitchLimits
from apagent.core.guard.moves import Moves
from apagent.core.guard.restarts import Restarts
from apagent.core.readings import RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import Block

_REFUSALS_FOR_NO_CSA = 3


class Switching:
    def __init__(self, notices: Notices) -> None:
        self.limits = SwitchLimits()
        self.moves = Moves()
        self.restarts = Restarts()
        self._notices = notices
        self._refusals = 0  # announced switches in a row that did not happen

    @property
    def announcements_fail(self) -> bool:
        return self._refusals >= _REFUSALS_FOR_NO_CSA

    def may_restart(self, tick: Tick, state: RadioState, settings: Settings) -> bool:
        """For a move that takes no radar check."""
        if not state.clients or settings.restart_with_clients:
            return True
        return self.restarts.may_interrupt(tick, settings, 0)

    def needs_restart(self, state: RadioState, target: Block, may_restart: bool) -> bool:
        if not state.abilities.announce or needs_radar_check(target, state):
            return True
        return may_restart and self.announcements_fail

    def hold(self, tick: Tick, state: RadioState, settings: Settings) -> str | None:
        if not (state.abilities.announce or self.may_restart(tick, state, settings)):
            return "clients"
        held = self.limits.hold(tick, settings)
        restart_is_next = self.announcements_fail and self.moves.only_announced()
        return None if held == "backoff" and restart_is_next and not state.clients else held

    def interrupts(self, state: RadioState, switch: Switch, settings: Settings) -> bool:
        """Whether it cuts clients off on the strength of the owner's restart hours."""
        if not (switch.restart and state.clients) or switch.undo:
            return False
        return needs_radar_check(switch.target, state) or not settings.restart_with_clients

    def begin(self, tick: Tick, state: RadioState, switch: Switch, settings: Settings) -> Switch:
        assert state.block is not None
        if self.interrupts(state, switch, settings):
            self.restarts.interrupted(tick.time_s, radar_check_s(switch.target, state))
        self.limits.count(tick.time_s)
        self.moves.begin(state.block, switch, tick.time_s)
        return switch

    def applied(self, tick: Tick, outcome: Outcome, settings: Settings) -> None:
        self.moves.end(outcome.result)
        if outcome.result is Result.SKIPPED:
            self.limits.refund()
            self.restarts.refund(tick.time_s)
        if outcome.result is not Result.DONE:
            self.limits.failed(tick.time_s, settings.round_seconds)

    def arrived(self) -> None:
        self.moves.end(Result.DONE)  # even if the confirmation got lost
        self.limits.succeeded()
        # After a restart the announcement gets one more try, as the refusals may have passed.
        most = 0 if self.moves.only_announced() else _REFUSALS_FOR_NO_CSA - 1
        self._refusals = min(self._refusals, most)

    def stayed(self, tick: Tick, settings: Settings) -> None:
        """Our switch has left the radio where it was."""
        if self.moves.claimed_done():
            self.moves.end(Result.FAILED)
            self.limits.failed(tick.time_s, settings.round_seconds)
        elif self.moves.only_announced():
            self.limits.refund()
        if self.moves.only_announced():
            self._refusals += 1
            if self._refusals == _REFUSALS_FOR_NO_CSA:
                self._notices.once(
                    "announcement_failed",
                    "announced switches keep failing, so the radio is restarted to move it"
                    + ("" if settings.restart_with_clients else ", while it has no clients"),
                )
