"""The channel in use against another, in the same hours.

Each scan of the other channel is paired with the rounds around it. The agent scans most when it is
in trouble, so every hour counts the same, however many scans it had. A wide block is as busy as its
busiest 20 MHz part, unless the two differ only in their primary channel.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from apagent.core.spectrum import Block
from apagent.daemon.history import HOUR_S, Period, Scan

LEAST_SCANS = 6  # of a 20 MHz channel; each lasts 0.1 s, and traffic comes in bursts


@dataclass(frozen=True, slots=True)
class Comparison:
    airtime: float  # others', on the channel in use
    other_airtime: float
    standard_error: float  # of their difference
    scans: int
    hours: int  # in which those fell
    width_ratio: float  # the width in use over the other's

    def swapped(self) -> "Comparison":
        return replace(
            self,
            airtime=self.other_airtime,
            other_airtime=self.airtime,
            width_ratio=1 / self.width_ratio,
        )


class _Sample(NamedTuple):
    in_use: float  # these two are foreign airtimes
    other: float
    width_ratio: float


def other_block(period: Period) -> Block | None:
    """What to compare a period with: the owner's channel, or where a dry run would be."""
    block, home, pick, _, dry_run = period.under
    if block is None or pick is None:
        return None
    other = pick if dry_run else home
    return None if other == block else other


def pair_up(periods: Sequence[Period], scans: Iterable[Scan]) -> Iterator[tuple[Scan, Period]]:
    """Each scan that fell into one of the periods, with that period."""
    starts_s = [period.start_s for period in periods]
    for scan in scans:
        index = bisect_right(starts_s, scan.time_s) - 1
        if index >= 0 and scan.time_s <= periods[index].end_s:
            yield scan, periods[index]


def compare(periods: Sequence[Period], scans: Iterable[Scan]) -> Comparison | None:
    """None with too few scans. Every period must have an `other_block`."""
    pairs = list(pair_up(periods, scans))
    readings: dict[int, list[float]] = defaultdict(list)
    for scan, _ in pairs:
        readings[scan.mhz].append(scan.foreign_airtime)
    means = {mhz: sum(r) / len(r) for mhz, r in readings.items() if len(r) >= LEAST_SCANS}

    hours: dict[int, list[_Sample]] = defaultdict(list)
    for scan, period in pairs:
        if sample := _sample(scan, period, means):
            hours[int((scan.time_s - periods[0].start_s) // HOUR_S)].append(sample)
    weighted = [(1 / len(hours) / len(hour), sample) for hour in hours.values() for sample in hour]
    count = len(weighted)
    if count < LEAST_SCANS:
        return None
    in_use, other, ratio = (sum(w * sample[n] for w, sample in weighted) for n in range(3))
    variance = sum((w * (s.other - s.in_use - (other - in_use))) ** 2 for w, s in weighted)
    error = math.sqrt(variance * count / (count - 1))
    return Comparison(in_use, other, error, count, len(hours), ratio)


def _sample(scan: Scan, period: Period, means: dict[int, float]) -> _Sample | None:
    """None unless the scan is of the part that stands for the other block."""
    block, other, airtime = period.under.block, other_block(period), period.means.foreign_airtime
    if block is None or other is None or airtime is None:
        return None
    if block.parts_mhz == other.parts_mhz:
        is_primary = scan.mhz == other.primary_mhz
        return _Sample(airtime, scan.foreign_airtime, 1.0) if is_primary else None
    busiest_mhz = max(other.parts_mhz, key=lambda m: (means.get(m, -1.0), m == other.primary_mhz))
    if scan.mhz != busiest_mhz:
        return None
    # Rounds measure the primary channel, and only scans the rest of the block.
    rest = (means.get(mhz, 0.0) for mhz in block.parts_mhz if mhz != block.primary_mhz)
    shared = airtime if block.primary_mhz in other.parts_mhz else 0.0
    ratio = block.width_mhz / other.width_mhz
    return _Sample(max([airtime, *rest]), max(scan.foreign_airtime, shared), ratio)
