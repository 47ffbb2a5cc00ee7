"""Reinforcement alone: the paper's figure 9, and what each of our changes to its rule is worth."""

from dataclasses import dataclass, replace

import numpy as np

from hil.csp.experiments import surveys
from hil.csp.experiments.section import Finding, Plot, Section, Table, panels
from hil.csp.jit import Floats
from hil.csp.surveys.reinforce import AS_DESCRIBED, REMEDIED, Rule

PAPER_DENSITY = 4.22
PAPER_FORCING = 0.04

RULES = {
    "as described": AS_DESCRIBED,
    "ours, but the bias counts its own forcing": replace(REMEDIED, counts_own_forcing=True),
    "ours, but all turn at once": replace(REMEDIED, turn_chance=1),
    "ours, but the forcing stays fixed": replace(REMEDIED, grows=False),
    "ours": REMEDIED,
}


@dataclass(frozen=True)
class Size:
    growth: surveys.Size
    rules: surveys.Size


QUICK = Size(surveys.Size((9000, 18_000), 2), surveys.Size((5000,), 3))
FULL = Size(surveys.Size((9000, 18_000, 36_000, 72_000), 3), surveys.Size((20_000,), 5))


def run(size: Size, seed: int) -> Section:
    def unaided(sizes: surveys.Size, density: float, rule: Rule) -> list[surveys.Run]:
        alone = replace(rule, attempts=1, mends=False)
        return surveys.run_series("sp-reinforce", sizes, density, seed, rule=alone)

    growth = unaided(size.growth, PAPER_DENSITY, replace(REMEDIED, forcing=PAPER_FORCING))
    by_rule = {name: unaided(size.rules, surveys.DENSITY, rule) for name, rule in RULES.items()}
    theirs, ours = (sum(r.solved for r in by_rule[name]) for name in ("as described", "ours"))
    rows = [
        (name, ", ".join(str(each.outcome.details.get("violated_clauses", 0)) for each in series))
        for name, series in by_rule.items()
    ]
    counts = np.array(size.growth.variables, float)
    figure, (axes,) = panels([""], "N, on a log scale", "sweeps")
    axes.plot(counts, _paper_sweeps(counts), "k--", label="the paper's fit")
    surveys.draw_sweeps(axes, {"ours": growth})
    shape = f"N = {size.rules.variables[0]:,} at {surveys.DENSITY}"
    return Section(
        "Reinforcement",
        "One attempt on each formula, with no local search. The rule as described is taken from "
        "the paper's prose, since our copy lacks its listings: the fault may be in our reading.",
        [
            _growth(growth),
            Finding(
                f"Formulas that the rule as described solves, {shape}",
                "95% or more",
                f"{theirs} of {size.rules.runs}; ours solves {ours}",
                theirs >= 0.75 * size.rules.runs,
            ),
        ],
        [
            Plot(figure, f"Sweeps against log N at {PAPER_DENSITY}, forcing {PAPER_FORCING}."),
            surveys.table({"sp-reinforce": growth}),
            Table(f"Rules, {shape}", ["rule", "clauses left violated in each formula"], rows),
        ],
    )


def _paper_sweeps(counts: Floats) -> Floats:
    sweeps: Floats = 67 * np.log(counts) - 315
    return sweeps


def _growth(runs: list[surveys.Run]) -> Finding:
    question = f"Sweeps at {PAPER_DENSITY}, forcing {PAPER_FORCING}"
    paper = "67 ln N - 315; 95% or more solved"
    solved = [each for each in runs if each.solved]
    share = f"{len(solved)} of {len(runs)} solved"
    if not solved:
        return Finding(question, paper, share, False)
    expected = _paper_sweeps(np.array([each.count for each in solved], float))
    ratio = float(np.median([each.outcome.rounds for each in solved] / expected))
    return Finding(question, paper, f"{ratio:.1f} times that; {share}", 2 / 3 <= ratio <= 3 / 2)
