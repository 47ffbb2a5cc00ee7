import csv
from dataclasses import replace
from itertools import groupby
from random import Random

import numpy as np
import pytest
from scipy.stats import ks_2samp

from apagent.core.decisions import Plan
from apagent.core.settings import Settings
from apagent.core.spectrum import Band
from hil.air.airtime import Scenario, Simulation, run_trial
from hil.air.clients import Clients
from hil.air.generate import generate
from hil.air.lifelike import LIFELIKE, STEADY, WEEK_S, BusySpells, Drift, Traits
from hil.air.radio import SimulatedRadio
from tests.air.sites import room, row

STILL = Settings("installed")
SLOW = Settings("installed", round_seconds=600)


def readings(site, air, plan, rounds):
    simulation = Simulation(Scenario(site, STILL, air=air), 1)
    radio = SimulatedRadio(simulation.air, 0, Clients((), ()), Random(1))
    for _ in range(rounds):
        simulation.air.draw_loads(site.loads)
        yield radio.measure(plan, 10)


@pytest.mark.parametrize("plan", [Plan(look_mhz=2412), Plan(capture=True)])
def test_scans_miss_beacons_as_often_as_measured(plan):
    missed = {-50: 0.21, -65: 0.27, -75: 0.43, -83: 0.65, -88: 0.87}
    site = room([0.05] * 6, links=[(0, at, dbm) for at, dbm in enumerate(missed, 1)])
    scans = [(seen.look or seen.capture).networks for seen in readings(site, LIFELIKE, plan, 3000)]
    for at, (dbm, share) in enumerate(missed.items(), 1):
        levels = [each.signal_dbm for scan in scans for each in scan if each.ssid == f"ap{at}"]
        assert 1 - len(levels) / len(scans) == pytest.approx(share, abs=0.03)
        assert (np.mean(levels), np.std(levels)) == pytest.approx((dbm, 2.5), abs=0.4)
    assert all(len((s.look or s.capture).networks) == 5 for s in readings(site, STEADY, plan, 20))


def test_a_scan_says_little_about_the_next_minute_and_is_mostly_too_low():
    seen = list(readings(room([0.03] * 5), LIFELIKE, Plan(look_mhz=2412), 3000))
    scans = np.array([each.look.survey.busy_ms / 100 for each in seen])
    foreign = [end.busy_ms - end.tx_ms - end.bss_rx_ms for _, end in (s.survey for s in seen)]
    minutes = (np.array(foreign[6:]) - foreign[:-6]) / 60_000
    errors = scans[:-6] / minutes - 1
    assert 0.6 < np.abs(errors).mean() < 1.1
    assert (errors < 0).mean() > 0.6


def drifted(band, count, weeks):
    """How often each of `count` neighbours changes channel."""
    drift = Drift(range(count), band, np.random.default_rng(1))
    movers = [ap for ap, _ in drift.moves(weeks * WEEK_S, [0] * count, (0, 1, 2))]
    return np.bincount(movers, minlength=count)


def test_neighbours_change_channel_at_the_published_rates():
    slow, fast = (drifted(band, 4000, 6) for band in (Band.GHZ_2_4, Band.GHZ_5))
    assert (slow.mean() / 6, fast.mean() / 6) == pytest.approx((0.35, 3.9), rel=0.08)
    assert (slow == 0).mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("band", [Band.GHZ_2_4, Band.GHZ_5])
def test_a_simulated_building_changes_channel_like_the_measured_one(shared_data, band):
    with (shared_data / "neighbours" / "channels_41_days.csv").open() as file:
        times_s, *networks = zip(*list(csv.reader(file))[1:], strict=True)
    measured = []
    for cells in networks:
        heard = [int(cell) for cell in cells if cell]
        if (heard[0] > 14) == (band is Band.GHZ_5):
            lasting = [channel for channel, run in groupby(heard) if len(list(run)) >= 3]
            measured.append(len(list(groupby(lasting))) - 1)

    scenario = Scenario(
        row(*range(0, 40_000, 100)), SLOW, 1000, band, managed=(), air=Traits(drift=True)
    )
    simulation, changes = Simulation(scenario, 1), np.zeros(400)
    while simulation.time_s < float(times_s[-1]):
        before = np.array(simulation.air.block)
        simulation.step()
        changes += before != simulation.air.block
    scatter = np.std(measured, ddof=1) / np.sqrt(len(measured))
    assert changes.mean() == pytest.approx(np.mean(measured), abs=scatter)
    assert ks_2samp(changes, measured).pvalue > 0.05


def test_busy_spells_last_half_an_hour_and_keep_the_mean():
    spells = BusySpells(200, np.random.default_rng(1))
    factors = np.array([spells.advance(60 * at) or spells.factors.copy() for at in range(3000)])
    busy = factors > 1
    assert (factors.mean(), busy.mean()) == pytest.approx((1, 0.2), rel=0.05)
    assert busy.sum() / (busy[:-1] & ~busy[1:]).sum() == pytest.approx(30, rel=0.1)


def test_ovens_run_by_day_on_the_upper_channels_near_their_homes():
    pairs = [(ap, ap ^ 1, -50 if ap < 40 else -70) for ap in range(80)]
    scenario = Scenario(
        room([0.1] * 80, links=pairs), replace(STILL, round_seconds=60), air=LIFELIKE
    )
    simulation, minutes = Simulation(scenario, 1), np.zeros((80, 13))
    for minute in range(1440):
        simulation.step()
        if simulation.air.jam is not None:
            assert 7 * 60 <= minute < 22 * 60
            minutes += simulation.air.jam
    assert not minutes[:, :6].any()
    ovens = (minutes[:, 10] / 4.5).round(6)  # half the airtime for 3 minutes, 3 times
    assert set(ovens[40:]) == {0, 1}
    assert ovens[:40:2].tolist() == ovens[1:40:2].tolist()
    assert ovens[40::2].tolist() != ovens[41::2].tolist()


def test_every_policy_meets_the_same_loads_neighbours_ovens_and_clients():
    site, met = generate("flats", 20), []
    for policy in ("guided", "cfl", "try-random", "acs-nightly", "installed"):
        settings = Settings(policy, round_seconds=300)
        simulation = Simulation(Scenario(site, settings, 72, air=LIFELIKE, owned=2), 3)
        air, others, jams = simulation.air, ~np.array(simulation.managed), 0.0
        for _ in range(72 * 12):
            simulation.step()
            jams += 0 if air.jam is None else air.jam.sum()
        trial = simulation.result()
        blocks = np.array(air.block)[others].tolist()
        places = [
            c.station(0).signal_dbm
            for ap in np.flatnonzero(~others)
            for c in simulation.clients[ap].each
        ]
        met.append(
            (air.present_loads().tolist(), blocks, jams, trial.plan.client_dbm.tolist(), places)
        )
        assert (np.array(trial.start.channels) != trial.end.channels)[others].any()
    assert all(each == met[0] for each in met)
    assert met[0][2] > 0


def test_one_owners_aps_stand_together_and_alone_give_the_figures():
    site = row(0, 5, 10, 1000, 1005, 1010)
    scenario = Scenario(site, SLOW, 168, Band.GHZ_5, owned=3)
    trials = [run_trial(scenario, seed) for seed in range(8)]
    assert {tuple(np.flatnonzero(t.managed)) for t in trials} == {(0, 1, 2), (3, 4, 5)}
    for trial in trials:
        assert trial.end != trial.start
        assert trial.switches == trial.settled_switches_per_day == 0
        assert trial.late_score == pytest.approx(0.2)
        assert np.isnan(trial.expected.late).tolist() == (~trial.managed).tolist()
        assert 3 <= trial.clients <= 12


def test_unmanaged_aps_stay_put_in_steady_air():
    trial = run_trial(Scenario(row(*range(10)), SLOW, 168, Band.GHZ_5, managed=(0,)), 1)
    assert trial.end == trial.start
