"""The weights in `guided`'s draw, which set how soon an AP acts on a better channel.

Neighbours often find the same channel at the same time. If they all went at once they would meet
again there, so each goes with some chance a round, and sees the others go first. An AP that may
not look sees that only as they leave its own channel, so it goes far more slowly.
"""

from typing import NamedTuple

from apagent.core.beliefs import Belief
from apagent.core.weighing import Finding

UNUSABLE = 0.98  # foreign airtime; with none left for us there is nothing to lose
_PAINFUL = 0.38  # once others take this much of the time that we leave, we wait less for our turn
_TRIAL_HASTE = 0.06  # a trial is of use only if the neighbours have answered the last one
_GROWN_HASTE = 0.03  # what it knows of the others is then hours old
_COST_FLOOR = 0.06  # so that tiny costs make no large ratios
_FLEEING = 400.0  # the weight of any better channel, from an unusable one
_MOST_AMONG_RIVALS = 2.5  # about one chance in six in the first round
_IF_NO_BETTER = 0.01
_LEAST_WEIGHT = 1e-6


class Pace(NamedTuple):
    """A better channel weighs `base * (cost here / cost there) ** exponent`, up to `most`."""

    base: float
    exponent: float
    most: float


def looking_pace(airtime: float, rivals: float = 0.0) -> Pace:
    """`rivals` are the radios here, which may have found the same channel."""
    if airtime >= UNUSABLE:
        return Pace(_FLEEING, 0.0, _FLEEING)
    return Pace(1.5, 1.2, _MOST_AMONG_RIVALS if rivals > 0.5 else 40.0)


def blind_pace(airtime: float, own_airtime: float, youth: float) -> Pace:
    return Pace(0.005 * (_GROWN_HASTE + youth**2) * _pain(airtime, own_airtime), 3.5, 40.0)


def blind_flight_pace(airtime: float, own_airtime: float) -> Pace:
    """From a channel that has suddenly turned bad."""
    pace = looking_pace(airtime)
    return pace._replace(base=pace.base / 2 * _pain(airtime, own_airtime))


def weights(finding: Finding, others: list[Belief], pace: Pace) -> list[float]:
    """The present channel's weight, then the others'."""
    # CFL spreads its probability over all channels; this keeps the pace the same for any number.
    spread = (len(others) + 1) / 3
    result = [1.0]
    for there, cost in zip(others, finding.costs, strict=True):
        ratio = (finding.cost_here + _COST_FLOOR) / (cost + _COST_FLOOR)
        if there in finding.better:
            weight = spread * min(pace.most, pace.base * ratio**pace.exponent)
            if there in finding.on_trial:
                weight *= _TRIAL_HASTE
        elif finding.better:
            weight = _IF_NO_BETTER * min(1.0, pace.base) * min(1.0, ratio) ** 4
        else:
            weight = ratio
        result.append(max(weight, _LEAST_WEIGHT))
    return result


def _pain(airtime: float, own_airtime: float) -> float:
    taken = airtime / max(1 - own_airtime, airtime, _COST_FLOOR)
    return 1 + (taken / _PAINFUL) ** 4
