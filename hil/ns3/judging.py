"""Has ns-3 judge the final plans of trials."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hil.air.results import Judged, Trial
from hil.air.study import Study
from hil.air.trials import progress_bar
from hil.ns3.judge import Options, judge


def judged(
    trials: Sequence[Trial], options: Options | None = None, cache: Path | None = None
) -> list[Trial]:
    """The trials with ns-3's figures, for the APs that count in their other figures."""
    plans = [trial.plan for trial in trials if trial.plan is not None]
    tested = [np.flatnonzero(~np.isnan(trial.end_costs)).tolist() for trial in trials]
    with progress_bar() as bar:
        task = bar.add_task("Speed tests in ns-3", total=None)

        def progress(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)

        found = judge(plans, tested, options, progress, cache)
    return [
        replace(trial, judged=Judged(at.speed_mbps, at.slowest_tenth_mbps, at.delay_ms, at.crashes))
        for trial, at in zip(trials, found, strict=True)
    ]


def judged_study(study: Study) -> Study:
    done = iter(judged([trial for each in study.trials.values() for trial in each]))
    trials = {policy: [next(done) for _ in each] for policy, each in study.trials.items()}
    return replace(study, trials=trials)
