"""Advice names only what the owner must allow, with a gain that this AP has measured."""

from dataclasses import replace

import pytest

from apagent.core.settings import Limits
from tests.core.fakes import Rig
from tests.core.radar_radio import RadarRadio

HOUR = 360  # rounds


def advice_after(radio, hours=2, **settings):
    rig = Rig(radio, **settings)
    rig.run(round(hours * HOUR))
    return {advice.kind: advice for advice in rig.agent.summary(rig.tick).advice}


def test_a_crowded_block_beside_free_radar_ones():
    (advice,) = advice_after(RadarRadio(air={36: 0.3, 52: 0.2, 100: 0.02})).values()
    assert (advice.kind, advice.block.channel) == ("radar_channels", 100)
    assert 0.7 / 0.98 > 1 / (1 + advice.gain) > 0.6  # waiting costs more than its share
    assert "channel 100 (80 MHz) is usually 2% busy, and channel 36 (80 MHz) 30%" in advice.text


@pytest.mark.parametrize(
    ("air", "hours", "settings"),
    [
        ({}, 2, {}),
        ({36: 0.05}, 2, {}),
        ({36: 0.3, 52: 0.3, 100: 0.3}, 2, {}),
        ({36: 0.3}, 0.5, {}),
        ({36: 0.3}, 2, {"scan": "never"}),
        ({36: 0.3}, 2, {"channels": (36,)}),
        ({36: 0.3}, 2, {"radar_channels": True, "limits": Limits(restart_hours=((600, 660),))}),
    ],
)
def test_it_says_nothing_of_a_small_unknown_or_pending_gain(air, hours, settings):
    assert advice_after(RadarRadio(air=air), hours, **settings) == {}


def test_radar_channels_that_a_connected_client_keeps_out_of_reach():
    assert list(advice_after(RadarRadio(air={36: 0.3}), radar_channels=True)) == ["restart_hours"]


def test_a_gain_that_the_agent_gets_by_itself_is_no_advice():
    radio = RadarRadio(air={36: 0.3}, lapse=True)
    radio.rules = tuple(replace(rule, max_power_dbm=23) for rule in radio.rules)
    assert advice_after(radio, limits=Limits(0)) == {}


@pytest.mark.parametrize(("upper_half", "advised"), [(0.0, True), (0.6, False)])
def test_a_wider_channel_if_the_rest_of_it_is_free(upper_half, advised):
    radio = RadarRadio(36, 40)
    radio.air_by_part = {44: upper_half, 48: upper_half}
    advice = advice_after(radio)
    assert list(advice) == ["width"] * advised
    assert not advised or 0.6 < advice["width"].gain < 1


def test_no_wider_channel_on_2_4_ghz_and_no_scans_for_it():
    radio = RadarRadio(1, 20)
    assert advice_after(radio) == {}
    assert radio.looks == []


def test_a_country_that_is_not_set():
    radio = RadarRadio(air={36: 0.3})
    radio.country = "00"
    radio.rules = tuple(replace(rule, no_ir=rule.mhz > 5240) for rule in radio.rules)
    assert list(advice_after(radio, radar_channels=True)) == ["country"]
    assert radio.commands == []


def test_advice_takes_few_scans():
    radio = RadarRadio(36, 40)
    advice_after(radio, hours=24)
    assert sum(channel in (44, 48) for _, channel in radio.looks) <= 16


def test_a_width_that_radar_took_and_only_restart_hours_can_give_back():
    rig = Rig(RadarRadio(36, 160))
    rig.run(20)
    rig.radio.radar()
    rig.run(4 * HOUR)
    assert [advice.kind for advice in rig.agent.summary(rig.tick).advice] == ["restart_hours"]
