"""Trial and undo of a switch."""

import json
from dataclasses import replace

import pytest

from apagent.core.readings import Dfs
from apagent.core.settings import POLICIES, Limits
from tests.core.fakes import Rig, block
from tests.core.household import Device, HouseholdRadio, german_rules

HIGH = (149, 153, 157, 161, 165)
LOW_JAMMED = dict.fromkeys((36, 40, 44, 48), 0.7)
PHONE, SENSOR = "02:00:00:00:00:01", "02:00:00:00:00:02"
DAY_ROUNDS = 8640
both_policies = pytest.mark.parametrize("policy", POLICIES)
both_dumps = pytest.mark.parametrize("plain", [True, False])


def jammed(*devices, width_mhz=80, warm_rounds=70, radio=None, **settings):
    """An AP that has known its clients for a while, just after its first switch."""
    rig = Rig(HouseholdRadio(36, width_mhz, devices=list(devices), **radio or {}), **settings)
    rig.run(warm_rounds)
    rig.radio.air = LOW_JAMMED
    rig.run_until_switch()
    return rig


@both_policies
@both_dumps
def test_a_lost_client_is_back_within_90_s_and_the_channel_is_not_tried_again(policy, plain):
    phone = Device(lacks=HIGH)
    rig = jammed(phone, Device(SENSOR), policy=policy, radio={"plain": plain})
    rig.run(4320)
    assert rig.radio.sent("switch") == [149, 36]
    assert 60 <= phone.outages_s[0] <= 90
    assert PHONE in rig.said["channel_barred"] and SENSOR not in rig.said["channel_barred"]
    assert "channels 149 to 165 for 28 days" in rig.said["channel_barred"]
    summary = rig.agent.summary(rig.tick)
    assert [move.undo for move in summary.moves] == [False, True]
    assert (summary.undone_switches, summary.client_outages) == (1, 1)
    assert summary.candidates == (block(36, 80),)


def test_a_client_that_lacks_a_range_is_not_lost_on_each_of_its_channels():
    phone = Device(lacks=HIGH)
    rig = jammed(phone, width_mhz=20)
    rig.run(3000)
    assert len(phone.outages_s) == 1


def test_a_bar_runs_out_after_four_weeks():
    rig = jammed(Device(lacks=HIGH))
    rig.run(20)
    rig.radio.time_s += 27 * 86_400
    rig.run(100)
    assert rig.radio.sent("switch") == [149, 36]
    rig.radio.time_s += 86_400
    rig.run_until_switch()
    assert "run out" in rig.said["bar_lifted"]


def test_the_owner_lifts_a_bar_by_setting_that_channel():
    rig = jammed(Device(lacks=HIGH))
    rig.run(20)
    rig.radio.block = block(149, 80)
    rig.run(20)
    assert rig.agent.summary(rig.tick).bars == ()
    assert rig.radio.block == block(149, 80)


@both_dumps
def test_a_client_that_had_just_left_bars_nothing(plain):
    phone = Device()
    rig = jammed(phone, radio={"plain": plain})
    phone.present = False
    rig.run(200)
    assert rig.radio.sent("switch") == [149, 36, 149]
    assert "had just left" in rig.said["bar_lifted"]
    assert "channel_barred" not in rig.notices


@pytest.mark.parametrize(
    "limits",
    [Limits(switches_per_day=1), Limits(min_dwell_minutes=600)],
)
def test_no_limit_holds_up_the_way_back(limits):
    rig = jammed(Device(lacks=HIGH), limits=limits)
    rig.agent.reconfigure(
        replace(rig.agent.settings, limits=replace(limits, quiet_hours=((0, 1440),)))
    )
    rig.run(6)
    assert rig.radio.sent("switch") == [149, 36]


def test_the_way_back_may_be_off_the_owners_list():
    rig = jammed(Device(lacks=HIGH), channels=(149,))
    rig.run(10)
    assert rig.radio.block == block(36, 80)


@pytest.mark.parametrize("round_seconds", [10, 30, 300])
def test_the_minute_is_one_of_the_clock(round_seconds):
    rig = jammed(Device(lacks=HIGH), round_seconds=round_seconds)
    rig.run(10)
    there_s, back_s = rig.radio.times_s("switch")
    assert back_s - there_s == max(60, round_seconds)


@pytest.mark.parametrize("crash_after", range(9))
def test_a_crash_at_any_point_loses_neither_the_trial_nor_the_bar(crash_after):
    phone = Device(lacks=HIGH)
    rig = jammed(phone)
    for _ in range(crash_after):
        rig.run()
    rig.restart(json.loads(json.dumps(rig.agent.snapshot())))
    rig.run(500)
    assert rig.radio.sent("switch") == [149, 36]
    assert phone.outages_s[0] <= 90


def test_a_refused_undo_is_tried_again_soon_and_at_last_by_a_restart():
    phone = Device(lacks=HIGH)
    rig = jammed(phone)
    rig.radio.switch_fault = "fail"
    rig.run(20)
    assert rig.radio.sent("restart") == [36]
    assert phone.outages_s


def test_a_pause_defers_the_undo():
    rig = jammed(Device(lacks=HIGH))
    rig.paused = True
    rig.run(720)
    assert rig.radio.sent("switch") == [149]
    assert "clients_lost" in rig.notices
    rig.paused = False
    rig.run()
    assert rig.radio.sent("switch") == [149, 36]


def test_the_owners_move_ends_the_trial():
    rig = jammed(Device(lacks=HIGH))
    rig.radio.block = block(153, 80)
    rig.run(30)
    assert rig.radio.sent("switch") == [149]


def test_no_further_switch_comes_before_the_clients_are_accounted_for():
    radio = HouseholdRadio(air=dict.fromkeys((1, 6, 11), 0.9), devices=[Device(rejoins_s=40)])
    Rig(radio, policy="cfl", a=1, b=1).run(300)
    assert len(radio.devices[0].outages_s) > 3
    assert set(radio.devices[0].outages_s) == {40}


@both_dumps
@pytest.mark.parametrize("after_s", [3, 10, 30, 55])
def test_a_drop_and_rejoin_is_an_outage_that_makes_switching_dearer(plain, after_s):
    rig = jammed(Device(rejoins_s=after_s), radio={"plain": plain})
    rig.run(30)
    assert rig.radio.sent("switch") == [149]
    assert rig.agent.snapshot()["lost_clients"]
    assert rig.notices.count("clients_rejoined") == 1


def test_a_rejoin_after_100_s_is_too_late():
    rig = jammed(Device(rejoins_s=100))
    rig.run(100)
    assert rig.radio.sent("switch") == [149, 36]
    assert rig.agent.summary(rig.tick).client_outages == 1


@both_dumps
@pytest.mark.parametrize("poll", [False, True])
@pytest.mark.parametrize("period_s", [40, 300, 900])
@pytest.mark.parametrize("warm_rounds", [5, 60, 85, 86, 87, 88, 89, 178])
def test_a_sleeping_sensor_is_not_lost(plain, poll, period_s, warm_rounds):
    sensor = Device(SENSOR, speaks_every_s=period_s, answers_polls=False, rejoins_s=1)
    radio = {"plain": plain, **({"poll": True} if poll else {})}
    rig = jammed(Device(), sensor, warm_rounds=warm_rounds, radio=radio)
    rig.run(400)
    assert rig.radio.sent("switch") == [149]
    assert not {"clients_lost", "clients_rejoined"} & set(rig.notices)


def test_a_sleeping_sensor_that_lacks_the_channel_is_fetched_back_too():
    sensor = Device(SENSOR, speaks_every_s=200, answers_polls=False, lacks=HIGH)
    rig = jammed(Device(), sensor)
    rig.run(1000)
    assert rig.radio.sent("switch") == [149, 36]
    assert sensor.outages_s[0] < 1500
    assert "for a day" in rig.said["channel_barred"]
    rig.radio.time_s += 86_400
    rig.run(1000)
    assert rig.radio.sent("switch") == [149, 36, 149, 36]
    assert "for 28 days" in rig.said["channel_barred"]


@pytest.mark.parametrize("lacks", [(), HIGH])
def test_an_idle_client_is_polled_before_and_after(lacks):
    idle = Device(speaks_every_s=280, lacks=lacks)
    rig = jammed(idle, radio={"poll": True})
    assert rig.radio.polled == [PHONE]
    rig.run(100)
    assert rig.radio.sent("switch") == ([149, 36] if lacks else [149])
    assert all(outage_s <= 90 for outage_s in idle.outages_s)
    assert len(rig.radio.polled) <= (40 if lacks else 2)


def test_a_client_that_falls_idle_at_the_switch_answers_a_poll():
    phone = Device()
    rig = jammed(phone, radio={"poll": True})
    phone.speaks_every_s = 10**6
    rig.run(20)
    assert rig.radio.sent("switch") == [149]


@pytest.mark.parametrize(("there_mbps", "undone"), [(90, False), (50, False), (12, True)])
def test_a_lower_rate_is_undone_unless_the_free_airtime_makes_up_for_it(there_mbps, undone):
    rig = jammed(Device(rate_mbps=lambda radio: 100 if radio.block.channel == 36 else there_mbps))
    rig.run(500)
    assert rig.radio.sent("switch") == ([149, 36] if undone else [149])
    assert ("fell from 100 to 12" in rig.said.get("channel_barred", "")) == undone


def test_an_undo_makes_no_other_client_wait_for_a_radar_check():
    radio = HouseholdRadio(100, 80, air={100: 0.9}, devices=[Device(lacks=HIGH), Device(SENSOR)])

    def rules(cleared, low_disabled):
        return tuple(
            replace(rule, max_power_dbm=23, disabled=low_disabled and rule.mhz < 5250)
            for rule in german_rules(cleared)
        )

    radio.rules = rules(range(100, 113), low_disabled=True)
    rig = Rig(radio)
    rig.run_until_switch()
    radio.rules = rules((), low_disabled=False)
    rig.run(100)
    assert [command[1:] for command in radio.commands] == [("switch", 149), ("switch", 36)]


def test_a_client_that_is_slow_to_return_is_cut_off_only_twice():
    rig = jammed(Device(lacks=HIGH, rejoins_s=700))
    rig.radio.air = {}
    rig.run(100)
    rig.radio.air = LOW_JAMMED
    rig.run(4000)
    assert rig.radio.sent("switch") == [149, 36, 149, 36]
    assert "second time" in rig.said["channel_barred"]


@pytest.mark.parametrize("inactive_ms", [None, 0])
def test_without_an_idle_time_the_counters_tell_who_is_lost(inactive_ms, mocker):
    station = HouseholdRadio._station
    mocker.patch.object(
        HouseholdRadio, "_station", lambda *given: replace(station(*given), inactive_ms=inactive_ms)
    )
    rig = jammed(Device(lacks=HIGH), Device(SENSOR))
    rig.run(20)
    assert rig.radio.sent("switch") == [149, 36]
    assert SENSOR not in rig.said["channel_barred"]


def test_a_client_that_left_before_the_switch_is_not_waited_for():
    rig = Rig(HouseholdRadio(36, 80, devices=[Device(), phone := Device(SENSOR)]))
    rig.run(100)
    phone.present = False
    rig.run(8)
    rig.radio.air = dict.fromkeys(LOW_JAMMED, 0.9)
    rig.run(300)
    assert rig.radio.sent("switch") == [149]


def test_a_sensor_that_joins_for_each_report_is_given_its_usual_time():
    sensor = Device(SENSOR, speaks_every_s=1800, answers_polls=False)
    rig = jammed(Device(), sensor, warm_rounds=361)
    rig.run(400)
    assert rig.radio.sent("switch") == [149]


def test_a_client_that_was_left_behind_does_not_draw_the_ap_back_to_where_it_left():
    away = Device(SENSOR, speaks_every_s=200, answers_polls=False)
    rig = jammed(Device(lacks=HIGH), away)
    away.present = False
    rig.run(1000)
    assert rig.radio.sent("switch") == [149, 36]


def test_it_leaves_a_barred_channel_that_radar_put_it_on():
    rig = jammed(phone := Device(lacks=HIGH))
    rig.run(20)
    radio = rig.radio
    radio.air, radio.block = {}, block(100, 80)
    rig.run(5)
    radio.rules = tuple(replace(r, dfs=Dfs.BARRED) if r.mhz == 5500 else r for r in radio.rules)
    radio.block = block(149, 80)
    rig.run(5)
    assert radio.block.channel not in phone.lacks


@pytest.mark.parametrize(
    "settings", [{"round_seconds": 60}, {"round_seconds": 600}, {"policy": "cfl", "a": 1, "b": 1}]
)
def test_neither_long_rounds_nor_hopping_hide_a_slower_channel(settings):
    phone = Device(rate_mbps=lambda radio: 20 if radio.block.channel > 48 else 400)
    rig = jammed(phone, **settings)
    rig.radio.air = dict.fromkeys((36, 149), 0.7)
    rig.run(20)
    assert rig.radio.sent("switch") == [149, 36]
