"""One form for every constraint problem.

Variable `i` takes a value from 0 to `sizes[i] - 1`. A constraint adds its variables' values,
each times a stride, to a base, and looks the sum up in the table `forbidden`. For a clause the
sum counts true literals; for an edge it is the difference of two colours; for anything else it
is a row number in mixed radix. Constraints share tables, and a change of one variable moves each
of its sums by one multiplication, so the same kernels are quick on every kind of problem.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from hil.csp.jit import Bools, Ints


class Memberships(NamedTuple):
    """Rows `starts[i]` to `starts[i + 1]` are the constraints of variable `i`."""

    starts: Ints
    constraints: Ints
    strides: Ints


@dataclass(frozen=True, eq=False)
class Problem:
    """Constraint `c` is over `variables[starts[c]:starts[c + 1]]`, none of them twice."""

    form: Literal["clauses", "separations", "tables"]
    sizes: Ints
    starts: Ints
    variables: Ints
    strides: Ints
    bases: Ints
    forbidden: Bools
    gaps: Ints | None = None  # Separations only: the least difference that each one asks for.

    @property
    def variable_count(self) -> int:
        return len(self.sizes)

    @property
    def constraint_count(self) -> int:
        return len(self.bases)

    @property
    def arities(self) -> Ints:
        return np.diff(self.starts)

    @property
    def owners(self) -> Ints:
        """The constraint that each entry of `variables` belongs to."""
        return np.repeat(np.arange(self.constraint_count, dtype=np.int32), self.arities)

    @property
    def literals(self) -> Ints:
        """Clauses only: `2 * variable`, plus 1 where it is negated."""
        assert self.form == "clauses"
        return (2 * self.variables + (self.strides < 0)).astype(np.int32)

    @property
    def has_empty_violation(self) -> bool:
        """Whether a constraint over no variable fails, as an empty clause does."""
        return bool(self.forbidden[self.bases[self.arities == 0]].any())

    def sums(self, values: Ints) -> Ints:
        running = offsets(self.strides * values[self.variables], np.int64)
        return (self.bases + np.diff(running[self.starts])).astype(np.int32)

    def violations(self, values: ArrayLike) -> int:
        return int(self.forbidden[self.sums(np.asarray(values, np.int32))].sum())

    def is_solution(self, values: Sequence[int]) -> bool:
        array = np.asarray(values, np.int32)
        if array.shape != self.sizes.shape or ((array < 0) | (array >= self.sizes)).any():
            return False
        return self.violations(array) == 0

    def table(self, constraint: int) -> tuple[list[int], Bools]:
        """A constraint's variables, and what it forbids, with an axis for each of them."""
        span = slice(self.starts[constraint], self.starts[constraint + 1])
        scope = self.variables[span]
        sums = np.asarray(self.bases[constraint])
        for size, stride in zip(self.sizes[scope], self.strides[span], strict=True):
            sums = np.add.outer(sums, stride * np.arange(size))
        return scope.tolist(), self.forbidden[sums]

    @cached_property
    def memberships(self) -> Memberships:
        order = np.argsort(self.variables, kind="stable")
        starts = offsets(np.bincount(self.variables, minlength=self.variable_count))
        return Memberships(starts, self.owners[order], self.strides[order])

    @cached_property
    def graph(self) -> sparse.csr_array:
        """Which variables share a constraint."""
        shape = (self.constraint_count, self.variable_count)
        ones = np.ones(len(self.variables), np.bool_)
        incidence = sparse.csr_array((ones, self.variables, self.starts), shape=shape)
        upper = sparse.triu(incidence.T @ incidence, k=1)
        return sparse.csr_array(upper + upper.T)

    @cached_property
    def roots(self) -> Ints:
        """The first variable of each connected part."""
        _, parts = csgraph.connected_components(self.graph, directed=False)
        return np.unique(parts, return_index=True)[1]

    @property
    def is_forest(self) -> bool:
        return bool(self.graph.nnz // 2 == self.variable_count - len(self.roots))


def offsets(counts: ArrayLike, dtype: type = np.int32) -> Ints:
    """Where each run starts when runs of these lengths lie end to end, and where the last ends."""
    return np.concatenate(([0], np.cumsum(counts))).astype(dtype)


def from_clauses(variable_count: int, clauses: Sequence[Sequence[int]]) -> Problem:
    """Clauses in DIMACS numbering."""
    literals = np.fromiter(itertools.chain.from_iterable(clauses), np.int32)
    return from_clause_runs(variable_count, literals, offsets(list(map(len, clauses))))


def from_clause_runs(variable_count: int, literals: Ints, starts: Ints) -> Problem:
    """Clauses laid end to end. Repeated literals and clauses that always hold are dropped."""
    count, width = len(starts) - 1, 2 * variable_count + 2
    owners = np.repeat(np.arange(count), np.diff(starts))
    keys, kept = np.unique(
        owners * width + 2 * np.abs(literals) + (literals < 0), return_index=True
    )
    needed = np.ones(count, np.bool_)
    needed[keys[1:][np.diff(keys >> 1) == 0] // width] = False
    kept = np.sort(kept[needed[owners[kept]]])
    lengths = np.bincount(owners[kept], minlength=count)[needed]
    return from_literals(variable_count, literals[kept], offsets(lengths))


def from_literals(variable_count: int, literals: Ints, starts: Ints) -> Problem:
    """Clauses laid end to end, none with a variable twice."""
    longest = int(np.diff(starts).max(initial=0))
    return Problem(
        form="clauses",
        sizes=np.full(variable_count, 2, np.int32),
        starts=starts,
        variables=(np.abs(literals) - 1).astype(np.int32),
        strides=np.sign(literals).astype(np.int32),
        bases=np.diff(offsets(literals < 0)[starts]),
        forbidden=np.arange(longest + 1) == 0,
    )


def from_separations(count: int, size: int, pairs: ArrayLike, gaps: ArrayLike = 1) -> Problem:
    """The values of each pair differ by its gap or more. With gaps of 1 this is colouring.

    A variable paired with itself cannot differ from itself: that is a constraint over nothing,
    which always fails.
    """
    ends = np.sort(np.asarray(pairs, np.int32).reshape(-1, 2), axis=1)
    wanted = np.broadcast_to(np.asarray(gaps, np.int32), len(ends))
    rows = np.unique(np.column_stack((ends, wanted)), axis=0)
    proper = rows[:, 0] != rows[:, 1]
    widths, table_numbers = np.unique(rows[:, 2], return_inverse=True)
    differences = np.abs(np.arange(1 - size, size))
    return Problem(
        form="separations",
        sizes=np.full(count, size, np.int32),
        starts=offsets(2 * proper),
        variables=rows[proper, :2].ravel(),
        strides=np.tile(np.array([1, -1], np.int32), int(proper.sum())),
        bases=(table_numbers * len(differences) + size - 1).astype(np.int32),
        forbidden=(differences < widths[:, None]).ravel(),
        gaps=rows[:, 2],
    )


Rule = tuple[Sequence[int], Callable[..., bool]]


def from_rules(sizes: Sequence[int], rules: Iterable[Rule]) -> Problem:
    """Each rule is some variables and a function of their values that says what is allowed."""
    variables: list[int] = []
    forbidden: list[bool] = []
    strides, bases, arities = [], [], []
    for scope, allows in rules:
        assert len(set(scope)) == len(scope)
        shape = [sizes[variable] for variable in scope]
        variables += scope
        strides += [int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))]
        bases.append(len(forbidden))
        arities.append(len(scope))
        forbidden += (not allows(*row) for row in itertools.product(*map(range, shape)))
    return Problem(
        form="tables",
        sizes=np.array(sizes, np.int32),
        starts=offsets(arities),
        variables=np.array(variables, np.int32),
        strides=np.array(strides, np.int32),
        bases=np.array(bases, np.int32),
        forbidden=np.array(forbidden, np.bool_),
    )
