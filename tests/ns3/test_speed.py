"""The model of expected speed, without ns-3."""

from dataclasses import replace

import numpy as np
import pytest

from apagent.core.spectrum import Band, overlap
from hil.air import speed
from hil.air.generate import generate
from tests.ns3.plans import plan


def first_ap(*arguments, **named):
    return speed.expected_mbps(plan(*arguments, **named))[0]


@pytest.mark.parametrize(
    ("sinr_db", "width_mhz", "mbps"),
    [(0, 20, 0), (4, 20, 8.6), (22, 20, 86.0), (40, 20, 143.4), (40, 80, 600.5), (40, 160, 1201)],
)
def test_rates_are_those_of_the_standard(sinr_db, width_mhz, mbps):
    assert speed.rate_mbps(sinr_db, width_mhz) == pytest.approx(mbps, abs=0.05)


def test_a_neighbour_costs_nothing_when_apart_idle_or_off():
    alone = first_ap([1])
    assert first_ap([1, 6], -50, loads=0.3) == alone
    assert first_ap([1, 1], -50, loads=0) == alone
    assert speed.expected_mbps(plan([1, 1], -50, loads=0.3, on=[1, 0])).tolist() == [alone, 0]
    assert first_ap([1, 4], -50, loads=0.3) < 0.7 * alone


def test_a_faint_neighbour_hurts_only_a_far_client():
    def kept(client_dbm):
        return first_ap([1, 1], -86, client_dbm, 0.2) / first_ap([1], client_dbm=client_dbm)

    assert kept(-35) == 1
    assert kept(-70) < 0.85


def test_a_neighbour_that_does_not_hear_the_ap_costs_more():
    both, one_sided = {(0, 1): -60, (1, 0): -60}, {(0, 1): -60}
    assert first_ap([1, 1], one_sided, loads=0.2) < 0.8 * first_ap([1, 1], both, loads=0.2)


def test_a_neighbour_at_less_power_takes_more_airtime():
    full, lower = (first_ap([1, 1], -40, -68, 0.2, [18, dbm]) for dbm in (18, 9))
    assert lower < 0.9 * full


def test_a_jam_takes_its_whole_share():
    assert first_ap([1], jam=np.array([0.85])) == pytest.approx(0.15 * first_ap([1]))
    assert 0 < first_ap([1], jam=np.array([1.3])) < 2


def test_a_client_that_cannot_detect_its_ap_has_no_speed():
    assert first_ap([36], client_dbm=-78) > 0
    assert first_ap([36], client_dbm=-78, width_mhz=80) == 0


def test_a_search_can_add_up_the_terms_of_each_overlap():
    site, rng = generate("office", 30), np.random.default_rng(1)
    drawn = plan(rng.integers(1, 12, 30).tolist(), power_dbm=rng.integers(9, 19, 30))
    drawn = replace(drawn, hearing=site.hearing_on(Band.GHZ_2_4), loads=site.loads)
    rows = {share: speed.contention(drawn, share) for share in (0, 0.25, 0.5, 0.75, 1)}
    totals = np.zeros(30)
    for link, (own, other) in enumerate(
        zip(drawn.hearing.receiver, drawn.hearing.sender, strict=True)
    ):
        totals[own] += rows[overlap(drawn.blocks[own], drawn.blocks[other])][link]
    assert totals.min() > 0
    assert speed.expected_mbps(drawn) == pytest.approx(
        speed.lone_mbps(drawn) * speed.share_left(totals)
    )


def test_the_slowest_tenth_is_at_least_one_ap():
    assert speed.slowest_tenth(np.array([5.0, 3.0])) == 3
    assert speed.slowest_tenth(np.arange(20.0)) == 0.5
