"""Time and memory of the survey solvers on random 3-SAT, as a user runs them.

Each solver gets a fresh `apagent-hil solve` on one core, so reading the file counts. The answer is
checked here against the clauses that were written. Exits with 1 if a solver fails, or if the
fastest is over the budget.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hil.csp.dimacs import cnf_text
from hil.csp.kinds import random_sat
from hil.csp.problem import Problem
from hil.report.terminal import print_table

SOLVERS = ("sp-reinforce", "sid", "sp-diffusion")
BUDGET_S = 120
BUDGET_MB = 500


@dataclass(frozen=True)
class Run:
    solver: str
    solved: bool
    sweeps: int
    mended_clauses: int | None
    wall_s: float
    cpu_s: float
    peak_mb: float


def measure(solver: str, problem: Problem, path: Path, seed: int) -> Run:
    command = [sys.executable, "-m", "hil.cli", "solve", str(path), "--json"]
    command += ["--solver", solver, "--seed", str(seed)]
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        assert child.stdout is not None
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    wall_s = time.monotonic() - began
    if status:
        sys.exit(f"{solver} failed")
    answer = json.loads(output)
    return Run(
        solver,
        answer["status"] == "solved" and satisfies(problem, answer["assignment"]),
        answer["rounds"],
        answer.get("mended_clauses"),
        wall_s,
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss * 1024 / 1e6,
    )


def satisfies(problem: Problem, assignment: list[int]) -> bool:
    true = np.array(assignment)[problem.variables] == (problem.strides > 0)
    return bool(true.reshape(-1, 3).any(axis=1).all())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variables", type=int, default=100_000)
    parser.add_argument("--density", type=float, default=4.2)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    args = parser.parse_args()

    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    problem = random_sat(args.variables, args.density, 3, np.random.default_rng(args.seed))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "random.cnf")
        path.write_text(cnf_text(problem))
        runs = [measure(solver, problem, path, args.seed) for solver in args.solvers]

    fastest = min(runs, key=lambda run: (not run.solved, run.wall_s))
    print_table(
        ["solver", "solved", "sweeps", "clauses mended", "wall s", "CPU s", "CPU ratio", "peak MB"],
        [
            (
                run.solver,
                "yes" if run.solved else "no",
                run.sweeps,
                run.mended_clauses if run.solved else "-",
                f"{run.wall_s:.1f}",
                f"{run.cpu_s:.1f}",
                f"{run.cpu_s / fastest.cpu_s:.1f}",
                f"{run.peak_mb:.0f}",
            )
            for run in runs
        ],
        f"Random 3-SAT, {args.variables:,} variables, {args.density} clauses for each",
    )
    within = fastest.solved and fastest.wall_s <= BUDGET_S and fastest.peak_mb <= BUDGET_MB
    print(f"{fastest.solver} is {'within' if within else 'NOT within'}", end=" ")
    print(f"{BUDGET_S} s and {BUDGET_MB} MB.")
    return 0 if within and all(run.solved for run in runs) else 1


if __name__ == "__main__":
    sys.exit(main())
