"""WalkSAT (Selman, Kautz and Cohen). A round is one flip.

Pick a violated clause. Flip a variable of it that breaks no other clause; failing that, a random
one with probability `noise`, and otherwise the one that breaks fewest. Each clause keeps the XOR
of its true variables, which names the variable that it hangs on when only one is left.
"""

from typing import NamedTuple

import numpy as np

from hil.csp.jit import Ints, compiled, inlined
from hil.csp.outcome import Limits, Outcome, require_clauses
from hil.csp.problem import Memberships, Problem

NOISE = 0.57
_FLIPS_PER_VARIABLE = 1_000_000


class _State(NamedTuple):
    values: Ints
    clauses: Ints  # By clause: true literals, and the XOR of their variables. One cache line.
    breaks: Ints  # By variable: the clauses that hang on it.
    violated: Ints  # A list of clauses, whose length the kernel is told.
    places: Ints  # By clause: its place in `violated`.


def solve(problem: Problem, rng: np.random.Generator, limits: Limits) -> Outcome:
    require_clauses(problem)
    return walk(problem, rng.integers(0, 2, problem.variable_count), rng, limits)


def walk(problem: Problem, values: Ints, rng: np.random.Generator, limits: Limits) -> Outcome:
    """Search from these values. No clause may be empty."""
    state, left = _start(problem, values.astype(np.int32))
    scopes = (problem.starts, problem.variables)
    degree = len(problem.variables) // max(1, problem.variable_count)
    flips = 0
    for allowed in limits.slices(_FLIPS_PER_VARIABLE * max(1, len(values)), 10 + degree):
        ran, left = _walk(scopes, problem.memberships, state, left, rng, NOISE, allowed)
        flips += ran
        if left == 0:
            return Outcome("solved", flips, tuple(state.values.tolist()))
    return Outcome("gave_up", flips, reason=limits.reason)


def _start(problem: Problem, values: Ints) -> tuple[_State, int]:
    clauses = np.zeros((problem.constraint_count, 2), np.int32)
    clauses[:, 0] = problem.sums(values)
    true = (values[problem.variables] == 1) == (problem.strides > 0)
    np.bitwise_xor.at(clauses[:, 1], problem.owners[true], problem.variables[true])
    breaks = np.bincount(clauses[clauses[:, 0] == 1, 1], minlength=len(values)).astype(np.int32)
    failing = np.flatnonzero(clauses[:, 0] == 0)
    violated, places = np.zeros((2, len(clauses)), np.int32)
    violated[: len(failing)] = failing
    places[failing] = np.arange(len(failing))
    return _State(values, clauses, breaks, violated, places), len(failing)


@inlined
def _pick(
    variables: Ints, first: int, end: int, breaks: Ints, rng: np.random.Generator, noise: float
) -> int:
    best = variables[first]
    ties = 1
    for entry in range(first + 1, end):
        variable = variables[entry]
        if breaks[variable] < breaks[best]:
            best, ties = variable, 1
        elif breaks[variable] == breaks[best]:
            ties += 1
            if rng.random() * ties < 1:
                best = variable
    if breaks[best] > 0 and rng.random() < noise:
        best = variables[first + int(rng.random() * (end - first))]
    return int(best)


@compiled
def _walk(
    scopes: tuple[Ints, Ints],
    memberships: Memberships,
    state: _State,
    left: int,
    rng: np.random.Generator,
    noise: float,
    flips: int,
) -> tuple[int, int]:
    scope_starts, variables = scopes
    starts, constraints, signs = memberships
    values, clauses, breaks, violated, places = state
    for done in range(flips):
        if left == 0:
            return done, 0
        clause = violated[int(rng.random() * left)]
        flip = _pick(variables, scope_starts[clause], scope_starts[clause + 1], breaks, rng, noise)
        move = 1 - 2 * values[flip]
        values[flip] += move
        for row in range(starts[flip], starts[flip + 1]):
            clause = np.uint32(constraints[row])
            before, holder = clauses[clause, 0], clauses[clause, 1]
            after = before + move * signs[row]
            clauses[clause, 0], clauses[clause, 1] = after, holder ^ flip
            if before == 1:
                breaks[holder] -= 1
            elif after == 1:
                breaks[holder ^ flip] += 1
            if after == 0:
                violated[left], places[clause] = clause, left
                left += 1
            elif before == 0:
                left -= 1
                violated[places[clause]] = violated[left]
                places[violated[left]] = places[clause]
    return flips, left
