"""The figures by which policies are compared, and the tables that show them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from hil.air.results import Judged, Trial
from hil.air.statistics import Interval, gain, interval

Rows = tuple[list[str], list[list[str]]]  # headings, and the rows under them


@dataclass(frozen=True)
class Figure:
    key: str  # in JSON
    heading: str
    of: Callable[[Trial], float]
    digits: int = 1

    def over(self, trials: Sequence[Trial]) -> Interval:
        return interval(map(self.of, trials))

    def gain(self, trials: Sequence[Trial], reference: Sequence[Trial]) -> Interval:
        return gain(list(map(self.of, trials)), list(map(self.of, reference)))


def _ns3(trial: Trial) -> Judged:
    assert trial.judged is not None
    return trial.judged


EXPECTED = (
    Figure("expected_speed_mbps", "speed", lambda trial: trial.expected_mbps),
    Figure(
        "expected_slowest_tenth_mbps", "slowest\ntenth", lambda t: t.expected_slowest_tenth_mbps
    ),
)
NS3 = (
    Figure("speed_mbps", "speed", lambda trial: _ns3(trial).speed_mbps),
    Figure("slowest_tenth_mbps", "slowest\ntenth", lambda trial: _ns3(trial).slowest_tenth_mbps),
    Figure("delay_ms", "delay", lambda trial: _ns3(trial).delay_ms, digits=2),
)


def table(
    figures: Sequence[Figure], trials: Mapping[str, Sequence[Trial]], reference: str | None
) -> Rows:
    """A row for each policy. Beside each figure stands its change from the reference's."""
    headings, rows = ["policy"], [[policy] for policy in trials]
    for figure in figures:
        headings += [figure.heading, "change, %"] if reference else [figure.heading]
        for row, (policy, each) in zip(rows, trials.items(), strict=True):
            row.append(figure.over(each).text(figure.digits))
            if reference:
                change = figure.gain(each, trials[reference])
                row.append("" if policy == reference else change.percent())
    return headings, rows


def outage_s_per_day(trials: Sequence[Trial], hours: float) -> float:
    """For the mean client."""
    clients = sum(trial.clients for trial in trials)
    return sum(trial.client_outage_s for trial in trials) / max(1, clients) * 24 / hours


def number(value: float | None) -> float | None:
    """For JSON, which has no NaN."""
    return None if value is None or not math.isfinite(value) else round(value, 6)
