"""Every way to install, on virtual radios. They share a guest: a boot and a watchdog are slow."""

import json
import re
import shutil
from pathlib import Path

import pytest

from hil.radios.guest import Guest
from hil.radios.runner import run_scenarios
from hil.radios.scenario import Setup
from hil.radios.scenariofile import load_scenario
from tests.packaging import dpkg, router
from tests.packaging.tools import CONFIG, HERE, PACKAGES, PREFIX, PROJECT

pytestmark = pytest.mark.radios

TROUBLE = re.compile(r"Z (error|warning) (?!.*\[clock)|Traceback")


@pytest.fixture(scope="module")
def read(tree, bundle, package, older_package, tmp_path_factory):
    """Runs the scenario, which checks what the radios do. Gives the files that it left."""
    root = tmp_path_factory.mktemp("router")
    router.build_router(root, PACKAGES)
    dpkg.make_database(root / "dpkg", package)
    variables = {
        "PROJECT": PROJECT,
        "TREE": tree,
        "PREFIX": PREFIX,
        "ROUTER": root,
        "BUNDLE": shutil.copy(bundle, root),
        "PACKAGE": shutil.copy(package, root),
        "OLDER_PACKAGE": shutil.copy(older_package, root),
        "DPKG_DATABASE": root / "dpkg",
        "STANDARD_LIBRARY": router.STANDARD_LIBRARY,
    }
    guest = Guest(
        tmp_path_factory.mktemp("guest"),
        systemd=True,
        shares=[tree, root],
        files={f"/{CONFIG}": "round_seconds: 1\nntp: {servers: []}\nchannels: [1, 6]\n"},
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


def test_the_package_takes_over_upgrades_and_steers(read):
    taken_over, upgraded = (
        dict(line.split("=") for line in read(name).split()) for name in ("taken-over", "upgraded")
    )
    assert taken_over.pop("MainPID") != upgraded.pop("MainPID")
    assert taken_over == upgraded
    assert (
        upgraded.pop("FragmentPath").removeprefix("/usr") == "/lib/systemd/system/apagent.service"
    )
    assert upgraded == {"UnitFileState": "enabled", "SubState": "running"}
    assert read("shadows") == "/etc/systemd/system/multi-user.target.wants/apagent.service\n"
    assert read("config-after") == read("config-before")
    (radio,) = json.loads(read("package-status.json"))["radios"]
    before, *_, after = radio["moves"]  # the first is from the state that it took over
    assert (before["from_channel"], after["to_channel"], after["result"]) == (1, 11, "done")
    journal = read("package-journal.log")
    assert journal.count("[started") == 2 and not TROUBLE.search(journal), journal


def test_a_purge_leaves_only_the_metrics_file_that_the_owner_named(read):
    assert read("purged").split() == ["/var/lib/prometheus/node-exporter/apagent.prom"]


def test_removal_leaves_only_config_and_state(read):
    assert read("uninstalled") == "dead\n"
    assert sorted(read("left").split()) == [
        f"/{CONFIG}",
        f"/r/{CONFIG}",
        "/r/etc/apagent/state/state-phy1.json",
        "/r/etc/config/apagent",
        "/var/lib/apagent/state-phy0.json",
        "/var/lib/prometheus/node-exporter/apagent.prom",
    ]
