"""Inter-session network coding over GF(2), as a constraint problem.

Each link carries the XOR of some flows. That set, as a bit mask, is the link's variable. A link
can send only what lies in the span of what reaches its tail, and a flow's destination must find
that flow alone in the span of what reaches it. A flow's source has it to begin with.
"""

from collections.abc import Hashable, Iterable, Sequence

import networkx as nx

from hil.csp.problem import Problem, Rule, from_rules

Arc = tuple[Hashable, Hashable]

# Two flows cross one shared link, and each destination also overhears the other's source.
BUTTERFLY_LINKS = (
    ("source 1", "mixer"),
    ("source 2", "mixer"),
    ("mixer", "splitter"),
    ("splitter", "sink 1"),
    ("splitter", "sink 2"),
    ("source 1", "sink 2"),
    ("source 2", "sink 1"),
)
BUTTERFLY_FLOWS = (("source 1", "sink 1"), ("source 2", "sink 2"))

_MOST_TABLE_BITS = 20


def network_coding(links: Sequence[Arc], flows: Sequence[Arc]) -> Problem:
    """Links are (tail, head) and may repeat; flows are (source, destination)."""
    if not nx.is_directed_acyclic_graph(nx.MultiDiGraph(list(links))):
        raise ValueError("the links form a cycle, in which a packet could vouch for itself")

    def inputs(node: Hashable) -> tuple[list[int], list[int]]:
        arriving = [link for link, (_, head) in enumerate(links) if head == node]
        if (len(arriving) + 1) * len(flows) > _MOST_TABLE_BITS:
            raise ValueError(f"too many links enter {node} for {len(flows)} flows")
        return arriving, [1 << flow for flow, (source, _) in enumerate(flows) if source == node]

    def can_send(link: int) -> Rule:
        arriving, own = inputs(links[link][0])
        return [link, *arriving], lambda sent, *heard: sent in _span([*own, *heard])

    def can_decode(flow: int) -> Rule:
        arriving, own = inputs(flows[flow][1])
        return arriving, lambda *heard: 1 << flow in _span([*own, *heard])

    rules = [*map(can_send, range(len(links))), *map(can_decode, range(len(flows)))]
    return from_rules([2 ** len(flows)] * len(links), rules)


def butterfly() -> Problem:
    return network_coding(BUTTERFLY_LINKS, BUTTERFLY_FLOWS)


def _span(packets: Iterable[int]) -> set[int]:
    span = {0}
    for packet in packets:
        span |= {packet ^ other for other in span}
    return span
