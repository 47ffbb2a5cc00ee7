"""Weighs the other channels against the present one.

A channel's cost is the airtime suffered there plus the airtime inflicted on the neighbours there,
so a move that lowers one AP's cost tends to lower the whole building's.
"""

from dataclasses import dataclass

from apagent.core.atlas import Atlas
from apagent.core.beliefs import Belief
from apagent.core.followers import Wariness
from apagent.core.restraint import Caution, Restraint

_INFLICTED_WEIGHT = 0.6  # under 1, since not all that we hear also hear us
_INFLICTED_WEIGHT_ALONE = 0.1  # neighbours that never move will not return the favour
_COST_PER_LOSS = 0.3  # of a channel to which no client followed
_HOPE_ERRORS = 1.7  # a channel is worth a look if it is this near to being cheaper
_HOPE_IN_STRAYS = 1.7  # they may all have gone elsewhere
_FRESH_ROUNDS = 3  # a look that justifies a switch is no older

_UNTRIED_COST = 0.67  # of the cost here, for an AP that may not look
_STALEST_ERROR = 0.3  # without looks, old knowledge is all there is

_CROWD_FROM, _CROWD_FULL = 2.5, 5.5  # neighbours on the own channel

_LOOKING = Caution(
    young_errors=0.2,
    grown_errors=0.75,
    errors_here=0.0,
    grown_margin=0.06,
    margin_per_switch=0.015,
    heat=0.26,
    least_gain=0.0024,
    gain_per_switch_squared=0.0004,
)
_BLIND = Caution(
    young_errors=0.5,
    grown_errors=0.5,
    errors_here=0.4,
    grown_margin=0.11,
    margin_per_switch=0.05,
    heat=0.0,
    least_gain=0.006,
    gain_per_switch_squared=0.002,
)


@dataclass(frozen=True, slots=True)
class Finding:
    cost_here: float
    costs: list[float]  # of the others, in their order
    better: list[Belief]
    worth_a_look: list[tuple[float, Belief]]  # with the least that each could plausibly cost


class Scales:
    def __init__(
        self, atlas: Atlas, wariness: Wariness, round_s: float, clean_airtime: float
    ) -> None:
        self.restraint = Restraint()
        self._atlas = atlas
        self._wariness = wariness
        self._round_s = round_s
        self._clean_airtime = clean_airtime

    def cost(self, belief: Belief, time_s: float) -> float:
        """Of the radios known to be there; strays are left out."""
        cost = belief.airtime + self._inflicted(belief.neighbours)
        if self._wariness:
            cost += _COST_PER_LOSS * self._wariness.of(belief.block, time_s)
        return cost

    def weigh(
        self, mine: Belief, others: list[Belief], blind: bool, escort: float, time_s: float
    ) -> Finding:
        """`escort` is the airtime here that would come along to any other channel."""
        caution = _BLIND if blind else _LOOKING
        cost_here = mine.airtime + self._inflicted(mine.neighbours)
        losses = self._wariness.of_switching(time_s) if self._wariness else 0.0
        lowest_here = cost_here - caution.errors_here * mine.error(0) - escort
        crowd = ((mine.neighbours or 0.0) - _CROWD_FROM) / (_CROWD_FULL - _CROWD_FROM)
        crowd = min(1.0, crowd) if self._atlas.moves_seen and crowd > 0 else 0.0
        bar, errors = self.restraint.terms(caution, lowest_here, crowd, losses, time_s)
        # With channels still unseen, only one that nothing could much improve on will do.
        all_seen = blind or all(there.known for there in others)
        switch_bar = bar if all_seen else min(bar, self._clean_airtime)

        finding = Finding(cost_here, [], [], [])
        for there in others:
            strays = there.strays[0] + self._inflicted(there.strays[1])
            cost = self.cost(there, time_s) + strays
            if there.known:
                age_rounds = max(0.0, time_s - there.at_s) / self._round_s
                error = there.error(age_rounds)
                if blind:
                    error = min(error, _STALEST_ERROR * there.scale)
                fresh = blind or age_rounds <= _FRESH_ROUNDS
                is_better = fresh and cost + errors * error < switch_bar
                hope = cost - _HOPE_ERRORS * error - _HOPE_IN_STRAYS * strays
            else:
                cost = max(cost, (_UNTRIED_COST if blind else 1.0) * cost_here)
                is_better = blind and cost < bar
                hope = -10.0
            finding.costs.append(cost)
            if is_better:
                finding.better.append(there)
            if hope < bar:
                finding.worth_a_look.append((hope, there))
        return finding

    def _inflicted(self, neighbours: float | None) -> float:
        weight = _INFLICTED_WEIGHT if self._atlas.moves_seen else _INFLICTED_WEIGHT_ALONE
        return weight * self.restraint.own_airtime * (neighbours or 0.0)
