"""Runs trials on all cores, with a progress bar. Results do not depend on the number of cores."""

import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import joblib
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from hil.air import airtime, papers
from hil.air.results import Trial

Result = TypeVar("Result")
AnyScenario = airtime.Scenario | papers.PaperScenario


def run_one(scenario: AnyScenario, seed: int, history: bool = False) -> Trial:
    if isinstance(scenario, papers.PaperScenario):
        return papers.run_trial(scenario, seed, history)
    return airtime.run_trial(scenario, seed, history)


def run_all(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], label: str
) -> list[Result]:
    """`function(*task)` for each task, in their order. The bar shows only on a terminal."""
    jobs = min(len(tasks), joblib.cpu_count())
    results: Iterable[Result] = (function(*task) for task in tasks)
    if jobs > 1:
        parallel = joblib.Parallel(jobs, return_as="generator")
        results = parallel(joblib.delayed(function)(*task) for task in tasks)
    with progress_bar() as progress:
        return list(progress.track(results, len(tasks), description=label))


def progress_bar() -> Progress:
    return Progress(
        *Progress.get_default_columns()[:2],
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=2,
        disable=not sys.stderr.isatty(),
    )


def run_each(
    scenarios: Sequence[AnyScenario], seeds: Sequence[int], label: str, history: bool = False
) -> list[list[Trial]]:
    """Every scenario on the same seeds. Only the first seed keeps a history."""
    tasks = [(each, seed, history and seed == seeds[0]) for each in scenarios for seed in seeds]
    trials = run_all(run_one, tasks, label)
    return [trials[at : at + len(seeds)] for at in range(0, len(trials), len(seeds))]
