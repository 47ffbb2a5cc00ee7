"""What real air has and steady air lacks. docs/simulation.md says which figures were measured.

Each process has its own random stream and runs by the clock alone. So every policy meets the same
spells, channel changes and ovens under one seed, however seldom it asks for them.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.random import Generator

from apagent.core.readings import Network
from apagent.core.spectrum import Band
from hil.air.events import DAY_S, Interferer
from hil.air.site import Hearing

WEEK_S = 7 * DAY_S

# Measured, on 2.4 GHz: the share of scans that miss a network, by the level that it is over.
_MISSED_OVER_DBM = ((-60, 0.21), (-70, 0.27), (-80, 0.43), (-85, 0.65), (-math.inf, 0.87))
_BEACON_SIGMA_DB = 2.5
# Measured: a network's channel changes a week, as the mean and shape of a gamma distribution.
_CHANGES_A_WEEK = {Band.GHZ_2_4: (0.35, 0.41), Band.GHZ_5: (3.9, 1.34)}
# A scan of 0.1 s is then off by about 90% from the next minute. Captures gave 33 to 141%.
SCAN_SIGMA = 1.0

# All the rest is assumed.
_BUSY_S, _QUIET_S = 1800.0, 7200.0
_BUSY_FACTOR, _QUIET_FACTOR = 4.0, 0.25  # their mean over time is 1
_HOMES_WITH_OVEN = 0.25
_OVEN_REACH_DBM = -55  # an oven disturbs the APs that hear its home's AP this loudly
_OVEN_HOURS = (7, 22)
OVEN_CHANNEL, OVEN_AIRTIME, OVEN_S, OVEN_RUNS_A_DAY = 11, 0.5, 180.0, 3


@dataclass(frozen=True, slots=True)
class Traits:
    """A kind of air. Each trait can be tried alone."""

    busy_spells: bool = False
    daily_cycle: bool = False
    imperfect_scans: bool = False
    drift: bool = False  # APs that do not run the policy change channel
    ovens: bool = False
    lifelike_clients: bool = False

    @property
    def name(self) -> str:
        return next((name for name, air in AIRS.items() if air == self), "partly lifelike")


STEADY = Traits()
LIFELIKE = Traits(True, True, True, True, True, True)
AIRS = {"steady": STEADY, "lifelike": LIFELIKE}


def seeded(rng: Generator) -> Random:
    """For single draws, at which numpy is slow."""
    return Random(int(rng.integers(2**63)))


def scanned(networks: Sequence[Network], rng: Random) -> tuple[Network, ...]:
    """What one scan makes of the networks in earshot."""
    heard = []
    for network in networks:
        dbm = network.signal_dbm
        assert dbm is not None
        if rng.random() >= next(share for over, share in _MISSED_OVER_DBM if dbm > over):
            dbm = round(rng.gauss(dbm, _BEACON_SIGMA_DB))
            span = network.width_mhz, network.centre_mhz
            heard.append(Network(network.bssid, network.mhz, dbm, network.ssid, *span))
    return tuple(heard)


class BusySpells:
    """Each AP is busy and quiet in turn, for exponential times. `factors` multiply the loads."""

    def __init__(self, count: int, rng: Generator) -> None:
        self._rng = seeded(rng)
        self.factors = np.empty(count)
        self._ends: list[tuple[float, int]] = []
        for ap in range(count):
            self._begin(ap, 0.0, self._rng.random() < _BUSY_S / (_BUSY_S + _QUIET_S))

    def advance(self, time_s: float) -> None:
        while self._ends[0][0] <= time_s:
            end_s, ap = heapq.heappop(self._ends)
            self._begin(ap, end_s, self.factors[ap] != _BUSY_FACTOR)

    def _begin(self, ap: int, time_s: float, busy: bool) -> None:
        self.factors[ap] = _BUSY_FACTOR if busy else _QUIET_FACTOR
        length_s = self._rng.expovariate(1 / (_BUSY_S if busy else _QUIET_S))
        heapq.heappush(self._ends, (time_s + length_s, ap))


class Drift:
    """Neighbours that change channel at random, each at a rate of its own."""

    def __init__(self, aps: Sequence[int], band: Band, rng: Generator) -> None:
        mean, shape = _CHANGES_A_WEEK[band]
        rates = rng.gamma(shape, mean / shape / WEEK_S, len(aps)).tolist()
        self._per_s = {ap: rate for ap, rate in zip(aps, rates, strict=True) if rate}
        self._rng = seeded(rng)
        self._due = [(self._rng.expovariate(rate), ap) for ap, rate in self._per_s.items()]
        self._due.append((math.inf, -1))
        heapq.heapify(self._due)

    @property
    def next_s(self) -> float:
        return self._due[0][0]

    def moves(
        self, time_s: float, blocks: Sequence[int], choices: Sequence[int]
    ) -> Iterator[tuple[int, int]]:
        """Each AP that is due to change by now, and its new block."""
        while self.next_s <= time_s:
            due_s, ap = self._due[0]
            heapq.heapreplace(self._due, (due_s + self._rng.expovariate(self._per_s[ap]), ap))
            if others := [choice for choice in choices if choice != blocks[ap]]:
                yield ap, self._rng.choice(others)


class Ovens:
    """Microwave ovens, which fill the upper channels of 2.4 GHz for the APs near them."""

    def __init__(self, count: int, hearing: Hearing, rng: Generator) -> None:
        near = {ap: [ap] for ap in np.flatnonzero(rng.random(count) < _HOMES_WITH_OVEN).tolist()}
        loud = hearing.dbm >= _OVEN_REACH_DBM
        for receiver, sender in np.column_stack([hearing.receiver, hearing.sender])[loud].tolist():
            if sender in near:
                near[sender].append(receiver)
        self._heard_by = [tuple(aps) for aps in near.values()]
        self._rng = rng
        self._days = 0
        self._coming: deque[Interferer] = deque()
        self._running: tuple[Interferer, ...] = ()

    def during(self, from_s: float, until_s: float) -> tuple[Interferer, ...]:
        """Time may only go forward from call to call."""
        while self._days * DAY_S < until_s:
            runs = [run for aps in self._heard_by for run in oven_day(self._days, aps, self._rng)]
            self._coming.extend(sorted(runs, key=lambda run: run.from_s))
            self._days += 1
        while self._coming and self._coming[0].from_s < until_s:
            self._running += (self._coming.popleft(),)
        if self._running:
            self._running = tuple(run for run in self._running if run.until_s > from_s)
        return self._running


def oven_day(day: int, heard_by: tuple[int, ...], rng: Generator) -> list[Interferer]:
    """One oven's runs. The waking hours are cut into equal parts, with one run in each."""
    first_s, last_s = (day * DAY_S + 3600 * hour for hour in _OVEN_HOURS)
    edges_s = np.linspace(first_s, last_s, OVEN_RUNS_A_DAY + 1)
    return [
        Interferer(OVEN_CHANNEL, OVEN_AIRTIME, from_s, from_s + OVEN_S, heard_by)
        for from_s in rng.uniform(edges_s[:-1], edges_s[1:] - OVEN_S).tolist()
    ]
