"""One seeded trial in the `airtime` model.

    trial = run_trial(Scenario(load_site("flats:60:1"), Settings(), hours=24), seed=1)

A seed is split into a stream for each purpose, so that under one seed every policy meets the same
loads, clients and events.
"""

from dataclasses import dataclass, field, replace
from random import Random

import numpy as np
from numpy.random import Generator

from apagent.core.decisions import Tick
from apagent.core.settings import POLICIES, Settings
from apagent.core.spectrum import Band
from hil.air import baselines, events
from hil.air.air import Air
from hil.air.channels import make_channels
from hil.air.clients import draw_clients
from hil.air.events import Events
from hil.air.ledger import Ledger
from hil.air.results import Trial
from hil.air.site import Site
from hil.air.strategy import Agents, Strategy
from hil.air.try_random import TryRandom

_AT_BOOT = {
    "installed": baselines.AtBoot,
    "random": baselines.RandomDraw,
    "acs": baselines.Acs,
    "acs-staggered": baselines.StaggeredAcs,
    "openwifi": baselines.OpenWifi,
}
BASELINES = (*_AT_BOOT, "try-random", "central")
_BASELINE_LIMIT = 0.2  # a baseline has no verdict, so it is held to the limit of `cfl`


@dataclass(frozen=True)
class Scenario:
    site: Site
    settings: Settings = field(default_factory=Settings)  # `policy` may also be one of BASELINES
    hours: float = 24.0
    band: Band = Band.GHZ_2_4
    width_mhz: int = 20
    events: Events = field(default_factory=Events)
    tuning: baselines.Tuning = field(default_factory=baselines.Tuning)
    managed: tuple[int, ...] | None = None  # exactly which APs run the policy

    def with_policy(self, policy: str) -> "Scenario":
        return replace(self, settings=replace(self.settings, policy=policy))

    @property
    def rounds(self) -> int:
        return max(1, round(self.hours * 3600 / self.settings.round_seconds))


def fixed_power(settings: Settings) -> Settings:
    return replace(settings, power=replace(settings.power, max_reduction_db=0))


def run_trial(scenario: Scenario, seed: int, history: bool = False) -> Trial:
    simulation = Simulation(scenario, seed, history)
    for _ in range(scenario.rounds):
        simulation.step()
    return simulation.result()


class Simulation:
    """A trial that is run a round at a time. `interferers` may be changed between rounds."""

    def __init__(self, scenario: Scenario, seed: int, history: bool = False) -> None:
        site, settings, happenings = scenario.site, scenario.settings, scenario.events
        count, self._round_s = len(site), settings.round_seconds
        streams = np.random.default_rng(seed).spawn(7)
        loads, clients, places, absences, clocks, peaks, policy = streams
        self.round = 0
        self.interferers = happenings.interferers
        self.air = Air(site, make_channels(scenario.band, scenario.width_mhz, settings), loads)
        if happenings.clock_skew_s:
            skew = min(1.0, happenings.clock_skew_s / self._round_s)
            self.air.phase = clocks.uniform(0, skew, count).tolist()
        self._seed = seed
        self._limit = settings.airtime_limit or _BASELINE_LIMIT
        self._clients = draw_clients(count, clients)
        self._peaks_s = events.busy_hours_s(count, peaks) if happenings.daily_cycle else None
        self._outages = events.outages(
            happenings, count, scenario.hours * 3600, self._round_s, absences
        )
        self._reasons_off = [0] * count
        self._managed = _managed(scenario, places)
        self._start = self._starting_blocks(places)
        self._settled: int | None = None
        self.strategy = self._strategy(scenario, policy)

        self._jam()
        for ap in range(count):
            self.air.place(ap, self._start[ap])
        self._ledger = Ledger(self.air, scenario.rounds, self._round_s, history)
        for ap in range(count):
            self.air.place(ap, self._start[ap], on=False)
        self._boot(list(range(count)))

    @property
    def time_s(self) -> float:
        return self.round * self._round_s

    def step(self) -> None:
        air, time_s = self.air, self.time_s
        self._jam()
        if self.round in self._outages:
            self._come_and_go(self._outages[self.round])
        self._ledger.enter(self.round)
        if self.strategy.measures:
            loads = air.site.loads
            if self._peaks_s is not None:
                loads = loads * events.daily_factor(time_s, self._peaks_s)
            air.draw_loads(loads)
        satisfied = self.strategy.step(Tick(time_s, int(time_s // 60) % 1440))
        air.end_round()
        self.round += 1
        if self._settled is None and any(air.on):
            if satisfied is None:
                satisfied = self._ledger.worst_cost <= self._limit
            if satisfied:
                self._settled = self.round

    def result(self) -> Trial:
        trial = self._ledger.close(self.round, self._seed, self._settled, np.array(self._managed))
        lowest_dbm = self._ledger.lowest_power_dbm.tolist()
        return replace(
            trial,
            looks=self.strategy.looks(),
            clients=sum(len(clients.stations) for clients in self._clients),
            clients_uncovered=sum(
                clients.uncovered(dbm)
                for clients, dbm in zip(self._clients, lowest_dbm, strict=True)
            ),
        )

    def _starting_blocks(self, rng: Generator) -> list[int]:
        """As installed; else the first channel, or a random one for an AP that never moves."""
        channels = self.air.channels
        drawn = rng.choice(channels.choices, len(self._managed)).tolist()
        start = []
        for ap, mhz in enumerate(self.air.site.installed_mhz):
            otherwise = channels.choices[0] if self._managed[ap] else drawn[ap]
            installed = channels.installed(mhz)
            start.append(otherwise if installed is None else installed)
        return start

    def _strategy(self, scenario: Scenario, rng: Generator) -> Strategy:
        name = scenario.settings.policy
        if name in POLICIES:
            seeded = Random(int(rng.integers(2**63)))
            return Agents(self.air, self._clients, scenario.settings, seeded)
        if name == "try-random":
            return TryRandom(self.air, rng, scenario.tuning, self._round_s)
        if name == "central":
            from hil.air.central import Central  # numba is slow to load

            return Central(self.air, rng, scenario.tuning)
        return _AT_BOOT[name](self.air, rng, scenario.tuning)

    def _jam(self) -> None:
        """An interferer that is on for part of the round fills that part of its airtime."""
        from_s = self.time_s
        active = []
        for source in self.interferers:
            on_s = min(self._round_s, source.until_s - from_s) - max(0.0, source.from_s - from_s)
            if on_s > 0:
                active.append(replace(source, airtime=source.airtime * on_s / self._round_s))
        self.air.set_interferers(tuple(active))

    def _come_and_go(self, changes: list[tuple[int, int]]) -> None:
        air = self.air
        self._ledger.count_switches(self.round)
        for ap, reasons in changes:
            self._reasons_off[ap] += reasons
        touched = sorted({ap for ap, _ in changes})
        for ap in touched:
            if self._reasons_off[ap] and air.on[ap]:
                air.place(ap, air.block[ap], air.power_dbm[ap], on=False)
        self._boot([ap for ap in touched if not self._reasons_off[ap] and not air.on[ap]])

    def _boot(self, aps: list[int]) -> None:
        """hostapd keeps no switch over a reboot, so an AP comes up on its configured channel."""
        for ap in aps:
            if not self._managed[ap]:
                self.air.place(ap, self._start[ap])
        if managed := [ap for ap in aps if self._managed[ap]]:
            self.strategy.boot(managed, self._start)
        self._ledger.booted()


def _managed(scenario: Scenario, rng: Generator) -> list[bool]:
    count = len(scenario.site)
    fixed = set(events.some_aps(scenario.events.unmanaged, count, rng))
    if scenario.managed is not None:
        fixed = set(range(count)) - set(scenario.managed)
    return [ap not in fixed for ap in range(count)]
