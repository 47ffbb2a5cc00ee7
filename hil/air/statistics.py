"""Figures over several trials."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from hil.air.results import Trial, worst_tenth
from hil.air.site import Ints


@dataclass(frozen=True, slots=True)
class Interval:
    """A mean, and half the width of its 95% confidence interval. One sample gives no width."""

    mean: float
    margin: float | None

    def text(self, digits: int) -> str:
        if math.isnan(self.mean):
            return "none"
        margin = "" if self.margin is None else f" ± {self.margin:.{digits}f}"
        return f"{self.mean:.{digits}f}{margin}"

    def percent(self) -> str:
        """Of a share, with its sign."""
        text = Interval(100 * self.mean, self.margin and 100 * self.margin).text(1)
        return f"+{text}" if self.mean >= 0 else text

    @property
    def below_zero(self) -> bool:
        return self.margin is not None and self.mean + self.margin < 0


def interval(samples: Iterable[float]) -> Interval:
    values = np.fromiter(samples, float)
    if len(values) < 2:
        return Interval(float(values.mean()), None)
    error = values.std(ddof=1) / math.sqrt(len(values))
    return Interval(float(values.mean()), float(stdtrit(len(values) - 1, 0.975) * error))


def gain(values: Sequence[float], references: Sequence[float]) -> Interval:
    """By what share the mean exceeds that of the references, which met the same seeds in turn."""
    new, old = np.array(values), np.array(references)
    if not old.mean() > 0:
        return Interval(math.nan, None)
    ratio = float(new.mean() / old.mean())
    return Interval(ratio - 1, interval((new - ratio * old) / old.mean()).margin)


def centile(rounds: Iterable[int | None], percent: float) -> int | None:
    """By nearest rank. A trial that never settled ranks last, and None stands for it."""
    ranked = sorted(rounds, key=lambda count: math.inf if count is None else count)
    return ranked[max(0, math.ceil(len(ranked) * percent / 100) - 1)]


@dataclass(frozen=True, slots=True)
class Summary:
    """An `airtime` policy's trials. Counts are for each AP that runs the policy."""

    score: Interval  # over the second half, as is the worst tenth
    worst_tenth: Interval
    early_switches: Interval  # in the first half
    late_switches_per_day: Interval
    looks: Interval


def summarise(trials: Sequence[Trial], hours: float) -> Summary:
    def each(trial: Trial, counts: Ints | int) -> float:
        return float(np.sum(counts)) / max(1, int(trial.managed.sum()))

    return Summary(
        interval(trial.late_score for trial in trials),
        interval(worst_tenth(trial.late_costs) for trial in trials),
        interval(each(trial, trial.early_switches_by_ap) for trial in trials),
        interval(each(trial, trial.late_switches_by_ap) * 48 / hours for trial in trials),
        interval(each(trial, trial.looks) for trial in trials),
    )
