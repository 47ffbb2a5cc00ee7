"""A wide block is its 20 MHz parts: all are scanned, and any may be the primary or be given up."""

from random import Random

import pytest

from apagent.core.readings import Look, Network
from apagent.core.spectrum import channel_number
from apagent.radio.protocol import RadioError
from tests.core.fakes import FakeRadio, Rig, block
from tests.core.household import Device
from tests.core.radar_radio import RadarRadio

HOUR = 360  # rounds
UPPER_HALF, LOWER_HALF = {44: 0.85, 48: 0.85}, {36: 0.85, 40: 0.85}


def settled(seed=1, hours=1, **settings):
    """On the one block that Europe has without radar channels."""
    client = Device(rate_mbps=lambda radio: 6 * radio.block.width_mhz)
    rig = Rig(RadarRadio(devices=[client]), seed, **settings)
    rig.run(hours * HOUR)
    assert rig.radio.commands == []
    return rig


@pytest.mark.parametrize("hours", [1, 8])
@pytest.mark.parametrize(("jam", "half"), [(UPPER_HALF, 36), (LOWER_HALF, 44)])
def test_with_half_its_block_jammed_it_narrows_and_widens_again(jam, half, hours):
    rig = settled(hours=hours, min_width_mhz=40)
    rig.radio.air_by_part = jam
    assert not rig.run_until_switch(HOUR // 2).decision.switch.restart
    rig.run(HOUR // 2)
    assert rig.radio.block.parts_mhz == block(half, 40).parts_mhz
    rig.radio.air_by_part = {}
    rig.run(HOUR)
    assert rig.radio.block.width_mhz == 80
    summary = rig.agent.summary(rig.tick)
    assert (len(summary.moves), summary.undone_switches, summary.home) == (2, 0, block(36, 80))


@pytest.mark.parametrize("airtime", [0.7, 0.95])
def test_it_stays_narrow_while_the_jam_lasts_and_over_a_restart(airtime):
    rig = settled(min_width_mhz=40)
    rig.radio.air_by_part = dict.fromkeys(UPPER_HALF, airtime)
    for _ in range(3):
        rig.run(4 * HOUR)
        rig.restart()
    assert (rig.radio.block, len(rig.radio.commands)) == (block(36, 40), 1)


def test_without_the_key_it_keeps_its_width_but_takes_a_clear_primary():
    rig = settled()
    rig.radio.air_by_part = LOWER_HALF
    rig.run(3 * HOUR)
    assert rig.radio.block in (block(44, 80), block(48, 80))
    assert len(rig.radio.commands) == 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("airtime", [0.3, 0.6, 0.9])
def test_trouble_on_the_whole_block_is_no_reason_to_shuffle_within_it(airtime, seed):
    rig = settled(seed, min_width_mhz=20)
    rig.radio.air = {36: airtime}
    rig.run(6 * HOUR)
    assert rig.radio.commands == []


def test_a_short_burst_on_a_part_is_sat_out():
    rig = settled(min_width_mhz=40)
    for _ in range(10):
        rig.radio.air_by_part = {48: 0.6}
        rig.run(18)
        rig.radio.air_by_part = {}
        rig.run(200)
    assert rig.radio.commands == []


def test_a_block_whose_primary_is_clear_is_not_taken_for_clear():
    for seed in range(5):
        rig = Rig(FakeRadio(36, 80, air={36: 0.2}), seed)
        rig.radio.air_by_part = {157: 0.6}
        rig.radio.noise = Random(seed)
        rig.run(2 * HOUR)
        assert rig.radio.commands == []
        assert {channel for _, channel in rig.radio.looks} >= {40, 44, 48, 149, 153, 157, 161}


def test_a_content_ap_finds_a_jam_on_a_part_that_its_survey_cannot_show():
    rig = Rig(FakeRadio(36, 80))
    rig.run(6 * HOUR)
    assert sum(time_s > 5 * 3600 for time_s, _ in rig.radio.looks) <= 2
    rig.radio.air_by_part = UPPER_HALF
    assert "on its part" in rig.run_until_switch(2 * HOUR).decision.switch.why
    assert rig.radio.block == block(149, 80)


def test_it_shares_the_primary_of_a_wide_neighbour(mocker):
    rig = Rig(FakeRadio(36, 80, air={36: 0.6, 149: 0.05}))
    neighbour = Network("02:00:00:aa:00:00", 5785, -75, width_mhz=80, centre_mhz=5775)
    mocker.patch.object(rig.radio, "_networks", lambda mhz: (neighbour,) * (mhz == 5785))
    rig.run(HOUR)
    assert rig.radio.sent("switch") == [157]


def test_parts_that_cannot_be_scanned_do_not_blind_it(mocker):
    rig = Rig(FakeRadio(36, 80, air={36: 0.2, 149: 0.5}))
    measure = rig.radio.measure

    def primaries_only(plan, window_s):
        seen = measure(plan, window_s)
        if seen.look and channel_number(seen.look.mhz) != 149:
            return type(seen)(
                seen.state, window_s, seen.survey, seen.stations, look=Look(seen.look.mhz)
            )
        return seen

    mocker.patch.object(rig.radio, "measure", primaries_only)
    rig.run(6 * HOUR)
    assert rig.radio.commands == []


@pytest.mark.parametrize(
    ("radio", "settings"),
    [
        (FakeRadio(36, 40), {"min_width_mhz": 80}),
        (FakeRadio(1, 40), {"min_width_mhz": 20}),
        (FakeRadio(36, 80, width=False), {"min_width_mhz": 20}),
        (FakeRadio(36, 80), {"min_width_mhz": 20, "policy": "cfl"}),
        (FakeRadio(36, 80), {"min_width_mhz": 20, "scan": "never"}),
    ],
)
def test_where_the_width_stays_as_the_owner_set_it(radio, settings):
    width_mhz, rig = radio.block.width_mhz, Rig(radio, **settings)
    radio.air_by_part = dict.fromkeys((1, 6, 11, 36, 44, 149, 157), 0.85)
    assert {rig.run().state.block.width_mhz for _ in range(HOUR)} == {width_mhz}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("usual", "jam"), [(0.15, 0.95), (0.3, 0.95), (0.15, 0.85)])
def test_it_narrows_on_a_crowded_block_too_and_stays_so(usual, jam, seed):
    rig = Rig(RadarRadio(air={36: usual}), seed, min_width_mhz=40)
    rig.run(HOUR)
    rig.radio.air_by_part = dict.fromkeys(UPPER_HALF, jam)
    rig.run(3 * HOUR)
    assert (rig.radio.block, len(rig.radio.commands)) == (block(36, 40), 1)


def test_a_noisy_jam_of_the_whole_block_seldom_moves_it_within():
    moves = 0
    for seed in range(6):
        rig = Rig(RadarRadio(air={36: 0.1}), seed, min_width_mhz=20)
        rig.radio.noise = Random(seed)
        rig.run(HOUR)
        rig.radio.air = {36: 0.8}
        rig.run(2 * HOUR)
        moves += len(rig.radio.commands)
    assert moves <= 1


def test_a_change_of_width_that_stops_half_way_is_not_the_owners_doing(mocker):
    rig = settled(min_width_mhz=40)
    rig.radio.air_by_part = UPPER_HALF

    def first_step_only(target):
        rig.radio.block = block(40, 80)
        raise RadioError("hostapd refused the second switch")

    mocker.patch.object(rig.radio, "switch", first_step_only)
    rig.run_until_switch()
    rig.run()
    assert rig.agent.summary(rig.tick).home == block(36, 80)


@pytest.mark.parametrize("rounds", [12, 70, 700])
def test_a_burst_on_the_whole_block_is_not_taken_for_the_usual_of_its_parts(rounds):
    rig = Rig(RadarRadio(52), round_seconds=1)
    rig.run(rounds)
    rig.radio.air = {36: 0.2, 52: 0.7}
    rig.run_until_switch()
    rig.radio.air = {36: 0.2}
    rig.run(900)
    assert (rig.radio.block, len(rig.radio.commands)) == (block(52, 80), 2)


def test_it_widens_within_two_hours_of_a_jam_that_had_become_the_usual():
    rig = settled(min_width_mhz=40)
    rig.radio.air_by_part = UPPER_HALF
    rig.run(8 * HOUR)
    rig.radio.air_by_part = {}
    rig.run(2 * HOUR)
    assert (rig.radio.block.width_mhz, len(rig.radio.commands)) == (80, 2)


def test_each_part_of_the_owners_block_is_scanned_often_enough_to_show_the_gain():
    rig = Rig(FakeRadio(36, 80, air={36: 0.3}))
    rig.run_until_switch()
    rig.radio.looks.clear()
    rig.run(6 * HOUR)
    scanned = [channel for _, channel in rig.radio.looks]
    assert min(map(scanned.count, (36, 40, 44, 48))) >= 6


def test_a_part_that_was_busy_from_the_start_is_left_though_the_primary_is_clear():
    rig = Rig(FakeRadio(36, 80, air={149: 0.1}))
    rig.radio.air_by_part = {44: 0.5}
    rig.run_until_switch(HOUR // 3)
    assert rig.radio.block == block(149, 80)


def test_the_parts_that_it_gave_up_are_scanned_most():
    rig = settled(min_width_mhz=40)
    rig.radio.air_by_part = UPPER_HALF
    rig.run_until_switch()
    rig.radio.looks.clear()
    rig.run(2 * HOUR)
    scanned = [channel for _, channel in rig.radio.looks]
    assert min(map(scanned.count, UPPER_HALF)) > 1.5 * scanned.count(40) > 0


def test_one_scan_of_a_jam_on_its_own_block_is_shown_in_full():
    rig = settled(min_width_mhz=40)
    rig.radio.air_by_part, rig.radio.looks = {40: 0.9, **dict.fromkeys(UPPER_HALF, 0.9)}, []
    while not any(channel in (40, 44, 48) for _, channel in rig.radio.looks):
        rig.run()
    shown = [belief.foreign_airtime for belief in rig.agent.summary(rig.tick).beliefs]
    assert max(shown) == pytest.approx(0.9)
