"""What it costs not to communicate: rounds and messages on one site, under the `spacing` rule."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from apagent.core.settings import Settings
from hil.air import papers
from hil.air.site import Site
from hil.csp import solvers
from hil.csp.experiments.section import Finding, Plot, Section, Table, panels
from hil.csp.outcome import Limits, Outcome
from hil.csp.sites import site_problem

POLICIES = ("cfl", "guided")
TALKERS = ("dba", "dba-wp", "dba-sp", "nc")
_MOST_ROUNDS = 5000
_PROOF_SECONDS = 60


@dataclass(frozen=True)
class Size:
    runs: int
    nc_runs: int  # Only the scheduler's order varies, and a run that gives up is slow.
    seconds: float  # For each solver, after which it starts no further run.


QUICK = Size(51, 5, 15)
FULL = Size(1000, 20, 300)


def run(size: Size, seed: int, site: Site) -> Section:
    title = f"What silence costs on {site.title}"
    problem = site_problem(site)
    proof = solvers.solve(problem, "exact", limits=Limits.within(_PROOF_SECONDS))
    if proof.status == "unsatisfiable":
        return Section(
            title, f"No solver was run, as no clean plan exists: {proof.reason}.", [], []
        )

    results: dict[str, list[Outcome]] = {}
    for name in (*POLICIES, *TALKERS):
        results[name] = []
        limits = Limits.within(size.seconds, _MOST_ROUNDS)
        for trial in range(size.nc_runs if name == "nc" else size.runs):
            trial_seed = seed * size.runs + trial
            if name in POLICIES:
                outcome = _policy_run(site, name, trial_seed)
            else:
                outcome = solvers.solve(problem, name, trial_seed, limits)
            if results[name] and limits.expired and outcome.status != "solved":
                break  # Our clock cut it short, which says nothing about the solver.
            results[name].append(outcome)
            if limits.expired:
                break

    cfl = results["cfl"]
    headings = ["solver", "solved", "median rounds", "95th centile", "median messages"]
    return Section(
        title,
        f"{len(site)} APs, {problem.constraint_count:,} constrained pairs, channels 1 to 11, at "
        f"most {_MOST_ROUNDS:,} rounds. cfl and guided are the daemon's own policies, started from "
        "a random draw. A message goes from one AP to one neighbour. Counts run to the first clean "
        "plan: the breakout family needs more to learn that it has one, and nc never stops.",
        [
            Finding(
                "CFL's median and 95th centile of rounds",
                "21 and 98, on a site that we lack",
                f"{_centile(cfl, 50)} and {_centile(cfl, 95)}",
                None,
            )
        ],
        [
            Table("Rounds and messages", headings, [_row(*item) for item in results.items()]),
            _plot(results),
        ],
    )


def _policy_run(site: Site, policy: str, seed: int) -> Outcome:
    scenario = papers.PaperScenario(site, "spacing", Settings(policy=policy), _MOST_ROUNDS)
    trial = papers.run_trial(scenario, seed)
    if trial.rounds is None:
        return Outcome("gave_up", _MOST_ROUNDS, messages=0)
    if faults := papers.faults(scenario, trial.end):
        raise AssertionError(f"{policy} ended on a bad plan: {faults[0]}")
    return Outcome("solved", trial.rounds, messages=0)


def _centile(outcomes: Sequence[Outcome], percent: int) -> str:
    ranked = sorted(outcomes, key=lambda each: (each.status != "solved", each.rounds))
    outcome = ranked[(len(ranked) * percent - 1) // 100]
    return f"{'over ' * (outcome.status != 'solved')}{outcome.rounds:,}"


def _row(name: str, outcomes: list[Outcome]) -> tuple[str, ...]:
    solved = sum(each.status == "solved" for each in outcomes)
    messages = np.median([each.messages or 0 for each in outcomes])
    centiles = (_centile(outcomes, 50), _centile(outcomes, 95))
    return name, f"{solved}/{len(outcomes)}", *centiles, f"{messages:,.0f}"


def _plot(results: dict[str, list[Outcome]]) -> Plot:
    figure, (axes,) = panels([""], "rounds", "share of runs with a clean plan")
    for name, outcomes in results.items():
        rounds = [1, *sorted(each.rounds for each in outcomes if each.status == "solved")]
        axes.step(rounds, np.arange(len(rounds)) / len(outcomes), where="post", label=name)
    axes.set_xscale("log")
    axes.legend()
    return Plot(figure, "How soon each solver has a clean plan.")
