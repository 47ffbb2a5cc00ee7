"""Sweeps CFL's `a` and `b`, and checks the winner on seeds that the sweep never saw.

The best of many noisy results is partly luck. So the winner is run again beside the present
values, and is recommended only if its gain there is larger than the confidence interval.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from apagent.core.settings import Settings
from hil.air import airtime, papers
from hil.air.results import mean
from hil.air.statistics import Interval, interval
from hil.air.trials import run_all

SWITCH_COST = 0.002  # the share of speed, or of airtime, that a switch of each AP must win


@dataclass(frozen=True, slots=True)
class Sample:
    rounds: float  # to settle
    switches: float  # for each AP
    score: float | None  # None in the papers' models, where only the rounds count
    settled: bool = True
    speed_mbps: float | None = None  # expected; a trace tells none

    @property
    def loss(self) -> float:
        if self.score is None:
            return self.rounds
        lost = self.score if self.speed_mbps is None else -math.log1p(self.speed_mbps)
        return lost + SWITCH_COST * self.switches


Sampler = Callable[[Settings, int], Sample]


@dataclass(frozen=True, slots=True)
class Point:
    a: float
    b: float
    samples: tuple[Sample, ...]

    @property
    def rounds(self) -> Interval:
        return interval(sample.rounds for sample in self.samples)

    @property
    def switches(self) -> Interval:
        return interval(sample.switches for sample in self.samples)

    @property
    def score(self) -> Interval | None:
        scores = [sample.score for sample in self.samples if sample.score is not None]
        return interval(scores) if scores else None

    @property
    def speed_mbps(self) -> Interval | None:
        speeds = [sample.speed_mbps for sample in self.samples if sample.speed_mbps is not None]
        return interval(speeds) if speeds else None

    @property
    def loss(self) -> Interval:
        return interval(sample.loss for sample in self.samples)


@dataclass(frozen=True, slots=True)
class Tuned:
    sweep: tuple[Point, ...]
    present: Point  # on the fresh seeds, as is the winner
    winner: Point
    fresh_seeds: range

    @property
    def change(self) -> Interval:
        """In the loss, from the present values to the winner, seed by seed."""
        pairs = zip(self.winner.samples, self.present.samples, strict=True)
        return interval(new.loss - old.loss for new, old in pairs)

    @property
    def recommended(self) -> Point:
        return self.winner if self.change.below_zero else self.present


def tune(
    sampler: Sampler, settings: Settings, grid: Sequence[tuple[float, float]], seeds: range
) -> Tuned:
    present = (settings.a, settings.b)
    sweep = _run(sampler, settings, sorted({*grid, present}), seeds, "Sweeping")
    best = min(sweep, key=lambda point: (point.loss.mean, (point.a, point.b) != present))
    fresh = range(seeds.stop, seeds.stop + 2 * len(seeds))
    pair = list(dict.fromkeys([present, (best.a, best.b)]))
    again = _run(sampler, settings, pair, fresh, "Confirming")
    return Tuned(tuple(sweep), again[0], again[-1], fresh)


def sample_paper(scenario: papers.PaperScenario, settings: Settings, seed: int) -> Sample:
    trial = papers.run_trial(replace(scenario, settings=settings), seed)
    switches = trial.switches / len(scenario.site)
    return Sample(trial.rounds or scenario.max_rounds, switches, None, trial.rounds is not None)


def sample_airtime(scenario: airtime.Scenario, settings: Settings, seed: int) -> Sample:
    """Crowded air never satisfies everyone, so an AP has settled once it has made its last move."""
    trial = airtime.run_trial(replace(scenario, settings=settings), seed)
    rounds = mean(trial.last_switch_by_ap[trial.managed].astype(float))
    switches = trial.switches / max(1, int(trial.managed.sum()))
    return Sample(rounds, switches, trial.late_score, speed_mbps=trial.expected_mbps)


def _run(
    sampler: Sampler,
    settings: Settings,
    grid: Sequence[tuple[float, float]],
    seeds: range,
    label: str,
) -> list[Point]:
    tasks = [(replace(settings, a=a, b=b), seed) for a, b in grid for seed in seeds]
    samples = iter(run_all(sampler, tasks, label))
    return [Point(a, b, tuple(next(samples) for _ in seeds)) for a, b in grid]
