"""Every solver behind one call, which checks the answer before it returns it."""

from functools import partial

import numpy as np

from hil.csp import breakout, cfl, exact, walksat
from hil.csp.outcome import DoesNotFit, Limits, Outcome, Solver, Status
from hil.csp.problem import Problem
from hil.csp.stabilising import nc, tc
from hil.csp.surveys import diffusion, reinforce, sid

SOLVERS: dict[str, Solver] = {
    "cfl": cfl.solve,
    "walksat": walksat.solve,
    **{name: partial(breakout.solve, variant=each) for each, name in breakout.NAMES.items()},
    "nc": nc.solve,
    "tc": tc.solve,
    "sid": sid.solve,
    "sp-diffusion": diffusion.solve,
    "sp-reinforce": reinforce.solve,
    "exact": exact.solve,
}
COMPLETE = ("nc", "tc", "exact")
SCHEDULED = ("nc", "tc")


def solve(
    problem: Problem,
    name: str,
    seed: int | np.random.Generator = 0,
    limits: Limits | None = None,
    **options: object,
) -> Outcome:
    """Options go to the solver, as `scheduler` does to `nc`. Raises DoesNotFit."""
    if problem.has_empty_violation:  # No variable would feel it, so no search could end.
        status: Status = "unsatisfiable" if name in COMPLETE else "gave_up"
        return Outcome(status, 0, reason="one constraint can never hold")
    try:
        outcome = SOLVERS[name](problem, np.random.default_rng(seed), limits or Limits(), **options)
    except DoesNotFit as error:
        raise DoesNotFit(f"{name} does not fit this problem: {error}") from error
    # Not `assert`: a wrong answer must not get out under `python -O` either.
    if outcome.status == "solved" and not problem.is_solution(outcome.assignment or ()):
        raise AssertionError(f"{name} gave an assignment that is no solution")
    if outcome.status == "unsatisfiable" and name not in COMPLETE:
        raise AssertionError(f"{name} is not complete, and cannot know that")
    return outcome
