import json
import math
import shutil
import time

import pytest

from apagent.cli import main
from apagent.config import load_config
from apagent.daemon.boot import Moment
from apagent.daemon.pause import parse_duration, pause_left_s
from apagent.daemon.recording import record_trace
from apagent.daemon.signals import Wakeups
from apagent.errors import UserError
from apagent.trace.contents import survey_trace
from apagent.trace.tracefile import TraceFile
from tests.daemon.rig import EAGER, JAMMED, TimedRadio, machine_with, until, write_config


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(Wakeups, "catch_signals", lambda self: None)
    return write_config(tmp_path)


@pytest.mark.parametrize(
    ("text", "seconds"), [("90s", 90), ("2 Hours", 7200), ("1h30m", 5400), ("1,5 h", 5400)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["30", "", "soon", "-5m", "0s", "999d", "1h30", "2 months"])
def test_what_is_no_duration_is_refused(text):
    with pytest.raises(UserError, match="duration"):
        parse_duration(text)


def test_pause_and_resume(path, capsys):
    config = load_config(path)
    assert main(["pause", "2", "hours", "--config", path]) == 0
    assert pause_left_s(config) == pytest.approx(7200, abs=60)
    main(["pause", "--config", path])
    assert pause_left_s(config) == math.inf
    main(["status", "--config", path])
    assert "It is paused until `apagent resume`" in capsys.readouterr().out
    assert main(["resume", "--config", path]) == 0
    assert pause_left_s(config) == 0


def test_a_pause_ignores_clock_steps_and_outlives_a_reboot(path, tmp_path, mocker):
    config, now_s = load_config(path), time.time()
    main(["pause", "1h", "--config", path])
    clock = mocker.patch("time.time", return_value=now_s + 86_400)
    assert pause_left_s(config) == pytest.approx(3600, abs=60)
    shutil.rmtree(tmp_path / "run")
    mocker.patch.object(Moment, "now", return_value=Moment("another boot", 600))
    assert pause_left_s(config) == 0
    clock.return_value = now_s - 86_400
    assert pause_left_s(config) == 3000


def test_a_pause_that_is_over_does_not_return_after_a_reboot(path, mocker):
    config, now = load_config(path), Moment.now()
    main(["pause", "1h", "--config", path])
    assert pause_left_s(config, tidy=True) > 0
    moment = mocker.patch.object(Moment, "now")
    moment.return_value = Moment(now.boot_id, now.uptime_s + 7200)
    assert pause_left_s(config, tidy=True) == 0
    moment.return_value = Moment("another boot", 60)
    assert pause_left_s(config) == 0


def test_a_daemon_with_a_broken_config_can_still_be_paused(start, capsys):
    daemon = start({"phy0": TimedRadio()})
    with open(daemon.path, "a") as file:
        file.write("\tchannels: [1,\n")
    assert main(["pause", "--config", daemon.path]) == 0
    assert "indented with a tab" in capsys.readouterr().err
    until(lambda: daemon.events("paused"))


def test_status_log_and_check_config_name_the_config_in_use(start, capsys):
    daemon = start({"phy0": TimedRadio()})
    words = f"The config is {daemon.path} (YAML)."
    assert daemon.status()["config"]["path"] == daemon.path
    assert daemon.events("started")[0]["message"].endswith(words)
    main(["status", "--config", daemon.path])
    main(["check-config", daemon.path])
    assert {words, f"# {words}"} <= set(capsys.readouterr().out.splitlines())


def test_check_config_prints_what_reads_back_the_same(tmp_path, capsys):
    path = write_config(tmp_path, radios=["wlan0"], limits={"quiet_hours": "22:00-6:30"})
    assert main(["check-config", path, "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["radios"][0]["limits"]["quiet_hours"] == ["22:00-06:30"]
    main(["check-config", path])
    (tmp_path / "again.yaml").write_text(capsys.readouterr().out)
    main(["check-config", str(tmp_path / "again.yaml"), "--json"])
    assert json.loads(capsys.readouterr().out) == document


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("check-config {folder}/absent --json", "absent: cannot read it"),
        ("check-config {folder}", "Is a directory"),
        ("status --config {folder}/absent", "absent: cannot read it"),
        ("run --config {folder}/absent", "absent: cannot read it"),
        ("run --config {path} --replay {path}", "apagent.yaml"),
        ("run --config {path} --record {path}", "already exists"),
        ("run --config {path} --keep-names", "--record"),
        ("record {folder}/trace --config {path}", "nothing to record"),
        ("pause 30 --config {path}", "Give it a unit"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing_behind(path, tmp_path, capsys, words, cause):
    assert main(words.format(folder=tmp_path, path=path).split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err
    assert [file.name for file in tmp_path.iterdir()] == ["apagent.yaml"]


def test_a_recorded_jam_moves_a_radio_in_clean_air(start, tmp_path):
    trace = str(tmp_path / "trace.jsonl")
    flags = {"record": TraceFile(trace)}
    daemon = start({"phy0": TimedRadio(air=JAMMED)}, flags=flags, limits={"switches_per_day": 0})
    daemon.wait_rounds(5)
    daemon.stop()
    assert survey_trace(trace).radios["phy0"].rounds >= 5
    radio = TimedRadio()
    start({"phy0": radio}, flags={"replay": trace}, **EAGER)
    assert until(lambda: radio.sent("switch"))[0] in (6, 11)


def test_record_observes_every_radio_until_it_is_stopped(path, tmp_path, monkeypatch):
    monkeypatch.setattr("apagent.trace.recorder.FIRST_SWEEP_WINDOW_S", 0.01)
    radios, wakeups = {"phy0": TimedRadio(air=JAMMED), "phy1": TimedRadio(36)}, Wakeups()

    def interrupt():
        wakeups.stopping = all(len(radio.looks) >= 3 for radio in radios.values())
        wakeups.wake()

    radios["phy0"].during_window = radios["phy1"].during_window = interrupt
    trace = TraceFile(str(tmp_path / "trace.gz"))
    assert record_trace(load_config(path), trace, None, wakeups, machine_with(radios)) == 0
    contents = survey_trace(trace.path)
    assert {2412, 2437, 2462} <= set(contents.radios["phy0"].first)
    assert all(radio.closed and not radio.commands for radio in radios.values())
