import numpy as np
import pytest

from apagent.core.cfl import Learner
from hil.csp import cfl, inputs, kinds, solvers
from hil.csp.experiments.every_kind import examples
from hil.csp.outcome import Limits
from tests.csp import brute


def unsatisfied(problem, values):
    tables = map(problem.table, range(problem.constraint_count))
    failing = (scope for scope, table in tables if table[tuple(values[at] for at in scope)])
    return {variable for scope in failing for variable in scope}


@pytest.mark.parametrize(("a", "b"), [(0.1, 0.1), (0.05, 0.3), (1.0, 0.2)])
@pytest.mark.parametrize(
    "problem",
    [
        kinds.random_sat(15, 4.2, 3, np.random.default_rng(3)),
        kinds.random_graph(14, 30, 3, np.random.default_rng(3)),
        kinds.random_relations(
            [2, 5, 3, 4], [(0, 1), (1, 2), (2, 3)], 0.7, np.random.default_rng(3)
        ),
    ],
)
def test_the_kernel_is_the_daemons_learner_on_the_same_random_numbers(problem, a, b):
    learners = [Learner(range(size), a, b) for size in problem.sizes]
    state, kernel_rng, rng = cfl.start(problem), np.random.default_rng(7), np.random.default_rng(7)
    restless = set(range(len(learners)))
    for _ in range(60):
        _, solved = cfl.advance(problem, state, kernel_rng, a, b, 1)
        values = [
            learner.draw(rng.random() if variable in restless else 0.5)
            for variable, learner in enumerate(learners)
        ]
        restless = unsatisfied(problem, values)
        for variable, learner in enumerate(learners):
            learner.learn(values[variable], variable not in restless)
        assert state.values.tolist() == values
        assert solved == (not restless)
        for variable in restless:
            expected = learners[variable].probabilities
            assert state.chances[variable, : len(expected)].tolist() == pytest.approx(expected)


def test_one_long_call_equals_many_short_ones():
    problem = kinds.ring(9)
    long, short = cfl.start(problem), cfl.start(problem)
    cfl.advance(problem, long, np.random.default_rng(1), 0.1, 0.1, 200)
    rng = np.random.default_rng(1)
    for _ in range(200):
        cfl.advance(problem, short, rng, 0.1, 0.1, 1)
    assert all(map(np.array_equal, long, short))


@pytest.mark.parametrize(("name", "problem"), examples().items())
def test_cfl_solves_every_kind_without_a_message(name, problem):
    outcome = solvers.solve(problem, "cfl", limits=Limits(1_000_000))
    assert (outcome.status, outcome.messages) == ("solved", 0)
    assert not unsatisfied(problem, outcome.assignment)


@pytest.mark.parametrize(("k", "rate"), [(3, 0.2), (4, 0.1), (5, 0.05)])
def test_the_rate_is_the_papers(k, rate):
    assert cfl.paper_rate(kinds.random_sat(10, 2, k, np.random.default_rng(0))) == rate


@pytest.mark.parametrize("solver", ["cfl", "walksat"])
def test_the_satlib_files_are_solved(shared_data, solver):
    paths = sorted((shared_data / "csp").glob("*.cnf"))
    assert paths
    for path in paths:
        rows = [line.split() for line in path.read_text().splitlines()]
        clauses = [list(map(int, row[:3])) for row in rows if len(row) == 4 and row[3] == "0"]
        outcome = solvers.solve(inputs.load(str(path)).problem, solver)
        assert len(clauses) in (430, 1065)
        assert brute.satisfies(outcome.assignment, clauses)
