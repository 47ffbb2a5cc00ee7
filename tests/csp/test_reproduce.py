import math

import numpy as np
import pytest

from hil.cli import main
from hil.csp import kinds, solvers
from hil.csp.commands.reproduce import EXPERIMENTS
from hil.csp.experiments import random_sat, surveys
from hil.csp.outcome import Limits

TINY = {
    "site": (3, 1, 60),
    "kinds": (1,),
    "sat": (3, {3: 2000, 4: 500, 5: 200}, (20, 40)),
    "breakout": ((5, 10), 2, 20, 500),
    "grids": (1, 8),
    "recovery": (10,),
    "surveys": ((300, 600), 1),
    "forcing": (surveys.Size((300, 600), 1), surveys.Size((300,), 1)),
}


@pytest.fixture(autouse=True)
def tiny(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hil.csp.surveys.run._LEAST_FLIPS", 0)
    for name, experiment in EXPERIMENTS.items():
        monkeypatch.setattr(experiment, "QUICK", experiment.Size(*TINY[name]))


def test_one_report_has_every_experiment_with_the_papers_figures(tmp_path, capsys):
    assert main(["reproduce", "--quick", "--site", "street:30:1"]) == 0
    page = (tmp_path / "reproduce.html").read_text()
    assert (page.count("<h2>"), page.count("<figure>")) == (len(EXPERIMENTS) + 1, 9)
    for cell in ("15%", "guided", "dba-sp", "nc", "5-SAT", "sp-diffusion", "disagrees"):
        assert f"<td>{cell}</td>" in page
    assert "speed-up over sid" in capsys.readouterr().out


def test_a_site_with_no_plan_is_said_to_have_none(tmp_path, capsys):
    (tmp_path / "pile.csv").write_text("name,x,y\n" + "".join(f"ap{n},0,0\n" for n in range(5)))
    assert main(["reproduce", "--quick", "--only", "site", "--site", "pile.csv"]) == 0
    assert "no clean plan exists" in capsys.readouterr().out


@pytest.mark.parametrize("words", [["--report", "absent/r.html"], ["--site", "absent.csv"]])
def test_bad_paths_fail_before_anything_runs(tmp_path, capsys, words):
    assert main(["reproduce", *words]) == 2
    assert "Running" not in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("earlier", [False, True])
def test_an_interrupt_keeps_what_is_done_but_never_replaces_a_report(
    monkeypatch, tmp_path, earlier
):
    def interrupt(*_):
        raise KeyboardInterrupt

    report = tmp_path / "reproduce.html"
    if earlier:
        report.write_text("earlier")
    monkeypatch.setattr(random_sat, "run", interrupt)
    assert main(["reproduce", "--quick", "--only", "kinds", "sat"]) == 130
    assert ("earlier" if earlier else "butterfly") in report.read_text()


def test_rising_caps_give_the_true_median():
    rounds = []
    for trial in range(7):
        rng = np.random.default_rng([5, trial])
        problem = kinds.random_sat(100, 4.0, 3, rng)
        rounds.append(solvers.solve(problem, "cfl", rng, Limits(100_000)).rounds)
    median = sorted(rounds)[3]
    assert 2000 < median < 100_000
    assert random_sat.median_rounds("cfl", (100, 4.0, 3), 7, 100_000, 5) == median
    assert random_sat.median_rounds("cfl", (100, 4.0, 3), 7, median - 1, 5) == math.inf
