"""Decimation with no global ranking: the largest bias travels with the surveys.

Each node passes on the largest bias it has heard of, times `1 - damping`, so that old news fades.
A variable whose own bias beats what it hears, and whose products have been still for more than
`steady_sweeps` sweeps running, freezes itself. A frozen variable passes nothing on.
"""

from typing import NamedTuple

import numpy as np

from hil.csp.jit import Floats, Ints, compiled
from hil.csp.outcome import Limits, Outcome
from hil.csp.problem import Problem
from hil.csp.surveys.equations import FREE, Formula, biases
from hil.csp.surveys.run import PATIENCE_SWEEPS, PRECISION, Run

_TIDY_EVERY_SWEEPS = 10  # Satisfied clauses send surveys of 0 until they are cleared away.


class _Variables(NamedTuple):
    largest: Floats  # Its estimate of the largest bias anywhere.
    streak: Ints
    last_products: Floats


def solve(
    problem: Problem,
    rng: np.random.Generator,
    limits: Limits,
    damping: float = 0.01,
    steady_sweeps: int = 10,
) -> Outcome:
    """The defaults are the ones that the paper recommends."""
    run = Run(problem, rng, limits)
    return run.finish_decimation(_decimate(run, damping, steady_sweeps))


def _decimate(run: Run, damping: float, steady_sweeps: int) -> str:
    count = len(run.values)
    state = _Variables(np.ones(count, np.float32), np.zeros(count, np.int32), run.products.copy())
    last_freeze = 0
    while not run.spent and run.sweeps - last_freeze < PATIENCE_SWEEPS:
        run.sweep()
        heard = _relay(run.formula, state.largest, 1 - damping)
        bias = biases(run.products)
        if _freeze(state, heard, bias, run.products, run.values, 1 - damping, steady_sweeps):
            last_freeze = run.sweeps
        if run.sweeps % _TIDY_EVERY_SWEEPS:
            continue
        if run.sweeps - last_freeze < _TIDY_EVERY_SWEEPS:
            run.simplify()
        if run.contradicted:
            return "contradicted"
        if run.vanished:
            return "vanished"
    return "unconverged"


@compiled
def _relay(formula: Formula, largest: Floats, keep: float) -> Floats:
    """By variable: the largest of its own estimate and those of its clauses."""
    starts, literals, _ = formula
    heard = largest.copy()
    for clause in range(len(starts) - 1):
        first, end = np.uint32(starts[clause]), np.uint32(starts[clause + 1])
        estimate = np.float32(0)
        for entry in range(first, end):
            estimate = max(estimate, largest[np.uint32(literals[entry] >> 1)])
        estimate *= np.float32(keep)
        for entry in range(first, end):
            variable = np.uint32(literals[entry] >> 1)
            heard[variable] = max(heard[variable], estimate)
    return heard


@compiled
def _freeze(
    state: _Variables,
    heard: Floats,
    bias: Floats,
    products: Floats,
    values: Ints,
    keep: float,
    steady_sweeps: int,
) -> int:
    """Each variable's own step. Returns how many froze."""
    largest, streak, last = state
    frozen = 0
    for variable in range(len(values)):
        if values[variable] != FREE:
            continue
        plus, minus = 2 * variable, 2 * variable + 1
        moved = max(abs(products[plus] - last[plus]), abs(products[minus] - last[minus]))
        last[plus], last[minus] = products[plus], products[minus]
        strength = abs(bias[variable])
        # Damp before comparing: else its own last claim would unseat a bias that sinks a little.
        leads = strength > 0 and strength >= keep * heard[variable]
        largest[variable] = strength if leads else keep * heard[variable]
        streak[variable] = streak[variable] + 1 if leads and moved < PRECISION else 0
        if streak[variable] > steady_sweeps:
            values[variable] = bias[variable] > 0
            products[plus if bias[variable] > 0 else minus] = 0
            largest[variable] = 0
            frozen += 1
    return frozen
