"""Distributed breakout, with the two random variants of Zhang and Wittenburg.

In a round each node tells its neighbours its value, then the most weight it could shed by
changing it. The node with the best offer around changes. Where no one around can gain, a node
adds 1 to its own weight for each of its violated constraints. The variants differ in who changes:

- `dba`: of neighbours with equal offers, the one with the lowest number.
- `dba-wp`: each of those with equal offers, by chance.
- `dba-sp`: the outright best, and by chance any other that can gain.

Each node also keeps a termination counter: 0 while it has a violation, and otherwise 1 more than
the least in its neighbourhood. A counter beyond the graph's diameter proves a solution.

A node reads its own constraints' sums, which only it and its neighbours move, and the offers and
counters of its neighbours.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from hil.csp.jit import Bools, Ints, compiled, inlined
from hil.csp.outcome import DoesNotFit, Limits, Outcome
from hil.csp.problem import Memberships, Problem

_ROUNDS_PER_VARIABLE = 100_000
_MOST_LINKS = 20_000_000
_EXACT_DIAMETER_UP_TO = 500
_MESSAGES_PER_NEIGHBOUR = 2  # The value; then the offer with the counter.


class Variant(IntEnum):
    PLAIN = 0
    WEAK = 1
    STRONG = 2


NAMES = {Variant.PLAIN: "dba", Variant.WEAK: "dba-wp", Variant.STRONG: "dba-sp"}
# The best that the paper found: 0.6 on the ring, and 0.5 for the strong variant on grids.
_CHANCES = {Variant.PLAIN: 0.0, Variant.WEAK: 0.6, Variant.STRONG: 0.5}


class _State(NamedTuple):
    values: Ints
    sums: Ints
    weights: Ints  # One for each node and constraint of it.
    counters: Ints


class Breakout:
    """A run in progress."""

    def __init__(
        self,
        problem: Problem,
        values: Ints,
        rng: np.random.Generator,
        variant: Variant,
        chance: float | None = None,
    ) -> None:
        self.problem = problem
        self.rng = rng
        self.variant = variant
        self.chance = _CHANCES[variant] if chance is None else chance
        self.values = values.astype(np.int32)
        self.counters = np.zeros(len(values), np.int64)
        self.weights = np.ones(len(problem.variables), np.int64)
        self._state = _State(self.values, problem.sums(self.values), self.weights, self.counters)
        self.rounds = 0
        self.solved_round = 0  # The first round that began with no violation; 0 if none has.

    def advance(self, rounds: int, diameter: int) -> bool:
        """Run up to `rounds` rounds. Returns whether every node knows that it may stop."""
        problem = self.problem
        ran, violated, stopped = _advance(
            problem.sizes,
            problem.memberships,
            (problem.graph.indptr, problem.graph.indices),
            problem.forbidden,
            self._state,
            self.rng,
            (int(self.variant), self.chance),
            diameter,
            rounds,
        )
        if violated < ran and not self.solved_round:
            self.solved_round = self.rounds + violated + 1
        self.rounds += ran
        return stopped


def solve(
    problem: Problem,
    rng: np.random.Generator,
    limits: Limits,
    variant: Variant = Variant.PLAIN,
    chance: float | None = None,
) -> Outcome:
    """`rounds` and `messages` run to the solution, and the `stop_` details to its detection."""
    if (problem.arities.astype(np.int64) ** 2).sum() > _MOST_LINKS:
        raise DoesNotFit("too many of its variables are neighbours. Try cfl or exact")
    run = Breakout(problem, rng.integers(problem.sizes), rng, variant, chance)
    diameter = diameter_bound(problem)
    count = max(1, problem.variable_count)
    most = _ROUNDS_PER_VARIABLE * count
    if variant is Variant.PLAIN and problem.form == "separations" and problem.is_forest:
        most = count**2  # The paper's bound.
    per_round = _MESSAGES_PER_NEIGHBOUR * int(problem.graph.nnz)
    work = per_round + (count + len(problem.variables)) * int(problem.sizes.max(initial=1))
    stopped = any(run.advance(allowed, diameter) for allowed in limits.slices(most, work))
    if not run.solved_round:
        return Outcome("gave_up", run.rounds, None, per_round * run.rounds, limits.reason)
    stop = {"stop_rounds": run.rounds, "stop_messages": per_round * run.rounds} if stopped else {}
    values = tuple(run.values.tolist())
    return Outcome("solved", run.solved_round, values, per_round * run.solved_round, details=stop)


def diameter_bound(problem: Problem) -> int:
    """The longest distance within a connected part; for a large graph, up to twice that."""
    if problem.graph.nnz == 0:
        return 0
    if problem.variable_count <= _EXACT_DIAMETER_UP_TO:
        hops = csgraph.dijkstra(problem.graph, unweighted=True)
    else:
        hops = 2 * csgraph.dijkstra(
            problem.graph, indices=problem.roots, unweighted=True, min_only=True
        )
    return int(hops[np.isfinite(hops)].max())


@inlined
def _changes(
    node: int,
    offers: Ints,
    starts: Ints,
    neighbours: Ints,
    rng: np.random.Generator,
    rule: tuple[int, float],
) -> bool:
    variant, chance = rule
    beaten = tied = outranked = False
    for link in range(starts[node], starts[node + 1]):
        other = neighbours[link]
        beaten |= offers[other] > offers[node]
        tied |= offers[other] == offers[node]
        outranked |= offers[other] == offers[node] and other < node
    if variant == Variant.PLAIN.value:
        return not (beaten or outranked)
    if variant == Variant.WEAK.value and beaten:
        return False
    return not (beaten or tied) or rng.random() < chance


@compiled
def _advance(
    sizes: Ints,
    memberships: Memberships,
    graph: tuple[Ints, Ints],
    forbidden: Bools,
    state: _State,
    rng: np.random.Generator,
    rule: tuple[int, float],
    diameter: int,
    rounds: int,
) -> tuple[int, int, bool]:
    """Returns the rounds run, how many began with a violation, and whether all have stopped."""
    starts, constraints, strides = memberships
    link_starts, neighbours = graph
    values, sums, weights, counters = state
    count = len(sizes)
    costs, offers = np.zeros(count, np.int64), np.zeros(count, np.int64)
    moves, told = np.zeros(count, np.int64), np.zeros(count, np.int64)
    violated_rounds = 0
    for done in range(rounds):
        troubled = False
        for node in range(count):
            cost = 0
            for row in range(starts[node], starts[node + 1]):
                cost += weights[row] * forbidden[sums[constraints[row]]]
            costs[node], offers[node], moves[node] = cost, 0, 0
            told[node] = 0 if cost else counters[node]
            troubled |= cost > 0
            for move in range(-values[node], sizes[node] - values[node] if cost else -values[node]):
                gain = cost
                for row in range(starts[node], starts[node + 1]):
                    gain -= weights[row] * forbidden[sums[constraints[row]] + move * strides[row]]
                if gain > offers[node]:
                    offers[node], moves[node] = gain, move
        violated_rounds += troubled

        stopped = True
        for node in range(count):
            least, best_around = told[node], 0
            for link in range(link_starts[node], link_starts[node + 1]):
                least = min(least, told[neighbours[link]])
                best_around = max(best_around, offers[neighbours[link]])
            counters[node] = 0 if costs[node] else least + 1
            stopped &= counters[node] > diameter
            if offers[node] > 0:
                moves[node] *= _changes(node, offers, link_starts, neighbours, rng, rule)
            elif costs[node] and best_around == 0:
                for row in range(starts[node], starts[node + 1]):
                    weights[row] += forbidden[sums[constraints[row]]]
        if stopped:
            return done + 1, violated_rounds, True

        for node in range(count):
            if moves[node]:
                values[node] += moves[node]
                for row in range(starts[node], starts[node + 1]):
                    sums[constraints[row]] += moves[node] * strides[row]
    return rounds, violated_rounds, False
