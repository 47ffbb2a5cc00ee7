"""The three survey solvers on random 3-SAT near the threshold (Chavas and others)."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from hil.csp import kinds, solvers
from hil.csp.experiments.section import Finding, Plot, Section, Table, panels
from hil.csp.outcome import Outcome

SOLVERS = ("sid", "sp-diffusion", "sp-reinforce")
DENSITY = 4.2
PAPER_SPEED_UP = 5


@dataclass(frozen=True)
class Size:
    variables: tuple[int, ...]
    runs: int


QUICK = Size((2000, 4000, 8000), 2)
FULL = Size((2500, 5000, 10_000, 20_000), 5)


@dataclass(frozen=True)
class Run:
    count: int
    outcome: Outcome
    cpu_s: float

    @property
    def solved(self) -> bool:
        return self.outcome.status == "solved"


def run(size: Size, seed: int) -> Section:
    for solver in SOLVERS:  # Compile before anything is timed.
        run_series(solver, Size((200,), 1), 3.5, seed)
    runs = {solver: run_series(solver, size, DENSITY, seed) for solver in SOLVERS}
    figure, (axes,) = panels([""], "N, on a log scale", "sweeps")
    draw_sweeps(axes, runs)
    return Section(
        "Survey propagation",
        f"Random 3-SAT at {DENSITY} clauses per variable, {size.runs} formulas of each size, the "
        "same for each solver. At these sizes a few formulas have no solution. Decimation always "
        "leaves the easy rest to WalkSAT; reinforcement calls it only if it stalls.",
        [_speed_up(runs["sid"], runs["sp-reinforce"], size.variables[-1])],
        [Plot(figure, "Sweeps against log N, a point for each solved formula."), table(runs)],
    )


def run_series(solver: str, size: Size, density: float, seed: int, **options: object) -> list[Run]:
    runs = []
    for count in size.variables:
        for trial in range(size.runs):
            rng = np.random.default_rng([seed, count, trial])
            problem = kinds.random_sat(count, density, 3, rng)
            began = time.process_time()
            outcome = solvers.solve(problem, solver, rng, None, **options)
            runs.append(Run(count, outcome, time.process_time() - began))
    return runs


def draw_sweeps(axes: Axes, runs: Mapping[str, Sequence[Run]]) -> None:
    for label, series in runs.items():
        solved = [each for each in series if each.solved]
        sweeps = [each.outcome.rounds for each in solved]
        axes.plot([each.count for each in solved], sweeps, "o", label=label)
    counts = sorted({each.count for series in runs.values() for each in series})
    axes.set_xlim(counts[0] / 1.2, counts[-1] * 1.2)
    axes.set_xscale("log")
    axes.set_xticks(counts, [f"{count:,}" for count in counts])
    axes.minorticks_off()
    axes.set_ylim(bottom=0)
    axes.legend()


def table(runs: Mapping[str, Sequence[Run]]) -> Table:
    rows = []
    for solver, series in runs.items():
        for count in sorted({each.count for each in series}):
            tried = [each for each in series if each.count == count]
            figures = [
                (each.outcome.rounds, each.outcome.details["mended_clauses"], each.cpu_s)
                for each in tried
                if each.solved
            ]
            cells = ["-"] * 3
            if figures:
                sweeps, mended, cpu_s = np.median(np.array(figures), axis=0)
                cells = [f"{sweeps:,.0f}", f"{mended:,.0f}", f"{cpu_s:.1f}"]
            rows.append((solver, f"{count:,}", f"{len(figures)}/{len(tried)}", *cells))
    headings = ["solver", "N", "solved", "sweeps", "clauses mended by WalkSAT", "CPU s"]
    return Table("Medians of the solved runs", headings, rows)


def _speed_up(sid: list[Run], reinforce: list[Run], count: int) -> Finding:
    question = "Reinforcement's speed-up over sid"
    paper = f"{PAPER_SPEED_UP} in time, 12 in sweeps (N = 100,000 at 4.24)"
    pairs = [
        (slow.cpu_s / fast.cpu_s, slow.outcome.rounds / fast.outcome.rounds)
        for slow, fast in zip(sid, reinforce, strict=True)
        if slow.count == count and slow.solved and fast.solved
    ]
    if not pairs:
        return Finding(question, paper, "no formula was solved by both", None)
    in_time, in_sweeps = np.median(pairs, axis=0).tolist()
    ours = f"{in_time:.1f} in time, {in_sweeps:.0f} in sweeps (N = {count:,} at {DENSITY})"
    return Finding(question, paper, ours, PAPER_SPEED_UP / 2 <= in_time <= PAPER_SPEED_UP * 2)
