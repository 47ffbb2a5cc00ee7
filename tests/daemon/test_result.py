"""The sentence that `status` ends with must not flatter."""

from dataclasses import replace
from random import Random

import pytest

from apagent.core.readings import Dfs
from apagent.core.settings import Limits
from apagent.daemon.history import Circumstances, History, Means, Period, Scan
from apagent.report.result import result_of
from tests.core.fakes import FakeRadio, block
from tests.core.radar_radio import RadarRadio
from tests.daemon.timelapse import Timelapse

CROWDED = {1: 0.6, 6: 0.4, 11: 0.1}


def away(here, home, hours):
    """`hours` has for each the airtime here, and the scans as pairs of channel and airtime."""
    history, under = History(), Circumstances(here, home, here, False, False)
    for hour, (airtime, scans) in enumerate(hours):
        means = Means(airtime, 0, None, None, 0, 20)
        history.add_period(Period(3600 * hour, 3600, 3600, 0, under, means))
        for second, (channel, seen) in enumerate(scans, 1):
            history.add_scan(Scan(3600 * hour + second, block(channel).primary_mhz, seen))
    return result_of(history)


def test_a_gain_is_called_early_at_first(tmp_path):
    timelapse = Timelapse(tmp_path, FakeRadio(air=CROWDED))
    while not timelapse.radio.sent("switch"):
        timelapse.run(1 / 60)
    assert timelapse.report()["result"]["outcome"] == "too_early"
    early = timelapse.run(0.5).report()["result"]
    assert (early["outcome"], early["text"][:16]) == ("too_early", "Too early to say")
    result = timelapse.run(5).report()["result"]
    assert (result["outcome"], result["chosen_airtime"], result["home_airtime"]) == (
        "gain",
        0.1,
        0.6,
    )


def test_a_move_from_a_burst_gained_nothing_though_the_hour_after_was_better(tmp_path):
    radio = FakeRadio(air={1: 0.6, 6: 0.4, 11: 0.2})
    timelapse = Timelapse(tmp_path, radio).run(0.3)
    radio.air[1] = 0.2
    report = timelapse.run(30).report()
    assert report["moves"][0]["before"]["foreign_airtime"] == 0.6
    assert report["result"]["text"].startswith("No clear gain")


def test_a_dry_run_says_what_it_would_have_gained(tmp_path):
    timelapse = Timelapse(tmp_path, FakeRadio(air=CROWDED), dry_run=True)
    assert timelapse.run(5).report()["result"]["text"] == (
        "It would have helped: over 5 h, others used 10% of the airtime on channel 11, "
        "against 60% on your channel 1 in the same hours."
    )
    timelapse.dry_run = False
    timelapse.restart()
    assert timelapse.run(0.1).report()["result"]["outcome"] in ("not_moved", "too_early")


@pytest.mark.parametrize(("dry_run", "words"), [(False, "has not"), (True, "would not have")])
def test_it_says_when_it_never_moved(tmp_path, dry_run, words):
    result = (
        Timelapse(tmp_path, FakeRadio(air={1: 0.02}), dry_run=dry_run).run(3).report()["result"]
    )
    assert result["text"] == (
        f"No gain to show: in 3 h it {words} moved from your channel 1, "
        "where others used 2% of the airtime."
    )


def test_without_scans_it_claims_no_gain_and_gives_before_and_after(tmp_path):
    radio = FakeRadio(air={1: 0.8}, look=False)
    result = Timelapse(tmp_path, radio, policy="cfl").run(8).report()["result"]
    assert (result["outcome"], result["home_airtime"]) == ("not_compared", None)
    assert "others used 80% of the airtime in the" in result["text"]


def test_before_and_after_are_of_the_move_and_not_of_a_radar_check(tmp_path):
    radio, night = RadarRadio(air={36: 0.3, 52: 0.2, 100: 0.02}), Limits(restart_hours=((60, 180),))
    report = Timelapse(tmp_path, radio, radar_channels=True, limits=night).run(4).report()
    assert "for radar" in report["moves"][0]["why"]
    assert report["result"]["text"].endswith("and 2% in the hour after.")


def test_a_new_channel_from_the_owner_starts_the_count_again(tmp_path):
    timelapse = Timelapse(tmp_path, FakeRadio(air=CROWDED)).run(5)
    timelapse.radio.block = block(3)
    assert (
        "in 2 h it has not moved from your channel 3" in timelapse.run(2).report()["result"]["text"]
    )


def test_it_takes_no_credit_for_what_radar_did(tmp_path):
    radio = FakeRadio(52)
    timelapse = Timelapse(tmp_path, radio).run(1)
    radio.block = block(36)
    radio.rules = tuple(replace(r, dfs=Dfs.BARRED) if r.mhz == 5260 else r for r in radio.rules)
    assert "only radar or hostapd took it off" in timelapse.run(0.4).report()["result"]["text"]


def test_a_loss_is_told():
    result = away(block(6), block(1), [(0.4, [(1, 0.1)])] * 8)
    assert (result["outcome"], result["text"][:8]) == ("loss", "No gain:")


def test_scans_in_busy_hours_are_not_set_against_quiet_nights():
    result = away(block(6), block(1), [(0.5, [(1, 0.5)] * 3)] * 4 + [(0.0, [])] * 20)
    assert (result["outcome"], result["chosen_airtime"]) == ("no_gain", 0.5)
    assert "scanned in only 4 of them" in result["text"]


def test_an_hour_of_many_scans_counts_as_one():
    result = away(block(6), block(1), [(0.1, [(1, 0.9)] * 100)] + [(0.1, [(1, 0.1)])] * 39)
    assert (result["outcome"], result["home_airtime"]) == ("no_gain", 0.12)


def test_chance_is_seldom_called_a_gain():
    """Both are 30% busy, in bursts that a scan either hits or misses."""
    rng = Random(1)
    runs = ([(0.3, [(1, rng.random() < 0.3)]) for _ in range(12)] for _ in range(200))
    assert [away(block(6), block(1), hours)["outcome"] for hours in runs].count("gain") <= 10


@pytest.mark.parametrize(
    ("here", "scans", "outcome", "figures"),
    [
        (block(149, 80), [(36, 0.1), (44, 0.7)], "gain", (0.1, 0.7)),
        (block(149, 80), [(36, 0.7), (157, 0.7)], "no_gain", (0.7, 0.7)),
        (block(36, 40), [(44, 0.9)], "gain", (0.1, 0.9)),
        (block(36, 40), [(44, 0.3)], "loss", (0.1, 0.3)),  # quieter, but half as wide
        (block(44, 80), [(36, 0.4), (48, 0.9)], "gain", (0.1, 0.4)),  # only the primary differs
    ],
)
def test_wide_blocks(here, scans, outcome, figures):
    result = away(here, block(36, 80), [(0.1, scans)] * 8)
    assert (result["outcome"], (result["chosen_airtime"], result["home_airtime"])) == (
        outcome,
        figures,
    )
    assert ("50% of your width" in result["text"]) == (here.width_mhz == 40)


def test_radar_checks_alone_are_no_move(tmp_path):
    timelapse = Timelapse(tmp_path, RadarRadio(devices=[]), radar_channels=True).run(8)
    assert timelapse.radio.away_s
    assert timelapse.report()["result"]["outcome"] == "not_moved"
