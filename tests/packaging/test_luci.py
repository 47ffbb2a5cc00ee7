"""The rpcd plugin as installed, and the page in Chromium on a stand-in for LuCI."""

import json
import sys
from pathlib import Path

import pytest

from apagent.config import load_config
from apagent.core.readings import Network
from apagent.errors import UserError
from tests.core.household import HouseholdRadio
from tests.daemon.browser import HOSTILE_NAMES, chromium
from tests.daemon.rig import EAGER, JAMMED, Daemon, TimedRadio, until
from tests.daemon.timelapse import Timelapse
from tests.packaging.tools import HERE, run

PLUGIN = "files/usr/libexec/rpcd/apagent"
# Runs the plugin with its default files in a folder.
IN_FOLDER = """
import runpy, sys
_, folder, *sys.argv = sys.argv
sys.path.insert(0, sys.argv[0].replace("libexec/rpcd", "lib"))
from apagent import config
config.DEFAULT_PATH, config.UCI_PATH = folder + "/apagent.yaml", folder + "/apagent"
runpy.run_path(sys.argv[0], run_name="__main__")
"""


@pytest.fixture(scope="module")
def call(unpacked):
    def ask(folder, method, arguments="{}"):
        words = (sys.executable, "-BIc", IN_FOLDER, folder, unpacked / PLUGIN, "call", method)
        return json.loads(run(*words, input=arguments).stdout)

    return ask


@pytest.fixture
def router(tmp_path):
    write_uci(tmp_path)
    return tmp_path


def write_uci(folder, lines="option runtime_dir run\noption state_dir state"):
    (folder / "apagent").write_text(f"config apagent main\noption hostapd_dir hostapd\n{lines}")
    return folder / "apagent"


def test_the_acl_gives_the_plugins_methods_and_config_and_no_more(unpacked):
    shared = unpacked / "files/usr/share"
    ((name, acl),) = json.loads((shared / "rpcd/acl.d/luci-app-apagent.json").read_text()).items()
    (entry,) = json.loads((shared / "luci/menu.d/luci-app-apagent.json").read_text()).values()
    assert entry["depends"] == {"acl": [name]}
    assert (
        unpacked / f"files/www/luci-static/resources/view/{entry['action']['path']}.js"
    ).exists()
    methods = list(json.loads(run(sys.executable, "-BI", unpacked / PLUGIN, "list").stdout))
    assert methods == ["status", "report", "pause", "resume"]
    assert acl["read"] == {"ubus": {"apagent": methods[:2]}, "uci": ["apagent"]}
    assert acl["write"] == {"ubus": {"apagent": methods[2:]}, "uci": ["apagent"]}


def test_pause_and_resume(call, router):
    def status():
        return json.loads(call(router, "status")["output"])

    call(router, "pause", '{"seconds": 3600, "ubus_rpc_session": "0"}')
    assert 0 < status()["pause_left_s"] <= 3600
    call(router, "resume")
    assert (status()["state"], status()["paused"]) == ("down", False)


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        *(("pause", f'{{"seconds": {value}}}') for value in ('"--help"', 0, "true", 10**9)),
        ("pause", '{"config": "other"}'),
        ("pause", "[1"),
        ("run", "{}"),
    ],
)
def test_bad_arguments_are_refused(call, router, method, arguments):
    assert call(router, method, arguments)["error"].startswith("Refused")
    assert [path.name for path in router.iterdir()] == ["apagent"]


def test_a_faulty_config_is_named_beside_the_status(call, router):
    write_uci(router, "option runtime_dir run\noption polcy cfl")
    answer = call(router, "status")
    assert "line 4: unknown key 'polcy'" in answer["config"]["error"]
    assert json.loads(answer["output"])["state"] == "down"


@pytest.fixture(scope="module")
def answers(call, tmp_path_factory):
    """The plugin's, with a daemon's status and a day's history among hostile neighbours."""
    folder, radio = tmp_path_factory.mktemp("router"), HouseholdRadio(air={})
    radio._networks = lambda mhz: tuple(
        Network(f"02:00:00:{n:02x}:00:00", 2437, -50, name) for n, name in enumerate(HOSTILE_NAMES)
    )
    timelapse = Timelapse(folder / "run", radio, round_seconds=600).run(3)
    radio.air[1] = 0.7
    timelapse.run(21)
    write_uci(folder)
    report = call(folder, "report")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("apagent.config.SHORTEST_ROUND_S", 0.01)
        daemon = Daemon(folder, {"phy0": TimedRadio(air=JAMMED)}, **EAGER)
        daemon.wait_rounds(2)
        daemon.stop()
    Path(daemon.path).unlink()
    return {"report": report, "status": call(folder, "status")}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def show(browser, unpacked, answers, tmp_path):
    resources = unpacked / "files/www/luci-static/resources"
    sources = {
        f"{path.parent.name}.{path.stem}": path.read_text() for path in resources.glob("*/*.js")
    }

    def open_page(radio=(), config=(), **facts):
        status = {**json.loads(answers["status"]["output"]), **facts}
        status["radios"][0].update(radio)
        told = {"output": json.dumps(status), "config": answers["status"]["config"] | dict(config)}
        given = {"sources": sources, "answers": {**answers, "status": told}}
        (tmp_path / "given.js").write_text(f"Object.assign(window, {json.dumps(given)})")
        scripts = (tmp_path / "given.js", resources / "apagent/chart.js", HERE / "luci.js")
        tags = "".join(f'<script src="{path.as_uri()}"></script>' for path in scripts)
        (tmp_path / "page.html").write_text(f"<!doctype html><meta charset=utf-8><body>{tags}")
        browser.show(tmp_path / "page.html")
        until(lambda: browser.complaints() == [] and len(browser.texts(".apagent-chart svg")) > 1)

    return open_page


def test_whatever_the_router_says_stays_text(show, browser):
    hostile = HOSTILE_NAMES[1]
    advice = [{"kind": "radar", "gain": 0.4, "text": hostile, "paste": [hostile, "b"]}]
    radio = {
        "advice": advice,
        "radar_plan": hostile,
        "explanation": hostile,
        "interfaces": [hostile],
    }
    show(radio, {"notes": [hostile], "radios": [hostile]}, message=hostile, problems=[hostile])
    assert set(HOSTILE_NAMES) <= set(browser.texts("td bdi"))
    assert browser.texts("pre") == [f"{hostile}\nb"]
    assert browser.texts("body > div")[0].count(hostile) >= 10
    assert "1 → 6" in browser.texts("td") or "1 → 11" in browser.texts("td")
    assert (browser.value("window.ran"), browser.texts("img")) == (None, [])


@pytest.mark.parametrize(
    ("paused", "button", "called"),
    [(False, 0, ["pause", 3600]), (False, 1, ["pause"]), (True, 0, ["resume"])],
)
def test_the_buttons(show, browser, paused, button, called):
    show(paused=paused)
    browser.value(f"document.querySelectorAll('button')[{button}].click()")
    until(lambda: len(browser.value("calls")) > 3)
    assert browser.value("calls") == [["status"], ["report"], called, ["status"]]


def test_there_is_no_form_while_yaml_is_in_use(show, browser):
    show(config={"format": "yaml"})
    assert browser.texts("form") == [] and browser.value("page.handleSaveApply === null")
    assert "no form here" in browser.texts(".notice")[0]


def test_the_form_reads_and_checks_values_as_the_daemon_does(show, browser, tmp_path):
    def read(key, *values):
        lines = "".join(f"list {key} '{value}'\n" for value in values if value)
        try:
            return load_config(write_uci(tmp_path, lines))
        except UserError:
            return None

    show()
    typed = {
        "radar_channels": ["yes", "Enabled", "off"],
        "limits_restart_hours": ["3 - 5 22:00-23.30", "none"],
        "limits_quiet_hours": ["9 to 17; 18-19"],
        "channels": ["1,6 11", "auto"],
        "min_width_mhz": ["HE40", "auto"],
        "outdoor": ["no", "on", "Auto"],
        "power_max_reduction_db": ["0"],
        "limits_switches_per_day": ["auto", "4"],
    }
    assert set(browser.value("Object.keys(options)")) == set(typed)
    for key, values in typed.items():
        for value in values:
            shown = browser.value(f"(stored = '{value}', [options.{key}.load()].flat())")
            assert read(key, *shown) == read(key, value) is not None, (key, value)
    for key, values in (
        ("channels", [str(number) for number in range(240)]),
        (
            "limits_restart_hours",
            ["0-24", "3-3", "24-24", "24-0", "23-25", "22:00-6", "3:60-5", "3"],
        ),
    ):
        verdicts = browser.value(f"{values}.map((v) => options.{key}.validate('', v) === true)")
        assert verdicts == [read(key, value) is not None for value in values]
