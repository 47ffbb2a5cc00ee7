from dataclasses import replace
from random import Random

import numpy as np
import pytest

from apagent.core.decisions import Plan
from apagent.core.measure.estimate import Estimator
from apagent.core.measure.neighbours import strongest_radios
from apagent.core.readings import Network
from apagent.core.settings import Settings
from apagent.core.spectrum import Band
from hil.air.air import address
from hil.air.airtime import Scenario, Simulation, fixed_power, run_trial
from hil.air.clients import Clients
from hil.air.events import Events, Interferer, PowerCut, daily_factor
from hil.air.generate import KINDS, generate
from hil.air.radio import SimulatedRadio
from hil.air.results import OFF
from tests.air.sites import room

STILL = Settings("installed")
FIXED = fixed_power(Settings())


def costs(site, **given):
    return run_trial(Scenario(site, STILL, 0.1, **given), 1).late_costs.tolist()


def test_cost_is_the_load_of_those_heard_weighted_by_overlap():
    site = room([0.1, 0.2, 0.4, 0.3], channels=[1, 1, 3, 11])
    assert costs(site) == pytest.approx([0.2 + 0.2, 0.1 + 0.2, 0.15, 0])


def test_hearing_can_be_one_sided_and_ends_at_minus_82():
    site = room([0.1, 0.2], links=[(0, 1, -82), (1, 0, -83)])
    assert costs(site) == pytest.approx([0.2, 0])


def test_the_score_is_uncapped():
    assert costs(room([0.6] * 4)) == pytest.approx([1.8] * 4)


def test_lower_power_takes_an_ap_out_of_earshot():
    air = Simulation(Scenario(room([0.1, 0.2], links=[(0, 1, -78)]), STILL), 1).air
    air.place(1, air.block[1], 15)
    assert air.mean_foreign()[0] == pytest.approx(0.2)
    air.place(1, air.block[1], 12)
    assert air.mean_foreign()[0] == 0


def readings(site, plan, rounds):
    air = Simulation(Scenario(site, STILL), 1).air
    radio = SimulatedRadio(air, 0, Clients((), ()), Random(1))
    for _ in range(rounds):
        air.draw_loads(site.loads)
        yield radio.measure(plan, 10)


def test_the_real_estimator_recovers_the_loads_and_their_spread():
    estimator, site = Estimator(), room([0.05, 0.1, 0.08], channels=[1, 1, 6])
    seen = list(readings(site, Plan(look_mhz=2437), 3000))
    here = [estimator.estimate(observation).foreign_airtime for observation in seen]
    there = [estimator.read_look(observation.look, True)[0] for observation in seen]
    assert (np.mean(here), np.mean(there)) == pytest.approx((0.1, 0.08), rel=0.06)
    spreads = [np.std(np.log(np.maximum(each, 0.005))) for each in (here, there)]
    assert spreads == pytest.approx([0.6, np.hypot(0.6, 0.5)], rel=0.06)
    assert [network.ssid for network in seen[0].look.networks] == ["ap2"]


def test_counters_saturate():
    pairs = [observation.survey for observation in readings(room([0.6] * 9), Plan(), 20)]
    assert {end.busy_ms - start.busy_ms for start, end in pairs} == {10_000}


def test_each_ap_counts_as_its_own_radio():
    networks = [Network(address(ap), 2412, -50) for ap in (0, 1, 2, 15, 16, 256, 99_999)]
    assert len(strongest_radios(networks)) == len(networks)


@pytest.mark.parametrize("policy", ["guided", "cfl"])
@pytest.mark.parametrize("skew_s", [0, 10])
def test_three_busy_aps_part(policy, skew_s):
    scenario = Scenario(room([0.3] * 3), FIXED, 0.5, events=Events(clock_skew_s=skew_s))
    trial = run_trial(scenario.with_policy(policy), 1)
    assert sorted(trial.end.channels) == [1, 6, 11]
    assert (trial.start_score, trial.score) == pytest.approx((0.6, 0))
    # Under skew, the window after a switch can still hold some of the old air.
    assert trial.rounds <= trial.last_switch_by_ap.max() + (2 if skew_s else 1)
    assert trial.switches >= 2
    assert trial.late_switches == 0


def test_one_seed_gives_one_result():
    events = Events((PowerCut(300),), 0.3, 0.2, (Interferer(6),), 4, True)
    scenario = Scenario(generate("flats", 12), hours=0.3, events=events)
    first, again, other = (run_trial(scenario, seed) for seed in (1, 1, 2))
    assert (first.end, first.looks, first.score) == (again.end, again.looks, again.score)
    assert first.end != other.end


def test_power_falls_only_when_free_and_keeps_every_client():
    scenario = Scenario(room([0.05] * 24), hours=0.2)
    free, fixed = run_trial(scenario, 1), run_trial(replace(scenario, settings=FIXED), 1)
    assert set(fixed.end.powers_dbm) == {18}
    assert min(free.end.powers_dbm) < max(free.end.powers_dbm) == 18
    assert free.clients_uncovered == 0 < free.clients


def test_a_careless_power_rule_shows_as_lost_coverage(mocker):
    mocker.patch("apagent.core.guard.power_level._TOP_RATE_DBM", -100)
    careless = replace(Settings().power, client_floor_dbm=-90, max_reduction_db=12)
    trial = run_trial(
        Scenario(generate("flats", 16), Settings("cfl", airtime_limit=0.01, power=careless), 0.2), 1
    )
    assert trial.clients_uncovered > 0


def test_after_a_power_cut_all_boot_on_their_configured_channel_and_part_again():
    events = Events(power_cuts=(PowerCut(900, 300),))
    trial = run_trial(Scenario(room([0.3] * 3), FIXED, 1, events=events), 1, history=True)
    channels = trial.history.channels.tolist()
    assert sorted(channels[89]) == sorted(channels[-1]) == [1, 6, 11]
    assert (channels[90], channels[119], channels[120]) == ([OFF] * 3, [OFF] * 3, [1] * 3)


def test_only_the_churning_share_goes_off_the_air():
    scenario = Scenario(room([0.1] * 10), replace(STILL, round_seconds=120), 96)
    history = run_trial(replace(scenario, events=Events(churn=0.3)), 1, history=True).history
    assert (history.channels == OFF).any(axis=0).sum() == 3
    assert 0.03 < (history.channels == OFF).mean() < 0.1


def test_unmanaged_aps_never_move():
    site = room([0.3] * 6, channels=[1] * 6)
    trial = run_trial(Scenario(site, Settings("cfl"), 0.1, events=Events(unmanaged=0.5)), 1)
    assert trial.managed.sum() == 3
    assert (trial.last_switch_by_ap > 0).tolist() == trial.managed.tolist()


def test_an_interferer_drives_an_ap_away_only_once_it_starts():
    events = Events(interferers=(Interferer(1, 0.8, from_s=600),))
    trial = run_trial(Scenario(room([0.1]), FIXED, 0.5, events=events), 1)
    assert 60 < trial.last_switch_by_ap[0] < 90
    assert trial.end.channels != (1,)


def test_a_burst_fills_its_part_of_each_round():
    events = Events(interferers=(Interferer(1, 0.8, 15, 35),))
    trial = run_trial(Scenario(room([0.1]), STILL, 50 / 3600, events=events), 1, history=True)
    assert trial.history.scores[:5].tolist() == pytest.approx([0, 0.4, 0.8, 0.4, 0])


def test_with_skewed_clocks_a_window_holds_part_of_each_setting():
    air = Simulation(Scenario(room([0.2] * 3), STILL), 1).air
    air.phase = [0.1, 0.5, 0.75]
    air.draw_loads(air.site.loads)
    before, left = list(air.foreign), air.loads[1]
    air.change(1, air.channels.choices[2], 18)
    assert air.foreign[2] == pytest.approx(before[2] - 0.25 * left)
    air.draw_loads(air.site.loads)
    assert air.foreign[0] == pytest.approx(air.loads[2] + 0.4 * air.loads[1])


def test_the_daily_cycle_keeps_the_mean_and_reaches_the_radios():
    factors = daily_factor(np.arange(0, 86_400, 60), 20 * 3600)
    assert (factors.mean(), factors.max() / factors.min()) == pytest.approx((1, 9))
    settings = Settings("try-random", round_seconds=3600)
    simulation = Simulation(
        Scenario(room([0.1] * 50), settings, events=Events(daily_cycle=True)), 1
    )
    by_hour = [simulation.step() or np.mean(simulation.air.loads) for _ in range(24)]
    assert by_hour[20] > 4 * by_hour[8]


@pytest.mark.parametrize(("width_mhz", "count"), [(40, 4), (80, 2)])
def test_aps_spread_over_the_wide_blocks_of_5_ghz(width_mhz, count):
    trial = run_trial(Scenario(room([0.3] * count), FIXED, 0.5, Band.GHZ_5, width_mhz), 1)
    assert (trial.start_score, trial.score) == pytest.approx((0.3 * (count - 1), 0))


@pytest.mark.parametrize("kind", KINDS)
def test_a_larger_generated_site_keeps_its_density(kind):
    small, large = (len(generate(kind, n).hearing_on(Band.GHZ_2_4).dbm) / n for n in (500, 2000))
    assert 2 < small < 100
    assert large == pytest.approx(small, rel=0.12)


def test_busy_neighbours_seldom_flee_to_the_same_channel_together():
    scenario = Scenario(room([0.25] * 3), FIXED, hours=0.25)
    trials = [run_trial(scenario, seed) for seed in range(60)]
    assert all(sorted(trial.end.channels) == [1, 6, 11] for trial in trials)
    switches = [sum(trial.early_switches_by_ap + trial.late_switches_by_ap) for trial in trials]
    assert np.mean(switches) < 2.9  # two would do
