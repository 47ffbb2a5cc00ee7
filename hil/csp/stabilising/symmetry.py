"""The paper's two impossibility arguments, as schedules that any protocol can be put through.

Nodes that start alike, run the same rule and are woken alike stay alike. Both schedules are fair.
"""

from collections.abc import Iterator
from dataclasses import replace

from hil.csp.stabilising.network import Wiring


def uniform(wiring: Wiring) -> Wiring:
    """With no node marked as the root."""
    return replace(wiring, nodes=tuple(replace(node, is_root=False) for node in wiring.nodes))


def ring_turns(count: int, period: int) -> Iterator[list[int]]:
    """One round of single turns that keeps nodes `period` apart on a ring in the same state."""
    assert count % period == 0
    assert 1 < period < count
    return ([node] for first in range(period) for node in range(first, count, period))


def joint_turns(count: int) -> Iterator[list[int]]:
    """One round in which all nodes step together."""
    yield list(range(count))
