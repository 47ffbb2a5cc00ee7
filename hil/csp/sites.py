"""A site under the `spacing` rule. Value `v` of an AP stands for `channels[v]`."""

from collections.abc import Sequence

import numpy as np

from hil.air.site import Site
from hil.air.spacing import separations
from hil.csp.problem import Problem, Rule, from_rules, from_separations

CHANNELS = tuple(range(1, 12))


def site_problem(site: Site, channels: Sequence[int] = CHANNELS) -> Problem:
    """`channels` ascend."""
    first, second, least = separations(site)
    pairs = np.column_stack((first, second))
    steps = set(np.diff(channels).tolist()) or {1}
    if len(steps) == 1:  # Evenly spaced channels stay separations, which have short proofs.
        return from_separations(len(site), len(channels), pairs, -(-least // steps.pop()))

    def rule(pair: list[int], gap: int) -> Rule:
        return pair, lambda one, other: abs(channels[one] - channels[other]) >= gap

    return from_rules([len(channels)] * len(site), map(rule, pairs.tolist(), least.tolist()))
