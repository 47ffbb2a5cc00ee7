import random

import networkx as nx
import numpy as np
import pytest

from hil.csp import kinds, solvers
from hil.csp.experiments import recovery
from hil.csp.outcome import Limits
from hil.csp.stabilising import arcs, dfs, nc, symmetry, tc
from hil.csp.stabilising.network import SCHEDULERS, Network, wire


@pytest.mark.parametrize("solver", ["nc", "tc"])
def test_a_corrupted_network_finds_a_solution_exactly_when_exact_does(solver):
    rng, dice = np.random.default_rng(1), random.Random(1)
    solvable = 0
    for scheduler in [*SCHEDULERS] * 500:
        problem = recovery.small_problem(rng, forest=solver == "tc")
        truth = solvers.solve(problem, "exact").status
        solvable += truth == "solved"
        outcome = recovery.recover(solver, scheduler, problem, dice)
        assert outcome.status == truth
        assert truth != "solved" or problem.is_solution(outcome.assignment)
    assert 200 < solvable < 800


@pytest.mark.parametrize("scheduler", SCHEDULERS)
@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (kinds.colouring(nx.mycielski_graph(4), 3), "unsatisfiable"),
        (kinds.colouring(nx.mycielski_graph(4), 4), "solved"),
        (kinds.ring(7), "unsatisfiable"),
        (kinds.slot_schedule(5, 4), "unsatisfiable"),
    ],
)
def test_nc_searches_where_arc_consistency_strikes_nothing(problem, status, scheduler):
    for seed in range(3):
        assert recovery.recover("nc", scheduler, problem, random.Random(seed)).status == status


def test_nc_keeps_the_solution_that_it_reports():
    rng, dice = np.random.default_rng(2), random.Random(2)
    kept = 0
    for _ in range(50):
        problem = recovery.small_problem(rng, forest=False)
        network = nc.start_corrupted(wire(problem), dice)
        outcome = nc.run(problem, network, SCHEDULERS["distributed"], dice, Limits())
        if outcome.status == "solved":
            kept += 1
            for _ in range(30):
                network.run_round(SCHEDULERS["distributed"], dice)
                assert tuple(each.value for each in network.registers) == outcome.assignment
    assert kept > 20


@pytest.mark.parametrize("seed", range(20))
def test_the_paths_settle_on_a_depth_first_tree(seed):
    dice = random.Random(seed)
    wiring = wire(kinds.colouring(nx.connected_watts_strogatz_graph(12, 4, 0.5, seed=seed), 3))
    paths = [dfs.corrupt(node, dice) for node in wiring.nodes]
    network = Network(wiring, lambda node, _, around: dfs.best_path(node, around), paths)
    for _ in range(500):
        network.run_round(SCHEDULERS["distributed"], dice)

    expected = {}

    def visit(node, path):
        expected[node] = path
        for number, other in enumerate(wiring.neighbours[node]):
            if other not in expected:
                visit(other, dfs.extend(path, number))

    visit(0, dfs.ROOT_MARK)
    assert dict(enumerate(network.registers)) == expected


def test_values_that_a_fault_struck_come_back():
    """Each node's loss is explained by the other's, so the paper's rule would leave both."""
    wiring = wire(kinds.chain(2))
    network = Network(wiring, lambda node, _, around: arcs.revise(node, around), [{0: 1}, {1: 1}])
    for _ in range(10):
        network.run_round(SCHEDULERS["central"], random.Random(0))
    assert network.registers == [{}, {}]


def random_protocol(seed):
    """Any rule at all, over 36 states."""

    def step(node, own, around):
        state = random.Random(repr((seed, node, own, around))).randrange(36)
        return tc.Register(state // 6, {}, state % 6)

    return step


def count_on(node, own, around):
    return own._replace(value=(around[1].value + 1) % node.network_size)


@pytest.mark.parametrize("period", [2, 3])
@pytest.mark.parametrize("step", [tc.step, count_on, *map(random_protocol, range(10))])
def test_no_uniform_protocol_orders_a_ring(step, period):
    problem = kinds.ring_ordering(6)
    network = Network(symmetry.uniform(wire(problem)), step, [tc.Register(0, {}, 0)] * 6)
    for _ in range(20):
        for group in symmetry.ring_turns(6, period):
            network.wake(group)
            assert not problem.is_solution([each.value for each in network.registers])
        assert network.registers[:-period] == network.registers[period:]


def test_the_schedule_is_to_blame_and_a_root_overcomes_it():
    problem = kinds.ring_ordering(6)
    network = Network(symmetry.uniform(wire(problem)), count_on, [tc.Register(0, {}, 0)] * 6)
    assert recovery.ever_solved(problem, network, lambda: ([node] for node in range(6)))
    assert recovery.ever_solved(problem, nc.start(wire(problem)), lambda: symmetry.ring_turns(6, 3))


@pytest.mark.parametrize("step", [tc.step, *map(random_protocol, range(10))])
def test_two_nodes_that_step_together_never_differ(step):
    network = Network(symmetry.uniform(wire(kinds.chain(2))), step, [tc.Register(0, {}, 0)] * 2)
    for _ in range(50):
        network.run_round(lambda _: 0, random.Random(0))
        assert network.registers[0] == network.registers[1]


def test_two_nodes_differ_if_they_take_turns_or_one_is_the_root():
    problem = kinds.chain(2)
    wiring = wire(problem)
    assert recovery.ever_solved(problem, tc.start(symmetry.uniform(wiring)), lambda: [[0], [1]])
    assert recovery.ever_solved(problem, nc.start(wiring), lambda: symmetry.joint_turns(2))


def test_a_write_sends_one_message_to_each_neighbour():
    network = Network(wire(kinds.chain(3)), lambda *_: 1, [0, 0, 1])
    for _ in range(2):
        network.run_round(SCHEDULERS["central"], random.Random(0))
    assert (network.rounds, network.messages, network.silent) == (2, 3, True)
