"""Means over a stretch of the history, in which each reading counts for as long as it lasted."""

from collections.abc import Iterable

from apagent.daemon.history import Means, Period


def overlap_s(period: Period, start_s: float, end_s: float) -> float:
    return max(0.0, min(period.end_s, end_s) - max(period.start_s, start_s))


def average(periods: Iterable[Period], start_s: float, end_s: float) -> Means:
    """A period that is partly inside counts for that part."""
    sums, seconds = [0.0] * len(Means._fields), [0.0] * len(Means._fields)
    for period in periods:
        if inside_s := overlap_s(period, start_s, end_s):
            known_s = (*[period.airtime_s] * 2, *[period.rates_s] * 2, *[period.length_s] * 2)
            for index, mean in enumerate(period.means):
                if mean is not None:
                    weight_s = known_s[index] * inside_s / period.length_s
                    sums[index] += mean * weight_s
                    seconds[index] += weight_s
    pairs = zip(sums, seconds, strict=True)
    return Means._make(total / weight_s if weight_s else None for total, weight_s in pairs)


def rounded(value: float | None, digits: int = 3) -> float | None:
    return None if value is None else round(value, digits)
