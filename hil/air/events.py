"""What happens at a site during a run, besides the policy's own moves."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from hil.air.site import Floats

DAY_S = 86_400
_MEAN_ON_S, _MEAN_OFF_S = 4 * 3600.0, 3600.0  # of an AP that comes and goes
_DAILY_SWING = 0.8  # the busy hour carries nine times the load of the quiet one
_RADAR_REACH_M = 30.0  # of one that comes at random; assumed
_BUSY_HOUR, _BUSY_HOUR_SIGMA = 20.0, 2.0


@dataclass(frozen=True, slots=True)
class Interferer:
    """Energy that is not WiFi: it keeps a 20 MHz channel busy, and has no frames or beacons."""

    channel: int
    airtime: float = 0.8
    from_s: float = 0.0
    until_s: float = float("inf")
    heard_by: tuple[int, ...] | None = None  # None is the whole site


@dataclass(frozen=True, slots=True)
class PowerCut:
    at_s: float
    length_s: float = 300.0


@dataclass(frozen=True, slots=True)
class Radar:
    """A burst on one 20 MHz channel. Every AP in its area that listens there detects it."""

    channel: int
    at_s: float
    area_m: tuple[float, float, float] | None = None  # x, y and radius; None is the whole site

    def reached(self, positions_m: Floats) -> list[int]:
        x_m, y_m, radius_m = self.area_m or (0, 0, np.inf)
        distances_m = np.hypot(positions_m[:, 0] - x_m, positions_m[:, 1] - y_m)
        return np.flatnonzero(distances_m <= radius_m).tolist()


@dataclass(frozen=True, slots=True)
class Events:
    power_cuts: tuple[PowerCut, ...] = ()
    churn: float = 0.0  # the share of APs that come and go
    unmanaged: float = 0.0  # the share of APs that never move
    interferers: tuple[Interferer, ...] = ()
    clock_skew_s: float = 0.0  # clocks are off by up to this much; a round or more is no sync
    daily_cycle: bool = False
    radars: tuple[Radar, ...] = ()
    radars_per_day: float = 0.0  # more of them, at random


def some_aps(share: float, count: int, rng: Generator) -> list[int]:
    return sorted(rng.permutation(count)[: round(share * count)].tolist())


def outages(
    events: Events, count: int, length_s: float, round_s: float, rng: Generator
) -> dict[int, list[tuple[int, int]]]:
    """For each round, the APs that gain (+1) or lose (-1) a reason to be off."""
    spans = [
        (ap, cut.at_s, cut.at_s + cut.length_s) for cut in events.power_cuts for ap in range(count)
    ]
    for ap in some_aps(events.churn, count, rng):
        time_s = 0.0
        while (time_s := time_s + rng.exponential(_MEAN_ON_S)) < length_s:
            spans.append((ap, time_s, time_s := time_s + rng.exponential(_MEAN_OFF_S)))
    changes = defaultdict(list)
    for ap, from_s, until_s in spans:
        first = int(from_s / round_s)
        changes[first].append((ap, 1))
        changes[max(first + 1, int(until_s / round_s))].append((ap, -1))
    return dict(changes)


def radars(
    events: Events, channels: Sequence[int], positions_m: Floats, length_s: float, rng: Generator
) -> list[Radar]:
    """The given ones, and random ones: each on one of `channels`, around one AP."""
    found, time_s = list(events.radars), 0.0
    while events.radars_per_day:
        time_s += rng.exponential(DAY_S / events.radars_per_day)
        if time_s >= length_s:
            break
        x_m, y_m, _ = rng.choice(positions_m).tolist()
        found.append(Radar(int(rng.choice(channels)), time_s, (x_m, y_m, _RADAR_REACH_M)))
    return found


def busy_hours_s(count: int, rng: Generator) -> Floats:
    """When each AP's load peaks. A run starts at midnight."""
    return rng.normal(_BUSY_HOUR, _BUSY_HOUR_SIGMA, count) * 3600


def daily_factor(time_s: float, peaks_s: Floats) -> Floats:
    """What multiplies each load at this time. Its mean over a day is 1."""
    return 1 + _DAILY_SWING * np.cos((time_s - peaks_s) * (2 * np.pi / DAY_S))
