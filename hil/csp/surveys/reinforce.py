"""Reinforcement: one long convergence, in which each variable is pushed the way that it leans.

A forcing of strength `pi` multiplies the product on its own side by `1 - pi`. All surveys step
together, and on every second sweep the forcings turn towards the biases. The forcings are the
answer. `pi` starts at 11.1 times the complexity, which a plain convergence measures first.

Taken from the paper's prose to the letter (`AS_DESCRIBED`), this stalls some clauses short. We make
three local changes, of which the first matters most. `reproduce --only forcing` weighs each.

1. A bias that includes the variable's own forcing is a latch. A violated clause of free variables
   warns each with about `pi` squared, which never outweighs `pi`. So leave the own forcing out.
2. Unlatched, the variables of a violated clause can all turn at once, and then all turn back. So
   each takes its turn with probability one half.
3. A fixed `pi` can settle on a blend of many clusters. So let it grow slowly, by the clock.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from hil.csp.jit import Bools, Floats, Ints, compiled
from hil.csp.outcome import Limits, Outcome
from hil.csp.problem import Problem
from hil.csp.surveys.equations import Formula, complexity, multiply, sweep
from hil.csp.surveys.run import Run

_FORCING_PER_COMPLEXITY = 11.1
_FORCING_RANGE = (0.015, 0.3)
_EASY_FORCING = 0.1  # Where surveys vanish or never settle there is no complexity to go by.
_WEAKER = 0.8  # Too strong a forcing commits distant parts to different clusters.

# Convergence takes about 16 / pi sweeps, so times are in units of 1 / pi.
_HOLD_TIME = 7
_GROWTH_TIME = 33
_ATTEMPT_TIME = 40


@dataclass(frozen=True)
class Rule:
    counts_own_forcing: bool = False
    turn_chance: float = 0.5
    grows: bool = True
    forcing: float | None = None  # At the start. None takes it from the complexity.
    attempts: int = 3
    mends: bool = True  # Whether local search may finish.


REMEDIED = Rule()
AS_DESCRIBED = Rule(counts_own_forcing=True, turn_chance=1, grows=False)


def solve(
    problem: Problem, rng: np.random.Generator, limits: Limits, rule: Rule = REMEDIED
) -> Outcome:
    run = Run(problem, rng, limits)
    forcing = rule.forcing or _forcing_by_complexity(run)
    tries = []
    for attempt in range(rule.attempts):
        tries.append(_reinforce(run, forcing * _WEAKER**attempt, rule))
        if tries[-1][0] == 0 or run.spent:
            break
    violated, guess = min(tries, key=lambda tried: tried[0])
    searches = [problem] if rule.mends else []
    outcome = run.finish(guess, "stalled" if violated else "solved", searches)
    extra = {"forcing": round(forcing, 4), "attempts": len(tries)}
    return replace(outcome, details={**outcome.details, **extra})


def _forcing_by_complexity(run: Run) -> float:
    if not run.converge() or run.vanished:
        return _EASY_FORCING
    sigma = complexity(run.formula, run.products)
    return float(np.clip(_FORCING_PER_COMPLEXITY * sigma, *_FORCING_RANGE))


def _reinforce(run: Run, start: float, rule: Rule) -> tuple[int, Ints]:
    """The fewest clauses that the forcings violated, and the forcings then."""
    formula = run.formula._replace(slacks=run.formula.slacks.copy())
    count = len(run.values)
    heard = multiply(formula, count)
    products = np.empty_like(heard)
    sides = heard[0::2] < heard[1::2]
    best = (_violations(formula, sides), sides.astype(np.int8))
    for done in range(round(_ATTEMPT_TIME / start)):
        if best[0] == 0 or run.spent:
            break
        growth = max(0, done * start - _HOLD_TIME) / _GROWTH_TIME if rule.grows else 0
        forcing = start * math.exp(growth)
        products.fill(1)
        sweep(formula, heard, products, False)
        run.count_sweep()
        if done % 2:
            latch = forcing if rule.counts_own_forcing else 0.0
            _turn(sides, products, latch, run.rng.random(count) < rule.turn_chance)
            violated = _violations(formula, sides)
            if violated < best[0]:
                best = (violated, sides.astype(np.int8))
        _force(products, sides, forcing)
        heard, products = products, heard
    return best


@compiled
def _turn(sides: Bools, products: Floats, latch: float, turning: Bools) -> None:
    for variable in range(len(sides)):
        plus = products[2 * variable] * (1 - latch * sides[variable])
        minus = products[2 * variable + 1] * (1 - latch * (not sides[variable]))
        if turning[variable] and plus != minus:
            sides[variable] = plus < minus


@compiled
def _force(products: Floats, sides: Bools, forcing: float) -> None:
    for variable in range(len(sides)):
        products[2 * variable + 1 - sides[variable]] *= 1 - forcing


@compiled
def _violations(formula: Formula, sides: Bools) -> int:
    starts, literals, _ = formula
    violated = 0
    for clause in range(len(starts) - 1):
        true = 0
        for entry in range(np.uint32(starts[clause]), np.uint32(starts[clause + 1])):
            true |= sides[np.uint32(literals[entry] >> 1)] ^ (literals[entry] & 1)
        violated += true == 0
    return violated
