"""Weighs the other channels against the present one.

A channel's cost is the airtime suffered there plus the airtime inflicted on the neighbours there,
so a move that lowers one AP's cost tends to lower the whole building's.
"""

import math
from dataclasses import dataclass

from apagent.core.atlas import Atlas
from apagent.core.beliefs import Belief
from apagent.core.guard.wariness import Wariness
from apagent.core.restraint import Caution, Restraint

_INFLICTED_WEIGHT = 0.8  # under 1, since not all that we hear also hear us
_INFLICTED_WEIGHT_ALONE = 0.1  # neighbours that never move will not return the favour
_COST_PER_LOSS = 0.3  # of a channel to which no client followed
_HOPE_ERRORS = 1.3  # a channel is worth a look if it is this near to being cheaper
_HOPE_IN_STRAYS = 0.6  # the share of them that may have gone elsewhere
_FRESH_ROUNDS = 3  # a look that justifies a switch is no older

_UNTRIED_COST = 0.75  # of the cost here, for an AP that may not look
_UNTRIED_HOPE = 0.2  # and it may be as low as this, so that no margin keeps an AP in a jam

# Neighbours per channel. With no more than one, there is little to gain by shaking them up.
_CROWD_FROM, _CROWD_FULL = 1.0, 2.2

_LOOKING = Caution(
    errors=0.8,
    grown_margin=0.08,
    margin_per_switch=0.008,
    heat=0.5,
    least_gain=0.0025,
    gain_per_switch_squared=0.0005,
)
_BLIND = Caution(
    errors=0.0,  # only a visit would lower them
    grown_margin=0.14,
    margin_per_switch=0.02,
    heat=0.0,
    least_gain=0.004,
    gain_per_switch_squared=0.002,
)


@dataclass(frozen=True, slots=True)
class Finding:
    cost_here: float
    costs: list[float]  # of the others, in their order
    better: list[Belief]
    on_trial: list[Belief]  # those of `better` that are only worth a trial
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
        cost = belief.suffered + self._inflicted(belief.neighbours)
        if self._wariness:
            cost += _COST_PER_LOSS * self._wariness.of(belief.block, time_s)
        return cost

    def weigh(
        self, mine: Belief, others: list[Belief], blind: bool, escort: float, time_s: float
    ) -> Finding:
        """`escort` is the airtime here that would come along to any other channel."""
        caution = _BLIND if blind else _LOOKING
        cost_here = mine.suffered + self._inflicted(mine.neighbours)
        losses = self._wariness.of_switching(time_s) if self._wariness else 0.0
        crowd = self._crowd(mine, others)
        # We would go on taking airtime from an escort, too.
        left_behind = cost_here * (1 - escort / mine.airtime) if escort else cost_here
        bar, trial_bar = self.restraint.bars(caution, left_behind, crowd, losses, time_s)
        # With channels still unseen, only one that nothing could much improve on will do.
        all_seen = blind or all(there.known for there in others)
        switch_bar = trial_bar if all_seen else min(bar, self._clean_airtime)

        finding = Finding(cost_here, [], [], [], [])
        for there in others:
            strays = there.strays[0] + self._inflicted(there.strays[1])
            cost = self.cost(there, time_s) + strays
            if there.known:
                age_rounds = max(0.0, time_s - there.at_s) / self._round_s
                error = there.error(age_rounds)
                fresh = blind or age_rounds <= _FRESH_ROUNDS
                highest = cost + caution.errors * error if fresh else math.inf
                hope = cost - _HOPE_ERRORS * error - _HOPE_IN_STRAYS * strays
            else:
                guess = (_UNTRIED_COST if blind else 1.0) * cost_here
                highest = max(cost, min(guess, _UNTRIED_HOPE)) if blind else math.inf
                cost = max(cost, guess)
                hope = -10.0
            finding.costs.append(cost)
            if highest < switch_bar:
                finding.better.append(there)
                if highest >= bar:
                    finding.on_trial.append(there)
            if hope < trial_bar:
                finding.worth_a_look.append((hope, there))
        return finding

    def _crowd(self, mine: Belief, others: list[Belief]) -> float:
        """From 0 to 1. Only neighbours that move can make use of a trial."""
        if not self._atlas.moves_seen:
            return 0.0
        radios = mine.neighbours or 0.0
        for there in others:
            radios += (there.neighbours or 0.0) + there.strays[1]
        crowd = (radios / (len(others) + 1) - _CROWD_FROM) / (_CROWD_FULL - _CROWD_FROM)
        return max(0.0, min(1.0, crowd))

    def _inflicted(self, neighbours: float | None) -> float:
        weight = _INFLICTED_WEIGHT if self._atlas.moves_seen else _INFLICTED_WEIGHT_ALONE
        return weight * self.restraint.own_airtime * (neighbours or 0.0)
