import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from apagent.core.settings import Settings
from benchmarks import policies, policies_store
from benchmarks.policies_store import AGENT_MODULES, ROOT, digest, sources
from hil.air.airtime import BASELINES, Scenario, run_trial
from hil.air.generate import generate
from hil.air.lifelike import LIFELIKE
from hil.air.site import middle_of
from hil.ns3 import program
from tests.air.sites import room

TRIALS = "hil.air.airtime"


def run(folder, *words, site="flats:6"):
    short = ["--street", "street:8", "--seeds", "1", "--hours", "0.1", "--cache", str(folder)]
    return policies.main([str(folder), "--sites", site, *short, *words])


def stored(folder):
    return set(folder.rglob("output.pkl"))


def test_every_section_runs_and_a_second_run_reuses_the_first(tmp_path, capsys):
    assert run(tmp_path, "--no-ns3", "--all") in (0, 1)
    whole = capsys.readouterr().out
    assert whole.count("\n## ") == len(policies.SECTIONS)
    assert "| street:8 | spacing, cfl over guided, median |" in whole
    assert "nan" not in whole

    kept = stored(tmp_path)
    run(tmp_path, "--no-ns3", "--only", "power")
    assert capsys.readouterr().out.split("\n## ")[1].rpartition("Targets missed")[0] in whole
    assert stored(tmp_path) == kept != set()


@pytest.mark.parametrize(("aps", "status"), [(1, 0), (30, 1)])
def test_the_status_tells_of_a_miss(tmp_path, capsys, aps, status):
    """Six minutes are too few for a crowd that starts on one channel."""
    assert run(tmp_path, "--no-ns3", "--only", "crowded", "--rivals", site=f"flats:{aps}") == status
    assert ("**no**" in capsys.readouterr().out) == bool(status)


@pytest.mark.skipif(bool(program.missing()), reason="ns-3 is not installed")
def test_ns3_gives_the_headline_figures_and_judges_a_plan_once(tmp_path, capsys):
    run(tmp_path, "--rivals", "--owners", "1", site="flats:2")
    out = capsys.readouterr().out
    assert out.count("| slowest tenth | change, % | delay |") == out.count("switches a day") == 2
    judged = {path: path.stat().st_mtime_ns for path in (tmp_path / "ns3").iterdir()}
    for path in stored(tmp_path):
        path.unlink()
    run(tmp_path, "--rivals", "--owners", "1", site="flats:2")
    assert capsys.readouterr().out == out
    assert {path: path.stat().st_mtime_ns for path in (tmp_path / "ns3").iterdir()} == judged


@pytest.mark.skipif(bool(program.missing()), reason="ns-3 is not installed")
def test_ns3_judges_the_radar_section(tmp_path, capsys):
    run(tmp_path, "--only", "radar", "--tested", "1", site="flats:1")
    out, err = capsys.readouterr()
    assert "| speed over all on 36, % in ns-3 |" in out
    assert "ns-3 tests up to 1 APs" in out
    assert "CPU seconds" in err


def test_the_radar_section_misses_its_target_before_the_restart_hours(tmp_path, capsys):
    (tmp_path / "site.csv").write_text("name,x,y\na,0,0\nb,5,0\nc,9,0\nfar,30,0\n")
    assert run(tmp_path, "--no-ns3", "--only", "radar", site="site:3") == 1
    out, err = capsys.readouterr()
    assert "| all on 36 | 3 |" in out
    assert re.search(r"\| speed over all on 36, % by the model .* at least 30 \| \*\*no", out)
    assert "| site:3 | outage of the worst AP, s | 0 | at most 300 | yes |" in out
    assert re.fullmatch(r"radar took \d+ s, and \d+ CPU seconds, 0 of them in ns-3\n", err)
    assert run(tmp_path, "--no-ns3", "--only", "radar", site="site:5") == 2


def test_the_middle_of_a_site_keeps_its_links():
    links = [(0, 1, -50), (1, 2, -60), (2, 1, -61), (3, 2, -70)]
    middle = middle_of(room([0.1, 0.2, 0.3, 0.4], links=links), 2)
    hearing = middle.hearing
    assert (middle.names, middle.loads.tolist()) == (("ap1", "ap2"), [0.2, 0.3])
    assert list(zip(hearing.receiver, hearing.sender, hearing.dbm, strict=True)) == [
        (0, 1, -60),
        (1, 0, -61),
    ]


def test_a_missing_site_gets_one_message(tmp_path, capsys):
    assert policies.main([str(tmp_path)]) == 2
    assert "block60.csv: cannot read it" in capsys.readouterr().err


@pytest.mark.parametrize("file", ["site.csv", "site_rssi.csv"])
def test_a_changed_site_file_is_run_again(tmp_path, file):
    (tmp_path / "site.csv").write_text("name,x,y,load\na,0,0,0.1\nb,5,0,0.15\n")
    (tmp_path / "site_rssi.csv").write_text("name,a,b\na,,-61\nb,-60,\n")
    words = ("--no-ns3", "--only", "crowded", "--rivals")
    run(tmp_path, *words, site="site")
    text = (tmp_path / file).read_text()
    (tmp_path / file).write_text(text.replace("0.15", "0.25").replace("-61", "-71"))
    run(tmp_path, *words, site="site")
    assert len(stored(tmp_path)) == 4


@pytest.fixture
def source(tmp_path):
    for package in ("apagent", "hil"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, tmp_path / "source" / package, ignore=ignored)
    return tmp_path / "source"


def append(path, text="# changed\n"):
    with path.open("a") as file:
        file.write(text)


def test_only_what_a_change_can_affect_is_run_again(tmp_path, source, monkeypatch):
    monkeypatch.setattr(policies_store, "ROOT", source)

    def newly_run():
        before = stored(tmp_path)
        policies_store._loaded_digest.cache_clear()
        run(tmp_path, "--no-ns3", "--only", "crowded", "--rivals", site="flats:2")
        return len(stored(tmp_path) - before)

    assert newly_run() == 2
    append(source / "hil/report/plots.py")
    assert newly_run() == 0
    (source / "apagent/core/new/deep").mkdir(parents=True)
    append(source / "apagent/core/new/deep/part.py")
    append(source / "apagent/core/agent.py", "def later():\n    from .new.deep import part\n")
    assert newly_run() == 1
    append(source / "apagent/core/new/deep/part.py")
    assert newly_run() == 1
    append(source / "apagent/core/new/deep/table.csv")
    assert newly_run() == 1
    append(source / "hil/air/speed.py")
    assert newly_run() == 2


@pytest.mark.parametrize("file", ["policy/guided.py", "policy/cost.py", "guard/guard.py"])
def test_an_edit_to_the_agent_keeps_the_key_of_a_baseline(source, file):
    before = digest(source, TRIALS, AGENT_MODULES), digest(source, TRIALS)
    append(source / "apagent/core" / file)
    assert digest(source, TRIALS, AGENT_MODULES) == before[0]
    assert digest(source, TRIALS) != before[1]


def test_the_key_changes_with_a_library(tmp_path, monkeypatch):
    before = digest(ROOT, TRIALS)
    (tmp_path / "numpy-99.dist-info").mkdir()
    (tmp_path / "numpy-99.dist-info/METADATA").write_text("Name: numpy\nVersion: 99\n")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    assert digest(ROOT, TRIALS) != before


def test_the_key_covers_every_module_that_a_trial_loads():
    script = (
        "import sys; from hil.air.airtime import *; from tests.air.sites import row\n"
        "for policy in POLICIES: run_trial(Scenario(row(0, 5), Settings(policy), 0.1), 1)\n"
        "print(*(m.__file__ for n, m in sys.modules.items() if n.startswith(('hil', 'apagent'))))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert ROOT / "apagent/core/agent.py" in set(map(Path, loaded)) <= set(sources(ROOT, TRIALS))


def test_a_baseline_runs_no_code_outside_its_key():
    scenario = Scenario(generate("flats", 3), Settings(round_seconds=600), 30, air=LIFELIKE)
    ran = set()
    for policy in BASELINES:
        run_trial(scenario.with_policy(policy), 1)  # compiling is slow under a profiler
        sys.setprofile(lambda frame, *_: ran.add(frame.f_code.co_filename))
        try:
            run_trial(scenario.with_policy(policy), 1)
        finally:
            sys.setprofile(None)
    packages = (str(ROOT / "apagent"), str(ROOT / "hil"))
    ours = {Path(name) for name in ran if name.startswith(packages)}
    assert ROOT / "hil/air/radio.py" in ours <= set(sources(ROOT, TRIALS, AGENT_MODULES))
