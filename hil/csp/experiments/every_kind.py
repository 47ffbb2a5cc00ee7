"""CFL on one problem of each kind, with nothing tuned to the kind."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from hil.air.generate import generate
from hil.csp import coding, kinds, solvers
from hil.csp.experiments.section import Finding, Section, Table
from hil.csp.outcome import Limits
from hil.csp.problem import Problem
from hil.csp.sites import site_problem

_MOST_ROUNDS = 10_000_000


@dataclass(frozen=True)
class Size:
    runs: int


QUICK = Size(11)
FULL = Size(51)


def examples() -> dict[str, Problem]:
    """Always the same, and each has a solution."""
    rng = np.random.default_rng(1)
    conflicts = [nx.gnm_random_graph(30, 60, seed=channel).edges for channel in range(3)]
    return {
        "random 3-SAT, 100 variables at 3.5": kinds.random_sat(100, 3.5, 3, rng),
        "chain of 20, 2 colours": kinds.chain(20),
        "binary tree of 31, 2 colours": kinds.tree(31, 2),
        "ring of 8, 2 colours": kinds.ring(8),
        "6 x 6 grid, 2 colours": kinds.grid(6),
        "random graph, 100 nodes, 200 edges, 4 colours": kinds.random_graph(100, 200, 4, rng),
        "a conflict graph for each of 3 channels, 30 APs": kinds.channel_conflicts(30, conflicts),
        "16 stations in 16 slots": kinds.slot_schedule(16, 16),
        "network coding on the butterfly": coding.butterfly(),
        "ordering a ring of 6": kinds.ring_ordering(6),
        "a generated street of 81 APs": site_problem(generate("street", 81, 1)),
    }


def run(size: Size, seed: int) -> Section:
    rows = []
    solved = 0
    for name, problem in examples().items():
        rngs = (np.random.default_rng([seed, trial]) for trial in range(size.runs))
        outcomes = [solvers.solve(problem, "cfl", rng, Limits(_MOST_ROUNDS)) for rng in rngs]
        rounds = [outcome.rounds for outcome in outcomes]
        count = sum(outcome.status == "solved" for outcome in outcomes)
        solved += count
        rows.append((name, f"{count}/{size.runs}", f"{np.median(rounds):,.0f}", f"{max(rounds):,}"))
    total = len(rows) * size.runs
    return Section(
        "CFL on every kind of problem",
        f"{size.runs} runs on each, of at most {_MOST_ROUNDS:,} rounds.",
        [
            Finding(
                "Runs that CFL solves",
                "all, in the end",
                f"{solved} of {total}",
                solved == total or None,
            )
        ],
        [Table("Rounds of CFL", ["problem", "solved", "median", "most"], rows)],
    )
