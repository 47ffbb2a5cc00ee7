import base64
import csv
import json
import os
import re
from contextlib import redirect_stdout
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from apagent.config import load_config
from apagent.core.settings import Settings
from hil.air.airtime import BASELINES
from hil.air.statistics import centile, gain, interval
from hil.air.tuning import Sample, tune
from hil.commands import demo
from hil.ns3 import program
from tests.recordings.builders import busy_channel, pcap

SHORT = ("--hours", 0.1, "--trials", 2)
NAMES = ("<script>alert(1)</script>", "=1+1", r"$\frac{$", "\x1b[2J[bold]", '"><img src=x>', "客厅")


@pytest.mark.parametrize("model", ["spacing", "sinr", "airtime"])
def test_simulate_prints_one_json_document(hil_json, model):
    run = hil_json("simulate", "street:12", "--model", model, "--channels", "1, 6, 11", *SHORT)
    assert [trial["seed"] for trial in run["trials"]] == [1, 2]
    for trial in run["trials"]:
        assert trial["rounds"] is None or trial["rounds"] >= 1
        assert 0 <= trial["late_switches"] <= trial["switches"]
        assert len(trial["assignment"]) == 12
        for setting in trial["assignment"].values():
            assert setting["channel"] in (1, 6, 11)
            assert 3 <= setting["power_dbm"] <= 18


@pytest.mark.parametrize("model", ["sinr", "airtime"])
def test_fixed_power(hil_json, model):
    run = hil_json("simulate", "street:12", "--model", model, "--fixed-power", *SHORT)
    assert {ap["power_dbm"] for ap in run["trials"][0]["assignment"].values()} == {18}


def test_results_do_not_depend_on_the_cores_or_the_other_trials(hil_json, monkeypatch):
    alone = hil_json("simulate", "flats:8", "--hours", 0.1, "--trials", 1, "--seed", 2)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    assert hil_json("simulate", "flats:8", *SHORT)["trials"][1:] == alone["trials"]


def test_a_config_sets_the_agents_and_flags_override_it(hil_json, tmp_path):
    config = tmp_path / "apagent.yaml"
    config.write_text("policy: cfl\nlimits: {switches_per_day: 1}\nchannels: [1, 6]\n")
    run = hil_json("simulate", "flats:30", "--config", config, "--channels", "1,13", *SHORT)
    trial = run["trials"][0]
    assert run["policy"] == "cfl"
    assert trial["switches"] <= 30
    assert {ap["channel"] for ap in trial["assignment"].values()} == {1, 13}


@pytest.mark.parametrize(
    "flags",
    [
        ("--power-cut", 0.005),
        ("--churn", "100%", "--hours", 0.5),
        ("--unmanaged", 0.5),
        ("--interferer", "6:0.9"),
        ("--clock-skew", 10),
        ("--daily-cycle",),
        ("--air", "lifelike"),
        ("--managed", 2),
        ("--b", 0.9),
        ("--band", 5),
    ],
)
def test_each_flag_reaches_the_simulation(hil_json, flags):
    plain = ("simulate", "flats:16", "--policy", "cfl", "--trials", 1, "--hours", 0.1, *flags[2:])
    assert hil_json(*plain, *flags[:2])["trials"] != hil_json(*plain)["trials"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("simulate", "nowhere.csv"), "nowhere.csv: cannot read it"),
        (("simulate", "flats:0"), "1 to 100,000 APs"),
        (("simulate", "flats", "--policy", "best"), "no policy 'best'"),
        (("simulate", "flats", "--policy", "acs", "--model", "sinr"), "needs --model airtime"),
        (("simulate", "flats", "--channels", "1,15"), "no channel 15"),
        (("simulate", "flats", "--hours", "nan"), "not a number"),
        (("simulate", "flats", "--trials", "0"), "not a whole number"),
        (("simulate", "flats", "--b", "0"), "over 0"),
        (("simulate", "flats", "--width", "80"), "--band 5"),
        (("simulate", "flats", "--interferer", "36"), "no channel 36"),
        (("simulate", "flats", "--power-cut", "30"), "after the end"),
        (("simulate", "flats", "--model", "spacing", "--churn", "0.5"), "no events"),
        (("simulate", "flats", "--air", "thin"), "invalid choice"),
        (("simulate", "flats", "--air", "lifelike", "--model", "sinr"), "needs --model airtime"),
        (("simulate", "flats:5", "--managed", "6"), "only 5 APs"),
        (("simulate", "flats", "--managed", "0"), "not a whole number"),
        (("simulate", "flats", "--managed", "1", "--unmanaged", "0.5"), "Keep one"),
        (("compare", "flats", "--ns3", "--model", "spacing"), "no clients for ns-3"),
        (("compare", "flats", "--report", "no/folder/r.html"), "there is no folder"),
        (("tune", "flats", "--trials", "1"), "--trials 2"),
    ],
)
def test_bad_input_gets_one_message(hil, words, message):
    status, out, err = hil(*words)
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1]


def test_an_output_never_replaces_an_input(hil, tmp_path):
    site = tmp_path / "site.csv"
    site.write_text("name,x,y\na,0,0\n")
    assert hil("simulate", site, "--csv", site, *SHORT)[0] == 2
    assert site.read_text() == "name,x,y\na,0,0\n"


def test_compare_gives_each_policy_the_trials_that_simulate_would(hil_json):
    compared = hil_json("compare", "flats:8", *SHORT)["policies"]
    assert list(compared) == ["guided", "cfl", *BASELINES]
    for policy in ("guided", "acs-staggered"):
        alone = hil_json("simulate", "flats:8", "--policy", policy, *SHORT)
        assert compared[policy]["trials"] == alone["trials"]


def test_one_owner_runs_for_a_week(hil_json):
    run = hil_json("simulate", "flats:8", "--policy", "acs", "--managed", 2, "--trials", 1)
    [trial] = run["trials"]
    assert (run["hours"], run["air"], run["managed"]) == (168, "steady", 2)
    assert set(trial["managed"]) < set(trial["assignment"])
    assert (len(trial["managed"]), trial["looks"]) == (2, 2 * 65)


def test_the_models_speed_is_never_called_ns3s(hil, hil_json):
    words = ("compare", "flats:8", "--policy", "central,installed", *SHORT)
    run = hil_json(*words)
    central = run["policies"]["central"]
    assert run["reference"] == "installed"
    assert central["change"]["expected_speed_mbps"]["mean"] > 0
    assert not {"speed_mbps", "delay_ms"} & {*central["trials"][0], *central["change"]}
    assert "ns-3" not in hil(*words)[1]


@pytest.mark.skipif(bool(program.missing()), reason="ns-3 is not installed")
def test_ns3_measures_the_final_plans(hil, tmp_path):
    site, report = tmp_path / "site.csv", tmp_path / "r.html"
    site.write_text("name,x,y,load,client_dbm\na,0,0,0.3,-50\nb,5,0,0.3,-70\n")
    flags = ("--policy", "central,installed", "--ns3", "--report", report, "--json")
    status, out, _ = hil("compare", site, *flags, *SHORT)
    assert status == 0
    central = json.loads(out)["policies"]["central"]
    for trial in central["trials"]:
        assert trial["speed_mbps"] == pytest.approx(trial["expected_speed_mbps"], rel=0.15)
        assert 0 < trial["slowest_tenth_mbps"] < trial["speed_mbps"]
    assert central["change"]["speed_mbps"]["mean"] > 0.1 > 0 > central["change"]["delay_ms"]["mean"]
    assert any(text.startswith("Measured in ns-3") for text in Markup(report).texts)


def test_without_ns3_the_packages_are_named_before_any_trial(hil, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    status, _, err = hil("simulate", "flats", "--ns3", "--hours", 8000)
    assert status == 2
    assert "libns3-dev" in err


class Markup(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def picture_texts(self, at):
        svg = base64.b64decode(self.sources[at].removeprefix("data:image/svg+xml;base64,"))
        return {node.text for node in ElementTree.fromstring(svg).iterfind(".//{*}text")}


def test_names_stay_text_in_the_terminal_csv_and_html(hil, tmp_path):
    site, report, table = (tmp_path / name for name in ("<b>\x1b.csv", "r.html", "out.csv"))
    with site.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("name", "x", "y"), *((name, 0, 0) for name in NAMES)])
    flags = ("--model", "spacing", "--report", report, "--csv", table)
    status, out, _ = hil("simulate", site, *flags, *SHORT)
    assert status == 0
    assert "\x1b" not in out
    assert r"<b>\x1b.csv" in out

    shown = [name.replace("\x1b", r"\x1b") for name in NAMES]
    cells = [row[0] for row in csv.reader(table.read_text("utf-8").splitlines())]
    assert cells[1:] == [name.replace("=1", "'=1") for name in shown]

    page = Markup(report)
    assert not page.tags & {"script", "b"}
    assert set(shown) <= set(page.texts)
    assert all(source.startswith("data:") for source in page.sources)
    assert set(shown[1:]) <= page.picture_texts(0) & page.picture_texts(2)


def test_the_demo_prints_before_and_after_and_writes_the_report(hil, tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "_HOURS", 0.1)
    status, out, _ = hil("demo", "--report", tmp_path / "demo.html")
    before, after = (
        float(re.search(rf"^{row} +(\S+)", out, re.M)[1]) for row in ("before", "after")
    )
    assert status == 0
    assert "lifelike air" in out
    assert after > 1.5 * before
    page = Markup(tmp_path / "demo.html")
    assert {"channel 6", "18 dBm"} <= page.picture_texts(0)
    assert {"guided", "acs-staggered", "expected Mbit/s"} <= page.picture_texts(1)
    assert len(page.sources) == 5


def test_tune_replaces_poor_values_with_lines_that_the_daemon_reads(hil, tmp_path):
    config = tmp_path / "apagent.yaml"
    config.write_text("policy: cfl\ncfl: {a: 1, b: 1}\n")
    flags = ("--model", "spacing", "--a", 0.1, "--b", 0.2, "--trials", 4, "--hours", 0.5)
    status, out, _ = hil(
        "tune", "street:30", "--config", config, *flags, "--report", tmp_path / "r"
    )
    assert status == 0
    assert "Confirmed" in out
    config.write_text("\n".join(out.splitlines()[-2:]))
    assert load_config(config).settings == Settings("cfl", a=0.1, b=0.2)
    assert "a = 0.1" in Markup(tmp_path / "r").picture_texts(0)


def test_tune_in_crowded_air_gives_intervals(hil_json):
    sweep = hil_json("tune", "flats:8", "--a", 0.1, "--b", "0.1,0.5", *SHORT)["sweep"]
    assert [point["b"] for point in sweep] == [0.1, 0.5]
    assert all(point[key]["margin"] >= 0 for point in sweep for key in ("rounds", "score"))
    assert all(point["expected_speed_mbps"]["mean"] > 0 for point in sweep)


def test_tune_uses_lifelike_air_unless_told_otherwise(hil):
    words = ("tune", "flats:2", "--a", 0.1, "--b", 0.1, *SHORT)
    assert "lifelike air" in hil(*words)[1]
    assert "steady air" in hil(*words, "--air", "steady")[1]


def imported(hil, folder, busy_by_mhz):
    rows = [
        f"{second},{mhz},{1000 * second},{round(1000 * second * busy)},0"
        for second in range(1, 200, 10)
        for mhz, busy in busy_by_mhz.items()
    ]
    (folder / "series.csv").write_text("\n".join(["time,freq,cat,cbt,ctt", *rows]))
    assert hil("import", folder / "series.csv", "-o", folder / "trace.jsonl")[0] == 0
    return folder / "trace.jsonl"


def test_tune_on_a_trace(hil, hil_json, tmp_path):
    trace = imported(hil, tmp_path, {2412: 0.7, 2437: 0.1, 2462: 0.6})
    flags = ("--policy", "cfl", "--a", 0.1, "--b", "0.01,0.9", "--hours", 0.2, "--trials", 12)
    slow, _, quick = hil_json("tune", trace, *flags)["sweep"]
    assert quick["score"]["mean"] == pytest.approx(0.1, abs=0.01)
    assert quick["switches"]["mean"] >= 1
    assert quick["rounds"]["mean"] < slow["rounds"]["mean"]


def test_tune_needs_a_trace_of_two_channels(hil, tmp_path):
    status, _, err = hil("tune", imported(hil, tmp_path, {2412: 0.7}))
    assert status == 2
    assert "two channels or more" in err


@pytest.mark.parametrize("command", ["simulate", "compare", "tune"])
def test_a_capture_is_no_site(hil, tmp_path, command):
    (tmp_path / "air").write_bytes(pcap(busy_channel(1, 0.1)))
    status, _, err = hil(command, tmp_path / "air")
    assert status == 2
    assert "air is a capture, not a site. `apagent-hil import`" in err


def test_a_trace_is_no_site(hil, tmp_path):
    status, _, err = hil("simulate", imported(hil, tmp_path, {2412: 0.7}))
    assert status == 2
    assert "is a trace, not a site. `apagent-hil replay`" in err


def test_the_file_that_takes_standard_output_is_not_replaced(hil, tmp_path):
    (tmp_path / "log").write_text("earlier runs")
    with (tmp_path / "log").open("a") as log, redirect_stdout(log):
        status, _, err = hil("simulate", "street:2", *SHORT, "--csv", f"/dev/fd/{log.fileno()}")
    assert status == 2
    assert "standard output" in err
    assert (tmp_path / "log").read_text() == "earlier runs"


def test_json_shares_its_pipe_with_nothing(hil):
    reading, writing = os.pipe()
    with open(reading) as pipe:
        with open(writing, "w") as out, redirect_stdout(out):
            flags = ("--json", "--csv", f"/dev/fd/{writing}")
            assert hil("simulate", "street:2", *SHORT, *flags)[0] == 2
        assert pipe.read() == ""


def test_an_earlier_output_keeps_its_permissions(hil, tmp_path):
    plan = tmp_path / "plan.csv"
    plan.touch(0o600)
    assert hil("simulate", "street:2", *SHORT, "--csv", plan)[0] == 0
    assert plan.stat().st_mode & 0o777 == 0o600

    plan.write_text("kept")
    plan.chmod(0o400)
    status, _, err = hil("simulate", "street:2", *SHORT, "--csv", plan)
    assert (status, plan.read_text()) == (2, "kept")
    assert "is read-only" in err


def test_a_winner_by_luck_is_not_recommended():
    def lucky_at_first(settings, seed):
        return Sample(1 if settings.b == 0.5 and seed < 4 else 10 + seed % 3, 0, None)

    tuned = tune(lucky_at_first, Settings(), [(0.1, 0.5)], range(4))
    assert (tuned.winner.b, tuned.recommended.b) == (0.5, 0.1)


def test_statistics():
    assert interval([1, 2, 3]).text(2) == "2.00 ± 2.48"
    assert gain([11, 110], [10, 100]).percent() == "+10.0 ± 0.0"
    assert gain([9, 10, 11], [10, 10, 10]).percent() == "+0.0 ± 24.8"
    assert gain([1], [0]).percent() == "none"
    assert interval([1]).margin is None
    assert [centile([3, None, 1, 2], at) for at in (50, 75, 95)] == [2, 3, None]
