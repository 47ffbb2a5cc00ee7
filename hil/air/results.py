"""What a trial leaves behind, in any model."""

import math
from dataclasses import dataclass

import numpy as np

from hil.air.site import Flags, Floats, Ints

OFF = 0  # in place of a channel number


@dataclass(frozen=True, slots=True)
class Assignment:
    channels: tuple[int, ...]
    powers_dbm: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class History:
    """The run, sampled at a few hundred moments."""

    times: Floats  # in hours; in rounds for the papers' models
    channels: Ints  # by moment and AP
    scores: Floats
    worst_tenths: Floats


@dataclass(frozen=True, eq=False)
class Trial:
    """An AP's cost is its foreign airtime at mean loads; in a paper's model, 1 if unsatisfied."""

    seed: int
    rounds: int | None  # the first with all satisfied, from 1
    start: Assignment
    end: Assignment
    start_costs: Floats
    end_costs: Floats  # NaN for an AP that is off
    late_costs: Floats  # each AP's time-mean over the second half
    early_switches_by_ap: Ints
    late_switches_by_ap: Ints
    last_switch_by_ap: Ints  # the round that it ended; 0 for none
    managed: Flags
    looks: int = 0
    clients: int = 0
    clients_uncovered: int = 0  # at any time, by a lowered power
    history: History | None = None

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
    def switches(self) -> int:
        return int(self.early_switches_by_ap.sum()) + self.late_switches

    @property
    def late_switches(self) -> int:
        return int(self.late_switches_by_ap.sum())


def mean(costs: Floats) -> float:
    """Over the APs that are on."""
    on = costs[~np.isnan(costs)]
    return float(on.mean()) if len(on) else 0.0


def worst_tenth(costs: Floats) -> float:
    """The mean cost of the tenth of APs that are worst off."""
    on = np.sort(costs[~np.isnan(costs)])
    return mean(on[-math.ceil(len(on) / 10) :])
