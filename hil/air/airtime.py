"""One seeded trial in the `airtime` model.

    trial = run_trial(Scenario(load_site("flats:60:1"), Settings(), hours=24), seed=1)

A seed is split into a stream for each purpose, so that under one seed every policy meets the same
loads, clients, drifting neighbours and events.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from apagent.core.decisions import Tick
from apagent.core.settings import POLICIES, Settings
from apagent.core.spectrum import Band, channel_number
from apagent.errors import UserError
from hil.air import baselines, events
from hil.air.air import Air
from hil.air.channels import Channels, make_channels
from hil.air.clients import draw_clients
from hil.air.events import Events
from hil.air.ledger import Ledger
from hil.air.lifelike import STEADY, BusySpells, Drift, Ovens, Traits, seeded
from hil.air.regional_site import RegionalSite
from hil.air.regions import region_named
from hil.air.results import Trial
from hil.air.site import FULL_POWER_DBM, Floats, Site
from hil.air.speed import FixedPlan
from hil.air.strategy import Agents, Strategy
from hil.air.try_random import TryRandom

_AT_BOOT = {
    "installed": baselines.AtBoot,
    "random": baselines.RandomDraw,
    "acs": baselines.Acs,
    "acs-staggered": baselines.StaggeredAcs,
    "acs-rebooted": baselines.RebootedAcs,
    "acs-nightly": baselines.NightlyAcs,
    "openwifi": baselines.OpenWifi,
}
BASELINES = (*_AT_BOOT, "try-random", "central", "central-airtime")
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
    air: Traits = STEADY
    # One owner has this many APs, side by side. They alone run the policy and count in the
    # figures, and the others drift. The seed picks them, unless `managed` does.
    owned: int | None = None
    region: str | None = None  # one of REGIONS; None has no power limits, checks or radar
    background_radar: bool = False  # each radio can check one block while it serves on another

    def make_channels(self) -> Channels:
        """Raises UserError if the scenario asks for what its band and region do not have."""
        region = None if self.region is None else region_named(self.region)
        channels = make_channels(
            self.band, self.width_mhz, self.settings, region, self.background_radar
        )
        with_radar = _radar_channels(channels)
        asked = self.events.radars or self.events.radars_per_day or self.background_radar
        if asked and not with_radar:
            raise UserError("radar needs --band 5, and --region eu or us.")
        for radar in self.events.radars:
            if radar.channel not in with_radar:
                raise UserError(
                    f"channel {radar.channel} has no radar. Those are 52 to 64 and 100 to 144, "
                    "in steps of 4."
                )
            if not radar.reached(self.site.positions_m):
                raise UserError(f"the radar on channel {radar.channel} has no AP in its area.")
        return channels

    def with_policy(self, policy: str) -> "Scenario":
        return replace(self, settings=replace(self.settings, policy=policy))

    @property
    def rounds(self) -> int:
        return max(1, round(self.hours * 3600 / self.settings.round_seconds))


def _radar_channels(channels: Channels) -> list[int]:
    return [channel_number(r.mhz) for r in channels.rules if r.radar_check_s and not r.no_ir]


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
        streams = np.random.default_rng(seed).spawn(13)
        loads, clients, places, absences, clocks, peaks, policy = streams[:7]
        spells, drift, ovens, owner, radars, flights = streams[7:]
        traits = scenario.air
        self.round = 0
        self.interferers = happenings.interferers
        channels = scenario.make_channels()
        self.air = Air(site, channels, loads, traits, self._loads_at)
        if happenings.clock_skew_s:
            skew = min(1.0, happenings.clock_skew_s / self._round_s)
            self.air.phase = clocks.uniform(0, skew, count).tolist()
        self._seed = seed
        self._limit = settings.airtime_limit or _BASELINE_LIMIT
        self.clients = draw_clients(count, clients, site.client_dbm, traits.lifelike_clients)
        self._client_dbm = FULL_POWER_DBM - np.array([each.loss_db[0] for each in self.clients])
        daily = happenings.daily_cycle or traits.daily_cycle
        self._peaks_s = events.busy_hours_s(count, peaks) if daily else None
        self._spells = BusySpells(count, spells) if traits.busy_spells else None
        has_ovens = traits.ovens and scenario.band is Band.GHZ_2_4
        self._ovens = Ovens(count, self.air.hearing, ovens) if has_ovens else None
        self._outages = events.outages(
            happenings, count, scenario.hours * 3600, self._round_s, absences
        )
        self._reasons_off = [0] * count
        self.managed = _managed(scenario, places, owner)
        self._counted = self.managed if scenario.owned else [True] * count
        others = [ap for ap in range(count) if not self.managed[ap]]
        self._drift = Drift(others if traits.drift or scenario.owned else [], scenario.band, drift)
        self._start = self._starting_blocks(places)
        self._settled: int | None = None
        self.regional: RegionalSite | None = None
        if channels.region:
            coming = events.radars(
                happenings,
                _radar_channels(channels),
                site.positions_m,
                scenario.hours * 3600,
                radars,
            )
            self.regional = RegionalSite(self.air, settings, coming, seeded(flights))
        self.strategy = self._strategy(scenario, policy)

        self._jam()
        for ap in range(count):
            self.air.place(ap, self._start[ap])
            if self.regional:
                self.regional.hostapds[ap].boot(0.0, checked=True)
        counted = np.array(self._counted)
        self._ledger = Ledger(self.air, scenario.rounds, self._round_s, history, self.plan, counted)
        for ap in range(count):
            self.air.place(ap, self._start[ap], on=False)
        self._boot(list(range(count)), checked=True)

    @property
    def time_s(self) -> float:
        return self.round * self._round_s

    def plan(self) -> FixedPlan:
        return self.air.plan(self._client_dbm, self._seed)

    def step(self) -> None:
        air = self.air
        air.time_s = time_s = self.time_s
        self._jam()
        if self._drift.next_s <= time_s:
            self._move_neighbours()
        if self.round in self._outages:
            self._come_and_go(self._outages[self.round])
        if self.regional:
            self.regional.advance(time_s)
        self._ledger.enter(self.round)
        if air.placed:
            self._tell_clients()
        if self.regional:
            self.regional.count_outage(time_s, time_s + self._round_s, self.clients)
        if self.strategy.measures:
            air.draw_loads(air.present_loads())
        satisfied = self.strategy.step(Tick(time_s, int(time_s // 60) % 1440))
        air.end_round()
        self.round += 1
        if self._settled is None and any(air.on):
            if satisfied is None:
                satisfied = self._ledger.worst_cost <= self._limit
            if satisfied:
                self._settled = self.round

    def result(self) -> Trial:
        managed = np.array(self.managed)
        if self.regional:
            self.regional.advance(self.time_s)
        trial = self._ledger.close(self.round, self._seed, self._settled, managed)
        self._tell_clients()
        clients = [
            client
            for of_ap, counted in zip(self.clients, self._counted, strict=True)
            if counted
            for client in of_ap.each
        ]
        for client in clients:
            client.advance(self.time_s)
        return replace(
            trial,
            looks=self.strategy.looks(),
            clients=len(clients),
            clients_uncovered=sum(client.lost_coverage for client in clients),
            client_outage_s=sum(client.outage_s for client in clients),
            outages=self.regional.outages(managed) if self.regional else None,
        )

    def _loads_at(self, time_s: float) -> Floats:
        loads = self.air.site.loads
        if self._peaks_s is not None:
            loads = loads * events.daily_factor(time_s, self._peaks_s)
        if self._spells is not None:
            self._spells.advance(time_s)
            loads = loads * self._spells.factors
        return loads

    def _move_neighbours(self) -> None:
        air = self.air
        for ap, block in self._drift.moves(self.time_s, self._start, air.channels.choices):
            self._start[ap] = block
            air.place(ap, block, on=air.on[ap])

    def _tell_clients(self) -> None:
        air = self.air
        for ap, restarted in air.placed.items():
            if self._counted[ap]:
                runs, silent = self._runs(ap), ap in air.silent
                channel = air.channels.blocks[air.block[ap]].channel if runs else None
                self.clients[ap].follow(self.time_s, channel, air.power_dbm[ap], restarted, silent)
        air.placed.clear()

    def _runs(self, ap: int) -> bool:
        return self.air.on[ap] or ap in self.air.silent

    def _starting_blocks(self, rng: Generator) -> list[int]:
        """As installed; else the first channel, or a random one for an AP that never moves."""
        channels = self.air.channels
        drawn = rng.choice(channels.choices, len(self.managed)).tolist()
        start = []
        for ap, mhz in enumerate(self.air.site.installed_mhz):
            otherwise = channels.choices[0] if self.managed[ap] else drawn[ap]
            installed = channels.installed(mhz)
            start.append(otherwise if installed is None else installed)
        return start

    def _strategy(self, scenario: Scenario, rng: Generator) -> Strategy:
        name = scenario.settings.policy
        if name in POLICIES:
            hostapds = self.regional.hostapds if self.regional else ()
            return Agents(self.air, self.clients, scenario.settings, seeded(rng), hostapds)
        if name == "try-random":
            return TryRandom(self.air, rng, scenario.tuning, self._round_s)
        if name == "central":
            from hil.air.central_speed import SpeedCentral  # numba is slow to load

            return SpeedCentral(self.air, rng, scenario.tuning, self.plan)
        if name == "central-airtime":
            from hil.air.central import Central

            return Central(self.air, rng, scenario.tuning)
        return _AT_BOOT[name](self.air, rng, scenario.tuning)

    def _jam(self) -> None:
        """An interferer that is on for part of the round fills that part of its airtime."""
        from_s = self.time_s
        active, sources = [], self.interferers
        if self._ovens is not None:
            sources += self._ovens.during(from_s, from_s + self._round_s)
        for source in sources:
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
            if self._reasons_off[ap] and self._runs(ap):
                air.place(ap, air.block[ap], air.power_dbm[ap], on=False)
                if self.regional:
                    self.regional.hostapds[ap].power_off()
        self._boot([ap for ap in touched if not self._reasons_off[ap] and not self._runs(ap)])

    def _boot(self, aps: list[int], checked: bool = False) -> None:
        """hostapd keeps no switch over a reboot, so an AP comes up on its configured channel.

        The first boot is past when the run begins, and its radar check with it.
        """
        for ap in aps:
            if not self.managed[ap]:
                self.air.place(ap, self._start[ap])
        if managed := [ap for ap in aps if self.managed[ap]]:
            self.strategy.boot(managed, self._start)
        if self.regional:
            for ap in aps:
                self.regional.hostapds[ap].boot(self.time_s, checked)
        self._ledger.booted()


def _managed(scenario: Scenario, rng: Generator, owner_rng: Generator) -> list[bool]:
    count = len(scenario.site)
    fixed = set(events.some_aps(scenario.events.unmanaged, count, rng))
    if scenario.managed is not None:
        fixed = set(range(count)) - set(scenario.managed)
    elif scenario.owned:
        positions_m = scenario.site.positions_m
        shuffled = owner_rng.permutation(count)
        distances_m = np.linalg.norm(positions_m[shuffled] - positions_m[shuffled[0]], axis=1)
        fixed = set(shuffled[np.argsort(distances_m, kind="stable")][scenario.owned :].tolist())
    return [ap not in fixed for ap in range(count)]
