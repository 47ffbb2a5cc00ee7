"""The oracle: CaDiCaL, through python-sat. A round is one of its conflicts.

Clauses go in as they are. Other problems get a Boolean for each variable and value, and a clause
for each forbidden combination. Separations are first searched for a clique that cannot fit.
"""

import itertools
from collections.abc import Iterator

import numpy as np
import pysolvers  # type: ignore[import-not-found]  # python-sat's C extension
from pysat.solvers import Cadical195

from hil.csp.cliques import tightest_clique
from hil.csp.jit import Ints
from hil.csp.outcome import DoesNotFit, Limits, Outcome
from hil.csp.problem import Problem, offsets

_CONFLICTS_PER_SLICE = 2000
_MOST_CONFLICTS = 10**12
_MOST_CLAUSES = 20_000_000


def solve(problem: Problem, rng: np.random.Generator, limits: Limits) -> Outcome:
    """The answer does not depend on `rng`."""
    if problem.has_empty_violation:
        return Outcome("unsatisfiable", 0, reason="one constraint can never hold")
    if problem.form == "clauses":
        return _search(problem, _clauses(problem), limits)
    pinned: list[int] = []
    if problem.gaps is not None:
        size = int(problem.sizes.max(initial=1))
        clique = tightest_clique(problem, limits)
        if clique.needs > size:
            reason = (
                f"{len(clique.members)} variables all conflict with each other, "
                f"and need {clique.needs} values where there are {size}"
            )
            return Outcome("unsatisfiable", 0, reason=reason, clique=clique)
        if (2 * problem.gaps.astype(np.int64) - 1).sum() * size > _MOST_CLAUSES:
            raise DoesNotFit(f"it would take over {_MOST_CLAUSES:,} clauses. Try cfl or dba")
        if problem.gaps.max(initial=1) == 1:  # Colours can be swapped, so a clique may choose.
            pinned = clique.members
    return _search(problem, _encode(problem, pinned), limits)


def _clauses(problem: Problem) -> Iterator[list[int]]:
    literals = ((problem.variables + 1) * problem.strides).tolist()
    return (literals[first:end] for first, end in itertools.pairwise(problem.starts.tolist()))


def _encode(problem: Problem, pinned: list[int]) -> Iterator[list[int]]:
    """A variable may get several values. Then any of them will do."""
    firsts = offsets(problem.sizes) + 1
    for first, end in itertools.pairwise(firsts.tolist()):
        yield list(range(first, end))
    for colour, variable in enumerate(pinned):
        yield [int(firsts[variable]) + colour]
    known: dict[bytes, Ints] = {}  # Most constraints share a table.
    for constraint in np.flatnonzero(problem.arities).tolist():
        span = slice(*problem.starts[constraint : constraint + 2])
        scope = problem.variables[span]
        key = np.hstack((problem.bases[constraint], problem.strides[span], problem.sizes[scope]))
        if key.tobytes() not in known:
            known[key.tobytes()] = np.argwhere(problem.table(constraint)[1])
        yield from (-firsts[scope] - known[key.tobytes()]).tolist()


def _search(problem: Problem, clauses: Iterator[list[int]], limits: Limits) -> Outcome:
    with Cadical195() as solver:
        for clause in clauses:
            solver.add_clause(clause)
            if limits.expired:
                return Outcome("gave_up", 0, reason=limits.reason)
        answer, conflicts = None, 0
        most = limits.rounds or _MOST_CONFLICTS
        while answer is None:
            solver.conf_budget(min(_CONFLICTS_PER_SLICE, most - conflicts))
            try:
                answer = solver.solve_limited()
            except pysolvers.error as error:  # This is how it reports Ctrl-C.
                raise KeyboardInterrupt from error
            conflicts = solver.accum_stats()["conflicts"]
            if answer is None and (limits.expired or conflicts >= most):
                return Outcome("gave_up", conflicts, reason=limits.reason)
        if not answer:
            return Outcome("unsatisfiable", conflicts, reason="a complete search found no solution")
        true = {literal for literal in solver.get_model() if literal > 0}
        return Outcome("solved", conflicts, _decode(problem, true))


def _decode(problem: Problem, true: set[int]) -> tuple[int, ...]:
    if problem.form == "clauses":
        return tuple(int(variable + 1 in true) for variable in range(problem.variable_count))
    return tuple(
        next(literal - first for literal in range(first, end) if literal in true)
        for first, end in itertools.pairwise((offsets(problem.sizes) + 1).tolist())
    )
