"""Real ns-3 on plans of a few APs."""

from dataclasses import replace

import numpy as np
import pytest

from apagent.errors import UserError
from hil.air.speed import lone_mbps
from hil.ns3.judge import RATE_MANAGERS, Options, judge
from tests.ns3.plans import plan

pytestmark = pytest.mark.ns3


def first_ap(*plans, **options):
    """The speed of AP 0 under each plan."""
    judgements = judge(plans, [[0]] * len(plans), Options(**options))
    return [judgement.speed_mbps for judgement in judgements]


@pytest.mark.parametrize(("width_mhz", "subcarriers"), [(20, 234), (40, 468), (80, 980)])
def test_a_lone_link_gives_the_rate_worked_out_by_hand(width_mhz, subcarriers):
    rate_mbps = subcarriers * 10 * 5 / 6 / 13.6  # 1024-QAM, coded at 5/6, in symbols of 13.6 us
    # AIFS, the mean backoff, the preamble, SIFS and the block acknowledgement.
    overhead_us = 43 + 7.5 * 9 + 44 + 16 + 32
    bits = 65_535 * 8  # of one aggregate
    by_hand_mbps = bits / (bits / rate_mbps + overhead_us)
    assert first_ap(plan([36], width_mhz=width_mhz)) == [pytest.approx(by_hand_mbps, rel=0.05)]


def test_two_saturated_aps_share_a_channel_evenly():
    [alone], [shared] = first_ap(plan([1])), judge([plan([1, 1], -50, loads=1.5)])
    assert shared.speeds_mbps == pytest.approx([alone / 2] * 2, rel=0.15)


def test_a_neighbour_takes_about_its_load():
    alone, beside = first_ap(plan([1]), plan([1, 1], -50, loads=0.3))
    assert beside / alone == pytest.approx(0.7, abs=0.07)


def test_the_models_rates_are_those_of_ns3():
    links = plan([1] * 12, client_dbm=np.linspace(-81.7, -55.3, 12))
    assert judge([links])[0].speeds_mbps == pytest.approx(lone_mbps(links), rel=0.06)


def test_less_power_slows_a_far_client_and_not_a_near_one():
    near, near_lower, far, far_lower = first_ap(
        *(plan([1], client_dbm=dbm, power_dbm=power) for dbm in (-45, -66) for power in (18, 12))
    )
    assert near_lower == pytest.approx(near, rel=0.02)
    assert far_lower < 0.8 * far


def test_channels_that_overlap_in_part_disturb_each_other():
    near, apart = first_ap(plan([1, 3], -50, loads=0.4), plan([1, 6], -50, loads=0.4))
    assert near < 0.75 * apart


def test_a_hidden_neighbour_costs_more_than_one_that_is_detected():
    faint = plan([1, 1], -84, client_dbm=-68, loads=0.3)
    assert first_ap(faint)[0] < 0.85 * first_ap(faint, detection_dbm=-90)[0]


def test_a_neighbour_exactly_at_the_threshold_is_waited_for():
    at, under = first_ap(*(plan([1, 1], dbm, client_dbm=-30, loads=0.3) for dbm in (-82, -83)))
    assert at < 0.85 * under


def test_energy_that_is_not_wifi_takes_its_share():
    clear, jammed = first_ap(plan([1]), plan([1], jam=np.array([0.5])))
    assert jammed / clear == pytest.approx(0.5, abs=0.07)


def test_delay_grows_with_the_neighbours_load():
    idle, busy = judge([plan([1] * 4, -50, loads=load) for load in (0, 0.2)], [[0], [0]])
    assert 0.04 < idle.delay_ms < 0.2  # a preamble and a symbol, at once
    assert busy.delay_ms > 4 * idle.delay_ms


def test_a_client_out_of_reach_has_no_speed_and_the_longest_delay():
    [judgement] = judge([plan([1], client_dbm=-95)])
    assert (judgement.speed_mbps, judgement.delay_ms) == (0, 100)


def test_aps_that_are_off_or_not_asked_for_have_no_figures():
    three = plan([1, 1, 6], -50, loads=0.5, on=[True, False, True])
    some, none = judge([three, three], [[0, 1], [1]])
    assert np.isnan(some.speeds_mbps).tolist() == [False, True, True]
    assert some.speed_mbps == some.slowest_tenth_mbps > 125
    assert np.isnan([none.speed_mbps, none.slowest_tenth_mbps, none.delay_ms]).all()


@pytest.mark.parametrize("manager", RATE_MANAGERS)
def test_each_rate_manager_finds_a_fast_rate(manager):
    assert first_ap(plan([1]), rate_manager=manager)[0] > 110


def test_a_seed_repeats_and_progress_counts_each_test():
    one, told = plan([1, 1], -60, loads=0.2), []
    first, other = judge([one, replace(one, seed=1)], progress=lambda *at: told.append(at))
    assert told == [(0, 4), (2, 4), (4, 4)]
    assert judge([one])[0].speeds_mbps.tolist() == first.speeds_mbps.tolist()
    assert other.speeds_mbps.tolist() != first.speeds_mbps.tolist()


def test_mixed_widths_are_refused_where_they_overlap():
    narrow, wide = plan([36, 40], -50), plan([36, 40], -50, width_mhz=80)
    with pytest.raises(UserError, match="20 and 80 MHz"):
        judge([replace(narrow, blocks=(narrow.blocks[0], wide.blocks[1]))])


def test_a_sample_is_the_same_for_plans_of_one_seed():
    plans = [plan([1] * 4, seed=1), plan([1, 6, 11, 1], seed=1), plan([1] * 4, seed=2)]
    found = judge(plans, options=Options(most_tested=2))
    first, paired, other = (np.flatnonzero(each.speeds_mbps > 0).tolist() for each in found)
    assert len(first) == len(other) == 2
    assert first == paired != other
