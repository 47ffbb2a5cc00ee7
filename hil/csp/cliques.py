"""Short proofs that values cannot be kept apart.

In a clique all values differ, so they fall in some order, and they span at least the sum of the
gaps along it. If every order needs more room than there is, no solution exists. This is the
pigeonhole argument, on which a SAT solver can spend hours.
"""

import itertools
from collections.abc import Iterator

import networkx as nx
import numpy as np

from hil.csp.jit import Ints, compiled
from hil.csp.outcome import Clique, Limits
from hil.csp.problem import Problem

_MOST_CLIQUES = 20_000
_MOST_ORDERED = 13  # The best order of n members takes 2^n steps to find.


def tightest_clique(problem: Problem, limits: Limits) -> Clique:
    """Of the cliques that a bounded search meets, the one that needs most values."""
    assert problem.gaps is not None
    size = int(problem.sizes.max(initial=1))
    pairs = problem.variables.reshape(-1, 2).tolist()
    gaps = problem.gaps[problem.arities == 2].tolist()
    graph = nx.Graph()
    graph.add_weighted_edges_from((*pair, gap) for pair, gap in zip(pairs, gaps, strict=True))
    widest = max(gaps, default=1)
    best = Clique([], 0)
    for gap in sorted(set(gaps), reverse=True):
        wide = nx.Graph(pair for pair, asked in zip(pairs, gaps, strict=True) if asked >= gap)
        enough = (size - 1) // gap + 2
        for found in itertools.islice(_cliques(wide), _MOST_CLIQUES):
            members = sorted(found[:enough])
            needs = (len(members) - 1) * gap + 1
            if len(members) <= _MOST_ORDERED and gap < widest:
                needs = _least_span(nx.to_numpy_array(graph, members, dtype=np.int64)) + 1
            if needs > best.needs:
                best = Clique(members, needs)
            if best.needs > size or limits.expired:
                return best
    return best


def _cliques(graph: nx.Graph) -> Iterator[list[int]]:
    """A greedy clique around each busy node, and then all the maximal ones."""
    degrees = dict(graph.degree)
    for node in sorted(graph, key=degrees.__getitem__, reverse=True)[:200]:
        clique, candidates = [node], set(graph[node])
        while candidates:
            clique.append(max(candidates, key=degrees.__getitem__))
            candidates &= set(graph[clique[-1]])
        yield clique
    yield from nx.find_cliques(graph)


@compiled
def _least_span(gaps: Ints) -> int:
    """The shortest path through all members (Held and Karp)."""
    count = len(gaps)
    spans = np.full((1 << count, count), 1 << 30)
    for last in range(count):
        spans[1 << last, last] = 0
    for visited in range(1, 1 << count):
        for last in range(count):
            if not visited >> last & 1:
                continue
            for following in range(count):
                if not visited >> following & 1:
                    longer = visited | 1 << following
                    span = spans[visited, last] + gaps[last, following]
                    spans[longer, following] = min(spans[longer, following], span)
    return int(spans[-1].min())
