"""Survey-inspired decimation: converge, fix the most biased variables, simplify, and repeat.

Ranking the biases takes a view of the whole formula. The messages counted are the surveys alone.
"""

import numpy as np

from hil.csp.outcome import Limits, Outcome
from hil.csp.problem import Problem
from hil.csp.surveys.equations import biases
from hil.csp.surveys.run import Run

PAPER_SHARE = 0.00125


def solve(
    problem: Problem, rng: np.random.Generator, limits: Limits, share: float = PAPER_SHARE
) -> Outcome:
    """`share` of all variables is fixed after each convergence."""
    run = Run(problem, rng, limits)
    return run.finish_decimation(_decimate(run, max(1, round(share * problem.variable_count))))


def _decimate(run: Run, batch: int) -> str:
    while True:
        _propagate_units(run)
        if run.contradicted:
            return "contradicted"
        if not run.converge():
            return "unconverged"
        if run.vanished:
            return "vanished"
        bias = biases(run.products)
        strength = np.abs(bias)
        chosen = np.argpartition(strength, -batch)[-batch:]
        chosen = chosen[strength[chosen] > 0]  # Fixed variables have no bias.
        if len(chosen) == 0:
            return "unbiased"
        run.values[chosen] = bias[chosen] > 0
        run.simplify()


def _propagate_units(run: Run) -> None:
    while not run.contradicted and not run.spent:
        starts, literals, _ = run.formula
        if len(starts) == 1 or starts[1] > 1:  # The shortest clause comes first.
            return
        units = literals[: np.count_nonzero(np.diff(starts) == 1)]
        run.values[units >> 1] = 1 - (units & 1)
        run.simplify()
