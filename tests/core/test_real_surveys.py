"""Counters that people reported from real hardware."""

import csv
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from statistics import median

import pytest

from apagent.core.decisions import Mood
from apagent.core.measure.estimate import Estimator
from apagent.core.measure.survey import busy_share
from apagent.core.measure.verdict import judge
from apagent.core.readings import Abilities, Observation, SurveyCounters
from apagent.core.spectrum import Block
from apagent.radio.iw_text import parse_survey
from apagent.radio.quirks import Survey, quirks_of
from tests.core.fakes import state

TIMES = ("active_ms", "busy_ms", "tx_ms", "rx_ms", "bss_rx_ms")


@pytest.fixture
def reading(shared_data):
    def read(name, mhz):
        dumps = parse_survey((shared_data / "survey" / f"{name}.txt").read_text())
        return next(entry for dump in dumps for entry in dump.channels if entry.mhz == mhz)

    return read


def observation(start, end, window_s, mhz=None, **abilities):
    here = Block(mhz or end.mhz, 20, mhz or end.mhz)
    now = state(here, clients=0, abilities=Abilities(**abilities))
    return Observation(now, window_s, (start, end), ((), ()))


def judge_pair(*pair, **options):
    return judge(Estimator().estimate(observation(*pair, **options)), 0.2, 15)


def judge_since_boot(end, **options):
    start = replace(end, **{name: 0 for name in TIMES if getattr(end, name) is not None})
    return judge_pair(start, end, (end.active_ms or 0) / 1000, **options)


@pytest.mark.parametrize(
    ("name", "mhz", "busy", "mood"),
    [
        ("ath9k_tl-wr710n_busy_ch13", 2472, 0.51, Mood.UNSATISFIED),
        ("ath9k_dual_band_mostly_empty", 2417, None, Mood.UNKNOWN),
        ("ath10k-ct_frequency_only", 5180, None, Mood.UNKNOWN),
        ("ar9170_noise_only", 2412, None, Mood.UNKNOWN),
        ("ath5k_busy_gt_active", 2462, None, Mood.UNKNOWN),
        ("carl9170_extension_busy_zero_active", 2412, 0.05, Mood.SATISFIED),
        ("carl9170_extension_busy_zero_active", 2417, None, Mood.UNKNOWN),
        ("mt7610e_no_in_use", 5500, 0.16, Mood.SATISFIED),
        ("mt7915_flint2_counter_over_2pow31", 2412, 0.24, Mood.SATISFIED),
        ("mt7915_flint2_counter_over_2pow31", 5180, 0.04, Mood.SATISFIED),
    ],
)
def test_single_readings(reading, name, mhz, busy, mood):
    entry = reading(name, mhz)
    assert busy_share(entry) == (None if busy is None else pytest.approx(busy, abs=0.005))
    assert judge_since_boot(entry).mood is mood


def test_only_deltas_count(reading):
    start = reading("ath9k_20_days_uptime", 2437)
    end = replace(start, active_ms=start.active_ms + 8000, busy_ms=start.busy_ms + 400)
    assert judge_pair(start, end, 8).value == 0.05


def test_a_driver_that_clears_on_read_is_not_a_wrap(reading):
    first, second = (reading(f"ath10k_counters_go_back_{n}", 5180) for n in (1, 2))
    assert judge_pair(first, second, 33).reason == "survey_reset"


@pytest.mark.parametrize(
    ("name", "mhz", "foreign"),
    [
        ("ath10k_noise_minus65_rx_near_zero", 2412, 0.17),
        ("ath11k_ipq5018_rx_near_zero_cut", 2437, 0.39),
    ],
)
def test_rx_that_is_the_own_network_only(reading, name, mhz, foreign):
    verdict = judge_since_boot(reading(name, mhz), rx_is_own_network=True)
    assert (verdict.reason, verdict.value) == ("airtime", pytest.approx(foreign, abs=0.005))


def test_a_device_that_is_always_busy_is_not_believed(reading):
    trusted = quirks_of("mt76x0e").survey is Survey.USABLE
    verdict = judge_since_boot(reading("mt7610e_always_busy", 5240), survey=trusted)
    assert verdict.mood is Mood.UNKNOWN


def test_in_use_on_another_band_is_not_our_channel(reading):
    entry = reading("mt7996_bpi-r4_5g_iface_lists_2g_in_use", 2437)
    assert entry.in_use
    assert judge_since_boot(entry, mhz=5180).mood is Mood.UNKNOWN


def test_own_tx_is_not_interference(reading):
    entry = reading("p54_off_grid_5210", 5200)
    assert busy_share(entry) > 0.07
    assert judge_since_boot(entry).value < 0.005


def test_a_series_with_falling_counters_and_per_read_tx(shared_data):
    series = defaultdict(list)
    with (shared_data / "survey" / "series_4aps.csv").open() as file:
        for row in sorted(csv.DictReader(file), key=lambda row: int(row["timestamp"])):
            values = (int(float(row[name])) for name in ("freq", "cat", "cbt", "ctt", "crt"))
            series[row["id"]].append((int(row["timestamp"]), SurveyCounters(*values)))
    assert len(series) == 4
    for readings in series.values():
        estimator, saturated = Estimator(), []
        for (then_s, start), (now_s, end) in pairwise(readings):
            estimate = estimator.estimate(observation(start, end, now_s - then_s))
            if end.active_ms < start.active_ms or end.busy_ms < start.busy_ms:
                assert estimate.foreign_airtime is None
            elif estimate.foreign_airtime is not None:
                assert 0 <= estimate.foreign_airtime <= 1
                if end.mhz > 5000 and 1000 < end.tx_ms < end.active_ms - start.active_ms < 2500:
                    saturated.append(estimate.foreign_airtime)
        # Where an AP sent for over half of a read's interval, the rest cannot be over a half.
        assert not saturated or median(saturated) < 0.5
