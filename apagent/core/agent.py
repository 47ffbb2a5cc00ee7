"""One radio's agent: observations in, decisions out.

It has no socket and no clock. `apagent.round` calls `plan`, measures, calls `decide`, applies the
decision and reports back. The radio's real state always wins: radar, the owner and a restart all
move it, and the agent takes what it finds as its next sample. A policy proposes; the limits, the
power governor and the list of candidates here dispose.
"""

from dataclasses import dataclass
from random import Random

from apagent.core.choice import ChannelBelief, Setting
from apagent.core.decisions import (
    Decision,
    Estimate,
    Mood,
    Notice,
    Outcome,
    Plan,
    PowerChange,
    Result,
    Switch,
    Tick,
    Verdict,
)
from apagent.core.explain import explain_verdict
from apagent.core.followers import RollCall, Wariness
from apagent.core.limits import LookBudget, SwitchLimits
from apagent.core.moves import Move, Moves
from apagent.core.notices import Notices
from apagent.core.options import Options
from apagent.core.policy import make_policy
from apagent.core.power import PowerGovernor
from apagent.core.readings import Network, Observation, Phase, RadioState
from apagent.core.senses import Senses, suffered
from apagent.core.settings import Settings
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot
from apagent.core.verdict import judge

_NO_POWER_DBM = 0  # stands in for the power of a radio that does not report it
_SATISFIED, _UNKNOWN = Mood.SATISFIED, Mood.UNKNOWN  # slow to look up in Python 3.11


@dataclass(frozen=True, slots=True)
class Summary:
    """What the agent knows, for `status` and metrics."""

    candidates: tuple[Block, ...]
    beliefs: tuple[ChannelBelief, ...]
    neighbours: tuple[Network, ...]
    moves: tuple[Move, ...]  # oldest first
    switches_today: int
    looks_today: int
    owner_power_dbm: int | None


class Agent:
    def __init__(self, settings: Settings, rng: Random) -> None:
        self.settings = settings
        self._airtime_limit = settings.effective_airtime_limit
        self._rng = rng
        self._wariness = Wariness()
        self._policy = make_policy(settings, rng, self._wariness)
        self._senses = Senses(rng)
        self._power = PowerGovernor(settings.power, settings.sinr_target_db)
        self._limits = SwitchLimits()
        self._moves = Moves()
        self._notices = Notices()
        self._roll_call: RollCall | None = None
        self._state: RadioState | None = None
        self._options: Options | None = None
        self._known_options: dict[Block, Options] = {}
        self._here: Setting | None = None
        self._let_go = False  # of a radio whose layout we do not steer
        self._allowed: tuple[tuple[Block, ...], int | None, int | None] | None = None

    def reconfigure(self, settings: Settings) -> None:
        """Take new settings and keep what was learnt."""
        if settings == self.settings:
            return
        policy = make_policy(settings, self._rng, self._wariness)
        if settings.policy == self.settings.policy:
            policy.restore(self._policy.snapshot())
        self.settings, self._policy = settings, policy
        self._airtime_limit = settings.effective_airtime_limit
        self._power.settings, self._power.sinr_target_db = settings.power, settings.sinr_target_db
        self._state = self._options = self._allowed = None
        self._known_options.clear()

    def plan(self, tick: Tick, state: RadioState) -> Plan:
        if state is not self._state or self._moves.way_back:
            if state.phase is not Phase.UP or state.block is None:
                return Plan()
            self._adopt(tick, state)
        assert self._options is not None
        return self._senses.plan(tick, state, self._options, self.settings, self._policy)

    def decide(self, tick: Tick, observation: Observation) -> Decision:
        state = observation.state
        if state is not self._state:
            if state.phase is not Phase.UP or state.block is None:
                return self._decide_without_channel(state)
            planned_on = self._here
            self._adopt(tick, state)
            if planned_on is None or planned_on.block != state.block:
                return Decision(Verdict(Mood.UNKNOWN, "moved"))

        settings = self.settings
        estimate = self._senses.estimator.estimate(observation)
        verdict = judge(estimate, self._airtime_limit, settings.sinr_target_db)
        self._senses.note(estimate, verdict)
        if self._roll_call and observation.stations is not None:
            self._call_roll(self._roll_call, tick, observation)
        lowest_dbm = self._allow(tick, state, estimate)
        if observation.capture or self._senses.looking_at:
            self._senses.share(tick, observation, estimate, settings, self._policy)

        here = self._here
        assert here is not None
        held = None
        if verdict.mood is _UNKNOWN:
            # No step, but a weak client gets its power back all the same.
            choice = Setting(here.block, max(here.power_dbm, lowest_dbm))
        else:
            satisfied = verdict.mood is _SATISFIED
            held = None if satisfied else self._hold(tick, state)
            airtime = suffered(
                estimate.foreign_airtime or 0.0, estimate, estimate.interference_dbm, settings
            )
            choice = self._policy.step(
                here, satisfied, airtime, estimate.own_airtime, tick.time_s, held is None
            )
        if choice is here:
            return Decision(verdict, estimate, None, None, held)
        switch = self._switch(tick, state, choice.block, verdict, estimate)
        return Decision(verdict, estimate, switch, self._set_power(state, here, choice), held)

    def switch_applied(self, tick: Tick, outcome: Outcome) -> None:
        if self._state is None:
            return  # a rescue; the next state tells how it went
        self._moves.end(outcome.result)
        if outcome.result is not Result.DONE:
            self._back_off(tick)

    def power_applied(self, tick: Tick, outcome: Outcome) -> None:
        self._power.applied(outcome)
        if not self._power.obeyed:
            self._notices.once("power_ignored", "the driver ignores the power that we set")

    def power_to_restore(self, state: RadioState) -> int | None:
        """The owner's power, if the radio is at a lower one of ours."""
        power_dbm = self._power.to_restore(state.power_dbm)
        if power_dbm is not None and state.power_dbm is not None:
            return self._power.ask(power_dbm, state.power_dbm)
        return power_dbm

    def take_notices(self) -> tuple[Notice, ...]:
        return self._notices.take()

    def summary(self, tick: Tick) -> Summary:
        return Summary(
            self._options.candidates if self._options else (),
            self._policy.beliefs(tick.time_s),
            self._senses.networks,
            tuple(self._moves.recent),
            self._limits.today(tick.time_s),
            self._senses.budget.today(tick.time_s),
            self._power.owner_dbm,
        )

    def snapshot(self) -> Snapshot:
        """What should outlast a restart. "power" holds only until the router reboots."""
        return {
            "switches": self._limits.snapshot(),
            "looks": self._senses.budget.snapshot(),
            "moves": self._moves.snapshot(),
            "lost_clients": self._wariness.snapshot(),
            "power": self._power.snapshot(),
            "policy": {self.settings.policy: self._policy.snapshot()},
        }

    def restore(self, data: Snapshot) -> None:
        """Take a snapshot, whose parts may each be absent. A damaged one raises ValueError."""
        limits, budget, moves, wariness = SwitchLimits(), LookBudget(), Moves(), Wariness()
        power = PowerGovernor(self.settings.power, self.settings.sinr_target_db)
        policy = make_policy(self.settings, self._rng, wariness)
        try:
            for part, stored in (
                (limits, data.get("switches")),
                (budget, data.get("looks")),
                (moves, data.get("moves")),
                (wariness, data.get("lost_clients")),
                (power, data.get("power")),
                (policy, data.get("policy", {}).get(self.settings.policy)),
            ):
                if stored is not None:
                    part.restore(stored)
        except (AttributeError, LookupError, TypeError) as error:
            raise ValueError(f"unexpected content ({error!r:.80})") from error
        self._limits, self._senses.budget, self._moves = limits, budget, moves
        self._wariness, self._power, self._policy = wariness, power, policy
        self._state = self._allowed = None

    def _adopt(self, tick: Tick, state: RadioState) -> None:
        """Take the radio as it is."""
        assert state.block is not None
        before, way_back = self._here, self._moves.way_back
        self._state, self._moves.way_back, self._let_go = state, None, False
        moved = before is not None and before.block != state.block
        if before is not None and moved:
            self._arrive(tick, before.block, state.block, way_back is not None)
        elif way_back == state.block and self._moves.claimed_done():
            self._moves.end(Result.FAILED)  # the radio said so, but it is where it was
            self._back_off(tick)
        if self._options is None or not self._options.hold_for(state):
            known = self._known_options.get(state.block)
            if known is None or not known.hold_for(state):
                known = self._known_options[state.block] = Options(state, self.settings)
            self._options = known
            self._notices.of_options(known, self.settings)
        self._notices.of_abilities(state.abilities, self.settings)
        if self._power.track(state.power_dbm, self._options.limit_dbm, moved or bool(way_back)):
            self._notices.add("power_adopted", f"the power was set to {state.power_dbm} dBm")
        here = Setting(state.block, _NO_POWER_DBM if state.power_dbm is None else state.power_dbm)
        if here != before:
            self._here = here

    def _arrive(self, tick: Tick, origin: Block, block: Block, after_our_switch: bool) -> None:
        self._senses.arrive()
        recent = self._moves.recent
        if after_our_switch and recent and recent[-1].target == block:
            self._moves.end(Result.DONE)  # even if the confirmation got lost
            self._limits.succeeded()
            return
        why = "hostapd or the owner moved it"
        recent.append(Move(tick.time_s, origin, block, why, Result.DONE, ours=False))
        self._limits.arrived(tick.time_s)
        self._roll_call = None
        self._notices.add("channel_adopted", f"{why} from {origin} to {block}")

    def _back_off(self, tick: Tick) -> None:
        self._limits.failed(tick.time_s, self.settings.round_seconds)
        self._roll_call = None

    def _decide_without_channel(self, state: RadioState) -> Decision:
        self._state = None
        rescue = self._moves.rescue(state)
        if rescue and self._moves.recent:
            self._wariness.add(self._moves.recent[-1].target, 1.0, self._moves.recent[-1].time_s)
            self._moves.end(Result.FAILED)
            self._roll_call = None
        reasons = {Phase.DOWN: "radio_down", Phase.STARTING: "radio_starting"}
        verdict = Verdict(Mood.UNKNOWN, reasons.get(state.phase, "unsupported_layout"))
        power = None
        if state.phase is Phase.UP and not self._let_go:
            self._let_go = True
            if (power_dbm := self.power_to_restore(state)) is not None:
                power = PowerChange(power_dbm, "apagent no longer steers this radio")
        return Decision(verdict, switch=rescue, power=power)

    def _allow(self, tick: Tick, state: RadioState, estimate: Estimate) -> int:
        """Tell the policy what it may choose now. Returns the lowest allowed power."""
        assert self._options is not None and self._here is not None
        power, lowest_dbm = self._power, self._here.power_dbm
        if power.full_dbm is not None:
            free = state.abilities.power and not tick.paused
            lowest_dbm = power.lowest_allowed(lowest_dbm, estimate, state.clients, free)
        blocks = self._options.reachable(state.clients, power.full_dbm, power.needed_dbm)
        allowed = (blocks, lowest_dbm, power.full_dbm)
        before, self._allowed = self._allowed, allowed  # the same objects compare fastest
        if allowed != before:
            levels = (lowest_dbm,) if power.full_dbm is None else power.levels(lowest_dbm)
            self._policy.allow(blocks, levels)
        return lowest_dbm

    def _hold(self, tick: Tick, state: RadioState) -> str | None:
        assert self._allowed is not None
        blocks = self._allowed[0]
        if len(blocks) < 2 and blocks in ((), (state.block,)):
            return "no_candidates"
        if state.clients and not (state.abilities.announce or self.settings.restart_with_clients):
            return "clients"
        return self._limits.hold(tick, self.settings)

    def _switch(
        self, tick: Tick, state: RadioState, target: Block, verdict: Verdict, estimate: Estimate
    ) -> Switch | None:
        assert self._options is not None and state.block is not None
        if target == state.block:
            return None
        why = f"{explain_verdict(verdict)}; {self._policy.why(state.block, target, tick.time_s)}"
        restart = not state.abilities.announce or target in self._options.unchecked
        switch = Switch(target, restart, why)
        self._limits.count(tick.time_s)
        self._moves.begin(state.block, switch, tick.time_s)
        if estimate.clients:
            self._roll_call = RollCall(target, estimate.clients, tick.time_s)
        return switch

    def _set_power(self, state: RadioState, here: Setting, choice: Setting) -> PowerChange | None:
        power, power_dbm = self._power, choice.power_dbm
        if power_dbm == here.power_dbm or not power.may_ask(power_dbm, here.power_dbm):
            return None
        if power_dbm < here.power_dbm and not state.abilities.power:
            return None
        request_dbm = power.ask(power_dbm, here.power_dbm)
        if power_dbm < here.power_dbm and power_dbm == power.full_dbm:
            why = f"the regulatory limit on {here.block} is {power_dbm} dBm"
        elif power_dbm < here.power_dbm:
            why = f"every client keeps its margin down to {power.needed_dbm:.0f} dBm"
        elif power.needed_dbm > here.power_dbm:
            why = "a client is weak, has left or cannot be measured, or there is none"
        elif choice.block != here.block and power_dbm == power.full_dbm:
            why = "every client should hear the switch announced"
        else:
            why = "the policy or the settings ask for it"
        return PowerChange(request_dbm, why)

    def _call_roll(self, roll_call: RollCall, tick: Tick, observation: Observation) -> None:
        assert observation.stations is not None
        if not roll_call.call(observation.stations[1], tick.time_s):
            return
        self._roll_call = None
        if roll_call.missing:
            lost = len(roll_call.missing)
            self._wariness.add(roll_call.target, lost / roll_call.expected, tick.time_s)
            self._notices.add(
                "clients_lost",
                f"{lost} of {roll_call.expected} clients did not follow to {roll_call.target}, "
                "so that channel and switching itself are now less likely",
            )
