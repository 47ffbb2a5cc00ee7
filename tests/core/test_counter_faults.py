"""Each known fault of survey counters, and the true changes that look like them."""

from dataclasses import replace
from random import Random

import pytest

from apagent.core.decisions import Mood
from apagent.core.explain.reasons import explain_verdict
from apagent.core.measure.estimate import Estimator
from apagent.core.measure.verdict import judge
from apagent.core.readings import Look, SurveyCounters
from tests.core.driver import HOSTAPD_MS, TIMES, WRAP_MS, Driver, Load
from tests.core.fakes import FakeRadio, Rig

CHIPS = ["mt76", "ath9k", "ath10k"]


def foreign(estimator, driver, rounds):
    return [estimator.estimate(driver.observe()).foreign_airtime for _ in range(rounds)]


def settled(driver):
    estimator = Estimator()
    foreign(estimator, driver, 6)
    return estimator


def near(share):
    return pytest.approx(share, abs=0.02)


@pytest.mark.parametrize("rereads", [False, True])
@pytest.mark.parametrize("window_ms", [8000, 10_000])
def test_own_tx_that_hostapd_cleared_is_not_foreign(rereads, window_ms):
    load = Load(down=0.5, wifi=0.02)
    driver = Driver("mt76", load, window_ms, HOSTAPD_MS, rereads, clears=("tx",))
    assert all(each in (None, near(0.02)) for each in foreign(Estimator(), driver, 60))


def test_a_second_read_shows_cleared_tx_in_the_first_round():
    driver = Driver(load=Load(down=0.5), rereads=True)
    driver.clears, driver.other_reader_ms, driver.totals["tx"] = ("tx",), HOSTAPD_MS, -1008
    assert Estimator().estimate(driver.observe()).source == "own_traffic_unknown"


def test_the_stations_show_a_burst_that_another_reader_cleared():
    driver = Driver(other_reader_ms=HOSTAPD_MS, counts_sent_packets=True, clears=("tx",))
    estimator = settled(driver)
    driver.other_reader_ms, driver.load.down = None, 0.2

    def end_burst():
        driver.load.down = driver.totals["tx"] = 0

    assert estimator.estimate(driver.observe(end_burst)).source == "own_traffic_unknown"


@pytest.mark.parametrize("fault", [{"clears": ("bss_rx",)}, {"stuck": ("bss_rx",)}])
def test_own_uplink_that_its_counter_misses_is_not_foreign(fault):
    driver = Driver(load=Load(down=0.05, up=0.5), other_reader_ms=HOSTAPD_MS, **fault)
    assert all(each in (None, near(0)) for each in foreign(Estimator(), driver, 30))


def test_own_downlink_with_a_stuck_tx_counter_is_not_foreign():
    estimator = settled(driver := Driver())
    driver.stuck, driver.load = ("tx",), Load(down=0.5)
    assert foreign(estimator, driver, 5) == [None] * 5


def test_a_jam_is_known_on_an_idle_ap_whose_tx_clears():
    driver = Driver(load=Load(wifi=0.85), other_reader_ms=HOSTAPD_MS, clears=("tx",))
    assert foreign(Estimator(), driver, 20) == [near(0.85)] * 20


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("stuck", [("busy",), TIMES[1:]])
def test_stuck_busy_time_in_a_jam_is_unknown_until_it_moves(chip, stuck):
    estimator = settled(driver := Driver(chip))
    driver.stuck, driver.load = stuck, Load(energy=0.7)
    assert {estimator.estimate(driver.observe()).source for _ in range(50)} == {"survey_frozen"}
    driver.stuck = ()
    assert foreign(estimator, driver, 2)[-1] == near(0.7)


def test_busy_time_that_was_stuck_from_the_start_is_unknown():
    driver = Driver("ath10k", Load(wifi=0.7), stuck=("busy",))
    assert foreign(Estimator(), driver, 3) == [None] * 3


def test_a_capture_shows_that_all_counters_are_stuck():
    driver, estimator = Driver(load=Load(wifi=0.7), stuck=TIMES[1:]), Estimator()
    estimate = estimator.estimate(driver.observe(capture=True))
    assert (estimate.source, estimate.foreign_airtime) == ("capture", near(0.7))
    assert foreign(estimator, driver, 3) == [None] * 3
    assert estimator.read_look(Look(5200, SurveyCounters(5200, 100, 0, 0)), True)[0] is None


def test_a_clients_traffic_shows_that_all_counters_are_stuck():
    driver = Driver(load=Load(up=0.1, wifi=0.7), stuck=TIMES[1:])
    assert foreign(Estimator(), driver, 3) == [None] * 3


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("names", [("busy",), ("busy", "tx"), TIMES])
def test_a_jump_that_fits_into_the_window_is_unknown(chip, names):
    estimator = settled(driver := Driver(chip, Load(down=0.1, wifi=0.05), window_ms=10_000))
    estimate = estimator.estimate(driver.observe(lambda: driver.add(WRAP_MS, *names)))
    assert (estimate.foreign_airtime, estimate.own_airtime) == (None, 0)
    assert " " in explain_verdict(judge(estimate, 0.2, 15))
    assert foreign(estimator, driver, 1) == [near(0.05)]


def test_an_entry_that_is_one_dump_old_does_not_bring_the_old_channels_jam():
    estimator = settled(driver := Driver("ath10k", Load(wifi=0.85), lags=True))
    driver.wait(1500)
    driver.channel, driver.load, driver.window_ms = 40, Load(), 9000
    assert estimator.estimate(driver.observe()).source == "survey_stale"
    assert foreign(estimator, driver, 1) == [near(0)]


def test_the_old_channels_last_window_is_not_the_new_ones_first():
    driver, estimator = Driver("ath10k", Load(wifi=0.85)), Estimator()
    old = driver.observe()
    estimator.estimate(old)
    driver.channel = 40
    again = tuple(replace(read, mhz=5200) for read in old.survey)
    assert estimator.estimate(replace(driver.observe(), survey=again)).source == "survey_stale"


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("jam", [Load(wifi=0.85), Load(energy=0.85)])
def test_a_true_jam_and_its_end_are_known_in_their_second_round(chip, jam):
    estimator = settled(driver := Driver(chip))
    for load in (jam, Load()):
        driver.load = load
        assert foreign(estimator, driver, 5)[1:] == [near(load.foreign)] * 4


def test_bursty_air_is_seldom_doubted():
    rng, driver, estimator, unknown = Random(1), Driver("ath10k"), Estimator(), 0
    for _ in range(500):
        driver.load = Load(wifi=min(0.95, 0.35 * rng.lognormvariate(0, 0.4)))
        unknown += foreign(estimator, driver, 1) == [None]
    assert unknown <= 15


def test_frames_that_the_rx_counter_confirms_are_known_at_once():
    estimator = settled(driver := Driver())
    driver.load = Load(wifi=0.52)
    assert foreign(estimator, driver, 1) == [near(0.52)]


@pytest.mark.parametrize("chip", CHIPS)
def test_a_new_radio_and_a_new_channel_are_known_at_once(chip):
    driver, estimator = Driver(chip, Load(energy=0.85)), Estimator()
    assert foreign(estimator, driver, 1) == [near(0.85)]
    driver.channel, driver.load = 40, Load()
    assert foreign(estimator, driver, 1) == [near(0)]


def test_no_busy_time_at_all_is_idle_where_beacons_do_not_count():
    rig = Rig(FakeRadio(air={1: 0.7}), channels=(1,))
    rig.radio.own = 0.2
    rig.run(10)
    rig.radio.air, rig.radio.own = {}, 0
    assert rig.run(2).decision.verdict.mood is Mood.SATISFIED
