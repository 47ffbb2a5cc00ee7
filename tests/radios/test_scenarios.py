"""The shipped scenarios, on the real WiFi stack.

`three-neighbours` runs as a user would run it. The rest share a few guests and fork their agents,
since under emulation a boot and an agent's imports each take a quarter of a minute. The guests run
side by side, as each mostly waits for rounds and radar checks.
"""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

from hil import cli
from hil.radios import kernel
from hil.radios.guest import Guest
from hil.radios.runner import run_scenarios
from hil.radios.scenario import Numbers, Setup
from hil.radios.scenariofile import load_scenario, shipped

pytestmark = pytest.mark.radios

HERE = Path(__file__).parent
CAPTURES = HERE.parents[2] / "shared" / "data" / "captures"
CAPTURE = "home_ch1_12bss.pcap"
TOGETHER = [name for name in shipped() if name not in ("three-neighbours", "soak")]
MANNERS = {"mt76": "mt7915e", "ath10k": "ath10k_pci"}
DISCONNECTS = {"stranded-client": 1, "odd-clients": 1}
DISCONNECTS |= {"restart-hours": 1, "radar-us": 1, "after-radar": 2}
GUESTS = 5
# Roughly how many minutes the long ones take on the host, for sharing them out among the guests.
MINUTES = {"stranded-client": 10, "jammed-blocks": 9, "four-neighbours": 8, "radar-us": 7}
MINUTES |= {"restart-hours": 6, "odd-clients": 3, "way-home": 3, "after-radar": 2, "outdoor": 2}
MINUTES |= {"hostapd-faults": 2, "reach": 2, "wide-jammed": 2}
MINUTES |= {f"three-neighbours-{manner}": 6 for manner in MANNERS}

NEIGHBOURS = """
config: {{round_seconds: 2, channels: 1}}
neighbours: {capture}
aps:
  home: {{channel: 1, load: 3%}}
steps:
  - {{until: {{verdict: unsatisfied}}, rounds: 2}}
  - shell: cp $RUNTIME_DIR/status-*.json status.json
"""

BLIND = """
config: {round_seconds: 1, capture: never, backend: iw}
aps:
  home: {channel: 6, load: 10%}
steps:
  - until: {verdict: unknown}
  - {hold: {verdict: unknown}, rounds: 3}
"""


def _variant(name, suffix, **settings):
    scenario = load_scenario(name)
    configs = {router: config | settings for router, config in scenario.configs.items()}
    return replace(scenario, name=f"{name}-{suffix}", configs=configs)


def _by_survey(name, manner):
    scenario = _variant(name, manner, capture="never")
    *steps, hold = scenario.steps
    hold = replace(hold, conditions=hold.conditions | {"monitors": Numbers(((0, 0),))})
    keep = replace(hold, kind="shell", verb="cp $RUNTIME_DIR/status-*.json status.json")
    return replace(scenario, survey=manner, steps=(*steps, hold, keep))


def _minutes(scenario):
    return MINUTES.get(scenario.name, 1)


def _side_by_side(scenarios, folder):
    kernel.fetch()  # once, and not by every thread
    shares = [[] for _ in range(GUESTS)]
    for scenario in sorted(scenarios, key=_minutes, reverse=True):
        min(shares, key=lambda share: sum(map(_minutes, share))).append(scenario)

    def run(number):
        guest = Guest(folder / f"guest-{number}")
        return run_scenarios(shares[number], guest, Setup(fork_agents=True))

    with ThreadPoolExecutor(GUESTS) as pool:
        parts = pool.map(run, range(GUESTS))
        return {name: result for part in parts for name, result in part.items()}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("radios")
    scenarios = [load_scenario(name) for name in TOGETHER]
    scenarios.append(_variant("three-neighbours", "cfl", policy="cfl"))
    for manner in MANNERS:
        scenarios += [_by_survey("three-neighbours", manner), _by_survey("lone-ap", manner)]
    (folder / "blind.yaml").write_text(BLIND)
    scenarios.append(load_scenario(folder / "blind.yaml"))
    scenarios.append(load_scenario(HERE / "client-walks-off.yaml"))
    if CAPTURES.is_dir():
        (folder / "recorded.yaml").write_text(NEIGHBOURS.format(capture=CAPTURES / CAPTURE))
        scenarios.append(load_scenario(folder / "recorded.yaml"))
    return _side_by_side(scenarios, folder)


def passed(result, disconnects=0):
    journal = Path(result["logs"], "bench.log")
    print(journal.read_text() if journal.exists() else "it never started")
    assert result["passed"], result["failures"]
    assert result["client_disconnects"] == disconnects
    return result


def decisions(result, router="home"):
    lines = Path(result["logs"], f"agent-{router}.log").read_text().splitlines()
    return [entry for entry in map(json.loads, lines) if entry["event"] == "decision"]


def status_of(result):
    [radio] = json.loads(Path(result["logs"], "status.json").read_text())["radios"]
    return radio


def test_three_neighbours_from_the_command_line(tmp_path):
    words = ["radios", "three-neighbours", "--json", "--logs", tmp_path]
    done = subprocess.run([sys.executable, "-m", "hil.cli", *words], stdout=subprocess.PIPE)
    aps = passed(json.loads(done.stdout))["aps"].values()
    assert done.returncode == 0
    assert sorted(ap["channel"] for ap in aps) == [1, 6, 11]
    assert sum(ap["switches"] for ap in aps) >= 2
    assert all(14 <= ap["power_dbm"] <= 20 for ap in aps)


@pytest.mark.parametrize("name", TOGETHER)
def test_shipped_scenario(results, name):
    passed(results[name], DISCONNECTS.get(name, 0))


def test_a_stranded_client_is_named_and_the_bar_outlasts_a_reboot(results):
    result = passed(results["stranded-client"], disconnects=1)
    [bar] = status_of(result)["bars"]
    assert (bar["first_channel"], bar["last_channel"], bar["provisional"]) == (149, 165, False)
    assert bar["clients"] == ["02:00:00:00:01:00"]
    assert bar["left_s"] > 14 * 86_400


def moves(result, router="home"):
    played = (entry for entry in decisions(result, router) if entry["to_channel"])
    return [(entry["action"], entry["to_channel"], entry["switch_result"]) for entry in played]


def test_a_check_is_one_restart_and_the_way_back_is_announced(results):
    check, way_back = moves(passed(results["restart-hours"], disconnects=1))
    assert check in (("restart", 52, "done"), ("restart", 100, "done"))
    assert way_back == ("switch", 36, "done")


def test_in_the_us_no_switch_to_a_radar_block_is_even_tried(results):
    assert moves(passed(results["radar-us"], disconnects=1)) == [("restart", 100, "done")]


@pytest.mark.parametrize(
    ("router", "action"), [("fixed", "restart"), ("checking", "restart"), ("narrowed", "switch")]
)
def test_after_radar_it_is_the_agent_that_gives_the_width_back(results, router, action):
    played = moves(passed(results["after-radar"], disconnects=2), router)
    assert [each[0] for each in played if each[2] == "done"] == [action]


def test_three_neighbours_under_cfl(results):
    aps = passed(results["three-neighbours-cfl"])["aps"].values()
    assert sorted(ap["channel"] for ap in aps) == [1, 6, 11]
    assert [ap["looks"] for ap in aps] == [0, 0, 0]


@pytest.mark.parametrize("manner", MANNERS)
def test_survey_counters_alone_sort_out_three_neighbours(results, manner):
    result = passed(results[f"three-neighbours-{manner}"])
    assert sorted(ap["channel"] for ap in result["aps"].values()) == [1, 6, 11]
    assert status_of(result)["driver"] == MANNERS[manner]
    for router in result["aps"]:
        played = [entry for entry in decisions(result, router) if entry["reason"] == "airtime"]
        # At first the other two each send for 25% of the time, and beacon.
        assert played[0]["value"] == pytest.approx(0.52, abs=0.08)
        assert played[-1]["value"] < 0.01


@pytest.mark.parametrize("manner", MANNERS)
def test_survey_counters_alone_tell_a_lone_aps_traffic_from_interference(results, manner):
    status = status_of(passed(results[f"lone-ap-{manner}"]))
    assert status["driver"] == MANNERS[manner]
    assert status["own_airtime"] == pytest.approx(0.82, abs=0.08)
    assert status["foreign_airtime"] < 0.01


def test_without_those_counters_the_same_config_has_no_verdict(results):
    assert {entry["verdict"] for entry in decisions(passed(results["blind"]))} == {"unknown"}


def test_the_dry_run_wanted_to_switch_and_to_lower_the_power(results):
    played = decisions(passed(results["dry-run"]))
    assert "skipped" in {entry["switch_result"] for entry in played}
    assert "skipped" in {entry["power_result"] for entry in played}


@pytest.mark.parametrize("router", ["north", "east", "south", "west"])
def test_a_recorded_run_replays_at_the_desk(results, router, capsys):
    result = passed(results["four-neighbours"])
    capsys.readouterr()
    assert cli.main(["replay", str(Path(result["logs"], f"{router}.jsonl")), "--json"]) == 0
    [radio] = json.loads(capsys.readouterr().out)["radios"].values()
    assert radio["recorded_rounds"] >= len(decisions(result, router)) >= 12
    assert radio["same_verdicts"] == radio["same_decisions"] == radio["recorded_rounds"]


def test_a_captures_networks_are_reported_at_their_recorded_levels(shared_data, results):
    recorded = json.loads((CAPTURES / "wireshark.json").read_text())[CAPTURE]["networks"]
    status = status_of(passed(results["recorded"]))
    reported = {each["bssid"]: each for each in status["neighbours"]}
    assert reported.keys() == {network["bssid"] for network in recorded}
    for network in recorded:
        assert reported[network["bssid"]]["channel"] == network["channel"]
        if network["signal_dbm"] is not None:
            level_dbm = reported[network["bssid"]]["signal_dbm"]
            assert level_dbm == pytest.approx(network["signal_dbm"], abs=0.5)


def test_the_bench_notices_a_lost_client(results):
    result = results["client-walks-off"]
    assert not result["passed"]
    assert result["client_disconnects"] == 1
    assert result["failures"] == [
        "line 13: home: traffic is False, not True",
        "home's client 1 was disconnected",
    ]
