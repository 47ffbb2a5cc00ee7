import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.air.checker import spacing_faults
from hil.air.site import Site
from hil.csp import coding, kinds, solvers
from hil.csp.problem import from_clauses, from_separations
from hil.csp.sites import site_problem
from tests.csp import brute

literals = st.integers(1, 4).flatmap(lambda x: st.sampled_from([x, -x]))
formulas = st.lists(st.lists(literals, max_size=5), max_size=8)


@given(formulas)
def test_clauses_keep_their_meaning_through_repeats_and_tautologies(clauses):
    problem = from_clauses(4, clauses)
    models = brute.models(4, clauses)
    assert brute.solutions(problem) == models
    assert solvers.solve(problem, "exact").status == ("solved" if models else "unsatisfiable")


@given(
    st.dictionaries(st.sampled_from(list(itertools.combinations(range(4), 2))), st.integers(1, 3)),
    st.integers(1, 6),
)
def test_exact_and_its_clique_proofs_agree_with_trying_everything(gaps, size):
    possible = any(
        all(abs(values[one] - values[other]) >= gap for (one, other), gap in gaps.items())
        for values in itertools.product(range(size), repeat=4)
    )
    outcome = solvers.solve(from_separations(4, size, list(gaps), list(gaps.values())), "exact")
    assert outcome.status == ("solved" if possible else "unsatisfiable")


def test_an_answer_of_the_wrong_length_or_range_is_no_solution():
    problem = kinds.chain(2)
    assert problem.is_solution([0, 1])
    assert not any(map(problem.is_solution, [[0], [0, 1, 0], [0, 2], [-1, 0], [1, 1]]))


@pytest.mark.parametrize("k", [3, 4, 5])
def test_random_clauses_have_distinct_variables_and_fair_signs(k):
    problem = kinds.random_sat(6, 200, k, np.random.default_rng(0))
    assert problem.constraint_count == 1200
    assert {len(set(row)) for row in problem.variables.reshape(-1, k)} == {k}
    assert abs(problem.strides.mean()) < 0.06


@pytest.mark.parametrize(
    ("problem", "count"),
    [
        (kinds.chain(5), 2),
        (kinds.ring(5), 0),
        (kinds.ring(5, 3), 30),
        (kinds.tree(7, 2), 2),
        (kinds.slot_schedule(3, 4), math.perm(4, 3)),
        (kinds.ring_ordering(4), 4),
    ],
)
def test_each_kind_has_the_known_number_of_solutions(problem, count):
    assert len(brute.solutions(problem)) == count


@pytest.mark.parametrize(("diagonals", "degree"), [(False, 4), (True, 8)])
def test_a_grid_wraps_around(diagonals, degree):
    assert set(np.diff(kinds.grid(5, diagonals=diagonals).graph.indptr)) == {degree}


def test_a_conflict_binds_on_its_own_channel_only():
    problem = kinds.channel_conflicts(2, [[(0, 1)], []])
    assert brute.solutions(problem) == [(0, 1), (1, 0), (1, 1)]


def test_the_butterfly_must_mix_both_flows_on_its_shared_link():
    assert solvers.solve(coding.butterfly(), "cfl").assignment == (1, 2, 3, 3, 3, 1, 2)


def test_the_butterfly_has_no_code_without_a_side_link():
    problem = coding.network_coding(coding.BUTTERFLY_LINKS[:-1], coding.BUTTERFLY_FLOWS)
    assert solvers.solve(problem, "exact").status == "unsatisfiable"


def test_coding_refuses_a_cycle():
    with pytest.raises(ValueError, match="cycle"):
        coding.network_coding([("a", "b"), ("b", "a")], [("a", "b")])


@pytest.mark.parametrize(
    "channels", [(1, 2, 3, 4, 5, 6), (1, 3, 5, 7), (1, 6, 11), (1, 2, 4, 8), (6,)]
)
def test_a_site_allows_exactly_the_plans_that_the_checker_does(channels):
    positions_m = np.array([[0.0, 0, 0], [4, 0, 0], [10, 0, 0], [34, 0, 0]])
    site = Site("row", tuple("abcd"), positions_m, np.zeros(4), (None,) * 4)
    problem = site_problem(site, channels)
    for values in itertools.product(range(len(channels)), repeat=4):
        faults = spacing_faults(site, [channels[value] for value in values])
        assert problem.is_solution(values) == (not faults)


def test_exact_proves_what_no_clique_shows():
    outcome = solvers.solve(kinds.colouring(nx.mycielski_graph(4), 3), "exact")
    assert (outcome.status, outcome.clique) == ("unsatisfiable", None)


def test_exact_proves_a_pigeonhole_without_search():
    outcome = solvers.solve(kinds.slot_schedule(31, 30), "exact")
    assert (outcome.status, outcome.rounds, outcome.clique.needs) == ("unsatisfiable", 0, 31)
