"""Closed loop: at a desk, and with a radio in the loop."""

import threading
from itertools import count

import pytest

from apagent.core.decisions import Mood, Plan
from apagent.core.settings import Settings
from apagent.radio.dry_run import DryRunRadio
from apagent.radio.protocol import RadioError
from apagent.trace.contents import survey_trace
from apagent.trace.recorder import record_radio
from apagent.trace.replay import ReplayRadio
from apagent.trace.writer import TraceWriter
from hil.recordings import desk
from hil.recordings.rerun import rerun
from tests.core.fakes import FakeRadio, Rig
from tests.recordings.builders import busy_channel, pcap, station, survey
from tests.recordings.runs import FlakyRadio, record_run


@pytest.fixture
def imported(bench, save, tmp_path):
    def imported(*contents):
        bench.text("import", *map(save, contents), "-o", tmp_path / "imported")
        return tmp_path / "imported"

    return imported


def recorded(path, radio, policy, rounds=200):
    """Two lives of the daemon, the second from the state that the first left."""
    writer, settings = TraceWriter(path, print), Settings(policy=policy)
    first, snapshot = record_run(writer, radio, settings, rounds)
    second, _ = record_run(writer, radio, settings, rounds, 2**63, snapshot, 10.0 * rounds)
    writer.close()
    return first + second


@pytest.mark.parametrize("policy", ["guided", "cfl"])
@pytest.mark.parametrize("seed", range(3))
def test_a_run_with_faults_replays_to_the_same_verdicts_and_decisions(tmp_path, policy, seed):
    live = recorded(tmp_path / "run.gz", FlakyRadio(seed, 0.03), policy)
    replayed = [played for _, played in rerun(survey_trace(tmp_path / "run.gz"), "phy0")]

    def course(rounds):
        return [
            (r.plan, r.decision.verdict, r.decision.switch, r.decision.power, r.switch_outcome)
            for r in rounds
        ]

    assert course(replayed) == course(live)
    assert any(each.decision.switch for each in live)
    assert any(each.decision.power for each in live)


def test_the_command_says_whether_a_run_was_reproduced(tmp_path, bench):
    path = tmp_path / "run"
    recorded(path, FlakyRadio(1), "cfl", 40)
    assert bench.json("replay", path)["reproduced"] is True
    assert bench.json("replay", path, "--seed", 7)["reproduced"] is True
    other = bench.json("replay", path, "--seed", 8)
    assert other["reproduced"] is False
    assert other == bench.json("replay", path, "--seed", 8)
    assert "80 have the same verdict and 80 the same decision" in bench.text("replay", path)


def test_an_agent_that_goes_its_own_way_senses_where_it_is(tmp_path):
    radio = FlakyRadio(1)
    radio.noise.lognormvariate = lambda *_: 1
    recorded(tmp_path / "run", radio, "cfl", 40)
    pairs = list(rerun(survey_trace(tmp_path / "run"), "phy0", seed=8))
    assert sum(then.state.block != now.state.block for then, now in pairs) > 10
    here = pairs[0][0].state.block
    for _, now in pairs:
        assert now.state.block == here
        assert now.decision.verdict.value == pytest.approx(radio.air[here.channel])
        here = now.decision.switch.target if now.decision.switch else here


def test_a_dry_run_replays_as_dry_and_with_a_new_seed_as_real(tmp_path, bench):
    recorded(tmp_path / "run", DryRunRadio(FlakyRadio(1)), "cfl", 20)
    document = bench.json("replay", tmp_path / "run")
    assert (document["reproduced"], document["radios"]["phy0"]["switches"]) == (True, 0)
    assert bench.json("replay", tmp_path / "run", "--seed", 1)["radios"]["phy0"]["switches"]


@pytest.mark.parametrize("policy", ["guided", "cfl"])
def test_the_agent_leaves_busy_channels_for_the_quiet_one(imported, bench, policy):
    trace = imported(*(pcap(busy_channel(*air)) for air in ((1, 0.7), (6, 0.5), (11, 0.02))))
    radio = bench.json("replay", trace, "--policy", policy)["radios"]["2.4GHz"]
    assert (radio["start_channel"], radio["channel"]) == (1, 11)
    assert radio["verdicts"]["satisfied"] > 300


def test_a_channel_that_was_not_recorded_is_unknown(imported, bench):
    trace = imported(pcap(busy_channel(1, 0.7)))
    radio = bench.json("replay", trace, "--start-channel", 6, "--rounds", 9)["radios"]["2.4GHz"]
    assert (radio["verdicts"]["unknown"], radio["switches"]) == (9, 0)
    assert "channel 6 is unknown" in bench.text("replay", trace, "--start-channel", 6)


@pytest.mark.parametrize(
    ("options", "starts"),
    [
        ((), {"2.4GHz": 1, "5GHz": 36}),
        (("--start-channel", 6), {"2.4GHz": 6}),
        (("--start-channel", 44), {"5GHz": 44}),
        (("--channels", "1,6,11"), {"2.4GHz": 1}),
        (("--channels", "1,6,36,40"), {"2.4GHz": 1, "5GHz": 36}),
    ],
)
def test_channels_pick_the_radios_of_their_band(imported, bench, options, starts):
    trace = imported(survey() + survey(5180, interface="wlan1"))
    radios = bench.json("replay", trace, "--rounds", 2, *options)["radios"]
    assert {name: radio["start_channel"] for name, radio in radios.items()} == starts


def test_the_air_changes_as_recorded_and_starts_again(imported):
    trace = imported(pcap(busy_channel(1, 0.05, 20)), pcap(busy_channel(1, 0.6, 20)))
    rounds = desk.play(survey_trace(trace), "2.4GHz", Settings("cfl", 10.1, channels=(1,)), 1, 8)
    busy = [each.decision.verdict.mood is Mood.UNSATISFIED for each in rounds]
    assert busy == [False, False, True, True] * 2


def test_one_seed_gives_one_result(imported):
    contents = survey_trace(imported(*(survey(mhz) for mhz in (2412, 2437, 2462))))

    def course(seed):
        rounds = desk.play(contents, "2.4GHz", Settings(policy="cfl"), seed, 30)
        return [each.state.block for each in rounds]

    assert course(1) == course(1) != course(2)


def test_a_near_client_of_a_station_dump_lowers_the_power(imported, bench, save):
    trace = imported(survey(busy=0), station(signal=-35), pcap(busy_channel(1, 0.01)))
    assert bench.json("replay", trace)["radios"]["2.4GHz"]["power_dbm"] == 14
    config = save("power: {max_reduction_db: 3}")
    assert bench.json("replay", trace, "--config", config)["radios"]["2.4GHz"]["power_dbm"] == 17


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--radio", "attic"), "It has 2.4GHz"),
        (("--start-channel", 36), "no channel 36"),
        (("--channels", "1,15"), "15 does not exist"),
        (("--channels", "36,40"), "--channels: none of them is in the band of 2.4GHz"),
    ],
)
def test_wrong_options_are_named(imported, bench, options, words):
    assert words in bench.refusal("replay", imported(survey()), *options)


def in_the_loop(real, trace):
    rig = Rig(real)
    rig.radio = ReplayRadio(real, survey_trace(trace), "phy0", count(step=10).__next__)
    rig.radio.time_s = 0.0
    return rig


def test_a_real_radio_leaves_the_channel_that_the_trace_shows_busy(imported):
    real = FakeRadio(air={11: 0.9})
    trace = imported(survey(2412, busy=8000), survey(2437, busy=7000), survey(2462, busy=0))
    last = in_the_loop(real, trace).run(100)
    assert real.sent("switch") == [11]
    assert last.decision.verdict.mood is Mood.SATISFIED
    assert not real.looks


@pytest.mark.parametrize(("signal_dbm", "power_dbm"), [(-35, 14), (-80, 20)])
def test_a_trace_cannot_talk_the_power_down_on_real_clients(imported, signal_dbm, power_dbm):
    real = FakeRadio(signals=(signal_dbm,))
    trace = imported(survey(busy=0), station(signal=-35), pcap(busy_channel(1, 0.01)))
    in_the_loop(real, trace).run(60)
    assert real.power_dbm == power_dbm


def test_a_trace_of_another_band_tells_nothing(imported):
    real = FakeRadio(36)
    assert in_the_loop(real, imported(survey())).run(5).decision.verdict.mood is Mood.UNKNOWN
    assert not real.commands


def test_a_trace_that_vanishes_is_a_fault_of_the_radio(imported):
    trace = imported(pcap(busy_channel(1, 0.1, 25)))
    radio = ReplayRadio(FakeRadio(), survey_trace(trace))
    trace.unlink()
    with pytest.raises(RadioError, match="cannot read it"):
        radio.measure(Plan(), 1.0)


def record_for(path, radio, duration_s, settings=None):
    writer, said = TraceWriter(path, print), []
    clock = count().__next__
    record_radio("phy0", radio, writer, threading.Event(), duration_s, said.append, settings, clock)
    writer.close()
    return said


def test_record_visits_every_allowed_channel_and_changes_nothing(tmp_path, bench):
    radio = FakeRadio(air={1: 0.6, 6: 0.4})
    record_for(tmp_path / "site", radio, 25)
    assert [channel for _, channel in radio.looks][:11] == [1, 6, 11, 2, 3, 4, 5, 7, 8, 9, 10]
    assert not radio.commands
    channels = bench.json("inspect", tmp_path / "site")["channels"]
    assert [each["busy"] for each in channels] == [0.6, 0, 0, 0, 0, 0.4, 0, 0, 0, 0, 0]
    assert bench.json("replay", tmp_path / "site")["radios"]["phy0"]["channel"] == 11


@pytest.mark.parametrize(
    ("radio", "settings", "why"),
    [
        (FakeRadio(look=False), None, "cannot scan"),
        (FakeRadio(52), None, "radar"),
        (FakeRadio(), Settings(scan="never"), "scan: never"),
    ],
)
def test_record_says_once_why_it_stays_on_its_channel(tmp_path, radio, settings, why):
    (said,) = record_for(tmp_path / "site", radio, 6, settings)
    assert why in said
    assert not radio.looks


def test_record_ends_at_the_cap(tmp_path):
    writer = TraceWriter(tmp_path / "site", lambda _: None, max_bytes=30_000)
    windows = record_radio("phy0", FakeRadio(), writer, threading.Event())
    assert survey_trace(tmp_path / "site").radios["phy0"].samples == 2 * (windows - 1) > 0
