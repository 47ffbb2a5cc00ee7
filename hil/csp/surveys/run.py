"""What the three survey solvers share: the surveys as they stand, the count, and the finish.

A round is a sweep, in which each clause and each of its variables exchange one message each way.
Surveys say nothing about variables that no cluster freezes, so local search finishes what they
leave. The outcome tells how much that was, and why the surveys stopped.
"""

from dataclasses import replace

import numpy as np

from hil.csp import walksat
from hil.csp.jit import Ints
from hil.csp.outcome import Limits, Outcome, require_clauses
from hil.csp.problem import Problem, from_literals
from hil.csp.surveys.equations import FREE, Formula, biases, multiply, simplify, sweep

PRECISION = 1e-3  # The paper's epsilon.
PATIENCE_SWEEPS = 1000  # The paper's t_max.
_VANISHED = 1e-2
_MOST_SWEEPS = 200_000
_FLIPS_PER_VARIABLE = 2000
_LEAST_FLIPS = 10_000_000


class Run:
    def __init__(self, problem: Problem, rng: np.random.Generator, limits: Limits) -> None:
        require_clauses(problem)
        self.problem = problem
        self.rng = rng
        self.limits = limits
        self.sweeps = 0
        self.messages = 0
        self.values: Ints = np.full(problem.variable_count, FREE, np.int8)
        literals = problem.literals
        slacks = 1 - rng.random(len(literals), np.float32)
        self.formula = Formula(problem.starts, literals, slacks)
        self.simplify()

    @property
    def spent(self) -> bool:
        return self.sweeps >= (self.limits.rounds or _MOST_SWEEPS) or self.limits.expired

    @property
    def vanished(self) -> bool:
        """Whether no clause depends on any variable: what is left is easy."""
        return bool(self.formula.slacks.min(initial=1) > 1 - _VANISHED)

    @property
    def contradicted(self) -> bool:
        """Whether the last simplification left an empty clause."""
        starts = self.formula.starts
        return bool(len(starts) > 1 and starts[1] == 0)

    def simplify(self) -> None:
        self.formula = simplify(self.formula, self.values)
        self.products = multiply(self.formula, len(self.values))

    def count_sweep(self) -> None:
        self.sweeps += 1
        self.messages += 2 * len(self.formula.literals)

    def sweep(self) -> float:
        """One clause after another. Returns the largest change of a survey."""
        self.count_sweep()
        return sweep(self.formula, self.products, self.products, True)

    def converge(self) -> bool:
        for _ in range(PATIENCE_SWEEPS):
            if self.spent:
                break
            if self.sweep() < PRECISION:
                return True
        return False

    def finish_decimation(self, ending: str) -> Outcome:
        """Give each free variable its bias, and search the clauses that remain."""
        self.simplify()
        free = self.values == FREE
        guess = np.where(free, biases(self.products) > 0, self.values)
        starts, literals, _ = self.formula
        signed = ((literals >> 1) + 1) * (1 - 2 * (literals & 1))
        rest = [] if self.contradicted else [from_literals(len(guess), signed, starts)]
        outcome = self.finish(guess, ending, [*rest, self.problem])
        return replace(outcome, details={"fixed": int((~free).sum()), **outcome.details})

    def finish(self, guess: Ints, ending: str, searches: list[Problem]) -> Outcome:
        """Mend what `guess` violates, by WalkSAT on each of `searches` until one succeeds."""
        violated = self.problem.violations(guess)
        allowed = max(_LEAST_FLIPS, _FLIPS_PER_VARIABLE * len(guess))
        flips = 0
        solution = None if violated else tuple(guess.tolist())
        for search in searches:
            if solution is None and not self.spent:
                walk = walksat.walk(search, guess, self.rng, replace(self.limits, rounds=allowed))
                flips += walk.rounds
                solution = walk.assignment
        details: dict[str, int | str] = {"surveys": ending, "flips": flips}
        if solution is not None:
            details["mended_clauses"] = violated
            return Outcome("solved", self.sweeps, solution, self.messages, details=details)
        details["violated_clauses"] = violated
        reason = self.limits.reason if self.spent else "local search could not finish"
        return Outcome("gave_up", self.sweeps, None, self.messages, reason, details)
