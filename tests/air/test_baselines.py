from itertools import product

import numpy as np
import pytest

from apagent.core.settings import Settings
from hil.air.airtime import Scenario, run_trial
from hil.air.baselines import Tuning
from hil.air.events import Events, Interferer
from hil.air.generate import generate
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


def test_central_finds_the_optimum_of_a_small_site():
    site = generate("office", 9)
    hearing, weights = site.hearing, np.zeros((9, 9))
    weights[hearing.receiver, hearing.sender] = site.loads[hearing.sender] * (hearing.dbm >= -82)
    plans = np.array(list(product(range(3), repeat=9)))
    best = ((plans[:, :, None] == plans[:, None, :]) * weights).sum(axis=(1, 2)).min() / 9
    assert best > 0
    assert run_trial(Scenario(site, Settings("central"), 0.01), 1).score == pytest.approx(best)
