import itertools

import numpy as np
import pytest

from hil.csp import kinds, solvers
from hil.csp.breakout import Breakout, Variant, diameter_bound
from hil.csp.experiments import breakout_ends as ends
from hil.csp.problem import from_separations


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_dba_stops_within_n_squared_on_every_small_chain(count, rng):
    for order in itertools.permutations(range(count)):
        chain = from_separations(count, 2, list(itertools.pairwise(order)))
        for values in itertools.product((0, 1), repeat=count):
            search = Breakout(chain, np.array(values), rng, Variant.PLAIN)
            assert search.advance(count**2, count - 1)
            assert chain.is_solution(search.values)


@pytest.mark.parametrize("count", [6, 20, 90])
def test_dba_stops_within_n_squared_on_trees(count, rng):
    forests = [build(count) for build in ends.FORESTS.values()]
    for forest in forests + [kinds.random_tree(count, rng) for _ in range(20)]:
        outcome = solvers.solve(forest, "dba", rng)
        assert outcome.rounds < outcome.details["stop_rounds"] <= count**2


def test_dba_gives_up_at_n_squared_on_a_chain_with_no_solution():
    outcome = solvers.solve(kinds.chain(7, colours=1), "dba")
    assert (outcome.status, outcome.rounds) == ("gave_up", 49)


def test_only_plain_dba_runs_for_ever_on_the_ring(rng):
    ring = ends.numbered_ring(ends.WORST_NUMBERING)
    assert ends.endless_share(ring, 2000, rng) == 40 / 256
    for variant in (Variant.WEAK, Variant.STRONG):
        assert len(ends.ring_steps([ring] * 1000, 2000, variant, rng)) == 1000


@pytest.mark.parametrize("variant", Variant)
def test_no_counter_passes_the_diameter_before_there_is_a_solution(variant, rng):
    problem = kinds.chain(25)
    diameter = diameter_bound(problem)
    search = Breakout(problem, rng.integers(problem.sizes), rng, variant)
    highest_while_violated = 0
    while not search.advance(1, diameter):
        if problem.violations(search.values):
            highest_while_violated = max(highest_while_violated, search.counters.max())
    assert 0 < highest_while_violated <= diameter == 24
    assert problem.is_solution(search.values)


def test_news_travels_no_faster_than_the_messages(rng):
    """A round has two exchanges, so a difference at one end spreads two links a round at most."""
    problem = kinds.chain(30)
    for _ in range(50):
        values = rng.integers(problem.sizes)
        one = Breakout(problem, values, rng, Variant.PLAIN)
        other = Breakout(problem, values ^ (np.arange(30) == 0), rng, Variant.PLAIN)
        for rounds in range(1, 10):
            one.advance(1, 29)
            other.advance(1, 29)
            differs = (one.values != other.values) | (one.counters != other.counters)
            assert not differs[2 * rounds + 1 :].any()


def test_each_round_sends_two_messages_each_way_on_each_link():
    outcome = solvers.solve(kinds.ring(8), "dba-wp")
    assert outcome.messages == outcome.rounds * 8 * 4


def test_the_diameter_of_a_large_graph_is_never_understated():
    assert 599 <= diameter_bound(ends.numbered_chain(600, middle_first=True)) <= 2 * 599
