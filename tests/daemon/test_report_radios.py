"""The report of a real daemon on virtual radios, as Chromium shows it."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from apagent.core.readings import Network
from hil.radios.emitters import recorded
from hil.radios.guest import Guest
from hil.radios.runner import run_scenarios
from hil.radios.scenario import Setup
from hil.radios.scenariofile import load_scenario
from hil.recordings.neighbours import ChannelAir
from tests.daemon.browser import HOSTILE_NAMES, check_page, chromium

pytestmark = pytest.mark.radios


def test_chromium_shows_a_real_daemons_history(tmp_path):
    networks = tuple(
        Network(f"06:00:00:{n:02x}:00:00", 2412, -50 - 9 * n, name)
        for n, name in enumerate(HOSTILE_NAMES)
    )
    scenario = load_scenario(Path(__file__).with_name("report.yaml"))
    scenario = replace(
        scenario, neighbours=recorded([ChannelAir(2412, networks=networks, airtime=())])
    )
    with chromium(tmp_path / "profile") as browser:
        [result] = run_scenarios(
            [scenario], Guest(tmp_path / "guest"), Setup(fork_agents=True)
        ).values()
        assert result["passed"], result["failures"]
        check_page(browser, Path(result["logs"], "report.html"))
        assert browser.texts("li strong") == ["Channel 1 to 11"]
        assert browser.texts(".result")[0].startswith("Too early to say whether it helped")
        assert len(browser.texts("svg[role] .ac-busy")) > 8
        [radio] = json.loads(browser.texts("#report")[0])["radios"]
        channels = [setting["channel"] for setting in radio["history"]["settings"]]
        assert len(browser.texts("svg[role] .ac-setting")) == len(channels)
    assert (channels[0], channels[-2:]) == (1, [11, 11])  # the restart leaves a gap
    [move] = radio["moves"]
    assert move["before"]["foreign_airtime"] == pytest.approx(0.6, abs=0.15)
    assert move["after"]["foreign_airtime"] == pytest.approx(0.08, abs=0.05)
    assert move["after"]["down_mbps"] > 0
    assert [row["channel"] for row in radio["history"]["channels"]] == [1, 6, 11]
    last_line = Path(result["logs"], "status.txt").read_text().splitlines()[-1]
    assert last_line.startswith("  Too early to say whether it helped")
