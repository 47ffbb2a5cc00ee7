"""The papers' kinds of problem. Variables and values count from 0."""

import itertools
from collections.abc import Collection, Iterable, Sequence

import networkx as nx
import numpy as np

from hil.csp.problem import Problem, Rule, from_literals, from_rules, from_separations

Edge = tuple[int, int]


def random_sat(count: int, density: float, k: int, rng: np.random.Generator) -> Problem:
    """`density * count` clauses, each of `k` distinct variables with fair signs."""
    assert k <= count
    rows = np.zeros((round(density * count), k), np.int32)
    redraw = np.arange(len(rows))
    while len(redraw):
        rows[redraw] = rng.integers(1, count + 1, (len(redraw), k))
        redraw = redraw[(np.diff(np.sort(rows[redraw], axis=1), axis=1) == 0).any(axis=1)]
    rows *= 1 - 2 * rng.integers(0, 2, rows.shape, np.int32)
    return from_literals(count, rows.ravel(), np.arange(0, rows.size + 1, k, dtype=np.int32))


def colouring(graph: nx.Graph, colours: int) -> Problem:
    """Variables are the graph's nodes, in its order."""
    numbered = nx.convert_node_labels_to_integers(graph)
    return from_separations(len(numbered), colours, list(numbered.edges))


def chain(count: int, colours: int = 2) -> Problem:
    return colouring(nx.path_graph(count), colours)


def ring(count: int, colours: int = 2) -> Problem:
    return colouring(nx.cycle_graph(count), colours)


def tree(count: int, branching: int, colours: int = 2) -> Problem:
    """A full tree, numbered level by level from the root."""
    return colouring(nx.full_rary_tree(branching, count), colours)


def random_tree(count: int, rng: np.random.Generator, colours: int = 2) -> Problem:
    pairs = [(node, int(rng.integers(node))) for node in range(1, count)]
    return from_separations(count, colours, pairs)


def grid(side: int, colours: int = 2, diagonals: bool = False) -> Problem:
    """A square whose edges wrap around, with 4 neighbours a node, or 8 with diagonals."""
    nodes = np.arange(side * side).reshape(side, side)
    shifts = [(0, 1), (1, 0), (1, 1), (1, -1)][: 4 if diagonals else 2]
    pairs = [np.stack((nodes, np.roll(nodes, shift, (0, 1))), axis=-1) for shift in shifts]
    return from_separations(nodes.size, colours, np.array(pairs))


def random_graph(count: int, edges: int, colours: int, rng: np.random.Generator) -> Problem:
    return colouring(nx.gnm_random_graph(count, edges, seed=int(rng.integers(2**31))), colours)


def slot_schedule(stations: int, slots: int) -> Problem:
    """No two stations send in the same slot."""
    return from_separations(stations, slots, list(itertools.combinations(range(stations), 2)))


def channel_conflicts(count: int, graphs: Sequence[Iterable[Edge]]) -> Problem:
    """One conflict graph for each channel: an edge keeps its ends from both using that channel."""
    clashes: dict[Edge, set[int]] = {}
    for channel, edges in enumerate(graphs):
        for one, other in edges:
            clashes.setdefault((min(one, other), max(one, other)), set()).add(channel)

    def rule(edge: Edge, channels: Collection[int]) -> Rule:
        return edge, lambda one, other: one != other or one not in channels

    return from_rules([len(graphs)] * count, itertools.starmap(rule, clashes.items()))


def ring_ordering(count: int) -> Problem:
    """Number a ring so that each node is one more than the one before, modulo its length."""

    def follows(left: int, right: int) -> bool:
        return right == (left + 1) % count

    return from_rules([count] * count, [((i, (i + 1) % count), follows) for i in range(count)])


def random_relations(
    sizes: Sequence[int], edges: Iterable[Edge], tightness: float, rng: np.random.Generator
) -> Problem:
    """Each edge forbids each pair of values with probability `tightness`."""
    return from_rules(sizes, [(edge, lambda *_: rng.random() >= tightness) for edge in edges])
