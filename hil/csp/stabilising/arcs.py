"""Arc consistency that recovers from any state.

The paper has each node drop the values that lack support at some neighbour. That cannot bring
back a value that a fault dropped, and two nodes can each blame the other for ever. So a struck
value carries a rank: 1 more than the highest among the supports whose loss struck it. True ranks
are at most the number of values in the network. False ones feed on each other, climb past that
and vanish, as stale routes do in a distance-vector protocol.
"""

import random
from collections.abc import Mapping, Sequence

from hil.csp.stabilising.network import Node

Struck = Mapping[int, int]  # The rank of each struck value.


def revise(node: Node, around: Sequence[Struck]) -> Struck:
    struck: dict[int, int] = {}
    if not node.has_unsupported_value and not any(around):
        return struck
    for link, theirs in zip(node.links, around, strict=True):
        gone = sum(1 << value for value in theirs)
        for value in node.domain:
            supports = link.supports[value]
            if supports & ~gone:
                continue
            rank = 1 + max((r for other, r in theirs.items() if supports >> other & 1), default=0)
            if rank <= struck.get(value, node.network_values):
                struck[value] = rank
    return struck


def live(node: Node, struck: Struck) -> Sequence[int]:
    return [value for value in node.domain if value not in struck] if struck else node.domain


def corrupt(node: Node, rng: random.Random) -> Struck:
    top = node.network_values + 2
    return {value: rng.randrange(top) for value in node.domain if rng.random() < 0.5}
