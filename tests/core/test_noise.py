"""The noise floor. The model's client is at -72 dBm, so noise over -87 dBm drowns it."""

import pytest

from apagent.core.decisions import Mood
from apagent.core.measure.estimate import Estimator
from apagent.core.measure.verdict import drowned_sinr_db, judge
from apagent.core.readings import Look, SurveyCounters
from tests.core.driver import Driver


class Radio:
    def __init__(self, width_mhz=20):
        self.driver, self.estimator = Driver(width_mhz=width_mhz), Estimator()

    def read(self, noise_dbm, rounds=1):
        """The floor and the level in the last of the rounds."""
        self.driver.noise_dbm = noise_dbm
        for _ in range(rounds):
            self.estimate = self.estimator.estimate(self.driver.observe())
        return self.estimate.noise_dbm, self.estimate.interference_dbm

    def scan(self, noise_dbm, times=1):
        look = Look(5200, SurveyCounters(5200, 100, 1, 0, noise_dbm=noise_dbm))
        return [self.estimator.read_look(look, True)[1] for _ in range(times)][-1]


@pytest.mark.parametrize("rounds_before", [0, 1, 2, 50])
def test_one_low_reading_is_not_the_floor(rounds_before):
    radio = Radio()
    for _ in range(rounds_before):
        radio.read(-85)
    radio.read(-105)
    assert [radio.read(-85) for _ in range(5)] == [(-85, -85)] * 5
    assert judge(radio.estimate, 0.2, 15).mood is Mood.SATISFIED


def test_a_low_reading_does_not_flatter_the_clients():
    radio = Radio()
    radio.read(-90, 5)
    assert radio.read(-105) == (-90, -90)


def test_a_minute_of_low_readings_in_an_hour_is_not_the_floor():
    radio = Radio()
    radio.read(-90, 360)
    radio.read(-105, 6)
    assert radio.read(-90) == (-90, -90)


def test_one_high_reading_is_no_rise_but_a_second_is():
    radio = Radio()
    radio.read(-90, 5)
    seen = radio.driver.observe(lambda: setattr(radio.driver, "noise_dbm", -70))
    assert radio.estimator.estimate(seen).interference_dbm == -90
    assert radio.read(-70) == (-90, -70)


def test_a_lasting_rise_stays_one():
    radio = Radio()
    radio.read(-95, 30)
    assert radio.read(-70) == radio.read(-70, 1000) == (-95, -70)
    assert judge(radio.estimate, 0.2, 15).reason == "sinr"


def test_a_quieter_level_that_lasts_is_the_new_floor():
    radio = Radio()
    radio.read(-80, 100)
    assert radio.read(-95, 3) == (-95, -95)


@pytest.mark.parametrize(("width_mhz", "in_use_dbm"), [(20, -85), (80, -85), (160, -82)])
def test_a_scan_is_not_the_floor_of_the_channel_in_use(width_mhz, in_use_dbm):
    radio = Radio(width_mhz)
    radio.read(in_use_dbm, 5)
    assert radio.scan(-96, 10) == in_use_dbm
    assert radio.read(in_use_dbm) == (in_use_dbm, in_use_dbm)


def test_a_scan_shows_a_rise_over_other_scans():
    radio = Radio(80)
    radio.read(-88, 5)
    radio.scan(-96, 3)
    assert radio.scan(-90) == -82
    assert drowned_sinr_db(radio.estimate, -82, 15) == 10


def test_a_radio_that_started_in_noise_learns_of_it_from_scans():
    radio = Radio()
    assert radio.read(-65, 5) == (-65, -65)
    radio.scan(-98, 3)
    assert radio.read(-65) == (-87, -65)


def test_each_width_has_its_own_floor():
    radio = Radio()
    radio.read(-95, 20)
    radio.driver.width_mhz = 80
    assert radio.read(-86) == radio.read(-86, 5) == (-86, -86)
    radio.driver.width_mhz = 20
    assert radio.read(-86) == (-95, -86)
