"""The guard's rules on power: reach is kept, and it goes down only where free and useful."""

import math
from collections import deque
from dataclasses import dataclass

from apagent.core.decisions import Estimate, Outcome, PowerChange, Tick
from apagent.core.explain.notices import Notices
from apagent.core.guard.clients import ClientWatch
from apagent.core.guard.options import Options
from apagent.core.guard.power_level import PowerLevel, coverage_dbm, power_for_dbm, top_rate_dbm
from apagent.core.guard.power_owner import PowerOwner
from apagent.core.readings import RadioState
from apagent.core.settings import Settings

_LOWEST_DBM = 5  # also keeps us off drivers that always read 3 dBm
_UNNOTICED_DB = 1  # boards' limits differ by this much between channels
_KEPT_UNDOS = 5


@dataclass(frozen=True, slots=True)
class PowerUndo:
    time_s: float
    power_dbm: int  # the level that was given up
    why: str


class PowerGuard:
    def __init__(self, clients: ClientWatch, notices: Notices) -> None:
        self.owner = PowerOwner()
        self.undos: deque[PowerUndo] = deque(maxlen=_KEPT_UNDOS)
        self.undone = 0
        self.could_lower = False  # but for the want of a neighbour, perhaps
        self._level = PowerLevel()
        self._clients = clients
        self._notices = notices
        self._client_count = 0
        self._why_not_lower = ""
        self._least_dbm = 0.0

    def adopt(self, state: RadioState, options: Options, moved: bool) -> None:
        owner, full_dbm = self.owner, self.owner.full_dbm
        by_owner = owner.track(state.power_dbm, options.limit_dbm, moved)
        if by_owner or owner.full_dbm != full_dbm:  # the rates that we know are of another level
            self._level.forget_rates()
            self._clients.forget_rates()
        if by_owner:
            self._notices.add("power_adopted", f"the power was set to {state.power_dbm} dBm")
        self.could_lower |= owner.to_restore(state.power_dbm) is not None  # as after a crash
        if owner.hidden and owner.is_ours and owner.most_dbm > (owner.owner_dbm or 0):
            self._notices.once(
                "power_below_limit",
                f"{state.block} allows {owner.most_dbm} dBm, but the power goes no higher than "
                f"{owner.owner_dbm} dBm, as another channel's limit hid your setting. "
                "Set the power again to get more",
            )

    def floor_dbm(self, state: RadioState, options: Options, settings: Settings) -> int:
        """The least that any channel and power may leave the radio with."""
        level_dbm = self.owner.owner_dbm
        readable = state.power_dbm is not None and state.abilities.power
        if level_dbm is None or level_dbm < _LOWEST_DBM or not readable:
            level_dbm = options.home_limit_dbm or 0  # all that the owner could have set
        elif options.home_limit_dbm is not None:
            level_dbm = min(level_dbm, options.home_limit_dbm)
        return level_dbm - settings.power.max_reduction_db

    def least_limit_dbm(
        self, state: RadioState, options: Options, estimate: Estimate, settings: Settings
    ) -> float:
        """What another channel must allow, to keep the owner's reach and the present clients."""
        floor_dbm = self.floor_dbm(state, options, settings)
        level_dbm = floor_dbm + settings.power.max_reduction_db
        now_dbm = min(level_dbm, options.limit_dbm or level_dbm)
        needed_dbm = power_for_dbm(
            coverage_dbm(estimate, settings), estimate, state.clients, now_dbm
        )
        return max(floor_dbm, min(needed_dbm, now_dbm - _UNNOTICED_DB))

    def levels(
        self,
        tick: Tick,
        state: RadioState,
        options: Options,
        estimate: Estimate,
        settings: Settings,
        neighbour: bool,
        unheard: bool,
    ) -> tuple[int, ...]:
        """The levels allowed in the next round, ascending; none if the power cannot be read."""
        self.owner.end_round()
        full_dbm, power_dbm = self.owner.full_dbm, state.power_dbm
        self.could_lower = False
        if full_dbm is None or power_dbm is None:
            return ()
        step_db, least_dbm = settings.power.step_db, math.inf
        why_not = self._why_stay_full(tick, state, options, settings, unheard)
        if why_not is None:
            least_dbm, why_not = self._least_for_clients_dbm(tick, state, estimate, settings)
            reach_dbm = self.owner.most_dbm - settings.power.max_reduction_db
            floor_dbm = max(self.floor_dbm(state, options, settings), reach_dbm, _LOWEST_DBM)
            if power_dbm < full_dbm and least_dbm > power_dbm:
                self._level.had_to_return()
            elif floor_dbm > power_dbm:
                why_not = f"the least allowed is {min(floor_dbm, full_dbm)} dBm"
            self._least_dbm, least_dbm = least_dbm, max(least_dbm, floor_dbm)
            self.could_lower = least_dbm <= full_dbm - step_db
            if self.could_lower and settings.power_needs_neighbour and not neighbour:
                least_dbm, why_not = math.inf, "no neighbour on this channel gains from less"
        self._client_count, self._why_not_lower = state.clients, why_not
        lowest_dbm = self._level.lowest_dbm(power_dbm, full_dbm, least_dbm, step_db)
        return tuple(range(lowest_dbm, full_dbm + 1, step_db))

    def change(
        self, state: RadioState, power_dbm: int, levels: tuple[int, ...], switching: bool
    ) -> PowerChange | None:
        """The change to `power_dbm`, or to the nearest allowed level above it."""
        now_dbm = state.power_dbm
        if now_dbm is None or not levels:
            return None
        power_dbm = next((level for level in levels if level >= power_dbm), levels[-1])
        why = (
            self._why_not_lower
            if now_dbm < levels[0]
            else "the policy chose it among the allowed levels"
        )
        if switching and power_dbm == levels[-1]:
            why = "every client should hear the switch announced"
        if power_dbm == now_dbm or not self.owner.may_ask(power_dbm, now_dbm):
            return None
        if power_dbm < now_dbm:
            if not state.abilities.power:
                return None
            why = f"the regulatory limit on {state.block} is {power_dbm} dBm"
            if power_dbm < levels[-1]:
                spare_db = power_dbm - self._least_dbm
                why = (
                    f"every client should keep its rate, with {spare_db:.0f} dB to spare, "
                    "and less power spares the neighbours on this channel"
                )
        self._level.changed()
        self._clients.forget_rates()
        return PowerChange(self.owner.ask(power_dbm, now_dbm), why)

    def applied(self, outcome: Outcome) -> None:
        self.owner.applied(outcome)
        if not self.owner.obeyed:
            self._notices.once("power_ignored", "the driver ignores the power that we set")

    def to_restore(self, state: RadioState) -> int | None:
        """What to request to give the owner's level back, if the present one is ours and lower."""
        power_dbm = self.owner.to_restore(state.power_dbm)
        if power_dbm is None or state.power_dbm is None:
            return None
        return self.owner.ask(power_dbm, state.power_dbm)

    def _why_stay_full(
        self, tick: Tick, state: RadioState, options: Options, settings: Settings, unheard: bool
    ) -> str | None:
        owner = self.owner
        if not settings.power.max_reduction_db:
            return "power.max_reduction_db is 0"
        if tick.paused:
            return "apagent is paused"
        if not (state.abilities.power and owner.obeyed):
            return "the driver does not reliably set the power"
        if unheard:
            return "not every client has been heard since the last switch"
        if owner.hidden and (options.highest_limit_dbm or 0) > (owner.owner_dbm or 0):
            # Setting a level would lose the owner's, of which only this limit has shown so far.
            return "your own setting may give more on another channel"
        return None

    def _least_for_clients_dbm(
        self, tick: Tick, state: RadioState, estimate: Estimate, settings: Settings
    ) -> tuple[float, str]:
        """The least power that costs no client anything, and why it is no lower."""
        full_dbm, power_dbm = self.owner.full_dbm, state.power_dbm
        assert full_dbm is not None and power_dbm is not None and state.block is not None
        if state.clients < self._client_count:
            return math.inf, "a client has left, perhaps as it no longer heard us"
        if not estimate.clients:
            return math.inf, "no client can be measured, and the next to join may be far away"
        heard_dbm = max(
            coverage_dbm(estimate, settings), top_rate_dbm(estimate, state.block.width_mhz)
        )
        least_dbm = power_for_dbm(heard_dbm, estimate, state.clients, full_dbm)
        if least_dbm == math.inf:
            return least_dbm, "the signal of a client cannot be measured"
        if least_dbm >= full_dbm or power_dbm < least_dbm:
            return least_dbm, "a client needs more to keep its rate"
        rates_mbps = self._clients.rates_mbps()
        if power_dbm >= full_dbm:
            self._level.note_rates(rates_mbps, set(self._clients.listed))
        elif cost := self._level.cost(rates_mbps):
            self.undone += 1
            self.undos.append(PowerUndo(tick.time_s, power_dbm, cost))
            self._clients.forget_rates()
            self._notices.add("power_undone", f"the step to {power_dbm} dBm is undone: {cost}")
            return math.inf, cost
        elif self._level.has_unknown_rate(rates_mbps):
            return math.inf, "a client's rate at full power is not known yet"
        return least_dbm, ""
