"""The history as the columns of a chart: an hour each for a week, and finer for less."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from apagent.core.spectrum import channel_number
from apagent.daemon.history import HOUR_S, WEEK_S, History, Means, Period
from apagent.report.averages import average, overlap_s, rounded
from apagent.report.comparison import other_block, pair_up

_STEPS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, HOUR_S)
_MOST_COLUMNS = WEEK_S // HOUR_S
_GAP_S = 0.5


def chart_columns(history: History, to_utc_s: float) -> dict[str, Any] | None:
    """`to_utc_s` is what to add to the history's times."""
    periods = [p._replace(start_s=p.start_s + to_utc_s) for p in history.periods()]
    if not periods:
        return None
    end_s = periods[-1].end_s
    periods = [period for period in periods if period.end_s > end_s - WEEK_S]
    first_s = max(periods[0].start_s, end_s - WEEK_S)
    # A column finer than the periods would claim a precision that they lack.
    typical_s = sorted(period.length_s for period in periods)[len(periods) // 2]
    least_s = max((end_s - first_s) / _MOST_COLUMNS, 0.9 * typical_s)
    step_s = next((step_s for step_s in _STEPS_S if step_s >= least_s), HOUR_S)
    start_s = math.floor(first_s / step_s) * step_s
    count = max(1, math.ceil((end_s - start_s) / step_s))

    def column_of(time_s: float) -> int:
        return min(max(int((time_s - start_s) // step_s), 0), count - 1)

    columns: list[list[Period]] = [[] for _ in range(count)]
    for period in periods:
        for index in range(column_of(period.start_s), column_of(period.end_s) + 1):
            columns[index].append(period)
    edges_s = [(start_s + n * step_s, start_s + (n + 1) * step_s) for n in range(count)]
    means = [average(column, *edges) for column, edges in zip(columns, edges_s, strict=True)]

    scans = [scan._replace(time_s=scan.time_s + to_utc_s) for scan in history.scans()]
    scanned: dict[tuple[int, int], list[float]] = defaultdict(list)
    compared: dict[int, list[float]] = defaultdict(list)
    for scan, period in pair_up(periods, scans):
        scanned[scan.mhz, column_of(scan.time_s)].append(scan.foreign_airtime)
        other = other_block(period) if period.under.dry_run == periods[-1].under.dry_run else None
        if other and scan.mhz == other.primary_mhz:
            compared[column_of(scan.time_s)].append(scan.foreign_airtime)
    cells = {key: _mean(airtimes) for key, airtimes in scanned.items()}
    for index, column in enumerate(columns):
        cells |= {(mhz, index): a for mhz, a in _by_rounds(column, *edges_s[index]).items()}

    used = [block for period in periods for block in (period.under.block, period.under.home)]
    channels_mhz = {mhz for mhz, _ in cells} | {block.primary_mhz for block in used if block}
    return {
        "start_utc_s": start_s,
        "end_utc_s": round(end_s, 1),
        "step_s": step_s,
        **{
            name: [rounded(column[index], 3 if "airtime" in name else 1) for column in means]
            for index, name in enumerate(Means._fields)
        },
        "compared_airtime": [_mean(compared[index]) for index in range(count)],
        "channels": [
            {
                "channel": channel_number(mhz),
                "mhz": mhz,
                "foreign_airtime": [cells.get((mhz, index)) for index in range(count)],
            }
            for mhz in sorted(channels_mhz)
        ],
        "settings": _settings(periods),
    }


def _by_rounds(periods: Sequence[Period], start_s: float, end_s: float) -> dict[int, float | None]:
    """The airtime of each primary channel that was in use. Rounds know more than any scan."""
    by_mhz: dict[int, list[Period]] = defaultdict(list)
    for period in periods:
        if period.under.block and period.airtime_s and overlap_s(period, start_s, end_s):
            by_mhz[period.under.block.primary_mhz].append(period)
    return {m: rounded(average(on, start_s, end_s).foreign_airtime) for m, on in by_mhz.items()}


def _settings(periods: Sequence[Period]) -> list[dict[str, Any]]:
    """The stretches on one block. Between them it was off the air, or nothing was measured."""
    settings: list[dict[str, Any]] = []
    for period in periods:
        if (block := period.under.block) is None:
            continue
        setting = {
            "channel": block.channel,
            "mhz": block.primary_mhz,
            "width_mhz": block.width_mhz,
            "centre_mhz": block.centre_mhz,
            "paused": period.under.paused,
        }
        same = bool(settings) and setting.items() <= settings[-1].items()
        if not same or period.start_s > settings[-1]["end_utc_s"] + _GAP_S:
            settings.append({"start_utc_s": round(period.start_s, 1), **setting})
        settings[-1]["end_utc_s"] = round(period.end_s, 1)
    return settings


def _mean(airtimes: Sequence[float]) -> float | None:
    return rounded(sum(airtimes) / len(airtimes)) if airtimes else None
