"""`nc` and `tc` from corrupted registers, and the limits of uniform protocols."""

import itertools
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hil.csp import kinds, solvers
from hil.csp.experiments.section import Finding, Section, Table
from hil.csp.outcome import Limits, Outcome
from hil.csp.problem import Problem
from hil.csp.stabilising import nc, symmetry, tc
from hil.csp.stabilising.network import SCHEDULERS, Network, wire

Register = TypeVar("Register", nc.Register, tc.Register)

_MOST_NODES = 8
_MOST_VALUES = 4
_MOST_ROUNDS = 100_000
_SYMMETRIC_ROUNDS = 200


@dataclass(frozen=True)
class Size:
    problems: int


QUICK = FULL = Size(1000)


def small_problem(rng: np.random.Generator, forest: bool) -> Problem:
    """Random binary relations, tight enough that about a third have no solution."""
    count = int(rng.integers(2, _MOST_NODES + 1))
    if forest:
        names = rng.permutation(count).tolist()
        pairs = [(names[node], names[rng.integers(node)]) for node in range(1, count)]
    else:
        pairs = list(itertools.combinations(range(count), 2))
    share = 0.9 if forest else rng.uniform(0.3, 0.9)
    edges = [pair for pair in pairs if rng.random() < share]
    sizes = rng.integers(2, _MOST_VALUES + 1, count).tolist()
    tightness = rng.uniform(0.4, 0.8) if forest else rng.uniform(0.25, 0.65)
    return kinds.random_relations(sizes, edges, tightness, rng)


def recover(solver: str, scheduler: str, problem: Problem, dice: random.Random) -> Outcome:
    """Run from registers that are all random."""
    wiring, wakes, limits = wire(problem), SCHEDULERS[scheduler], Limits(_MOST_ROUNDS)
    if solver == "nc":
        return nc.run(problem, nc.start_corrupted(wiring, dice), wakes, dice, limits)
    return tc.run(tc.start_corrupted(wiring, dice), wakes, dice, limits)


def ever_solved(
    problem: Problem, network: Network[Register], turns: Callable[[], Iterable[list[int]]]
) -> bool:
    """Whether the values are a solution at any moment of a fixed schedule."""
    for _ in range(_SYMMETRIC_ROUNDS):
        for group in turns():
            network.wake(group)
            if problem.is_solution([register.value for register in network.registers]):
                return True
    return False


def run(size: Size, seed: int) -> Section:
    rng, dice = np.random.default_rng(seed), random.Random(seed)
    rows, findings = [], []
    for solver in ("nc", "tc"):
        problems = [small_problem(rng, forest=solver == "tc") for _ in range(size.problems)]
        truths = [solvers.solve(problem, "exact").status for problem in problems]
        matches = []
        for scheduler in SCHEDULERS:
            outcomes = [recover(solver, scheduler, problem, dice) for problem in problems]
            matches.append(sum(map(_matches, problems, outcomes, truths)))
            rounds = [outcome.rounds for outcome in outcomes]
            counts = (truths.count("solved"), matches[-1], int(np.median(rounds)), max(rounds))
            rows.append((solver, scheduler, *counts))
        findings.append(
            Finding(
                f"{solver} from corrupted states agrees with exact",
                "always" if solver == "nc" else "always, under a central scheduler",
                f"{sum(matches):,} of {size.problems * len(matches):,} runs",
                min(matches) == size.problems,
            )
        )
    headings = ["solver", "scheduler", "solvable", "same as exact", "median rounds", "most"]
    return Section(
        "Self-stabilising consistency",
        f"{size.problems:,} random problems of up to {_MOST_NODES} variables with up to "
        f"{_MOST_VALUES} values, graphs for nc and forests for tc. Every field of every register "
        "starts at random. The central scheduler wakes one node at a time, and the distributed one "
        "random groups. tc gets by under that only because the groups are random.",
        [*findings, *_impossibilities()],
        [Table("Recovery from corrupted states", headings, rows)],
    )


def _matches(problem: Problem, outcome: Outcome, truth: str) -> bool:
    checked = outcome.assignment is None or problem.is_solution(outcome.assignment)
    return checked and outcome.status == truth


def _impossibilities() -> list[Finding]:
    cases = {
        "Ordering a ring of 6, one node at a time": (
            kinds.ring_ordering(6),
            lambda: symmetry.ring_turns(6, 3),
        ),
        "Colouring two nodes that step together": (kinds.chain(2), lambda: symmetry.joint_turns(2)),
    }
    findings = []
    for question, (problem, turns) in cases.items():
        wiring = wire(problem)
        uniform = ever_solved(problem, tc.start(symmetry.uniform(wiring)), turns)
        rooted = ever_solved(problem, nc.start(wiring), turns)
        words = {True: "solves it", False: "never does"}
        ours = f"nc {words[rooted]}; uniform tc {words[uniform]}"
        findings.append(Finding(question, "needs a root", ours, rooted and not uniform))
    return findings
