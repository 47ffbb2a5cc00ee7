"""Communication-Free Learning on any problem: the daemon's learner, compiled, one per variable.

In a round each variable draws a value and learns one bit: whether all its constraints hold.
Nothing else reaches it, so no messages are sent. A satisfied variable would draw the same value
whatever the random number, and so takes none; the others take one each, in variable order.
"""

from typing import NamedTuple

import numpy as np

from hil.csp.jit import Bools, Floats, Ints, compiled, inlined
from hil.csp.outcome import Limits, Outcome
from hil.csp.problem import Memberships, Problem

_ROUNDS_PER_VARIABLE = 1_000_000


class State(NamedTuple):
    chances: Floats  # By variable and value. Stale while `satisfied`: then `values` has it all.
    satisfied: Bools
    values: Ints
    sums: Ints
    failing: Ints  # By variable: how many of its constraints fail.


def paper_rate(problem: Problem) -> float:
    """The papers' a = b: 0.2 for 3-SAT, 0.1 for 4-SAT, 0.05 for 5-SAT, and 0.1 for the rest."""
    if problem.form != "clauses" or problem.constraint_count == 0:
        return 0.1
    length = round(float(problem.arities.mean()))
    return 0.2 if length <= 3 else 0.1 if length == 4 else 0.05


def start(problem: Problem) -> State:
    count = problem.variable_count
    chances = np.repeat(1 / problem.sizes[:, None], problem.sizes.max(initial=1), axis=1)
    values = np.zeros(count, np.int32)
    sums = problem.sums(values)
    failing = np.bincount(
        problem.variables[problem.forbidden[sums][problem.owners]], minlength=count
    )
    return State(chances, np.zeros(count, np.bool_), values, sums, failing.astype(np.int32))


def advance(
    problem: Problem, state: State, rng: np.random.Generator, a: float, b: float, rounds: int
) -> tuple[int, bool]:
    """Run up to `rounds` rounds. Returns how many ran, and whether the last satisfied everyone."""
    scopes = (problem.starts, problem.variables)
    return _advance(
        problem.sizes, scopes, problem.memberships, problem.forbidden, state, rng, a, b, rounds
    )


def solve(
    problem: Problem, rng: np.random.Generator, limits: Limits, rate: float | None = None
) -> Outcome:
    rate = rate or paper_rate(problem)
    state = start(problem)
    rounds = 0
    most = _ROUNDS_PER_VARIABLE * max(1, problem.variable_count)
    for allowed in limits.slices(most, len(problem.variables) + state.chances.size):
        ran, solved = advance(problem, state, rng, rate, rate, allowed)
        rounds += ran
        if solved:
            return Outcome("solved", rounds, tuple(state.values.tolist()), messages=0)
    return Outcome("gave_up", rounds, messages=0, reason=limits.reason)


@inlined
def _draw(chances: Floats, variable: int, size: int, uniform: float) -> int:
    value = 0
    total = 0.0
    for lower in range(size - 1):
        total += chances[variable, lower]
        value += uniform >= total
    return value


@compiled
def _advance(
    sizes: Ints,
    scopes: tuple[Ints, Ints],
    memberships: Memberships,
    forbidden: Bools,
    state: State,
    rng: np.random.Generator,
    a: float,
    b: float,
    rounds: int,
) -> tuple[int, bool]:
    scope_starts, variables = scopes
    starts, constraints, strides = memberships
    chances, satisfied, values, sums, failing = state
    restless = np.flatnonzero(~satisfied)
    count = len(restless)
    restless = np.concatenate((restless, np.zeros(len(sizes) + 1 - count, np.int64)))
    for done in range(rounds):
        for slot in range(count):
            variable = restless[slot]
            move = _draw(chances, variable, sizes[variable], rng.random()) - values[variable]
            if move == 0:
                continue
            values[variable] += move
            # Unsigned indices spare numba its test for negative ones.
            for row in range(np.uint32(starts[variable]), np.uint32(starts[variable + 1])):
                constraint = np.uint32(constraints[row])
                failed = forbidden[np.uint32(sums[constraint])]
                sums[constraint] += move * strides[row]
                if forbidden[np.uint32(sums[constraint])] != failed:
                    for entry in range(scope_starts[constraint], scope_starts[constraint + 1]):
                        failing[np.uint32(variables[np.uint32(entry)])] += 1 - 2 * failed

        count = 0
        for variable in range(len(sizes)):
            restless[count] = variable
            count += failing[variable] > 0
        for slot in range(count):
            variable = restless[slot]
            parts = sizes[variable] - 1 + a / b
            for value in range(sizes[variable]):
                drawn = value == values[variable]
                before = drawn * 1.0 if satisfied[variable] else chances[variable, value]
                chances[variable, value] = (1 - b) * before + (a if drawn else b) / parts
        for variable in range(len(sizes)):
            satisfied[variable] = failing[variable] == 0
        if count == 0:
            return done + 1, True
    return rounds, False
