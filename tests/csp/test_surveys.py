import math
from dataclasses import replace

import numpy as np
import pytest

from hil.csp import kinds, solvers
from hil.csp.outcome import Limits
from hil.csp.problem import from_clauses
from hil.csp.surveys import equations, reinforce
from hil.csp.surveys.run import Run


@pytest.fixture(scope="module")
def hard():
    return kinds.random_sat(3000, 4.15, 3, np.random.default_rng(1))


def test_a_sweep_follows_the_equation_for_clauses_of_any_length():
    rng = np.random.default_rng(0)
    clauses = [
        ((rng.permutation(8)[:length] + 1) * rng.choice([-1, 1], length)).tolist()
        for length in sorted([2, 3, 4, 5] * 5)
    ]
    run = Run(from_clauses(8, clauses), rng, Limits())
    links = [(a, literal) for a, clause in enumerate(clauses) for literal in clause]
    eta = dict(zip(links, (1 - run.formula.slacks).tolist(), strict=True))

    def against(a, j):
        same = math.prod(1 - eta[b, x] for b, x in links if x == j and b != a)
        opposite = math.prod(1 - eta[b, x] for b, x in links if x == -j)
        return (1 - opposite) * same / (same + opposite - same * opposite)

    expected = [math.prod(against(a, j) for j in clauses[a] if j != i) for a, i in links]
    equations.sweep(run.formula, run.products, np.ones(16), False)
    assert (1 - run.formula.slacks).tolist() == pytest.approx(expected, abs=1e-4)


def test_surveys_vanish_when_easy_and_complexity_falls_through_zero_at_the_threshold():
    def converged(density):
        rng = np.random.default_rng(0)
        run = Run(kinds.random_sat(10_000, density, 3, rng), rng, Limits())
        assert run.converge()
        return run

    assert converged(3.5).vanished
    below, above = (
        equations.complexity(r.formula, r.products) for r in map(converged, (4.15, 4.28))
    )
    assert 0.005 < below < 0.015
    assert above < 0


@pytest.mark.parametrize("solver", ["sid", "sp-diffusion"])
def test_decimation_does_the_hard_part_and_says_what_walksat_mended(solver, hard):
    outcome = solvers.solve(hard, solver)
    assert (outcome.status, outcome.details["surveys"]) == ("solved", "vanished")
    assert outcome.details["fixed"] > 300
    assert 0 < outcome.details["mended_clauses"] <= outcome.details["flips"] * 20
    assert 0 < outcome.messages < outcome.rounds * 2 * len(hard.variables)


def test_reinforcement_needs_no_local_search(hard):
    outcome = solvers.solve(hard, "sp-reinforce")
    assert outcome.status == "solved"
    assert outcome.details["mended_clauses"] == outcome.details["flips"] == 0


def test_a_stalled_reinforcement_says_how_many_clauses_were_mended(hard):
    rule = replace(reinforce.AS_DESCRIBED, attempts=1)
    stalled = solvers.solve(hard, "sp-reinforce", rule=replace(rule, mends=False))
    mended = solvers.solve(hard, "sp-reinforce", rule=rule)
    assert (stalled.status, mended.status) == ("gave_up", "solved")
    assert mended.details["mended_clauses"] == stalled.details["violated_clauses"] > 0
