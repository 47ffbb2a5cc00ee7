"""What every solver is given, and what it gives back."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from apagent.errors import UserError
from hil.csp.problem import Problem

Status = Literal["solved", "unsatisfiable", "gave_up"]

# A kernel runs about this many inner steps between looks at the clock, and at Ctrl-C.
_STEPS_PER_SLICE = 20_000_000


class DoesNotFit(UserError):
    """The solver is not made for this kind or size of problem."""


@dataclass(frozen=True)
class Clique:
    """Variables that must all differ."""

    members: list[int]
    needs: int  # At least this many consecutive values.


@dataclass(frozen=True)
class Outcome:
    status: Status
    rounds: int
    assignment: tuple[int, ...] | None = None
    messages: int | None = None  # None for a solver that sees the whole problem.
    reason: str = ""  # Why it gave up, or how it knows that there is no solution.
    details: Mapping[str, int | float | str] = field(default_factory=dict)
    clique: Clique | None = None  # The proof, where a short one was found.


@dataclass(frozen=True)
class Limits:
    """When to give up. Without `rounds`, each solver has its own limit."""

    rounds: int | None = None
    deadline_s: float = math.inf  # On the clock of time.monotonic.

    @staticmethod
    def within(seconds: float, rounds: int | None = None) -> "Limits":
        return Limits(rounds, time.monotonic() + seconds)

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self.deadline_s

    @property
    def reason(self) -> str:
        return "the time ran out" if self.expired else "the rounds ran out"

    def slices(self, default_rounds: int, steps_per_round: int) -> Iterator[int]:
        """How many rounds to run next, until rounds or time run out."""
        left = self.rounds or default_rounds
        most = max(1, _STEPS_PER_SLICE // max(1, steps_per_round))
        while left > 0:
            yield min(left, most)
            left -= most
            if self.expired:
                return


Solver = Callable[[Problem, np.random.Generator, Limits], Outcome]


def require_clauses(problem: Problem) -> None:
    if problem.form != "clauses":
        raise DoesNotFit("it solves CNF formulas only. Try cfl, dba or exact")
