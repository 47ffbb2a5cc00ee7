"""The figures of a simulation's report."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from apagent.textfile import printable
from hil.air.results import OFF, Assignment, History
from hil.air.site import FULL_POWER_DBM, Floats, Ints, Site
from hil.air.tuning import Point

Colours = Mapping[int, tuple[float, float, float, float]]

_WIDTH_IN = 10
# Okabe and Ito's colours, which stay apart under colour blindness.
_FEW_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
_LINE_COLOURS = 10  # in matplotlib's cycle
_MOST_NAMES = 100
_MOST_FLOORS = 12
_MOST_VECTORS = 2000  # past this, marks become a bitmap to keep the file small
_MOST_ROWS = 400


def channel_colours(channels: Iterable[int]) -> Colours:
    numbers = sorted(set(channels) - {OFF})
    if len(numbers) <= len(_FEW_COLOURS):
        return dict(zip(numbers, map(to_rgba, _FEW_COLOURS), strict=False))
    spread = np.linspace(0.03, 0.97, len(numbers))
    return {n: to_rgba(colormaps["turbo"](at)) for n, at in zip(numbers, spread, strict=True)}


def site_maps(
    site: Site, panels: Sequence[tuple[str, Assignment, Ints]], colours: Colours
) -> Figure:
    """Side by side. A panel is a title, an assignment, and the pairs of APs to join with a line."""
    figure = Figure((_WIDTH_IN, 5.6), layout="constrained")
    points, floors = _unfolded(site.positions_m)
    shrink = min(1.0, 100 / len(site)) ** 0.7
    for axes, (title, assignment, pairs) in zip(
        figure.subplots(1, len(panels), sharex=True, sharey=True), panels, strict=True
    ):
        lines = LineCollection(list(points[pairs]), colors="#55606e", linewidths=0.5, alpha=0.3)
        lines.set_rasterized(len(pairs) > _MOST_VECTORS)
        axes.add_collection(lines)
        axes.scatter(
            *points.T,
            s=_area(np.array(assignment.powers_dbm)) * shrink,
            c=[colours[channel] for channel in assignment.channels],
            edgecolors="white",
            linewidths=0.6 * shrink,
            zorder=3,
            rasterized=len(site) > _MOST_VECTORS,
        )
        if len(site) <= _MOST_NAMES:
            for name, point in zip(site.names, points.tolist(), strict=True):
                style = {"textcoords": "offset points", "ha": "center", "parse_math": False}
                axes.annotate(printable(name, 17), point, (0, 6), fontsize=5.5, **style)
        axes.set(title=title, xlabel="metres")
        if floors:
            axes.set_yticks(list(floors.values()), [f"{height:g} m up" for height in floors])
        else:
            axes.set_aspect("equal")
        axes.margins(0.06)
        _plain(axes)
    levels = sorted({dbm for _, assignment, _ in panels for dbm in assignment.powers_dbm})
    sizes = [_dot("#8a94a0", f"{dbm} dBm", float(_area(np.array(dbm))) ** 0.5) for dbm in levels]
    _legend(figure, _channel_dots(colours) + sizes)
    return figure


def timeline(site: Site, history: History, unit: str, colours: Colours) -> Figure:
    shown = np.unique(np.linspace(0, len(site) - 1, min(len(site), _MOST_ROWS)).astype(int))
    palette = np.ones((max(colours) + 1, 4))
    palette[list(colours)] = list(colours.values())
    figure = Figure((_WIDTH_IN, 1.6 + 0.085 * min(len(shown), _MOST_NAMES)), layout="constrained")
    axes = figure.subplots()
    span = (history.times[0], max(history.times[-1], history.times[0] + 1e-3), len(shown), 0)
    picture = palette[history.channels[:, shown].T]
    axes.imshow(picture, aspect="auto", interpolation="none", extent=span)
    if len(site) <= _MOST_NAMES:
        labels = [printable(name, 24) for name in site.names]
        axes.set_yticks(shown + 0.5, labels, fontsize=6, parse_math=False)
        axes.hlines(shown[1:], *span[:2], colors="white", linewidths=0.4)
        axes.tick_params(axis="y", length=0)
    else:
        axes.set(yticks=[], ylabel=f"{len(shown)} of {len(site):,} APs")
    axes.set_xlabel(unit)
    _legend(figure, _channel_dots(colours))
    return figure


def settling(all_satisfied: Sequence[int], trials: int, last_switches: Ints) -> Figure:
    figure = Figure((_WIDTH_IN, 3), layout="constrained")
    panels = [(last_switches, "APs", "round of an AP's last switch (0: it never moved)")]
    if all_satisfied:
        label = f"first round with all satisfied ({len(all_satisfied)} of {trials} trials)"
        panels.insert(0, (np.array(all_satisfied), "trials", label))
    for at, (rounds, counted, label) in enumerate(panels, 1):
        axes = figure.add_subplot(1, len(panels), at)
        step = int(rounds.max()) // 40 + 1
        bins = [edge - 0.5 for edge in range(0, int(rounds.max()) + step + 1, step)]
        axes.hist(rounds, bins, color=_FEW_COLOURS[0], edgecolor="white")
        axes.set(xlabel=label, ylabel=counted)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator("auto", integer=True))
        _plain(axes)
    return figure


def speed(histories: Mapping[str, History], unit: str) -> Figure:
    lines = {name: (h.times, h.speeds_mbps, h.slowest_tenths_mbps) for name, h in histories.items()}
    return _over_time(lines, unit, "expected Mbit/s", "The slowest tenth")


def interference(histories: Mapping[str, History], unit: str, cost: str) -> Figure:
    lines = {name: (h.times, h.scores, h.worst_tenths) for name, h in histories.items()}
    return _over_time(lines, unit, cost, "The worst tenth")


def _over_time(
    lines: Mapping[str, tuple[Floats, Floats | None, Floats | None]],
    unit: str,
    label: str,
    tenth: str,
) -> Figure:
    """A line is its times, the mean AP's figures and the worst tenth's."""
    figure = Figure((_WIDTH_IN, 3.4), layout="constrained")
    everyone, worst = figure.subplots(1, 2)
    for at, (policy, (times, means, tenths)) in enumerate(lines.items()):
        assert means is not None and tenths is not None
        dashes = "-" if at < _LINE_COLOURS else "--"
        everyone.plot(times, means, dashes, label=policy, linewidth=1.3)
        worst.plot(times, tenths, dashes, linewidth=1.3)
    for axes, title in ((everyone, "The mean AP"), (worst, tenth)):
        axes.set(title=title, xlabel=unit, ylabel=label, ylim=(0, None))
        axes.grid(alpha=0.25)
        _plain(axes)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def sweep(points: Sequence[Point]) -> Figure:
    figure = Figure((_WIDTH_IN, 3.4), layout="constrained")
    rounds, switches = figure.subplots(1, 2)
    for a in sorted({point.a for point in points}):
        line = [point for point in points if point.a == a]
        for axes, figures in (
            (rounds, [point.rounds for point in line]),
            (switches, [point.switches for point in line]),
        ):
            means, margins = [at.mean for at in figures], [at.margin or 0 for at in figures]
            b_values = [point.b for point in line]
            axes.errorbar(b_values, means, margins, marker="o", capsize=3, label=f"a = {a:g}")
    for axes, label in ((rounds, "rounds"), (switches, "switches per AP")):
        axes.set(xlabel="b", ylabel=label, ylim=(0, None))
        _plain(axes)
    rounds.legend(frameon=False)
    return figure


def _unfolded(positions_m: Floats) -> tuple[Floats, dict[float, float]]:
    """The plan, with a building's floors drawn one above another; and where each floor is."""
    points = positions_m[:, :2].copy()
    heights, floor = np.unique(positions_m[:, 2].round(), return_inverse=True)
    if not 1 < len(heights) <= _MOST_FLOORS or np.diff(heights).min() < 2:
        return points, {}
    depth = float(np.ptp(points[:, 1])) or 1.0
    points[:, 1] = (points[:, 1] - points[:, 1].min()) / depth + 1.6 * floor
    return points, {height: 1.6 * at + 0.5 for at, height in enumerate(heights.tolist())}


def _area(power_dbm: Ints) -> Floats:
    return 110 * 2.0 ** ((power_dbm - FULL_POWER_DBM) / 4.5)


def _dot(colour: str | tuple[float, float, float, float], label: str, size: float = 8) -> Line2D:
    return Line2D([], [], linestyle="", marker="o", markersize=size, color=colour, label=label)


def _channel_dots(colours: Colours) -> list[Line2D]:
    return [_dot(colour, f"channel {number}") for number, colour in colours.items()]


def _legend(figure: Figure, dots: list[Line2D]) -> None:
    figure.legend(handles=dots, loc="outside lower center", ncols=7, frameon=False, fontsize=9)


def _plain(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
