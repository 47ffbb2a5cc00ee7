from dataclasses import replace

import pytest

from apagent.core.decisions import Mood
from apagent.core.explain.reasons import explain_verdict
from apagent.core.measure.estimate import Estimator
from apagent.core.measure.neighbours import strongest_radios
from apagent.core.measure.verdict import judge
from apagent.core.readings import Abilities, Capture, Network, Observation, Station, SurveyCounters
from tests.core.fakes import block, state

START = SurveyCounters(2412, 50_000, 20_000, 5000, 9000, 4000, -95)
IDLE = Station("02:00:00:00:00:01", -60, 100, 0, 1000, 10)


def after(active=10_000, busy=0, tx=0, rx=0, bss_rx=0, noise_dbm=-95):
    return SurveyCounters(
        2412, 50_000 + active, 20_000 + busy, 5000 + tx, 9000 + rx, 4000 + bss_rx, noise_dbm
    )


def observe(end, station=IDLE, capture=None, without=(), **abilities):
    blanks = dict.fromkeys(without)
    survey = (replace(START, **blanks), replace(end, **blanks))
    now = state(block(1), abilities=Abilities(**abilities))
    return Observation(now, 10.0, survey, ((IDLE,), (station,)), capture)


def verdict_of(*observations):
    estimator = Estimator()
    return [judge(estimator.estimate(seen), 0.2, 15) for seen in observations][-1]


def test_a_verdict_has_reason_value_and_threshold():
    verdict = verdict_of(observe(after(busy=4500)))
    assert (verdict.mood, verdict.reason) == (Mood.UNSATISFIED, "airtime")
    assert (verdict.value, verdict.threshold) == (0.45, 0.2)
    assert explain_verdict(verdict) == "others use 45% of the airtime, over the limit of 20%"


@pytest.mark.parametrize(
    "seen",
    [
        observe(after(busy=9000, tx=1000, bss_rx=7800)),
        observe(after(busy=9000, tx=1000, rx=7800), without=["bss_rx_ms"], rx_is_own_network=True),
        observe(
            after(busy=9000, tx=1000), replace(IDLE, rx_duration_us=7_000_000), None, ["bss_rx_ms"]
        ),
        observe(
            after(busy=9000, tx=1000),
            replace(IDLE, rx_bytes=45_000_000, rx_packets=30_000, rx_rate_mbps=65.0),
            without=["bss_rx_ms"],
        ),
    ],
    ids=["own-network counter", "rx is own", "station airtime", "station bytes and rate"],
)
def test_own_uplink_is_never_interference(seen):
    assert verdict_of(seen).mood is Mood.SATISFIED


def test_uplink_that_nothing_accounts_for_is_unknown_until_captured():
    busy = replace(IDLE, rx_bytes=45_000_000)
    seen = observe(after(busy=9000, tx=1000), busy, without=["bss_rx_ms"])
    assert verdict_of(seen).reason == "own_traffic_unknown"
    capture = Capture(10**6, 100_000, 800_000, ((-70, 10_000),), frames=900)
    assert verdict_of(replace(seen, capture=capture)).value == pytest.approx(0.01)


def test_own_downlink_without_a_tx_counter_is_unknown():
    seen = observe(after(busy=9000, bss_rx=500), without=["tx_ms"])
    assert verdict_of(seen).reason == "own_traffic_unknown"


@pytest.mark.parametrize(
    ("end", "reason"),
    [
        (after(active=-45_000, busy=-19_000), "survey_reset"),
        (after(busy=-1), "survey_reset"),
        (after(active=0), "survey_frozen"),
        (after(tx=3000), "survey_frozen"),
        (after(busy=15_000), "survey_impossible"),
        (after(busy=15 * 10**15), "survey_impossible"),
        (after(active=10**16, busy=9 * 10**15), "survey_impossible"),
        (after(busy=5000, bss_rx=-10), "survey_impossible"),
        (after(busy=5000, tx=10**16), "survey_impossible"),
        (replace(after(), busy_ms=None), "no_survey"),
        (replace(after(busy=9000), mhz=2437), "no_survey"),
    ],
)
def test_lying_counters_are_unknown(end, reason):
    verdict = verdict_of(observe(end))
    assert (verdict.mood, verdict.reason) == (Mood.UNKNOWN, reason)
    assert " " in explain_verdict(verdict)


def test_a_few_percent_over_is_saturation():
    assert verdict_of(observe(after(busy=10_400))).value == 1.0


def test_a_survey_that_the_driver_fakes_is_not_used():
    assert verdict_of(observe(after(busy=9000), survey=False)).mood is Mood.UNKNOWN


def test_frames_lost_to_a_flood_count_like_the_rest():
    capture = Capture(10**6, 0, 0, ((-60, 100_000),), frames=100, dropped_frames=300)
    assert verdict_of(observe(after(), capture=capture, survey=False)).value == pytest.approx(0.4)


def test_interference_that_drowns_an_active_client_is_unsatisfying():
    quiet, noisy = observe(after()), observe(after(noise_dbm=-70))
    verdict = verdict_of(quiet, noisy)
    assert (verdict.mood, verdict.reason, verdict.value) == (Mood.UNSATISFIED, "sinr", 10)
    asleep = observe(after(noise_dbm=-70), replace(IDLE, inactive_ms=60_000))
    assert verdict_of(quiet, asleep).mood is Mood.SATISFIED


def test_weak_frames_lower_the_sinr_without_taking_airtime():
    capture = Capture(10**6, 0, 0, ((-84, 800_000),), frames=100)
    verdict = verdict_of(observe(after(), replace(IDLE, signal_dbm=-75), capture, survey=False))
    assert verdict.reason == "sinr"
    assert verdict.value == pytest.approx(9.6, abs=0.1)


def test_a_far_client_is_no_reason_to_hop():
    far = replace(IDLE, signal_dbm=-88)
    seen = observe(after(), far), observe(after(noise_dbm=-85), far)
    assert verdict_of(*seen).mood is Mood.SATISFIED


@pytest.mark.parametrize("signal_dbm", [0, 75, -128])
def test_impossible_signals_are_unknown(signal_dbm):
    estimate = Estimator().estimate(observe(after(), replace(IDLE, signal_dbm=signal_dbm)))
    assert estimate.sinr_db(estimate.clients[0]) is None


def test_impossible_noise_is_ignored():
    assert verdict_of(observe(after()), observe(after(noise_dbm=-1))).mood is Mood.SATISFIED


def test_a_census_counts_radios_not_networks():
    networks = [Network(f"0{n}:11:22:33:44:5{n}", 2412, -50) for n in (2, 6)]
    networks += [Network("02:aa:00:00:00:00", 2422, -50), Network("02:bb:00:00:00:00", 2462, -50)]
    assert len(strongest_radios(networks)) == 3


def test_a_census_of_invented_networks_is_bounded():
    networks = [Network(f"02:00:00:{n:06x}:00", 2412, -40) for n in range(5000)]
    assert len(strongest_radios(networks)) == 32


@pytest.mark.parametrize(("own_us", "foreign"), [(0, 1.0), (900_000, 0.1)])
def test_a_capture_tells_a_jam_that_stops_our_beacons_from_a_stuck_tx_counter(own_us, foreign):
    estimator, start = Estimator(), SurveyCounters(2412, 1000, 100, 10, None, 0)
    capture = Capture(10**6, own_us, 0, ((-60, 100_000),))
    for busy_ms, tx_ms in ((1000, 100), (1000, 100), (10_000, 0)):
        end = replace(
            start,
            active_ms=start.active_ms + 10_000,
            busy_ms=start.busy_ms + busy_ms,
            tx_ms=start.tx_ms + tx_ms,
        )
        seen = Observation(state(block(1)), 10.0, (start, end), ((), ()), capture)
        estimate, start = estimator.estimate(seen), end
    assert estimate.foreign_airtime == pytest.approx(foreign)


def test_a_silent_clients_small_total_is_not_a_counter_that_clears():
    def counters(time_s):
        sent_ms, heard_ms = int(265 * time_s), 15 + int(515 * time_s)
        return SurveyCounters(
            2412, int(1000 * time_s), int(780 * time_s), sent_ms, heard_ms, 15, -92
        )

    estimator, pairs = Estimator(), [(counters(t), counters(t + 1.2)) for t in range(8, 24, 2)]
    seen = [Observation(state(block(1), clients=0), 1.2, pair) for pair in pairs]
    foreign = [estimator.estimate(each).foreign_airtime for each in seen]
    assert foreign[1:] == pytest.approx([0.51] * 7, abs=0.02)
