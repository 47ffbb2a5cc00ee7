"""CFL beside WalkSAT on random k-SAT: figures 2 and 3 of Duffy, Bordenave and Leith."""

import math
import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from hil.csp import kinds, solvers
from hil.csp.experiments.section import Finding, Plot, Section, Table, panels
from hil.csp.outcome import Limits

SOLVERS = ("cfl", "walksat")
PAPER_VARIABLES = 100
# Each list ends at the highest density that the paper shows.
DENSITIES = {
    3: (2.0, 2.5, 3.0, 3.5, 3.8, 4.0, 4.1, 4.2),
    4: (4.0, 5.0, 6.0, 7.0, 8.0, 8.5, 9.0, 9.9),
    5: (8.0, 10.0, 12.0, 14.0, 16.0, 17.0, 18.0, 21.1),
}
GROWTH_CASES = ((3, 3.0), (3, 4.0), (5, 12.0))
_FIRST_CAP = 2000
_ALIKE = 3  # Medians within this factor count as similar.

# Median rounds by solver, then by density or size. A curve ends with inf where it met the cap.
Curves = Mapping[str, Mapping[float, float]]


@dataclass(frozen=True)
class Size:
    runs: int  # Odd, so that the median is one of them.
    caps: Mapping[int, int]  # Rounds, by clause length.
    variables: tuple[int, ...]


QUICK = Size(11, {3: 100_000, 4: 30_000, 5: 20_000}, (50, 100, 200, 400))
FULL = Size(31, {3: 500_000, 4: 120_000, 5: 50_000}, (50, 100, 200, 400, 1000))


def run(size: Size, seed: int) -> Section:
    by_density = {
        k: _curves(size, seed, k, [(d, PAPER_VARIABLES, d) for d in densities])
        for k, densities in DENSITIES.items()
    }
    by_size = {
        (k, density): _curves(size, seed, k, [(n, n, density) for n in size.variables])
        for k, density in GROWTH_CASES
    }
    density_curves = {f"{k}-SAT": curves for k, curves in by_density.items()}
    size_curves = {f"{k}-SAT at {d}": curves for (k, d), curves in by_size.items()}
    caps = ", ".join(f"{cap:,} for {k}-SAT" for k, cap in size.caps.items())
    return Section(
        "CFL and WalkSAT on random k-SAT",
        f"Each point is the median of {size.runs} formulas, the same for both solvers, and "
        "unsatisfiable ones are not removed. A round of WalkSAT is one flip; in a round of CFL "
        f"every variable draws. A curve ends where its median passes the cap on rounds: {caps}. "
        "The paper ran 1,000 formulas a point with a cap of 10,000,000.",
        [
            _likeness(by_density[3]),
            _divergence(by_density[3]),
            *(_reach(k, curves["cfl"], size.caps[k]) for k, curves in by_density.items()),
            *(_growth(k, d, curves["cfl"], size.caps[k]) for (k, d), curves in by_size.items()),
        ],
        [
            _plot(
                density_curves, "clauses per variable", f"Against density, N = {PAPER_VARIABLES}."
            ),
            _table(density_curves, "density"),
            _plot(size_curves, "N", "Against N. Linear growth would be a level line."),
            _table(size_curves, "N"),
        ],
    )


def median_rounds(
    solver: str, shape: tuple[int, float, int], runs: int, most: int, seed: int
) -> float:
    """The cap rises until a majority has finished, so the slow half is never waited for."""
    needed = runs // 2 + 1
    finished: dict[int, int] = {}
    cap = min(_FIRST_CAP, most)
    while True:
        failures = 0
        for trial in [trial for trial in range(runs) if trial not in finished]:
            rng = np.random.default_rng([seed, trial])
            outcome = solvers.solve(kinds.random_sat(*shape, rng), solver, rng, Limits(cap))
            if outcome.status == "solved":
                finished[trial] = outcome.rounds
            elif (failures := failures + 1) == needed:
                break
        if len(finished) >= needed:
            return sorted(finished.values())[needed - 1]
        if cap == most:
            return math.inf
        cap = most if cap * 8 > most else cap * 4


def _curves(size: Size, seed: int, k: int, points: Iterable[tuple[float, int, float]]) -> Curves:
    curves: dict[str, dict[float, float]] = {solver: {} for solver in SOLVERS}
    for x, count, density in points:
        for solver, curve in curves.items():
            if math.inf not in curve.values():
                curve[x] = median_rounds(solver, (count, density, k), size.runs, size.caps[k], seed)
    return curves


def _ratios(curves: Curves) -> dict[float, float]:
    cfl, walksat = curves["cfl"], curves["walksat"]
    both = (x for x in cfl if x in walksat and max(cfl[x], walksat[x]) < math.inf)
    return {x: cfl[x] / max(1, walksat[x]) for x in both}


def _likeness(curves: Curves) -> Finding:
    ratios = [ratio for density, ratio in _ratios(curves).items() if density < 3.9]
    typical = statistics.geometric_mean(ratios)
    return Finding(
        "CFL's rounds over WalkSAT's flips, 3-SAT below 3.9",
        "similar",
        f"{typical:.1f} (from {min(ratios):.1f} to {max(ratios):.1f})",
        1 / _ALIKE <= typical <= _ALIKE,
    )


def _divergence(curves: Curves) -> Finding:
    density, ratio = max(_ratios(curves).items())
    return Finding(
        "The same above 3.9",
        "under 1: WalkSAT diverges, CFL does not",
        f"{ratio:.1f} at {density}",
        ratio < 1 if density > 3.9 else None,
    )


def _reach(k: int, curve: Mapping[float, float], cap: int) -> Finding:
    reached = max((x for x, rounds in curve.items() if rounds < math.inf), default=0)
    return Finding(
        f"Highest density that CFL solves, {k}-SAT",
        f"{DENSITIES[k][-1]} within 10,000,000 rounds",
        f"{reached} within {cap:,}",
        True if reached == DENSITIES[k][-1] else None,
    )


def _growth(k: int, density: float, curve: Mapping[float, float], cap: int) -> Finding:
    (first, first_rounds), (last, last_rounds) = min(curve.items()), max(curve.items())
    before, after = min(first_rounds, cap) / first, min(last_rounds, cap) / last
    capped = last_rounds == math.inf
    return Finding(
        f"CFL's rounds per variable as N grows, {k}-SAT at {density}",
        "bounded",
        f"{before:,.1f} at N = {first}; {'over ' * capped}{after:,.1f} at {last:,}",
        False if after > _ALIKE * before else None if capped else True,
    )


def _plot(cases: Mapping[str, Curves], x_label: str, caption: str) -> Plot:
    figure, row = panels(list(cases), x_label, "median rounds / N")
    for axes, curves in zip(row, cases.values(), strict=True):
        for solver, curve in curves.items():
            _draw(axes, solver, curve, x_label == "N")
    row[0].legend()
    return Plot(figure, f"{caption} A dotted line marks where the median passed the cap.")


def _draw(axes: Axes, solver: str, curve: Mapping[float, float], x_is_size: bool) -> None:
    heights = [rounds / (x if x_is_size else PAPER_VARIABLES) for x, rounds in curve.items()]
    (line,) = axes.plot(list(curve), heights, "o-", label=solver)
    if heights[-1] == math.inf:
        axes.axvline(max(curve), color=line.get_color(), linestyle=":")
    if heights[0] < math.inf:
        axes.set_yscale("log")


def _table(cases: Mapping[str, Curves], x_label: str) -> Table:
    def cell(rounds: float) -> str:
        return f"{rounds:,}" if rounds < math.inf else "over the cap"

    rows = [
        (case, x, *(cell(curves[solver].get(x, math.inf)) for solver in SOLVERS))
        for case, curves in cases.items()
        for x in max(curves.values(), key=len)
    ]
    return Table(f"Median rounds against {x_label}", ["problem", x_label, *SOLVERS], rows)
