"""How quickly the breakout family sheds conflicts on grids and random graphs, with two colours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hil.csp import kinds
from hil.csp.breakout import NAMES, Breakout, Variant
from hil.csp.experiments.section import Finding, Plot, Section, Table, panels
from hil.csp.jit import Floats
from hil.csp.problem import Problem

GRID, DENSE_GRAPH = "grid, k = 4", "random, k = 8"
# The paper's k counts neighbours on a grid, but edges per node in a random graph.
GRAPHS: dict[str, Callable[[np.random.Generator], Problem]] = {
    GRID: lambda _: kinds.grid(20),
    "grid, k = 8": lambda _: kinds.grid(20, diagonals=True),
    "random, k = 4": lambda rng: kinds.random_graph(400, 1600, 2, rng),
    DENSE_GRAPH: lambda rng: kinds.random_graph(400, 3200, 2, rng),
}
_CHANCES = (0.1, 0.3, 0.5, 0.7, 0.9)
_EARLY_STEPS = 32  # Later, every variant has solved the grid.
_RANDOM = (Variant.WEAK, Variant.STRONG)


@dataclass(frozen=True)
class Size:
    runs: int
    steps: int


QUICK = Size(10, 256)
FULL = Size(40, 512)


def run(size: Size, seed: int) -> Section:
    rng = np.random.default_rng(seed)
    problems = {name: [build(rng) for _ in range(size.runs)] for name, build in GRAPHS.items()}
    steps = np.unique(np.geomspace(1, size.steps, 17).round().astype(int)).tolist()
    curves = {
        name: [_violated(graphs, steps, variant, None, rng) for variant in Variant]
        for name, graphs in problems.items()
    }
    by_chance = {
        (name, variant): [
            _violated(problems[name], [_EARLY_STEPS], variant, p, rng)[0] for p in _CHANCES
        ]
        for name in (GRID, DENSE_GRAPH)
        for variant in _RANDOM
    }

    over_time, row = panels(list(GRAPHS), "steps", "share of edges violated")
    for axes, family in zip(row, curves.values(), strict=True):
        for variant, curve in zip(Variant, family, strict=True):
            axes.semilogx(steps, curve, label=NAMES[variant])
    row[0].legend()
    over_chance, row = panels([GRID, DENSE_GRAPH], "probability", "share of edges violated")
    for (name, variant), shares in by_chance.items():
        row[name != GRID].plot(_CHANCES, shares, f"o-C{variant.value}", label=NAMES[variant])
    row[0].legend()

    gap = max(abs(curve[-1] - family[0][-1]) for family in curves.values() for curve in family)
    strong = dict(zip(_CHANCES, by_chance[DENSE_GRAPH, Variant.STRONG], strict=True))
    rows = [(name, *(f"{curve[-1]:.1%}" for curve in family)) for name, family in curves.items()]
    return Section(
        "Distributed breakout on grids and random graphs",
        f"400 nodes, two colours, mean of {size.runs} runs. Grids wrap around, and the random "
        "graphs have 1,600 and 3,200 edges. Only the first grid has a solution.",
        [
            Finding(
                f"Violated edges after {size.steps} steps, dba-wp and dba-sp against dba",
                "comparable",
                f"within {100 * gap:.1f} points",
                bool(gap < 0.03),
            ),
            Finding(
                "dba-sp at a high probability, dense random graph",
                "very poor",
                f"{strong[0.9]:.0%} violated at 0.9; {strong[0.5]:.0%} at 0.5",
                bool(strong[0.9] > 1.2 * strong[0.5]),
            ),
        ],
        [
            Plot(over_time, "The three solvers over time (the paper's figures 6 and 7)."),
            Table(f"Edges violated after {size.steps} steps", ["graph", *NAMES.values()], rows),
            Plot(over_chance, f"After {_EARLY_STEPS} steps, by probability (its figures 4 and 5)."),
        ],
    )


def _violated(
    problems: Sequence[Problem],
    steps: list[int],
    variant: Variant,
    chance: float | None,
    rng: np.random.Generator,
) -> Floats:
    """The mean share of violated constraints after each number of steps."""
    shares = np.zeros(len(steps))
    for problem in problems:
        search = Breakout(problem, rng.integers(problem.sizes), rng, variant, chance)
        for at, step in enumerate(steps):
            search.advance(step - search.rounds, diameter=problem.variable_count)
            shares[at] += problem.violations(search.values) / problem.constraint_count
    return shares / len(problems)
