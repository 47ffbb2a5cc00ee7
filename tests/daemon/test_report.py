import json
import os
import subprocess
import sys
import time

import pytest

from apagent.cli import main
from apagent.core.readings import Network
from apagent.daemon.statustext import change_of_channel, render_status
from apagent.report.data import read_report, status_with_results
from apagent.report.page import render_page
from tests.core.household import HouseholdRadio
from tests.daemon.browser import DESKTOP, HOSTILE_NAMES, PHONE, check_page, chromium
from tests.daemon.rig import EAGER, JAMMED, TimedRadio, until, write_config
from tests.daemon.timelapse import Timelapse
from tests.packaging.router import absent_modules

ADVICE = {"kind": "radar", "gain": 0.4, "text": "allow <radar> channels", "paste": ["a: 1", "b: 2"]}


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    """A report, and the config that leads to its history."""
    folder, radio = tmp_path_factory.mktemp("week"), HouseholdRadio(air={1: 0.6, 6: 0.4, 11: 0.1})
    names = [*HOSTILE_NAMES, "W" * 32, "\x1b[2J\u202e\udcff", ""]
    radio._networks = lambda mhz: tuple(
        Network(f"02:00:00:{n:02x}:00:00", 2437, -45 - 7 * n, name) for n, name in enumerate(names)
    )
    timelapse = Timelapse(folder, radio, round_seconds=1200).run(7 * 24)
    return read_report(timelapse.config), timelapse.config


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


def saved(report, folder):
    (folder / "report.html").write_text(render_page(report), encoding="utf-8")
    return folder / "report.html"


def test_a_week_in_chromium(week, browser, tmp_path):
    report = week[0]
    report["radios"][0] |= {"advice": [ADVICE], "radar_plan": "channel 100 is checked at 03:00"}
    check_page(browser, saved(report, tmp_path))
    assert browser.texts(".result")[0].startswith("It helped")
    assert browser.texts(".advice > *") == ["Allow <radar> channels.", "a: 1\nb: 2"]
    assert "Channel 100 is checked at 03:00." in browser.texts("p")
    assert "\\x1b[2J\\u202e\\udcff" in browser.texts("bdi")
    assert len(browser.texts(".ac-busy")) > 168

    box = browser.value("document.querySelector('svg[role]').getBoundingClientRect().toJSON()")
    middle = {"x": box["x"] + box["width"] / 2, "y": box["y"] + 20}
    browser.devtools("Input.dispatchMouseEvent", type="mouseMoved", **middle)
    readout = until(lambda: [text for text in browser.texts(".ac-readout") if "MHz" in text])[0]
    assert readout.startswith("Thu 17, ")
    assert "on channel 11 (20 MHz)" in readout


def test_the_policy_stops_what_escaping_might_miss(week, browser, tmp_path):
    path = saved(week[0], tmp_path)
    path.write_text(path.read_text().replace("<main>", "<main><script>window.ran = 1</script>"))
    browser.show(path)
    assert browser.value("window.ran") is None
    assert "Content Security Policy" in browser.complaints()[0]


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_a_first_round_and_a_blind_radio_in_chromium(browser, tmp_path, width):
    Timelapse(tmp_path, HouseholdRadio(), "phy0").run(1 / 60)
    Timelapse(tmp_path, HouseholdRadio(36, 80, survey=False, capture=False), "phy1").run(1)
    timelapse = Timelapse(tmp_path, HouseholdRadio(), "phy2").run(0)
    browser.show(saved(read_report(timelapse.config), tmp_path), width)
    assert browser.complaints() == []
    assert browser.texts("h2") == ["2.4 GHz", "5 GHz", "Radio"]
    assert browser.texts(".apagent-chart")[-1] == "There is no history to draw."


def test_the_chart_follows_a_change_of_the_clocks(week, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "AAA-1BBB,J1,J351")  # summer time ends on 17 December
        time.tzset()
        offsets_s = read_report(week[1])["utc_offsets_s"]
    time.tzset()
    assert [offset_s for _, offset_s in offsets_s] == [7200, 3600]


def test_status_and_report_of_a_daemon_that_runs_and_of_one_that_has_stopped(start, capsys):
    daemon = start({"phy0": TimedRadio(air=JAMMED)}, **EAGER)
    until(lambda: daemon.radio().get("switches"))
    daemon.wait_rounds(3)
    for state in ("running", "down"):
        main(["status", "--config", daemon.path])
        assert capsys.readouterr().out.splitlines()[-1].startswith("  Too early to say")
        main(["status", "--json", "--config", daemon.path])
        assert json.loads(capsys.readouterr().out)["radios"][0]["result"]["outcome"] == "too_early"
        assert main(["report", "--json", "--config", daemon.path]) == 0
        report = json.loads(capsys.readouterr().out)
        assert (report["version"], report["state"]) == (1, state)
        assert report["radios"][0]["moves"][0]["before"]["foreign_airtime"] == 0.8
        daemon.stop()


def test_advice_comes_before_the_result(start):
    daemon = start({"phy0": TimedRadio()})
    daemon.wait_rounds(1)
    status = status_with_results(daemon.config)
    status["radios"][0] |= {"advice": [ADVICE], "radar_plan": "A check is due at 03:00."}
    *_, plan, advice, first, second, result = map(str.strip, render_status(status).splitlines())
    assert (plan, advice) == ("A check is due at 03:00.", "Advice: Allow <radar> channels.")
    assert ([first, second], result[:15]) == (ADVICE["paste"], "No gain to show")


@pytest.mark.parametrize(
    ("channel", "width_mhz", "lines"),
    [
        (36, 80, []),
        (100, 80, ["You had set channel 36."]),
        (36, 40, ["You had set channel 36, 80 MHz wide."]),
        (100, 40, ["You had set channel 36, 80 MHz wide."]),
    ],
)
def test_status_says_what_the_owner_had_set(start, channel, width_mhz, lines):
    daemon = start({"phy0": TimedRadio()})
    daemon.wait_rounds(1)
    status = daemon.status()
    status["radios"][0] |= {"home_channel": 36, "home_width_mhz": 80}
    status["radios"][0] |= {"channel": channel, "width_mhz": width_mhz}
    shown = map(str.strip, render_status(status).splitlines())
    assert [line for line in shown if line.startswith("You had set")] == lines


@pytest.mark.parametrize(
    ("target", "widths_mhz", "words"),
    [
        (100, (), "channel 36 to 100"),
        (100, (80, 80), "channel 36 to 100"),
        (100, (80, 40), "channel 36 (80 MHz) to 100 (40 MHz)"),
        (36, (80, 40), "channel 36, from 80 to 40 MHz"),
    ],
)
def test_widths_are_named_when_they_differ(target, widths_mhz, words):
    widths = dict(zip(("from_width_mhz", "to_width_mhz"), widths_mhz, strict=False))
    assert change_of_channel({"from_channel": 36, "to_channel": target, **widths}) == words


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_report_replaces_an_earlier_one_even_with_no_history(tmp_path, capsys, flags):
    words = ["report", "-o", str(tmp_path / "out"), "--config", write_config(tmp_path), *flags]
    assert main(words) == 0
    (tmp_path / "out").chmod(0o600)
    assert main(words) == 0
    assert "no history to show. apagent is not running" in capsys.readouterr().err
    assert sorted(os.listdir(tmp_path)) == ["apagent.yaml", "out"]
    assert (tmp_path / "out").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("content", "cause"), [('{"vers', "it is damaged"), ('{"version": 2}\n', "not of version 1")]
)
def test_a_history_that_does_not_open_is_named_beside_a_good_one(tmp_path, capsys, content, cause):
    Timelapse(tmp_path / "run", HouseholdRadio()).run(0.1)
    (tmp_path / "run/history-phy1.jsonl").write_text(content)
    assert main(["report", "-o", str(tmp_path / "out"), "--config", write_config(tmp_path)]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "history-phy1.jsonl" in line and cause in line


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "-o report.html"),
        ("-o {folder}", "Is a directory"),
        ("-o {folder}/absent/report.html", "no such folder"),
        ("-o {folder}/absent/", "no such folder"),
        ("-o {folder}/apagent.yaml", "is no report"),
        ("-o /dev/full", "No space left"),
    ],
)
def test_a_bad_output_gets_one_line_and_harms_nothing(tmp_path, capsys, words, cause):
    path = write_config(tmp_path)
    before = (tmp_path / "apagent.yaml").read_text()
    assert main(["report", "--config", path, *words.format(folder=tmp_path).split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), cause in err) == ("", 1, True)
    assert [file.read_text() for file in tmp_path.iterdir()] == [before]


def test_it_needs_no_more_than_a_small_python(week, tmp_path):
    absent = sorted(absent_modules([]) | {"hil", "numpy", "matplotlib", "structlog"})
    program = f"import sys; sys.modules.update(dict.fromkeys({absent})); import apagent.cli as c"
    path = write_config(tmp_path, runtime_dir=week[1].runtime_dir)
    words = ["-c", f"{program}; sys.exit(c.main())", "report", "-o", "-", "--config", path]
    done = subprocess.run([sys.executable, *words], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"It helped" in done.stdout
