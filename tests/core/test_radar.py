"""Radar channels: checks ahead of need, the owner's restart hours, and what follows radar."""

from dataclasses import replace

import pytest

from apagent.core.readings import Dfs, Phase
from apagent.core.settings import POLICIES, Limits
from apagent.radio.dry_run import DryRunRadio
from apagent.radio.protocol import NotApplied, RadioError
from apagent.round import run_round
from tests.core.fakes import Rig, block
from tests.core.household import Device
from tests.core.radar_radio import BAR_S, RadarRadio

HOUR = 360  # rounds
DAY_S = 86_400
NIGHT = Limits(restart_hours=((60, 180),))
both_policies = pytest.mark.parametrize("policy", POLICIES)


def at_night(radio=None, limits=NIGHT, **settings):
    return Rig(radio or RadarRadio(), radar_channels=True, limits=limits, **settings)


def is_ready(radio, channel):
    return radio.dfs(block(channel, 80)) == {Dfs.CLEARED}


@both_policies
def test_blocks_are_checked_within_the_restart_hours_and_it_comes_back(policy):
    rig = at_night(policy=policy)
    rig.run(5)
    assert "during 01:00-03:00" in rig.said["radar_check_planned"]
    assert "off the air for about 60 s" in rig.agent.summary(rig.tick).radar_plan
    rig.run(6 * HOUR)
    radio = rig.radio
    assert sorted(radio.sent("restart")) == [52, 100]
    assert radio.sent("switch") == [36, 36]
    assert all(3600 <= time_s <= 3 * 3600 - 90 for time_s in radio.away_s)
    summary = rig.agent.summary(rig.tick)
    assert (summary.radar_plan, summary.bars, summary.home) == (None, (), block(36, 80))
    assert "clients_rejoined" not in rig.notices


def test_a_checked_block_is_then_moved_to_with_no_outage():
    rig = at_night()
    rig.run(4 * HOUR)
    outages = len(rig.radio.devices[0].outages_s)
    rig.radio.air = {36: 0.9}
    switch = rig.run_until_switch(30).decision.switch
    rig.run(10)
    assert not switch.restart and rig.radio.block.channel in (52, 100)
    assert len(rig.radio.devices[0].outages_s) == outages


@pytest.mark.parametrize(("busy", "first"), [(52, 100), (100, 52)])
def test_the_most_promising_block_is_checked_first(busy, first):
    rig = at_night(RadarRadio(air={36: 0.1, busy: 0.3}))
    rig.run(2 * HOUR)
    assert rig.radio.sent("restart")[0] == first


@pytest.mark.parametrize(
    ("radio", "settings"),
    [
        ({}, {"limits": Limits()}),
        ({"devices": [Device(window_packets=400)]}, {}),  # a call, in next to no airtime
        ({}, {"limits": Limits(quiet_hours=((0, 1440),), restart_hours=((60, 180),))}),
        ({}, {"limits": Limits(restart_hours=((60, 61),))}),  # too short for the whole outage
        ({"radar_check": False}, {}),
    ],
)
def test_when_no_client_may_be_cut_off(radio, settings):
    rig = at_night(RadarRadio(air={36: 0.5}, **radio), **settings)
    rig.run(4 * HOUR)
    assert rig.radio.commands == []


def test_without_the_key_restart_hours_check_nothing():
    rig = Rig(RadarRadio(air={36: 0.5}), limits=NIGHT)
    rig.run(4 * HOUR)
    assert rig.radio.commands == []


def test_with_no_client_it_checks_at_any_hour_but_not_before_they_could_join():
    rig = at_night(RadarRadio(devices=[]), Limits())
    rig.run(HOUR)
    assert sorted(rig.radio.sent("restart")) == [52, 100]
    assert rig.radio.away_s[0] >= 280


def test_restart_hours_hold_for_a_radio_with_no_client_too():
    rig = at_night(RadarRadio(devices=[], air={36: 0.5}))
    rig.run(2 * HOUR)
    assert rig.radio.away_s[0] >= 3600


def test_a_background_chain_checks_with_no_restart():
    rig = at_night(RadarRadio(background_radar_check=True), Limits())
    rig.run(30)
    assert is_ready(rig.radio, 52) and is_ready(rig.radio, 100)
    assert (len(rig.radio.background_checks), rig.radio.commands) == (2, [])


def test_a_background_chain_that_clears_nothing_gives_way_to_restarts(mocker):
    mocker.patch.object(RadarRadio, "measure", RadarRadio.__base__.measure)
    rig = at_night(RadarRadio(background_radar_check=True))
    rig.run(3 * HOUR)
    assert sorted(rig.radio.sent("restart")) == [52, 100]


def test_a_check_that_never_shows_as_cleared_is_not_repeated(mocker):
    rig = at_night(RadarRadio(devices=[]))
    mocker.patch.object(rig.radio, "set_dfs")
    rig.run(10 * HOUR)
    assert len(rig.radio.sent("restart")) == 2
    assert rig.radio.block == block(36, 80)


@pytest.mark.parametrize(("channels", "checked"), [(None, False), ((36, 116), True)])
def test_weather_channels_are_checked_only_if_listed(channels, checked):
    rig = at_night(channels=channels)
    rig.run(4 * HOUR)
    assert is_ready(rig.radio, 116) == checked
    assert ("10 minutes" in rig.said["radar_check_planned"]) == checked


def test_a_week_holds_four_minutes_of_checks_over_restarts_too():
    rig = at_night(
        RadarRadio(36, 20, air=dict.fromkeys(range(36, 49), 0.2)),
        channels=(36, *range(52, 65, 4), *range(100, 117, 4)),
    )
    for _ in range(3):
        rig.run(4 * HOUR)
        rig.radio.time_s += DAY_S - 4 * 3600
        rig.restart()
    assert len(rig.radio.away_s) == 3


@pytest.mark.parametrize("rounds", range(1, 9))
def test_a_crash_during_a_check_does_not_leave_it_there(rounds):
    rig = at_night()
    rig.run_until_switch()
    rig.run(rounds)
    rig.restart()
    rig.run(12)
    assert rig.radio.block == rig.agent.summary(rig.tick).home == block(36, 80)


def test_a_dry_run_checks_nothing():
    rig = at_night(RadarRadio(background_radar_check=True))
    for _ in range(2 * HOUR):
        run_round(rig.agent, DryRunRadio(rig.radio), rig.tick, 8.0)
        rig.radio.time_s += 10
    assert rig.radio.commands == rig.radio.background_checks == []


@pytest.mark.parametrize("airtime", [0.0, 0.4])
def test_where_checks_lapse_only_a_move_that_pays_is_made_and_at_night(airtime):
    rig = at_night(RadarRadio(air={36: airtime}, lapse=True), channels=(36, 52))
    rig.run(6 * HOUR)
    assert rig.radio.sent("restart") == ([52] if airtime else [])
    assert rig.radio.sent("switch") == []
    assert all(3600 <= time_s < 3 * 3600 for time_s in rig.radio.away_s)
    assert "clients_rejoined" not in rig.notices


def test_a_client_that_lacks_radar_channels_is_fetched_back_after_such_a_move():
    radio = RadarRadio(air={36: 0.4}, lapse=True, devices=[Device(lacks=range(52, 145))])
    at_night(radio, channels=(36, 52)).run(6 * HOUR)
    assert radio.block == block(36, 80)
    assert len(radio.devices[0].outages_s) == 1 and radio.devices[0].outages_s[0] <= 300


def test_a_driver_that_cannot_announce_moves_in_the_restart_hours():
    rig = Rig(RadarRadio(1, 20, air={1: 0.5}, announce=False), limits=NIGHT)
    rig.run(4 * HOUR)
    (time_s,) = rig.radio.times_s("restart")
    assert 3600 <= time_s < 3 * 3600


@both_policies
@pytest.mark.parametrize("hostapd", [None, block(52, 80), block(44, 40), block(149, 80)])
def test_after_radar_it_serves_at_the_owners_width_within_a_round_or_two(policy, hostapd):
    rig = Rig(RadarRadio(100), policy=policy)
    rig.run(20)
    rig.radio.radar(hostapd)
    rig.run(3)
    assert (rig.radio.phase, rig.radio.block.parts_mhz) == (Phase.UP, block(36, 80).parts_mhz)
    summary = rig.agent.summary(rig.tick)
    assert summary.home == block(100, 80)
    assert "radar was seen on channel 100" in summary.moves[0].why


def test_outdoors_it_is_brought_up_on_a_legal_block_though_that_takes_a_check():
    rig = Rig(RadarRadio(100), outdoor=True)
    rig.run(20)
    rig.radio.radar()
    rig.run(10)
    assert rig.radio.phase is Phase.UP
    assert rig.radio.sent("restart") == [132]  # not 36, the weather channels, or 149 at 13 dBm


def test_hostapds_own_check_goes_on_if_nothing_is_ready():
    rig = Rig(RadarRadio(100), outdoor=True)
    rig.run(20)
    rig.radio.radar(block(132, 40))
    rig.run(10)
    assert (rig.radio.phase, rig.radio.commands) == (Phase.UP, [])


def test_radar_during_our_check_brings_it_back_at_once():
    rig = at_night()
    rig.run_until_switch()
    rig.run(2)
    rig.radio.radar(block(100 if rig.radio.block.channel == 52 else 52, 80))
    rig.run(2)
    assert (rig.radio.phase, rig.radio.block) == (Phase.UP, block(36, 80))
    assert rig.agent.summary(rig.tick).home == block(36, 80)


def test_an_ap_that_the_owner_takes_down_after_radar_stays_down():
    rig = Rig(RadarRadio(100))
    rig.run(20)
    rig.radio.radar()
    rig.run(5)
    rig.radio.phase = Phase.DOWN
    rig.run(100)
    assert (rig.radio.phase, len(rig.radio.commands)) == (Phase.DOWN, 1)


def test_the_owners_block_is_checked_again_after_its_bar_and_returned_to():
    rig = Rig(RadarRadio(100, air={36: 0.3}), limits=NIGHT)
    rig.run(20)
    rig.radio.radar()
    rig.run(4 * HOUR)
    assert rig.radio.block == block(100, 80)
    assert len(rig.radio.away_s) == 1


def test_a_block_with_repeated_radar_is_avoided_for_days_over_restarts_too():
    rig = Rig(RadarRadio(100, air={36: 0.3}, devices=[]))
    for _ in range(2):
        rig.run(3 * HOUR)
        assert rig.radio.block == block(100, 80)
        rig.radio.radar()
    rig.run(5)
    assert "3 days" in rig.said["radar_seen"]
    rig.restart()
    rig.radio.time_s += 2 * DAY_S
    rig.run(2 * HOUR)
    assert rig.radio.block == block(36, 80)
    rig.radio.time_s += DAY_S
    rig.run(2 * HOUR)
    assert rig.radio.block == block(100, 80)


def test_one_radar_is_counted_once_though_the_agent_restarts():
    rig = Rig(RadarRadio(100))
    rig.run(20)
    rig.radio.radar()
    rig.run(5)
    rig.restart()
    rig.run(BAR_S // 10)
    assert rig.agent.summary(rig.tick).radar_avoided == ()


@pytest.mark.parametrize("lapse", [True, False])
def test_only_in_europe_does_it_scan_from_a_radar_channel(lapse):
    rig = Rig(RadarRadio(100, air={100: 0.2}, lapse=lapse))
    rig.run(20)
    assert bool(rig.radio.looks) != lapse


def test_a_narrower_setting_of_the_owners_is_kept():
    rig = Rig(RadarRadio())
    rig.run(20)
    rig.radio.block = block(36, 40)
    rig.run(HOUR)
    assert rig.radio.block == block(36, 40)


def test_a_refused_way_back_from_a_check_is_made_by_a_restart_and_no_check_follows():
    rig = at_night(RadarRadio(devices=[Device(lacks=range(52, 145))]))
    rig.radio.switch_fault = "fail"
    rig.run(4 * HOUR)
    assert rig.radio.sent("restart") == [52, 36]
    assert rig.radio.devices[0].outages_s[0] < 120


def test_a_check_that_a_pause_cut_short_is_made_later(mocker):
    rig = at_night(channels=(36, 52))
    refusal = mocker.patch.object(rig.radio, "restart", side_effect=NotApplied("paused"))
    rig.run_until_switch()
    mocker.stop(refusal)
    rig.run(HOUR)
    assert is_ready(rig.radio, 52)


def test_the_plan_says_when_quiet_hours_leave_no_time_for_a_check():
    rig = at_night(limits=Limits(quiet_hours=((0, 360),), restart_hours=((60, 180),)))
    rig.run(5)
    assert "cannot be checked" in rig.agent.summary(rig.tick).radar_plan


def test_outdoors_it_leaves_the_indoor_channel_that_hostapd_fled_to():
    rig = Rig(RadarRadio(100), outdoor=True, limits=Limits(0))
    rig.run(20)
    rig.radio.radar(block(36, 80))
    rig.run(10)
    assert (rig.radio.phase, rig.radio.block.channel >= 132) == (Phase.UP, True)


@pytest.mark.parametrize("hostapd", [None, block(44, 40)])
def test_radar_in_the_check_at_boot(hostapd):
    rig = Rig(RadarRadio(100))
    rig.radio.set_dfs(block(100, 80).parts_mhz, Dfs.NEEDS_CHECK)
    rig.radio.restart(block(100, 80))
    rig.run(2)
    rig.radio.radar(hostapd)
    rig.run(4)
    assert (rig.radio.phase, rig.radio.block.width_mhz) == (Phase.UP, 80)
    assert rig.agent.summary(rig.tick).home == block(100, 80)


@both_policies
@pytest.mark.parametrize("channels", [None, (100,)])
def test_in_equal_air_it_goes_home_once_that_is_checked_again(policy, channels):
    rig = Rig(RadarRadio(100), limits=NIGHT, policy=policy, channels=channels)
    rig.run(20)
    rig.radio.radar()
    rig.run(5)
    rig.restart()
    rig.run(3 * HOUR)
    assert (rig.radio.block, len(rig.radio.away_s)) == (block(100, 80), 1)


def test_the_rescue_outlasts_a_hostapd_that_refuses_for_a_while(mocker):
    rig = Rig(RadarRadio(100))
    rig.run(20)
    rig.radio.radar()
    refusal = mocker.patch.object(rig.radio, "restart", side_effect=RadioError("FAIL"))
    rig.run(100)
    mocker.stop(refusal)
    rig.run(40)
    assert rig.radio.phase is Phase.UP


def test_hostapds_ten_minute_check_gives_way_to_one_of_a_minute():
    rig = Rig(RadarRadio(100), outdoor=True)
    rig.run(20)
    rig.radio.radar(block(116, 80))
    rig.run(2)
    assert rig.radio.sent("restart") == [132]


def test_a_client_that_lacks_the_block_that_hostapd_fled_to_is_fetched_back():
    radio = RadarRadio(100, lapse=True, devices=[Device(lacks=range(149, 178))])
    radio.rules = tuple(replace(rule, max_power_dbm=23) for rule in radio.rules)
    rig = Rig(radio)
    rig.run(20)
    radio.radar(block(149, 80))
    rig.run(25)
    assert radio.block == block(36, 80)


def test_the_owners_new_width_on_the_block_that_radar_left_it_on_is_home():
    rig = Rig(RadarRadio(100))
    rig.run(20)
    rig.radio.radar()
    rig.run(BAR_S // 10 + 5)
    rig.radio.block = block(36, 40)
    rig.run(5)
    assert rig.agent.summary(rig.tick).home == block(36, 40)
