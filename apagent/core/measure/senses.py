"""Plans what a round measures, and passes what it saw of other channels to the policy."""

from random import Random

from apagent.core.decisions import Estimate, Mood, Plan, Tick, Verdict
from apagent.core.guard.limits import LookBudget
from apagent.core.guard.options import Options
from apagent.core.measure.estimate import Estimator
from apagent.core.measure.neighbours import shares_airtime
from apagent.core.policy.protocol import Frames, Policy
from apagent.core.readings import Capture, Network, Observation, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import Block

_HEAVY_OWN_AIRTIME = 0.5
_HEAVY_ROUNDS_TO_GO_BLIND = 6
# A monitor turns off some chips' offloads, so beside a working survey it comes up seldom.
_CAPTURE_EVERY_ROUNDS = 90
_EXTRA_ROUNDS_ALONE = 270
_NEIGHBOUR_LIFE_ROUNDS = 400
_MOST_NETWORKS = 64

_PLAIN, _WITH_CAPTURE = Plan(), Plan(capture=True)


class Senses:
    def __init__(self, rng: Random) -> None:
        self.estimator = Estimator()
        self.budget = LookBudget()
        self.networks: tuple[Network, ...] = ()  # as last heard on the own channel
        self._rng = rng
        self._unsatisfied = False
        self._survey_failed = False
        self._heavy_rounds = 0
        self._rounds_to_capture = -_EXTRA_ROUNDS_ALONE
        self._neighbour_rounds = 0
        self.looking_at: Block | None = None

    def arrive(self) -> None:
        self.estimator.forget_channel()
        self.networks = ()
        self._rounds_to_capture = -_EXTRA_ROUNDS_ALONE
        self._neighbour_rounds = 0

    @property
    def has_neighbour(self) -> bool:
        """Whether another AP was lately heard to share this channel."""
        return self._neighbour_rounds > 0

    def plan(
        self,
        tick: Tick,
        state: RadioState,
        options: Options,
        settings: Settings,
        policy: Policy,
        home: Block | None = None,
        wants_neighbours: bool = False,
    ) -> Plan:
        """The last two are the guard's wishes: a scan of `home`, and to know who is here."""
        here, abilities = state.block, state.abilities
        assert here is not None
        can_capture = abilities.capture and settings.capture != "never"
        can_scan = options.can_scan
        policy.can_look = can_scan and self._heavy_rounds < _HEAVY_ROUNDS_TO_GO_BLIND
        wants_census = policy.wants_census(here, tick.time_s)

        self._rounds_to_capture -= 1
        wait_rounds = 0 if self.has_neighbour else _EXTRA_ROUNDS_ALONE
        capture = can_capture and (
            wants_census
            or self._survey_failed
            or not abilities.survey
            or settings.capture == "always"
            or (self._unsatisfied and self._rounds_to_capture <= 0)
            or (wants_neighbours and self._rounds_to_capture <= -wait_rounds)
        )
        if capture:
            self._rounds_to_capture = _CAPTURE_EVERY_ROUNDS

        self.looking_at = None
        if can_scan and not self._heavy_rounds and not tick.paused:
            by_scan = wants_census and not capture and self._unsatisfied
            target = home or (here if by_scan else None)
            if target is None:
                target = policy.next_look(here, tick.time_s, not self._unsatisfied)
            urgent = home is not None or policy.in_trouble(tick.time_s)
            if target and self.budget.allows(tick.time_s, urgent):
                self.budget.spend(tick.time_s)
                self.looking_at = target
                return Plan(capture, target.primary_mhz, self._rng.random())
        return _WITH_CAPTURE if capture else _PLAIN

    def note(self, observation: Observation, estimate: Estimate, verdict: Verdict) -> None:
        """Keep what the next plan depends on."""
        self._unsatisfied = verdict.mood is Mood.UNSATISFIED
        self._survey_failed = estimate.source != "survey"
        heavy = estimate.own_airtime > _HEAVY_OWN_AIRTIME
        self._heavy_rounds = self._heavy_rounds + 1 if heavy else 0
        self._neighbour_rounds -= 1
        here, capture, look = observation.state.block, observation.capture, observation.look
        assert here is not None
        if capture is not None:
            heard = shares_airtime(capture.networks, here)
            self._neighbour_rounds = _NEIGHBOUR_LIFE_ROUNDS if heard else 0
        # A scan misses too many beacons to show that a neighbour has gone.
        if look and look.networks and shares_airtime(look.networks, here):
            self._neighbour_rounds = _NEIGHBOUR_LIFE_ROUNDS

    def share(
        self,
        tick: Tick,
        observation: Observation,
        estimate: Estimate,
        policy: Policy,
    ) -> float | None:
        """Give the policy this round's capture and look. Returns the airtime that the look saw."""
        airtime = None
        here, look, target = observation.state.block, observation.look, self.looking_at
        assert here is not None
        networks = observation.capture.networks if observation.capture else None
        if look is not None and target is not None and look.mhz == target.primary_mhz:
            if target.primary_mhz == here.primary_mhz:
                networks = look.networks
            else:
                airtime, _ = self.estimator.read_look(look, observation.state.abilities.survey)
                policy.saw(target, airtime, look.networks, tick.time_s, self.estimator.look_rise_db)
        elif target is not None and target.primary_mhz != here.primary_mhz:
            policy.saw(target, None, None, tick.time_s)
        if networks is not None:
            strongest = sorted(networks, key=lambda network: -(network.signal_dbm or -200))
            self.networks = tuple(strongest[:_MOST_NETWORKS])
            frames = _frames(observation.capture, estimate)
            policy.heard(here, self.networks, tick.time_s, frames)
        return airtime


def _frames(capture: Capture | None, estimate: Estimate) -> Frames | None:
    if capture is None or estimate.captured is None:
        return None
    by_signal = tuple((dbm, us / capture.duration_us) for dbm, us in capture.foreign_us if dbm)
    return Frames(*estimate.captured, estimate.foreign_airtime or 0.0, by_signal)
