import json
import re

import pytest

from tests.packaging.tools import CONFIG, PREFIX, PROJECT, files_in, make, need, run

UNIT = "etc/systemd/system/apagent.service"


def test_install_holds_the_routers_libraries_only_and_runs_from_anywhere(tree, spy):
    library = tree / "opt/apagent/lib/apagent"
    installed = {path.name.partition("-")[0].lower() for path in library.glob("*.dist-info")}
    assert installed == {"ntplib", "pyroute2", "pyyaml", "scapy", "structlog"}
    assert not (library / "hil").exists()
    assert list((library / "apagent/core/__pycache__").glob("agent.*.pyc"))
    rest = {name for name in files_in(tree) if not name.startswith("opt/apagent/lib/apagent/")}
    assert rest == {UNIT, CONFIG, "opt/apagent/bin/apagent"}
    done = run(tree / "opt/apagent/bin/apagent", "check-config", tree / CONFIG, "--json", cwd="/")
    assert json.loads(done.stdout)["policy"] == "guided"
    assert not (spy / "called").exists()


def test_upgrade_and_uninstall_keep_config_and_state(tmp_path, spy):
    kept = {CONFIG: "policy: cfl\n", "var/lib/apagent/state-phy0.json": "{}"}
    stale = tmp_path / "usr/local/lib/apagent/apagent/stale.py"
    for name, text in {**kept, stale: ""}.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    make("install", DESTDIR=tmp_path, path=str(spy))
    assert not stale.exists()
    unit = tmp_path / "usr/local/lib/systemd/system/apagent.service"
    assert unit.read_text() == (PROJECT / "systemd/apagent.service").read_text()
    make("uninstall", DESTDIR=tmp_path, path=str(spy))
    assert {name: (tmp_path / name).read_text() for name in files_in(tmp_path)} == kept
    assert not (spy / "called").exists()


@pytest.mark.parametrize(
    ("variables", "config", "message"),
    [
        ({"LIBRARIES": "/nowhere"}, "", "/nowhere does not hold ntplib"),
        ({"PREFIX": "opt"}, "", "PREFIX must be an absolute path"),
        ({"START": "later"}, "", "START must be yes or no"),
        ({}, "polcy: cfl\n", "line 1"),
    ],
)
def test_a_failed_upgrade_changes_nothing(tmp_path, variables, config, message):
    before = {"usr/local/lib/apagent/old.py": "", CONFIG: config}
    for name, text in before.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    done = make("install", DESTDIR=tmp_path, status=2, **variables)
    assert message in done.stderr and "Traceback" not in done.stderr
    assert files_in(tmp_path) == set(before)


def test_systemd_accepts_the_unit_and_rates_it_well(tree, tmp_path):
    analyze, unit = need("systemd-analyze"), tmp_path / "apagent.service"
    unit.write_text((tree / UNIT).read_text().replace(PREFIX, f"{tree}{PREFIX}"))
    done = run(analyze, "verify", "--recursive-errors=no", unit)
    assert "apagent" not in done.stdout + done.stderr
    report = run(analyze, "security", "--offline=true", unit).stdout
    assert float(re.search(r"exposure level for apagent.service: ([\d.]+)", report)[1]) <= 3.0
