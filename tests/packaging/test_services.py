"""Both services on virtual radios. They share a guest, as a boot and a watchdog are slow."""

import json
import re
import shutil
from pathlib import Path

import pytest

from hil.radios.guest import Guest
from hil.radios.runner import run_scenarios
from hil.radios.scenario import Setup
from hil.radios.scenariofile import load_scenario
from tests.packaging import router
from tests.packaging.tools import CONFIG, HERE, PACKAGES, PREFIX, PROJECT

pytestmark = pytest.mark.radios

TROUBLE = re.compile(r"Z (error|warning) (?!.*\[clock)|Traceback")


@pytest.fixture(scope="module")
def read(tree, bundle, tmp_path_factory):
    """Runs the scenario, which checks what the radios do. Gives the files that it left."""
    root = tmp_path_factory.mktemp("router")
    router.build_router(root, PACKAGES)
    variables = {
        "PROJECT": PROJECT,
        "TREE": tree,
        "PREFIX": PREFIX,
        "ROUTER": root,
        "BUNDLE": shutil.copy(bundle, root),
        "STANDARD_LIBRARY": router.STANDARD_LIBRARY,
    }
    guest = Guest(
        tmp_path_factory.mktemp("guest"),
        systemd=True,
        shares=[tree, root],
        files={f"/{CONFIG}": "round_seconds: 1\nntp: {servers: []}\n"},
        environment={name: str(value) for name, value in variables.items()},
    )
    scenario = load_scenario(HERE / "services.yaml")
    (result,) = run_scenarios([scenario], guest, Setup(hostapd_user="network"), print).values()
    assert result["passed"], result["failures"]
    return lambda name: Path(result["logs"], name).read_text()


def test_the_unit_under_real_systemd(read):
    rights = dict(line.split() for line in read("rights").splitlines())
    assert rights == {"CapEff:": "0000000000003000", "NoNewPrivs:": "1", "Seccomp:": "2"}
    journal = read("journal.log")
    assert re.search(r"(?s)\[reloaded\].*Watchdog timeout.*\[started\]", journal), journal
    assert not TROUBLE.search(journal), journal
    assert "apagent_clock_ok 0" in read("apagent.prom")
    status = json.loads(read("systemd-status.json"))
    assert status["clock"] == "system"  # so adjtimex passed the system call filter


def test_the_bundle_steers_a_hostapd_that_is_not_root(read):
    assert read("hostapd-user") == "network\n"
    log = read("procd.log")
    assert "[reloaded]" in log and not TROUBLE.search(log), log
    assert re.search(r"\biw\b", read("doctor.txt")) and "blocked" not in read("doctor.txt")
    status = json.loads(read("openwrt-status.json"))
    assert (status["state"], status["clock"]) == ("running", "system")


def test_removal_leaves_only_config_and_state(read):
    assert sorted(read("left").split()) == [
        f"/{CONFIG}",
        f"/r/{CONFIG}",
        "/r/etc/apagent/state/state-phy1.json",
        "/r/etc/config/apagent",
        "/var/lib/apagent/state-phy0.json",
        "/var/lib/prometheus/node-exporter/apagent.prom",
    ]
