"""The shipped scenarios, on the real WiFi stack.

`three-neighbours` runs as a user would run it. The rest share one guest and fork their agents,
since under emulation a boot and an agent's imports each take a quarter of a minute.
"""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from hil import cli
from hil.radios.guest import Guest
from hil.radios.runner import run_scenarios
from hil.radios.scenario import Setup
from hil.radios.scenariofile import load_scenario, shipped

pytestmark = pytest.mark.radios

HERE = Path(__file__).parent
CAPTURES = HERE.parents[2] / "shared" / "data" / "captures"
CAPTURE = "home_ch1_12bss.pcap"
FIRST = "hostapd-faults"  # its minute of radar check passes while the imports run
TOGETHER = [FIRST, *(name for name in shipped() if name not in (FIRST, "three-neighbours", "soak"))]

NEIGHBOURS = """
config: {{round_seconds: 2, channels: 1}}
neighbours: {capture}
aps:
  home: {{channel: 1, load: 3%}}
steps:
  - {{until: {{verdict: unsatisfied}}, rounds: 2}}
  - shell: cp $RUNTIME_DIR/status-*.json status.json
"""


def _under_cfl(scenario):
    configs = {router: {**config, "policy": "cfl"} for router, config in scenario.configs.items()}
    return replace(scenario, name=f"{scenario.name}-cfl", configs=configs)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("radios")
    scenarios = [load_scenario(name) for name in TOGETHER]
    scenarios.append(_under_cfl(load_scenario("three-neighbours")))
    scenarios.append(load_scenario(HERE / "client-walks-off.yaml"))
    if CAPTURES.is_dir():
        (folder / "recorded.yaml").write_text(NEIGHBOURS.format(capture=CAPTURES / CAPTURE))
        scenarios.append(load_scenario(folder / "recorded.yaml"))
    return run_scenarios(scenarios, Guest(folder / "guest"), Setup(fork_agents=True))


def passed(result):
    journal = Path(result["logs"], "bench.log")
    print(journal.read_text() if journal.exists() else "it never started")
    assert result["passed"], result["failures"]
    assert result["client_disconnects"] == 0
    return result


def decisions(result, router="home"):
    lines = Path(result["logs"], f"agent-{router}.log").read_text().splitlines()
    return [entry for entry in map(json.loads, lines) if entry["event"] == "decision"]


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
    passed(results[name])


def test_three_neighbours_under_cfl(results):
    aps = passed(results["three-neighbours-cfl"])["aps"].values()
    assert sorted(ap["channel"] for ap in aps) == [1, 6, 11]
    assert [ap["looks"] for ap in aps] == [0, 0, 0]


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
    status = json.loads(Path(passed(results["recorded"])["logs"], "status.json").read_text())
    reported = {each["bssid"]: each for each in status["radios"][0]["neighbours"]}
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
