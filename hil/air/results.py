"""What a trial leaves behind, in any model."""

import math
from dataclasses import dataclass

import numpy as np

from hil.air.site import Flags, Floats, Ints
from hil.air.speed import FixedPlan, slowest_tenth

OFF = 0  # in place of a channel number


@dataclass(frozen=True, slots=True)
class Assignment:
    channels: tuple[int, ...]
    powers_dbm: tuple[int, ...]
    widths_mhz: tuple[int, ...] | None = None  # where they can differ from the owner's


@dataclass(frozen=True, eq=False)
class History:
    """The run, sampled at a few hundred moments."""

    times: Floats  # in hours; in rounds for the papers' models
    channels: Ints  # by moment and AP
    scores: Floats
    worst_tenths: Floats
    speeds_mbps: Floats | None = None  # expected, in the `airtime` model
    slowest_tenths_mbps: Floats | None = None


@dataclass(frozen=True, eq=False)
class Speeds:
    """Each AP's expected speed in Mbit/s; NaN for one that is off or not counted."""

    start: Floats
    end: Floats
    late: Floats  # the time-mean over the second half


@dataclass(frozen=True, slots=True)
class Judged:
    """What ns-3 made of a trial's final plan, over the APs that count."""

    speed_mbps: float
    slowest_tenth_mbps: float
    delay_ms: float
    crashes: int = 0  # runs of ns-3 that were repeated


@dataclass(frozen=True, eq=False)
class Outages:
    """The time from a restart or a check until clients can be back, for each managed AP."""

    within_s: Floats  # its restart hours
    outside_s: Floats
    outside_with_clients_s: Floats  # the part of that with a client at home
    radars: int  # detected, by all of them together
    refusals: int  # switches, restarts, scans and checks that a radio would not make

    @property
    def total_s(self) -> Floats:
        return self.within_s + self.outside_s


@dataclass(frozen=True, eq=False)
class Trial:
    """An AP's cost is its foreign airtime at mean loads; in a paper's model, 1 if unsatisfied."""

    seed: int
    rounds: int | None  # the first with all satisfied, from 1
    start: Assignment
    end: Assignment
    start_costs: Floats
    end_costs: Floats  # NaN for an AP that is off, or is not the owner's
    late_costs: Floats  # each AP's time-mean over the second half
    early_switches_by_ap: Ints
    late_switches_by_ap: Ints
    last_switch_by_ap: Ints  # the round that it ended; 0 for none
    managed: Flags
    looks: int = 0
    clients: int = 0
    clients_uncovered: int = 0  # at any time, by a lowered power
    history: History | None = None
    # From here on, in the `airtime` model only.
    expected: Speeds | None = None
    plan: FixedPlan | None = None  # at the end
    settled_switches_per_day: float = 0.0  # per AP, after the first day or else the first half
    client_outage_s: float = 0.0  # of all clients together
    judged: Judged | None = None
    outages: Outages | None = None  # in a region

    @property
    def start_score(self) -> float:
        return mean(self.start_costs)

    @property
    def score(self) -> float:
        return mean(self.end_costs)

    @property
    def late_score(self) -> float:
        return mean(self.late_costs)

    @property
    def expected_mbps(self) -> float:
        assert self.expected is not None
        return mean(self.expected.late)

    @property
    def expected_slowest_tenth_mbps(self) -> float:
        assert self.expected is not None
        return slowest(self.expected.late)

    @property
    def switches(self) -> int:
        return int(self.early_switches_by_ap.sum()) + self.late_switches

    @property
    def late_switches(self) -> int:
        return int(self.late_switches_by_ap.sum())


def mean(costs: Floats) -> float:
    """Over the APs that are on."""
    on = costs[~np.isnan(costs)]
    return float(on.mean()) if len(on) else 0.0


def slowest(speeds_mbps: Floats) -> float:
    """The mean speed of the slowest tenth of the APs that are on."""
    on = speeds_mbps[~np.isnan(speeds_mbps)]
    return slowest_tenth(on) if len(on) else 0.0


def worst_tenth(costs: Floats) -> float:
    """The mean cost of the tenth of APs that are worst off."""
    on = np.sort(costs[~np.isnan(costs)])
    return mean(on[-math.ceil(len(on) / 10) :])
