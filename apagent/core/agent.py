"""One radio's agent: observations in, decisions out.

It has no socket and no clock. `apagent.round` calls `plan`, measures, calls `decide`, applies the
decision and reports back. The radio's real state always wins: radar, the owner and a restart all
move it, and the agent takes what it finds as its next sample. A policy proposes, and only the guard
turns a proposal into a switch or a change of power.
"""

from dataclasses import dataclass, replace
from math import inf
from random import Random

from apagent.core.decisions import Decision, Estimate, Mood, Notice, Outcome, Plan, Tick, Verdict
from apagent.core.explain.advice import Advice, Advisor
from apagent.core.explain.notices import Notices
from apagent.core.explain.reasons import explain_verdict
from apagent.core.guard.bars import Bar
from apagent.core.guard.guard import Allowed, Guard
from apagent.core.guard.limits import LookBudget
from apagent.core.guard.moves import Move
from apagent.core.guard.power import PowerUndo
from apagent.core.measure.senses import Senses
from apagent.core.measure.verdict import judge
from apagent.core.policy.factory import make_policy
from apagent.core.policy.protocol import ChannelBelief, Link, Setting
from apagent.core.readings import Network, Observation, Phase, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot

_NO_POWER_DBM = 0  # stands in for the power of a radio that does not report it
_NO_CHANNEL = {Phase.DOWN: "radio_down", Phase.STARTING: "radio_starting"}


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
    home: Block | None = None
    on_trial: bool = False
    bars: tuple[Bar, ...] = ()
    power_undos: tuple[PowerUndo, ...] = ()  # the last few, oldest first
    # These three count since the agent started.
    undone_switches: int = 0
    undone_power_steps: int = 0
    client_outages: int = 0
    advice: tuple[Advice, ...] = ()  # the largest gain first
    radar_plan: str | None = None  # the next radar check, in words
    radar_avoided: tuple[tuple[int, float], ...] = ()  # after repeated radar: MHz, and until when


class Agent:
    def __init__(self, settings: Settings, rng: Random) -> None:
        self.settings = settings
        self._rng = rng
        self._notices = Notices()
        self._guard = Guard(settings, self._notices, self._gain)
        self._policy = make_policy(settings, rng, self._guard.wariness)
        self._senses = Senses(rng)
        self._state: RadioState | None = None
        self._here: Setting | None = None
        self._allowed: Allowed | None = None  # as the policy knows it
        self._advisor: Advisor | None = None

    def reconfigure(self, settings: Settings) -> None:
        """Take new settings and keep what was learnt."""
        if settings == self.settings:
            return
        policy = make_policy(settings, self._rng, self._guard.wariness)
        if settings.policy == self.settings.policy:
            policy.restore(self._policy.snapshot())
        self.settings, self._policy = settings, policy
        self._guard.reconfigure(settings)
        self._state = self._allowed = None

    def plan(self, tick: Tick, state: RadioState) -> Plan:
        guard = self._guard
        if state is not self._state or guard.moves.way_back:
            if state.phase is not Phase.UP or state.block is None:
                return Plan()
            self._adopt(tick, state)
        assert guard.options is not None
        plan = self._senses.plan(
            tick,
            state,
            guard.options,
            self.settings,
            self._policy,
            home=guard.scan_wanted(),
            wants_neighbours=guard.power.could_lower and self.settings.power_needs_neighbour,
        )
        poll, check = guard.polls(tick, state), guard.background_check(tick)
        return replace(plan, poll=poll, radar_check=check) if poll or check else plan

    def decide(self, tick: Tick, observation: Observation) -> Decision:
        state, guard, senses = observation.state, self._guard, self._senses
        if state is not self._state:
            if state.phase is not Phase.UP or state.block is None:
                self._state = None
                verdict = Verdict(Mood.UNKNOWN, _NO_CHANNEL.get(state.phase, "unsupported_layout"))
                return Decision(verdict, None, *guard.without_channel(tick, state))
            planned_on = self._here
            self._adopt(tick, state)
            if planned_on is None or planned_on.block != state.block:
                return Decision(Verdict(Mood.UNKNOWN, "moved"))

        settings = self.settings
        estimate = senses.estimator.estimate(observation)
        verdict = judge(estimate, settings.effective_airtime_limit, settings.sinr_target_db)
        senses.note(observation, estimate, verdict)
        guard.review(tick, observation, estimate, senses.has_neighbour, self._policy.repeater_share)
        self._tell_policy()
        if observation.capture or senses.looking_at:
            airtime = senses.share(tick, observation, estimate, self._policy)
            if senses.looking_at is not None and senses.looking_at == guard.scan_wanted():
                guard.homecoming.scanned(airtime)
        return self._choose(tick, observation, estimate, verdict)

    def switch_applied(self, tick: Tick, outcome: Outcome) -> None:
        if self._state is not None:  # else it was a rescue, and the next state tells how it went
            self._guard.switch_applied(tick, outcome)

    def power_applied(self, tick: Tick, outcome: Outcome) -> None:
        self._guard.power.applied(outcome)

    def power_to_restore(self, state: RadioState) -> int | None:
        """The owner's power, if the radio is at a lower one of ours."""
        return self._guard.power.to_restore(state)

    def take_notices(self) -> tuple[Notice, ...]:
        return self._notices.take()

    def summary(self, tick: Tick) -> Summary:
        guard = self._guard
        advice: tuple[Advice, ...] = ()
        if self._advisor and self._state:
            allowed = guard.allowed
            advice = self._advisor.advice(
                allowed.blocks, allowed.after_check, self._policy.prospect
            )
        return Summary(
            guard.choices(),
            self._policy.beliefs(tick.time_s),
            self._senses.networks,
            tuple(guard.moves.recent),
            guard.limits.today(tick.time_s),
            self._senses.budget.today(tick.time_s),
            guard.power.owner.owner_dbm,
            guard.home.block,
            guard.undo.trial is not None,
            guard.undo.bars.all,
            tuple(guard.power.undos),
            guard.undo.undone,
            guard.power.undone,
            guard.undo.outages,
            advice,
            guard.radar_plan(tick),
            tuple(sorted(guard.radar.avoided_until_s.items())),
        )

    def snapshot(self) -> Snapshot:
        """What should outlast a restart. "power" and "home" hold only until the router reboots."""
        return {
            **self._guard.snapshot(),
            "looks": self._senses.budget.snapshot(),
            "policy": {self.settings.policy: self._policy.snapshot()},
        }

    def restore(self, data: Snapshot) -> None:
        """Take a snapshot, whose parts may each be absent. A damaged one raises ValueError."""
        guard, budget = Guard(self.settings, self._notices, self._gain), LookBudget()
        policy = make_policy(self.settings, self._rng, guard.wariness)
        try:
            guard.restore(data)
            for part, stored in (
                (budget, data.get("looks")),
                (policy, data.get("policy", {}).get(self.settings.policy)),
            ):
                if stored is not None:
                    part.restore(stored)
        except (AttributeError, LookupError, TypeError) as error:
            raise ValueError(f"unexpected content ({error!r:.80})") from error
        self._guard, self._senses.budget, self._policy = guard, budget, policy
        self._state = self._allowed = None

    def _adopt(self, tick: Tick, state: RadioState) -> None:
        assert state.block is not None
        self._state = state
        if self._guard.adopt(tick, state):
            self._senses.arrive()
        here = Setting(state.block, _NO_POWER_DBM if state.power_dbm is None else state.power_dbm)
        if here != self._here:
            self._here = here

    def _gain(self, block: Block) -> float:
        prospect = self._policy.prospect(block)
        return -inf if prospect is None else prospect.gain

    def _tell_policy(self) -> None:
        guard, advisor = self._guard, self._advisor
        assert guard.options is not None and self._here is not None
        if advisor is None or advisor.options is not guard.options:
            advisor = self._advisor = Advisor(guard.options, self.settings, guard.floor_dbm())
        elif guard.allowed is self._allowed:
            return
        allowed = self._allowed = guard.allowed
        powers_dbm = allowed.powers_dbm or (self._here.power_dbm,)
        self._policy.allow(allowed.blocks, powers_dbm, guard.losses_db(advisor.blocks))
        self._policy.watch(allowed.after_check, advisor.blocks, guard.options.home)

    def _choose(
        self, tick: Tick, observation: Observation, estimate: Estimate, verdict: Verdict
    ) -> Decision:
        state, guard, choice, held = observation.state, self._guard, self._here, None
        assert choice is not None and state.block is not None
        switch = guard.own_switch(tick, observation, estimate, self._policy.can_look)
        if switch or guard.is_polling:
            choice = replace(choice, power_dbm=max(guard.allowed.powers_dbm, default=0))
        elif verdict.mood is not Mood.UNKNOWN:
            satisfied = verdict.mood is Mood.SATISFIED
            hold = guard.hold(tick, state)
            held = None if satisfied else hold
            choice = self._policy.step(
                choice,
                satisfied,
                estimate.foreign_airtime,
                estimate.own_airtime,
                tick.time_s,
                hold is None,
                _link(estimate),
            )
            if choice.block != state.block:
                why = self._policy.why(state.block, choice.block, tick.time_s)
                why = why if satisfied else f"{explain_verdict(verdict)}; {why}"
                switch = guard.approve(tick, observation, estimate, choice.block, why)
        if guard.is_polling:
            held = "polling"
        # With no step, a weak client gets its power back all the same.
        switching = switch is not None or guard.is_polling
        power = guard.power.change(state, choice.power_dbm, guard.allowed.powers_dbm, switching)
        return Decision(verdict, estimate, switch, power, held)


def _link(estimate: Estimate) -> Link:
    """A client is taken to hear us as well as we hear it."""
    signals_dbm = sorted([c.signal_dbm for c in estimate.clients or () if c.signal_dbm is not None])
    if not signals_dbm:
        return Link(noise_rise_db=estimate.noise_rise_db)
    return Link(signals_dbm[(len(signals_dbm) - 1) // 2], estimate.noise_rise_db)
