"""Whether distributed breakout ends: on chains, trees and the 8-ring (Zhang and Wittenburg)."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from hil.csp import kinds
from hil.csp.breakout import NAMES, Breakout, Variant, diameter_bound
from hil.csp.experiments.section import Finding, Plot, Section, Table, panels
from hil.csp.problem import Problem, from_separations

PAPER_ENDLESS = 0.15
RING_NODES = 8
# Of all 2,520 ways to number the ring, one of those with the most endless starts.
WORST_NUMBERING = (0, 1, 4, 3, 2, 5, 7, 6)
_CHANCES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


@dataclass(frozen=True)
class Size:
    nodes: tuple[int, ...]
    forest_runs: int
    ring_runs: int
    ring_rounds: int  # A run that is still going then counts as endless.


QUICK = Size((10, 25, 50, 100), 30, 2000, 10_000)
FULL = Size((10, 25, 50, 100, 200), 100, 10_000, 100_000)


def numbered_chain(count: int, middle_first: bool) -> Problem:
    """Low numbers win ties. The paper's worst case has them in the middle, its best at the ends."""
    from_middle = np.abs(np.arange(count) - (count - 1) / 2)
    numbers = np.argsort(np.argsort(from_middle if middle_first else -from_middle, kind="stable"))
    return from_separations(count, 2, np.column_stack((numbers[:-1], numbers[1:])))


FORESTS: dict[str, Callable[[int], Problem]] = {
    "chain, best numbering": partial(numbered_chain, middle_first=False),
    "chain, worst numbering": partial(numbered_chain, middle_first=True),
    "tree, 2 branches": partial(kinds.tree, branching=2),
    "tree, 4 branches": partial(kinds.tree, branching=4),
}


def run(size: Size, seed: int) -> Section:
    rng = np.random.default_rng(seed)
    bound, forest_plot = _forests(size, rng)
    rings = shuffled_rings(size.ring_runs, rng)
    steps = {variant: ring_steps(rings, size.ring_rounds, variant, rng) for variant in Variant}
    endless = {variant: 1 - len(steps[variant]) / len(rings) for variant in Variant}
    mean = {variant: float(np.mean(steps[variant])) for variant in Variant}
    plain, weak, strong = Variant
    worst = endless_share(numbered_ring(WORST_NUMBERING), size.ring_rounds, rng)
    rows = [(NAMES[each], f"{endless[each]:.1%}", f"{mean[each]:.1f}") for each in Variant]
    return Section(
        "Distributed breakout: does it end?",
        f"Two colours. Chains and trees: {size.forest_runs} random starts for each size. The ring: "
        f"{size.ring_runs:,} runs with random numbers and colours, of which one still going after "
        f"{size.ring_rounds:,} steps counts as endless.",
        [
            bound,
            Finding(
                "Endless runs of dba on the 8-ring, random numbering",
                f"{PAPER_ENDLESS:.0%}",
                f"{endless[plain]:.1%}",
                abs(endless[plain] - PAPER_ENDLESS) < 0.03,
            ),
            Finding(
                "The same with the worst numbering, all 256 starts",
                f"{PAPER_ENDLESS:.0%}, if it kept the numbering of its figure 2",
                f"{worst:.1%}",
                abs(worst - PAPER_ENDLESS) < 0.03,
            ),
            Finding(
                "Mean steps of the runs that end",
                "5",
                f"{mean[plain]:.1f}",
                abs(mean[plain] - 5) < 1.5,
            ),
            Finding(
                "Endless runs of dba-wp and dba-sp",
                "none",
                f"{endless[weak]:.1%} and {endless[strong]:.1%}",
                endless[weak] == endless[strong] == 0,
            ),
            Finding(
                "Their mean steps over dba's",
                "almost 2",
                f"{mean[weak] / mean[plain]:.1f} and {mean[strong] / mean[plain]:.1f}",
                all(1.5 <= mean[each] / mean[plain] <= 2.5 for each in (weak, strong)),
            ),
        ],
        [
            forest_plot,
            Table("The 8-ring", ["solver", "endless", "mean steps of the rest"], rows),
            _chance_plot(rings[:500], size.ring_rounds, mean[plain], rng),
        ],
    )


def numbered_ring(order: Sequence[int]) -> Problem:
    return from_separations(len(order), 2, np.column_stack((order, np.roll(order, 1))))


def shuffled_rings(count: int, rng: np.random.Generator) -> list[Problem]:
    ring = cache(numbered_ring)
    orders = (rng.permutation(RING_NODES) for _ in range(count))
    # Turning a ring round changes nothing, and lets equal rings be built once.
    return [ring(tuple(np.roll(order, -order.argmin()).tolist())) for order in orders]


def endless_share(ring: Problem, rounds: int, rng: np.random.Generator) -> float:
    """Of all starts of plain dba."""
    starts = np.array(list(itertools.product((0, 1), repeat=RING_NODES)))
    searches = (Breakout(ring, values, rng, Variant.PLAIN) for values in starts)
    return float(np.mean([not search.advance(rounds, RING_NODES // 2) for search in searches]))


def ring_steps(
    rings: Sequence[Problem],
    rounds: int,
    variant: Variant,
    rng: np.random.Generator,
    chance: float | None = None,
) -> list[int]:
    """The steps to a solution, of the runs that reach one."""
    steps = []
    for ring in rings:
        search = Breakout(ring, rng.integers(ring.sizes), rng, variant, chance)
        if search.advance(rounds, RING_NODES // 2):
            steps.append(search.solved_round - 1)
    return steps


def _forests(size: Size, rng: np.random.Generator) -> tuple[Finding, Plot]:
    figure, (solved_axes, stopped_axes) = panels(
        ["mean steps to a solution", "most steps until every node has stopped"], "nodes", "steps"
    )
    worst_share = 0.0
    for name, build in FORESTS.items():
        means, longest = [], []
        for count in size.nodes:
            problem = build(count)
            diameter = diameter_bound(problem)
            searches = [
                Breakout(problem, rng.integers(problem.sizes), rng, Variant.PLAIN)
                for _ in range(size.forest_runs)
            ]
            for search in searches:
                search.advance(10 * count**2, diameter)
            means.append(np.mean([search.solved_round - 1 for search in searches]))
            longest.append(max(search.rounds for search in searches))
            worst_share = max(worst_share, longest[-1] / count**2)
        solved_axes.plot(size.nodes, means, "o-", label=name)
        stopped_axes.semilogy(size.nodes, longest, "o-")
    stopped_axes.semilogy(size.nodes, np.square(size.nodes), "k--", label="the paper's bound, n²")
    solved_axes.legend()
    stopped_axes.legend()
    finding = Finding(
        "Steps until dba stops on chains and trees",
        "at most n^2",
        f"at most {worst_share:.2f} n^2",
        worst_share <= 1,
    )
    return finding, Plot(figure, "dba on chains and trees (the paper's figure 1).")


def _chance_plot(
    rings: Sequence[Problem], rounds: int, plain_steps: float, rng: np.random.Generator
) -> Plot:
    figure, (axes,) = panels(["8-ring"], "probability of changing", "mean steps")
    axes.axhline(plain_steps, color="C0", linestyle="--", label="dba, where it ends")
    for variant in (Variant.WEAK, Variant.STRONG):
        means = [np.mean(ring_steps(rings, rounds, variant, rng, chance)) for chance in _CHANCES]
        axes.plot(_CHANCES, means, f"o-C{variant.value}", label=NAMES[variant])
    axes.legend()
    return Plot(figure, "The paper's figure 3 has its best probability near 0.6.")
