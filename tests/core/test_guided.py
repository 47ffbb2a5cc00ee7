from bisect import bisect_right
from dataclasses import replace
from random import Random
from statistics import median

import pytest

from apagent.core.cfl import Learner
from apagent.core.decisions import Mood
from apagent.core.guard.limits import LookBudget
from apagent.core.policy.factory import make_policy
from apagent.core.policy.guided import GuidedPolicy
from apagent.core.policy.protocol import Link, Setting
from apagent.core.readings import Look, Network
from apagent.core.settings import Limits, Settings
from tests.core.fakes import LOW_LIMIT_FROM_149, FakeRadio, Rig, block

CROWDED = {1: 0.1, 6: 0.2, 11: 0.2}


def settled(air, seed=1, **settings):
    rig = Rig(FakeRadio(air=air), seed, **settings)
    rig.radio.noise = Random(seed)
    rig.run(120)
    rig.radio.commands.clear()
    return rig


def rounds_to_switch(rig):
    start_s = rig.radio.time_s
    rig.run_until_switch()
    return (rig.radio.time_s - start_s) / rig.agent.settings.round_seconds


def uneven(seed, **settings):
    rig = Rig(FakeRadio(air={1: 0.5, 6: 0.4, 11: 0.15}), seed, **settings)
    rig.radio.noise = Random(seed)
    rig.run(400)
    return rig


def test_it_finds_the_least_bad_channel_and_rests_there():
    rig = uneven(1)
    moves = rig.radio.sent("switch")
    assert rig.run(2000).decision.verdict.mood is Mood.UNSATISFIED
    assert rig.radio.sent("switch") == moves in ([11], [6, 11])


def test_without_looks_most_find_it_within_an_hour_or_so():
    radios = [uneven(seed, scan="never").radio for seed in range(9)]
    assert sum(radio.block == block(11) for radio in radios) >= 5
    assert all(len(radio.sent("switch")) <= 3 and not radio.looks for radio in radios)


def test_equal_channels_are_no_reason_to_move():
    rig = Rig(FakeRadio(air={1: 0.3, 6: 0.3, 11: 0.3}))
    rig.radio.networks = {1: 8, 6: 8, 11: 8}
    rig.run(2000)
    assert rig.radio.commands == []


def test_a_busy_ap_goes_where_it_disturbs_fewer():
    def choice(own):
        rig = Rig(FakeRadio(air={1: 0.5, 6: 0.05, 11: 0.25}))
        rig.radio.own, rig.radio.networks = own, {1: 6, 6: 6, 11: 1}
        rig.run(1000)
        return rig.radio.block.channel

    assert (choice(0.0), choice(0.2)) == (6, 11)


@pytest.mark.parametrize("count", [2, 30])
def test_idle_networks_that_turn_up_drive_it_nowhere_and_are_shown_as_no_airtime(count):
    rig = Rig(FakeRadio(air={1: 0.04, 6: 0.2, 11: 0.2}))
    rig.radio.own = 0.05
    rig.run(1000)
    rig.radio.networks = {1: count}
    rig.run(1000)
    assert rig.radio.sent("switch") == []
    assert rig.agent.summary(rig.tick).beliefs[0].foreign_airtime == pytest.approx(0.04, abs=0.005)


def test_faint_neighbours_count_though_no_survey_shows_them(mocker):
    rig = Rig(FakeRadio(signals=[-60]))
    faint = tuple(Network(f"02:00:00:{n:02x}:00:00", 2412, -86) for n in range(3))
    measure = rig.radio.measure

    def with_faint_frames(plan, window_s):
        seen = measure(plan, window_s)
        if seen.capture is None or rig.radio.block != block(1):
            return seen
        return replace(
            seen, capture=replace(seen.capture, foreign_us=((-86, 200_000),), networks=faint)
        )

    mocker.patch.object(rig.radio, "measure", with_faint_frames)
    assert rig.run_until_switch(1500).decision.verdict.mood is Mood.SATISFIED


@pytest.mark.parametrize(("signal_dbm", "moves"), [(-35, True), (-75, False)])
def test_a_channels_lower_limit_counts_against_it_if_the_client_is_far(signal_dbm, moves):
    radio = FakeRadio(36, air={36: 0.1}, signals=[signal_dbm])
    radio.rules, radio.power_dbm = LOW_LIMIT_FROM_149, 23
    Rig(radio, channels=(36, 149)).run(1500)
    assert radio.sent("switch") == ([149] if moves else [])


@pytest.mark.parametrize(("loss_db", "power_dbm"), [(0, 8), (9, 14)])
def test_a_channels_lower_limit_leaves_less_power_to_give_up(loss_db, power_dbm):
    policy, here = make_policy(Settings(), Random(1)), Setting(block(149), 14)
    policy.allow((here.block,), (8, 11, 14), {here.block: loss_db})
    assert policy.step(here, True, 0.0, 0.0, 0, link=Link(-50)).power_dbm == power_dbm


@pytest.mark.parametrize("scan", ["auto", "never"])
@pytest.mark.parametrize("air", [{}, CROWDED])
@pytest.mark.parametrize("noisy", [False, True])
def test_a_settled_ap_leaves_a_jam_within_three_minutes(air, scan, noisy):
    rounds = []
    for seed in range(7):
        rig = settled(air, seed, scan=scan)
        rig.radio.air[rig.radio.block.channel] = 0.85
        rig.radio.noise = Random(seed) if noisy else None
        rounds.append(rounds_to_switch(rig))
    assert median(rounds) <= (30 if noisy else 18)  # cut off at 100%, the noisy jam averages 77%


@pytest.mark.parametrize("scan", ["auto", "never"])
@pytest.mark.parametrize(("own", "switches"), [(0.6, 0), (0.3, 0), (0.05, 10)])
def test_an_old_ap_leaves_a_jam_however_busy_and_however_often_it_has_moved(own, switches, scan):
    rig = Rig(FakeRadio(air={1: 0.1, 6: 0.3, 11: 0.3}), scan=scan, limits=Limits(0))
    rig.radio.own, rig.radio.networks = own, {1: 1, 6: 4, 11: 4}
    rig.run(2000)
    snapshot = rig.agent.snapshot()
    snapshot["policy"]["guided"]["switches"] = switches
    rig.agent.reconfigure(replace(rig.agent.settings, limits=Limits()))
    rig.restart(snapshot)
    rig.run(3)
    rig.radio.air[rig.radio.block.channel] = 0.95
    rig.run_until_switch(60)


@pytest.mark.parametrize("seed", range(4))
def test_rounds_that_it_fills_itself_do_not_hide_a_jam(seed):
    rig = settled(CROWDED, seed)
    rig.radio.noise, rig.radio.air[1] = None, 0.85
    for rig.radio.own in (0.4, 0.4, 0.4, 1.0, 1.0) * 12:
        rig.run()
    assert rig.radio.sent("switch")


@pytest.mark.parametrize("quiet_rounds", [1, 120])
def test_it_does_not_flee_one_jam_into_another(quiet_rounds):
    for seed in range(40):
        rig = Rig(FakeRadio(), seed)
        rig.radio.noise, rig.radio.own = Random(seed), 0.06
        rig.run(quiet_rounds)
        rig.radio.air = {1: 0.8, 6: 0.6}
        assert rig.run_until_switch().decision.switch.target == block(11), seed


def test_it_settles_for_a_far_worse_channel_if_the_best_is_refused(mocker):
    rig = Rig(FakeRadio(air={1: 0.9, 6: 0.4}))
    switch = rig.radio.switch

    def refuse_11(target):
        rig.radio.switch_fault = "fail" if target == block(11) else None
        switch(target)

    mocker.patch.object(rig.radio, "switch", refuse_11)
    rig.run(1000)
    assert rig.radio.sent("switch")[0] == 11
    assert rig.radio.block == block(6)


def test_it_leaves_a_jam_when_its_scans_are_used_up(mocker):
    rig = settled(CROWDED)
    mocker.patch.object(LookBudget, "allows", return_value=False)
    rig.radio.air[1] = 0.9
    assert rounds_to_switch(rig) <= 18


def test_a_small_gain_is_confirmed_by_scans_first():
    rig = Rig(FakeRadio(air={1: 0.2, 6: 0.1, 11: 0.5}))
    rig.run_until_switch()
    assert [channel for _, channel in rig.radio.looks[-8:]] == [6] * 8


def test_it_scans_in_its_first_unsatisfied_round():
    policy = make_policy(Settings(), Random(1))
    policy.allow((block(1), block(6)), (20,))
    policy.step(Setting(block(1), 20), True, 0.0, 0.0, 0)
    assert policy.next_look(block(1), 10, satisfied=True) is None
    assert policy.next_look(block(1), 10) == block(6)


@pytest.mark.parametrize("neighbours", [0, 3])
def test_lesser_trouble_is_left_once_it_has_lasted(neighbours):
    rig = Rig(FakeRadio(air={1: 0.05, 6: 0.1, 11: 0.1}))
    rig.radio.networks = dict.fromkeys((1, 6, 11), neighbours)
    rig.run(8640)
    rig.radio.air[1] = 0.6
    assert 54 <= rounds_to_switch(rig) <= (450 if neighbours else 90)


def test_it_sits_out_an_oven_and_does_not_take_it_for_the_usual():
    rig = Rig(FakeRadio(11, air={1: 0.1, 6: 0.1, 11: 0.03}))
    for _ in range(6):
        rig.run(720)
        rig.radio.air[11] = 0.53
        rig.run(18)
        rig.radio.air[11] = 0.03
    rig.run(6)
    assert rig.radio.sent("switch") == []
    assert rig.agent.summary(rig.tick).beliefs[-1].foreign_airtime == pytest.approx(0.03, abs=0.002)


def test_after_fleeing_a_burst_it_returns_to_the_usually_better_channel():
    rig = Rig(FakeRadio(6, air={1: 0.2, 6: 0.2, 11: 0.04}))
    rig.run(2000)
    rig.radio.air[11] = 0.9
    rig.run(60)
    assert rig.radio.block != block(11)
    rig.radio.air[11] = 0.04
    rig.run(1000)
    assert rig.radio.sent("switch")[::2] == [11, 11]


def test_each_switch_raises_the_price_of_the_next():
    def switches(recent):
        rig = Rig(FakeRadio(air={1: 0.2, 6: 0.12, 11: 0.5}))
        rig.run()
        snapshot = rig.agent.snapshot()
        snapshot["policy"]["guided"]["switches"] = recent
        rig.restart(snapshot)
        rig.run(1500)
        return rig.radio.sent("switch")

    assert (switches(0), switches(4)) == ([6], [])


def test_one_learner_lives_across_moves_and_a_failed_move_is_an_unsatisfied_round(mocker):
    learn = mocker.spy(Learner, "learn")
    rig = Rig(FakeRadio(air={1: 0.9, 6: 0.9}))
    rig.radio.switch_fault = "fail"
    rig.run_until_switch()
    learn.reset_mock()
    rig.run()
    learner, index, satisfied = learn.call_args_list[0].args
    assert (learner.values[index], satisfied) == (block(11), False)
    rig.radio.switch_fault = None
    rig.run(100)
    assert learner.probabilities[learner.values.index(rig.radio.block)] == 1
    assert rig.radio.block == block(11)


@pytest.mark.parametrize("round_seconds", [3, 10, 30])
@pytest.mark.parametrize("air", [{}, {1: 0.1, 6: 0.14, 11: 0.14}])
@pytest.mark.parametrize("restart", [False, True])
def test_a_settled_ap_sits_out_a_burst(air, round_seconds, restart):
    rig = Rig(FakeRadio(air=air), round_seconds=round_seconds)
    rig.run(120)
    for _ in range(5):
        if restart:
            rig.restart()
        rig.radio.air[1] = 1.0
        rig.run(20 // round_seconds + 1)
        rig.radio.air[1] = air.get(1, 0.0)
        rig.run(60)
    assert rig.radio.commands == []


def test_with_every_channel_jammed_it_tries_ever_more_seldom():
    rig = Rig(FakeRadio(air={1: 1.0, 6: 1.0, 11: 1.0}))
    rig.run(4000)
    times_s = rig.radio.times_s("switch")
    assert 3 <= len(times_s) <= 10
    assert times_s[-1] - times_s[-2] > 3600


def test_no_24_hours_hold_more_than_500_looks_even_over_restarts(mocker):
    mocker.patch.object(GuidedPolicy, "next_look", return_value=block(6))
    rig = Rig(FakeRadio(air=CROWDED), round_seconds=120)
    for _ in range(10):
        rig.run(120)
        rig.restart()
    times_s = [time_s for time_s, _ in rig.radio.looks]
    most = max(bisect_right(times_s, t + 86_400) - n for n, t in enumerate(times_s))
    assert 400 < most <= 500


@pytest.mark.parametrize("why", ["heavy", "radar", "driver"])
def test_when_it_must_not_look(why):
    radio = FakeRadio(52, air={52: 0.4}, look=why != "driver")
    if why != "radar":
        radio.block, radio.air = block(36), {36: 0.3}
    radio.own = 0.6 if why == "heavy" else 0.0
    rig = Rig(radio, channels=(36, 40, 52), radar_channels=True)
    rig.run_until_switch(3000)
    assert radio.looks == []


def test_looks_that_measure_nothing_are_given_up_for_visits(mocker):
    rig = Rig(FakeRadio(air={1: 0.6}))
    measure = rig.radio.measure

    def failing_scan(plan, window_s):
        seen = measure(plan, window_s)
        look = seen.look and Look(seen.look.mhz)
        return type(seen)(seen.state, window_s, seen.survey, seen.stations, seen.capture, look)

    mocker.patch.object(rig.radio, "measure", failing_scan)
    rig.run_until_switch(300)
    assert len(rig.radio.looks) < 10


def test_lost_clients_make_that_channel_and_switching_less_likely():
    def choices(air, lost_clients):
        rigs = [Rig(FakeRadio(air=air), seed) for seed in range(12)]
        for rig in rigs:
            rig.agent.restore({"lost_clients": lost_clients})
            rig.run(60)
        return [rig.radio.block.channel for rig in rigs]

    lost_on_11, busy, slightly_busy = (
        {"2462": [1.0, 0.0]},
        {1: 0.4, 6: 0.1},
        {1: 0.3, 6: 0.24, 11: 1},
    )
    assert choices(busy, lost_on_11).count(11) <= 1 < 10 <= choices(busy, {}).count(11)
    assert choices(slightly_busy, lost_on_11).count(6) == 0 < choices(slightly_busy, {}).count(6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scan", ["auto", "never"])
def test_one_address_on_every_channel_does_not_mislead_it(mocker, scan, seed):
    rig = Rig(FakeRadio(air={1: 0.7, 6: 0.5, 11: 0.1}), seed, scan=scan)
    mocker.patch.object(rig.radio, "_networks", lambda mhz: (Network("02:" * 5 + "01", mhz, -50),))
    rig.run(1500)
    assert rig.radio.block == block(11)
    assert len(rig.radio.sent("switch")) <= (2 if scan == "auto" else 5)


def test_a_smaller_b_makes_it_slower_to_move():
    def rounds(b):
        rigs = (Rig(FakeRadio(air={1: 0.3}), seed, a=b, b=b) for seed in range(15))
        return median(map(rounds_to_switch, rigs))

    assert rounds(0.003) > 2 * rounds(0.5)


def test_on_a_clean_channel_it_scans_only_the_owners_and_about_hourly():
    rig = Rig(FakeRadio(air={1: 0.4}))
    rig.run(3600)
    late = [channel for time_s, channel in rig.radio.looks if time_s > 4 * 3600]
    assert 6 <= len(late) <= 8 and set(late) == {1}


@pytest.mark.parametrize("upset", ["restart", "reload"])
def test_without_scans_it_remembers_the_noise_that_it_left(upset):
    rig = Rig(FakeRadio(air={1: 0.02, 6: 0.1}, signals=[-65]), scan="never", channels=(1, 6))

    def run_with_noise_on_1(rounds):
        for _ in range(rounds):
            rig.radio.noise_dbm = -75 if rig.radio.block.channel == 1 else -95
            rig.run()

    rig.run(60)
    run_with_noise_on_1(1200)
    if upset == "restart":
        rig.restart()
    else:
        rig.agent.reconfigure(replace(rig.agent.settings, sinr_target_db=16))
    run_with_noise_on_1(1000)
    assert rig.radio.sent("switch") == [6]


def test_it_takes_back_its_own_snapshot_of_a_load_that_it_knows_nothing_of():
    rig = Rig(FakeRadio(air=CROWDED))
    rig.run(60)
    snapshot = rig.agent.snapshot()
    unread = [[2422, 20, 2422], 0, 0.01, None, 0, 1, None, 0, 0.01]
    snapshot["policy"]["guided"]["channels"].append(unread)
    rig.restart(snapshot)
    rig.run(12)
    rig.restart()
    assert len(rig.agent.snapshot()["policy"]["guided"]["channels"]) == 4
