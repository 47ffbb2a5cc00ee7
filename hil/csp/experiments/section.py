"""What an experiment hands to the report. Each verdict is worked out from that run's figures."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Finding:
    question: str
    paper: str
    ours: str
    agrees: bool | None  # None where this run cannot tell, or the figures do not compare.

    @property
    def row(self) -> tuple[str, str, str, str]:
        verdict = {True: "agrees", False: "disagrees", None: "open"}[self.agrees]
        return self.question, self.paper, self.ours, verdict


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Plot:
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Section:
    title: str
    method: str
    findings: Sequence[Finding]
    parts: Sequence[Table | Plot]


def panels(titles: Sequence[str], x_label: str, y_label: str) -> tuple[Figure, list[Axes]]:
    """Plots side by side."""
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    row = list(figure.subplots(1, len(titles), squeeze=False)[0])
    for axes, title in zip(row, titles, strict=True):
        axes.set(title=title, xlabel=x_label)
        axes.grid(alpha=0.25)
    row[0].set_ylabel(y_label)
    return figure, row
