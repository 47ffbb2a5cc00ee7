"""The `guided` policy: CFL made fit for crowded air.

Where no clean assignment exists, "unsatisfied" is true for ever and plain CFL never rests. Here
the learner's bit is bad only if the AP is unsatisfied *and* another channel seems cheaper by a
margin. The update is CFL's own. The draw is weighted towards the cheaper channels, and no weight
is zero.

Looks go to whichever channel could most plausibly be cheaper, and stop when none could. Without
looks, an untried channel is assumed somewhat cheaper, and the AP tries one only now and then, so
that neighbours in the same plight do not all move together.

The figures here and in `weighing`, `restraint`, `pace`, `atlas` and `beliefs` were tuned together
on generated sites.
"""

import math
from random import Random

from apagent.core.atlas import Atlas
from apagent.core.beliefs import Belief, Stay
from apagent.core.cfl import Learner
from apagent.core.choice import ChannelBelief, Setting
from apagent.core.cornered import Cornered
from apagent.core.escort import Escort
from apagent.core.explain import percent
from apagent.core.guard.wariness import Wariness
from apagent.core.neighbours import Census
from apagent.core.pace import UNUSABLE, blind_flight_pace, blind_pace, looking_pace, weights
from apagent.core.restraint import OWN_AIRTIME_ROUNDS
from apagent.core.settings import Settings
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot, block_from_list, block_to_list, number
from apagent.core.weighing import Finding, Scales

_ARRIVAL_DOUBT = 0.1
_CENSUS_ROUNDS = 10  # the least between two, while a switch is in the air
_STIRRED_ROUNDS, _STIRRED_CENSUS_ROUNDS = 360, 20  # the same, after a neighbour has moved
_NAP_ROUNDS, _SETTLED_NAP_ROUNDS = 6, 18  # between two weighings, while nothing new comes in
_TROUBLE_ROUNDS = 60
_LEAST_ROUNDS, _LEAST_ROUNDS_BLIND = 2, 8  # on a channel, before leaving it
_TRIAL_ROUNDS = 30  # the same after a trial, so that the neighbours have time to answer it

# There is no way back to a channel that is not a candidate, so it is not left on a mere guess.
_NO_RETURN_AIRTIME = 0.25

_BLANK_LOOKS_TO_GO_BLIND = 3
_BLANK_LOOK_REST_ROUNDS = 180


class GuidedPolicy:
    def __init__(self, settings: Settings, rng: Random, wariness: Wariness) -> None:
        self.can_look = settings.scan != "never"
        self._settings = settings
        self._round_s = settings.round_seconds
        self._rng = rng
        self._atlas = Atlas()
        self._scales = Scales(
            self._atlas, wariness, self._round_s, settings.effective_airtime_limit
        )
        self._blocks: tuple[Block, ...] = ()
        self._lowest_dbm = self._full_dbm = 0
        self._learner: Learner[Block] | None = None
        self._restless = False  # the learner's last bit was bad
        self._stay: Stay | None = None
        self._here: Block | None = None  # None until the next step has taken stock
        self._others: list[Belief] = []
        self._finding: Finding | None = None  # the last, if it found a better channel
        self._asked_for: Block | None = None
        self._escort = Escort(rng)
        self._promised: float | None = None
        self._look: Block | None = None
        self._weighed_on: Block | None = None
        self._blank_looks = 0
        self._wants_census = True
        self._cornered = Cornered(self._round_s)
        self._wake_s = self._trouble_s = self._census_s = self._trial_until_s = -math.inf

    def allow(self, blocks: tuple[Block, ...], powers_dbm: tuple[int, ...]) -> None:
        self._lowest_dbm, self._full_dbm = powers_dbm[0], powers_dbm[-1]
        if blocks != self._blocks:
            self._blocks, self._here, self._look = blocks, None, None

    def next_look(self, here: Block, time_s: float) -> Block | None:
        if here is self._weighed_on or here == self._weighed_on:
            return self._look
        # With no opinion of this channel yet, any that it has never seen is worth a look.
        unseen = [b for b in self._blocks if b != here and self._atlas.is_unseen(b, time_s)]
        return self._rng.choice(unseen) if unseen else None

    def in_trouble(self, time_s: float) -> bool:
        return time_s - self._trouble_s < _TROUBLE_ROUNDS * self._round_s

    def wants_census(self, here: Block, time_s: float) -> bool:
        if not self._wants_census:
            return False
        self._wants_census, self._census_s = False, time_s
        return True

    def heard(self, here: Block, census: Census, time_s: float) -> None:
        self._atlas.count(here, census, time_s, brief=False)
        self._wake_s, self._census_s = -math.inf, time_s

    def saw(
        self,
        block: Block,
        airtime: float | None,
        census: Census | None,
        time_s: float,
        drowned: bool = False,
    ) -> None:
        belief = self._atlas.of(block)
        if census is not None:
            self._atlas.count(block, census, time_s, brief=True)
        belief.drowned = drowned
        if airtime is not None:
            belief.add_look(airtime, abs(time_s - belief.at_s) / self._round_s, time_s)
            self._blank_looks = 0
        else:
            self._blank_looks += 1
            if self._blank_looks >= _BLANK_LOOKS_TO_GO_BLIND:
                belief.retry_s = time_s + _BLANK_LOOK_REST_ROUNDS * self._round_s
        self._look, self._wake_s = None, -math.inf
        self._refresh_census(time_s)

    def step(
        self,
        here: Setting,
        satisfied: bool,
        airtime: float | None,
        own_airtime: float,
        time_s: float,
        may_switch: bool = True,
        drowned: bool = False,
    ) -> Setting:
        block = here.block
        if block is not self._here:
            self._take_stock(block, time_s)
        stay = self._stay
        assert stay is not None
        self._scales.restraint.add_own_airtime(own_airtime)
        change = stay.add_sinr(drowned)
        if airtime is not None:
            change = stay.add(airtime, time_s) or change
        if change:
            self._wake_s, self._wants_census = -math.inf, True
            self._cornered.start_waiting(time_s)
            if change > 0:
                self._trial_until_s = -math.inf
            if stay.is_settled(time_s):
                self._trouble_s = time_s if change > 0 else -math.inf

        if not satisfied and time_s >= self._wake_s:
            self._weigh(stay, may_switch, time_s)
        # While a burst may still pass, it neither moves nor counts the round as bad.
        if self._finding and not satisfied and may_switch and stay.outliers == 0:
            block = self._draw(stay, self._finding, time_s)
        elif self._restless:
            self._learn(block, satisfied=True)
        if block is not here.block and block != here.block:
            # Every client should hear the announcement, and a driver's cap on the new channel
            # must not hide a lowered level.
            return Setting(block, self._full_dbm)
        return here if self._lowest_dbm == here.power_dbm else Setting(block, self._lowest_dbm)

    def why(self, here: Block, target: Block, time_s: float) -> str:
        mine, there = self._atlas.of(here), self._atlas.of(target)
        if not there.known:
            return f"the airtime on {target} is unknown, so it gets a try"
        figures = f"{_describe(there)} on {target}, against {_describe(mine)} here"
        finding = self._finding
        if finding and there in finding.better:
            if finding.costs[self._others.index(there)] < finding.cost_here:
                return f"it expects {figures}"
            return f"it is new in a crowd, where trying a like channel helps all: {figures}"
        return f"CFL's draw gives every channel a small chance; it expects {figures}"

    def beliefs(self, time_s: float) -> tuple[ChannelBelief, ...]:
        return tuple(
            ChannelBelief(
                block,
                belief.airtime,
                belief.neighbours,
                self._scales.cost(belief, time_s),
                max(0.0, time_s - belief.at_s),
            )
            for block, belief in sorted(self._atlas.beliefs.items())
            if belief.known
        )

    def snapshot(self) -> Snapshot:
        stay = self._stay
        return {
            "channels": self._atlas.snapshot(),
            "restraint": self._scales.restraint.snapshot(),
            "stay": stay and {"block": block_to_list(stay.belief.block), "since_s": stay.since_s},
            "own_airtime": self._scales.restraint.own_airtime,
            "own_rounds": self._scales.restraint.own_rounds,
            "neighbours_move": self._atlas.moves_seen,
        }

    def restore(self, data: Snapshot) -> None:
        self._atlas.restore(data["channels"])
        self._atlas.moves_seen = data["neighbours_move"] is True
        self._scales.restraint.restore(data["restraint"])
        self._scales.restraint.own_airtime = number(data["own_airtime"], 0, 1)
        self._scales.restraint.own_rounds = int(number(data["own_rounds"], 0, OWN_AIRTIME_ROUNDS))
        if (stay := data["stay"]) is not None:
            belief = self._atlas.of(block_from_list(stay["block"]))
            self._stay = Stay(belief, number(stay["since_s"]), self._round_s)

    @property
    def _is_blind(self) -> bool:
        return not self.can_look or self._blank_looks >= _BLANK_LOOKS_TO_GO_BLIND

    def _take_stock(self, block: Block, time_s: float) -> None:
        """The channel or the candidates may have changed."""
        before, self._here = self._here, block
        if block == before:
            return
        self._scales.restraint.begin(time_s)
        others = [other for other in self._blocks if other != block]
        self._atlas.cover((block, *others))
        self._others = [self._atlas.of(other) for other in others]
        self._learner = Learner((block, *others), self._settings.a, self._settings.b)
        self._learn(block, satisfied=True)
        self._finding, self._weighed_on, self._wake_s = None, None, -math.inf
        mine = self._atlas.of(block)
        if self._stay is None or self._stay.belief is not mine:
            mine.unsettle(_ARRIVAL_DOUBT)
            self._stay, self._trouble_s = Stay(mine, time_s, self._round_s), -math.inf
            self._wants_census |= self._census_s < time_s
            promised = self._promised if block == self._asked_for else None
            self._escort.arrive(promised, self._atlas.moves_seen)
            if block == self._asked_for:
                self._scales.restraint.count_switch(time_s)
            else:
                self._trial_until_s = -math.inf
            self._asked_for = None

    def _weigh(self, stay: Stay, may_switch: bool, time_s: float) -> None:
        blind = self._is_blind
        if blind and stay.belief.airtime < _NO_RETURN_AIRTIME and self._here not in self._blocks:
            may_switch = False
        rounds = round((time_s - stay.since_s) / self._round_s) + 1
        unusable = stay.belief.airtime >= UNUSABLE
        if time_s < self._trial_until_s and not unusable:
            may_switch = False
        escort = 0.0
        if not unusable:
            escort = self._escort.airtime(stay.belief.airtime, rounds, self._atlas.moves_seen)
        finding = self._scales.weigh(stay.belief, self._others, blind, escort, time_s)
        hopes = [
            (hope + 1e-6 * self._rng.random(), there.block)  # neighbours break ties differently
            for hope, there in finding.worth_a_look
            if time_s >= there.retry_s
        ]
        self._look = min(hopes)[1] if hopes and may_switch else None
        self._weighed_on = self._here
        too_soon = rounds < (_LEAST_ROUNDS_BLIND if blind else _LEAST_ROUNDS)
        cornered = self._cornered.is_due(stay, unusable, time_s)
        cornered = cornered and (blind or all(there.known for there in self._others))
        if finding.better and may_switch:
            self._refresh_census(time_s)
        elif time_s - self._atlas.moved_s < _STIRRED_ROUNDS * self._round_s:
            self._refresh_census(time_s, _STIRRED_CENSUS_ROUNDS)
        if (too_soon or (self._wants_census and not blind)) and not unusable:
            self._finding = None
        elif (finding.better or cornered) and may_switch:
            self._finding = finding
        else:
            settled = may_switch and stay.is_settled(time_s)
            nap_rounds = _SETTLED_NAP_ROUNDS if settled else _NAP_ROUNDS
            nap_s = nap_rounds * self._round_s * self._rng.uniform(0.2, 1.8)  # or all wake at once
            self._finding, self._wake_s = None, time_s + nap_s

    def _refresh_census(self, time_s: float, age_rounds: int = _CENSUS_ROUNDS) -> None:
        if time_s - self._census_s > age_rounds * self._round_s:
            self._wants_census = True

    def _learn(self, here: Block, satisfied: bool) -> Learner[Block]:
        assert self._learner is not None and self._learner.values[0] == here
        self._learner.learn(0, satisfied)
        self._restless = not satisfied
        return self._learner

    def _draw(self, stay: Stay, finding: Finding, time_s: float) -> Block:
        assert self._here is not None
        learner = self._learn(self._here, satisfied=False)
        airtime = stay.belief.suffered
        if not self._is_blind:
            rivals = 0.0 if self.in_trouble(time_s) else stay.belief.neighbours or 0.0
            pace = looking_pace(airtime, rivals)
        elif self.in_trouble(time_s):
            pace = blind_flight_pace(airtime, self._scales.restraint.own_airtime)
        else:
            restraint = self._scales.restraint
            pace = blind_pace(airtime, restraint.own_airtime, restraint.youth(time_s))
        index = learner.draw(self._rng.random(), weights(finding, self._others, pace))
        if index == 0:
            return self._here
        if not finding.better:
            self._cornered.count_move()
        there = self._others[index - 1]
        self._trial_until_s = time_s + _TRIAL_ROUNDS * self._round_s * (there in finding.on_trial)
        self._promised = there.airtime if there.known else None
        self._asked_for = learner.values[index]
        return self._asked_for


def _describe(belief: Belief) -> str:
    airtime = f"{percent(belief.airtime)} foreign airtime"
    if belief.drowned:
        airtime += ", with a client under its SINR target,"
    if belief.neighbours is None:
        return airtime.rstrip(",")
    count = round(belief.neighbours)
    return f"{airtime} and {count} neighbour{'' if count == 1 else 's'}"
