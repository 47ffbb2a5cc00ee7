"""The figures by which policies are compared, and the tables that show them."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from apagent.core.spectrum import channel_number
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


OUTAGE_TITLE = "Outage by restarts and radar checks, in seconds over the run:"


def outage_table(trials: Mapping[str, Sequence[Trial]]) -> Rows:
    """A row for each policy, of trials in a region. The counts are those of the mean trial."""
    rows = []
    for policy, each in trials.items():
        outages = [trial.outages for trial in each if trial.outages]
        aps = max(1, len(outages[0].within_s))
        rows.append(
            [
                policy,
                interval(at.total_s.sum() / aps for at in outages).text(0),
                f"{max(at.total_s.max(initial=0) for at in outages):.0f}",
                f"{np.mean([at.outside_s.sum() / aps for at in outages]):.1f}",
                f"{np.mean([at.outside_with_clients_s.sum() / aps for at in outages]):.1f}",
                f"{np.mean([at.radars for at in outages]):.1f}",
                f"{np.mean([at.refusals for at in outages]):.1f}",
            ]
        )
    outside = ["mean outside\nrestart hours", "of that, with\na client at home"]
    return ["policy", "mean\nAP", "worst\nAP", *outside, "radars\nmet", "requests\nrefused"], rows


def span_table(trials: Mapping[str, Sequence[Trial]]) -> Rows:
    """A row for each policy, with how many APs ended on each span of channels."""
    counts = {
        policy: Counter(
            (channel_number(block.parts_mhz[0]), channel_number(block.parts_mhz[-1]))
            for trial in each
            if trial.plan
            for block in trial.plan.blocks
        )
        for policy, each in trials.items()
    }
    spans = sorted({span for count in counts.values() for span in count})
    rows = [[policy, *(str(count[span]) for span in spans)] for policy, count in counts.items()]
    return ["policy", *(f"{first}-{last}" for first, last in spans)], rows


def number(value: float | None) -> float | None:
    """For JSON, which has no NaN."""
    return None if value is None or not math.isfinite(value) else round(value, 6)
