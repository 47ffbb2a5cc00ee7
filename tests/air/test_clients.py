from dataclasses import replace
from random import Random

import numpy as np
import pytest

from apagent.core.decisions import Plan
from apagent.core.readings import Station
from apagent.core.settings import Settings
from hil.air.airtime import Scenario, Simulation, run_trial
from hil.air.client import RECONNECT_S, Habits
from hil.air.clients import Clients, draw_clients
from hil.air.lifelike import LIFELIKE
from hil.air.radio import SimulatedRadio
from tests.air.sites import room

ADDRESS = "02:01:00:00:00:00"


def one_client(hears_dbm=-50, **habits):
    clients = Clients((Station(ADDRESS, hears_dbm),), (18 - hears_dbm,), [Habits(**habits)])
    clients.follow(0, 1, 18, False)
    return clients, clients.each[0]


def dumps(site, power_dbm=18, plan=None):
    simulation = Simulation(Scenario(site, Settings("installed")), 1)
    air = simulation.air
    air.place(0, air.block[0], power_dbm)
    simulation.step()
    simulation.step()
    air.draw_loads(site.loads)
    return SimulatedRadio(air, 0, simulation.clients[0], Random(1)).measure(plan or Plan(), 10)


def with_client(site, dbm):
    return replace(site, client_dbm=np.full(len(site), float(dbm)))


def test_a_rate_follows_the_signal_the_power_and_faint_neighbours():
    def rate(dbm, power_dbm=18, links=()):
        site = with_client(room([0.1, 0.9], links=list(links)), dbm)
        [station] = dumps(site, power_dbm).stations[1]
        return station.tx_rate_mbps

    assert rate(-40) == rate(-40, 12) == 143.4
    assert rate(-80) < rate(-64, 12) < rate(-64) < 143.4
    assert rate(-64, links=[(0, 1, -84)]) < rate(-64) == rate(-64, links=[(0, 1, -60)])


def test_counters_grow_and_a_polled_client_answers():
    seen = dumps(with_client(room([0.1]), -50), plan=Plan(poll=(ADDRESS, "02:09:00:00:00:00")))
    [start], [end] = seen.stations
    assert seen.state.abilities.poll
    assert seen.answered == (ADDRESS,)
    assert end.connected_s == start.connected_s + 10
    assert end.rx_packets > start.rx_packets
    assert end.tx_packets > end.tx_retries > start.tx_retries


def test_a_site_gives_some_aps_their_one_client():
    given, drawn = draw_clients(2, np.random.default_rng(1), np.array([-61, np.nan]))
    assert given.loss_db == (79,)
    assert drawn.loss_db == draw_clients(2, np.random.default_rng(1))[1].loss_db


@pytest.mark.parametrize(
    ("follows", "restarted", "outage_s"),
    [(True, False, 0), (False, False, RECONNECT_S), (True, True, RECONNECT_S)],
)
def test_a_client_reconnects_after_a_switch_that_it_did_not_follow(follows, restarted, outage_s):
    clients, client = one_client(follows_announcements=follows)
    clients.follow(100, 6, 18, restarted)
    assert clients.exchange(100, 9, 9, 0, [ADDRESS]) == (() if outage_s else (ADDRESS,))
    silent_ms = [station.inactive_ms for station in clients.listed(110)]
    assert silent_ms == ([] if restarted else [20] if follows else [10_000])
    [station] = clients.listed(200)
    client.advance(200)
    assert client.outage_s == outage_s
    assert station.connected_s == (100 - outage_s if outage_s else 200)


def test_a_client_that_lacks_a_channel_is_out_until_the_ap_comes_back():
    clients, client = one_client(unusable_channels=frozenset({13}))
    clients.follow(100, 13, 18, False)
    assert [len(clients.listed(time_s)) for time_s in (390, 410)] == [1, 0]
    clients.follow(1000, 1, 18, False)
    assert len(clients.listed(1100)) == 1
    assert client.outage_s == 900 + RECONNECT_S


def test_a_portable_client_moves_sleeps_and_leaves_and_none_of_that_is_an_outage():
    clients, client = one_client(portable_seed=1)
    seen = [clients.listed(time_s) for time_s in range(0, 7 * 86_400, 60)]
    stations = [dump[0] for dump in seen if dump]
    assert 0.1 < seen.count(()) / len(seen) < 0.6
    assert any(station.inactive_ms > 60_000 for station in stations)
    assert np.std([station.signal_dbm for station in stations]) == pytest.approx(6, rel=0.3)
    assert (client.outage_s, client.lost_coverage) == (0, False)


def test_a_client_that_walks_off_loses_coverage_unless_the_power_follows():
    lost = []
    for watchful in (False, True):
        clients, client = one_client(-55, portable_seed=1)
        clients.follow(0, 1, 12, False)
        for time_s in range(0, 86_400, 10):
            if watchful and any(station.signal_dbm < -59 for station in clients.listed(time_s)):
                clients.follow(time_s, 1, 18, False)
        clients.advance(86_400)
        lost.append(client.lost_coverage)
    assert lost == [True, False]


def test_too_little_power_cuts_a_client_off():
    clients, client = one_client(-80)
    clients.follow(100, 1, 6, False)
    assert client.lost_coverage
    clients.follow(400, 1, 18, False)
    assert client.outage_s == 300


def test_a_trial_counts_the_outage_of_nightly_restarts():
    scenario = Scenario(room([0.1] * 3), Settings("acs-nightly", round_seconds=60), 48)
    trial = run_trial(scenario, 1)
    assert trial.client_outage_s == 2 * RECONNECT_S * trial.clients > 0
    assert run_trial(replace(scenario, air=LIFELIKE).with_policy("acs"), 1).client_outage_s == 0
