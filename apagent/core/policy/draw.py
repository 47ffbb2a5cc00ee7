"""The weights that `guided` puts on CFL's chances, beside a weight of 1 for staying.

A larger gain moves it sooner. Small weights keep neighbours who find the same channel from going
there together.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from apagent.core.policy import cost, parameters
from apagent.core.policy.stay import Stay
from apagent.core.spectrum import Block

_TUNED_CHANNELS = 3  # that `PACE` is for
_SHARPNESS = 3  # half the best gain gets an eighth of its weight
_AS_GOOD = 0.9  # of the best gain
_GAIN_OF_GIVING_WAY = parameters.LEAST_GAIN / 10


@dataclass(slots=True)
class Drawn:
    """A block that is being scanned before the switch."""

    block: Block
    scans: int = 0
    rounds: int = 0


def near_the_best(gains: Mapping[Block, float], refused: set[Block]) -> dict[Block, float]:
    """Next to a jam any channel is a gain, but one that we would soon leave too counts as none."""
    best = max([gain for block, gain in gains.items() if block not in refused], default=0.0)
    least = best - parameters.MOST_FORGONE
    return {block: gain if gain >= least else min(gain, 0.0) for block, gain in gains.items()}


def weights(
    stay: Stay, gains: Mapping[Block, float], flights: int, is_new: bool, just_scanned: Block | None
) -> dict[Block, float]:
    """With no gain anywhere they are all alike, which is plain CFL."""
    best = max(gains.values())
    pace = _pace(stay, len(gains) + 1, flights, best)
    if best <= 0:
        return dict.fromkeys(gains, pace * _GAIN_OF_GIVING_WAY)
    shares = {block: gain / best for block, gain in gains.items() if gain > 0}
    if stay.in_trouble and just_scanned and shares.get(just_scanned, 0.0) > _AS_GOOD:
        shares = {just_scanned: 1.0}  # the freshest knowledge, and it needs no other scan
    top = pace * (best + parameters.LEAST_GAIN)
    if is_new and stay.is_wifi and (stay.channel.radios or 0) > 0.5:
        top = min(top, parameters.START_WEIGHT)
    return {block: top * share**_SHARPNESS for block, share in shares.items()}


def _pace(stay: Stay, channels: int, flights: int, best_gain: float) -> float:
    # CFL spreads its probability over all channels; this keeps the pace for any number.
    pace = parameters.PACE * channels / _TUNED_CHANNELS
    if stay.in_trouble:
        left = 1 - cost.taken_share(stay.channel.now, stay.own_airtime)
        pace *= parameters.PACE_PER_FLIGHT**flights / left
    if stay.channel.radios == 0:  # nobody here could go with us, so a clear gain need not wait
        pace *= max(1.0, best_gain / parameters.PACE)
    return pace
