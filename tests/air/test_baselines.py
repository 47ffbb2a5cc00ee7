from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from apagent.core.settings import Settings
from apagent.core.spectrum import Band, Block, overlap
from hil.air.airtime import Scenario, run_trial
from hil.air.baselines import Tuning
from hil.air.events import Events, Interferer
from hil.air.generate import generate
from hil.air.lifelike import LIFELIKE
from hil.air.radio import SimulatedRadio
from hil.air.speed import expected_mbps
from tests.air.sites import room


def chosen(policy, site, seed=1, hours=0.01, channels=None, **given):
    scenario = Scenario(site, Settings(policy, channels=channels), hours, **given)
    return run_trial(scenario, seed).end.channels


def test_random_is_uniform_over_the_candidates():
    numbers, counts = np.unique(chosen("random", generate("street", 900)), return_counts=True)
    assert numbers.tolist() == [1, 6, 11]
    assert counts == pytest.approx(300, rel=0.15)


def test_aps_that_scan_together_all_take_the_first_channel():
    assert chosen("acs", room([0.2] * 3, channels=[6, 6, 11])) == (1, 1, 1)


def test_aps_that_scan_in_turn_avoid_each_other():
    for seed in range(5):
        assert sorted(chosen("acs-staggered", room([0.2] * 3), seed)) == [1, 6, 11]


def test_acs_goes_by_airtime_and_openwifi_by_the_count_of_networks():
    site = room([0.1, 0.5, 0.01, 0.01, 0.2, 0.2], channels=[11, 1, 6, 6, 11, 11])
    assert chosen("acs", site, managed=(0,))[0] == 6
    assert chosen("openwifi", site, managed=(0,))[0] == 1


def test_acs_minds_the_channels_beside_a_choice():
    """A network on 6 misses channel 2 itself, but reaches 3 and 4, which count towards it."""
    site = room([0.1, 0.3], channels=[2, 6])
    assert chosen("acs", site, channels=(2, 13), managed=(0,))[0] == 13


def test_acs_favours_1_6_and_11():
    everywhere = Events(interferers=tuple(Interferer(number, 1.0) for number in range(1, 14)))
    assert chosen("acs", room([0.1]), channels=(4, 5, 6), events=everywhere) == (6,)


@pytest.mark.parametrize("policy", ["acs", "acs-staggered", "acs-rebooted", "acs-nightly"])
def test_acs_knows_only_what_its_radio_tells_it(policy, monkeypatch):
    honest = SimulatedRadio.look
    monkeypatch.setattr(
        SimulatedRadio, "look", lambda self, mhz, at: honest(self, 4874 - min(mhz, 2462), at)
    )
    assert chosen(policy, room([0.1, 0.3, 0.3], channels=[1, 1, 6]), managed=(0,))[0] == 1


def test_reboots_improve_on_the_first_choice():
    scenario = Scenario(generate("flats", 30), hours=0.01)
    first, rebooted = (
        np.mean([run_trial(scenario.with_policy(policy), seed).score for seed in range(8)])
        for policy in ("acs-staggered", "acs-rebooted")
    )
    assert rebooted < 0.97 * first


def test_the_nightly_acs_leaves_a_jam_in_the_next_night():
    events = Events(interferers=(Interferer(1, 0.8, from_s=12 * 3600),))
    scenario = Scenario(room([0.1]), Settings("acs-nightly", round_seconds=60), 72, events=events)
    trial = run_trial(scenario, 1)
    assert 26 * 60 <= trial.last_switch_by_ap[0] <= 29 * 60 + 1
    assert (trial.switches, trial.late_switches, trial.settled_switches_per_day) == (1, 0, 0.5)


@pytest.mark.parametrize("channels", [(1, 6, 11), (1, 3, 6)])
def test_central_finds_the_fastest_plan_of_a_small_site(channels):
    settings = Settings("central", channels=channels)
    events = Events(interferers=(Interferer(6, 0.4),))
    trial = run_trial(
        Scenario(generate("office", 7), settings, 0.01, events=events, air=LIFELIKE), 1
    )
    blocks = [Block(mhz, 20, mhz) for mhz in (2407 + 5 * number for number in channels)]
    jams = {block: 0.4 * overlap(block, blocks[channels.index(6)]) for block in blocks}
    plans = (
        replace(trial.plan, blocks=each, jam=np.array([jams[block] for block in each]))
        for each in product(blocks, repeat=7)
    )
    assert trial.expected_mbps == pytest.approx(max(expected_mbps(plan).mean() for plan in plans))


def test_central_plans_again_when_neighbours_have_moved():
    settings = Settings("central", round_seconds=3600)
    scenario = Scenario(room([0.2] * 4), settings, 24 * 30 + 1, Band.GHZ_5, 40, owned=1)
    trial = run_trial(scenario, 1)
    assert trial.switches > 0
    assert trial.score == 0


def test_openwifi_stays_on_an_empty_channel():
    site = room([0.1] * 2, channels=[11, 1])
    assert {chosen("openwifi", site, seed, managed=(0,))[0] for seed in range(8)} == {11}


def test_openwifi_counts_a_foreign_network_twice():
    site = room([0.1] * 3, channels=[1, 1, 1])
    assert chosen("openwifi", site, channels=(1, 6), managed=(0, 1)) == (6, 6, 1)


def test_try_random_keeps_the_better_channel_and_undoes_a_worse_try():
    site = room([0.05, 0.3, 0.1, 0.3], channels=[1, 1, 6, 11])
    tuning = Tuning(busy_limit=0.05, measure_s=300, cool_down_s=1800)
    trial = run_trial(Scenario(site, Settings("try-random"), 8, tuning=tuning, managed=(0,)), 1)
    assert 0.1 < trial.late_costs[0] < 0.14
    assert trial.late_switches >= 8


def test_try_random_rests_under_its_limit():
    scenario = Scenario(room([0.02] * 2), Settings("try-random"), 3, tuning=Tuning(busy_limit=0.2))
    assert run_trial(scenario, 1).switches == 0


def test_central_airtime_finds_the_optimum_of_a_small_site():
    site = generate("office", 9)
    hearing, weights = site.hearing, np.zeros((9, 9))
    weights[hearing.receiver, hearing.sender] = site.loads[hearing.sender] * (hearing.dbm >= -82)
    plans = np.array(list(product(range(3), repeat=9)))
    best = ((plans[:, :, None] == plans[:, None, :]) * weights).sum(axis=(1, 2)).min() / 9
    assert best > 0
    assert run_trial(Scenario(site, Settings("central-airtime"), 0.01), 1).score == pytest.approx(
        best
    )
