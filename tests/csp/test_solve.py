import json
from pathlib import Path

import numpy as np
import pytest

from hil.air.checker import spacing_faults
from hil.air.sitefile import load_site
from hil.cli import main
from hil.csp import inputs, kinds, solvers
from hil.csp.outcome import Limits, Outcome
from hil.csp.problem import from_clauses, from_separations

CNF = Path(__file__).parent / "files" / "small.cnf"
RING = CNF.with_name("ring5.col")


@pytest.fixture
def solve(capsys):
    def solve(*words):
        assert main(["solve", *map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return solve


@pytest.fixture
def huddle(tmp_path):
    """Four APs within 5 m, which need ten channels."""
    path = tmp_path / "huddle.csv"
    path.write_text("name,x,y\nhall,0,0\nden,1,0\nloft,0,1\nshed,1,1\nfar,99,0\n")
    return path


@pytest.mark.parametrize("solver", solvers.SOLVERS)
def test_every_solver_finds_the_one_solution(solve, solver):
    answer = solve(CNF, "--solver", solver)
    assert (answer["status"], answer["assignment"]) == ("solved", [1, 0, 1])
    assert isinstance(answer["rounds"], int)


@pytest.mark.parametrize("solver", solvers.SOLVERS)
@pytest.mark.parametrize("clauses", [[[1, 2], [1, -2], [-1, 2], [-1, -2]], [[1], [-1]], [[]]])
def test_only_a_complete_solver_says_unsatisfiable(solver, clauses):
    outcome = solvers.solve(from_clauses(2, clauses), solver, limits=Limits(100))
    assert outcome.status == ("unsatisfiable" if solver in ("exact", "nc", "tc") else "gave_up")
    assert outcome.assignment is None


@pytest.mark.parametrize("solver", solvers.SOLVERS)
@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_problem_with_no_constraints_is_solved(solver, count):
    assert len(solvers.solve(from_clauses(count, []), solver).assignment) == count


@pytest.mark.parametrize("claim", [Outcome("solved", 1, (0, 0, 0)), Outcome("unsatisfiable", 1)])
def test_a_false_claim_is_never_printed(monkeypatch, capsys, claim):
    monkeypatch.setitem(solvers.SOLVERS, "cfl", lambda *_: claim)
    with pytest.raises(AssertionError, match="cfl"):
        main(["solve", str(CNF), "--solver", "cfl"])
    assert not capsys.readouterr().out


def test_a_plan_is_checked_against_the_site_itself(monkeypatch, huddle):
    monkeypatch.setattr(inputs, "site_problem", lambda *_: from_separations(5, 11, []))
    with pytest.raises(AssertionError, match="breaks the spacing rule"):
        main(["solve", str(huddle)])


@pytest.mark.parametrize("solver", sorted(set(solvers.SOLVERS) - {"tc"}))
def test_each_solver_gives_up_at_the_deadline(solver):
    rng = np.random.default_rng(0)
    problem = kinds.slot_schedule(12, 11) if solver == "nc" else kinds.random_sat(400, 5, 3, rng)
    outcome = solvers.solve(problem, solver, limits=Limits.within(0))
    assert (outcome.status, outcome.reason) == ("gave_up", "the time ran out")


def test_a_seed_fixes_the_run(solve):
    first, again, other = (solve("street:30:1", "--solver", "cfl", "--seed", s) for s in (1, 1, 2))
    assert first == again != other


def test_a_graph_is_coloured_from_zero(solve):
    assert set(solve(RING, "--colours", 3, "--solver", "dba")["assignment"]) == {0, 1, 2}
    answer = solve(RING, "--colours", 2, "--solver", "nc", "--scheduler", "distributed")
    assert (answer["status"], answer["assignment"]) == ("unsatisfiable", None)


@pytest.mark.parametrize("options", [[], ["--colours", "10"], ["--channels", "1,4,8,11"]])
def test_a_site_gets_a_plan(solve, huddle, options):
    plan = solve(huddle, *options)["plan"]
    assert list(plan) == ["hall", "den", "loft", "shed", "far"]
    assert not spacing_faults(load_site(huddle), list(plan.values()))


@pytest.mark.parametrize(("channels", "needs"), [("1-9", 10), ("1,6,11", 4)])
def test_a_crowded_site_gets_a_proof_that_names_the_aps(solve, huddle, channels, needs):
    answer = solve(huddle, "--channels", channels)
    assert (answer["status"], answer["plan"]) == ("unsatisfiable", None)
    assert answer["reason"].startswith("hall, den, loft, shed are")
    assert f"need {needs} channels" in answer["reason"]


def test_the_text_gives_the_plan_or_what_to_try(capsys, huddle):
    main(["solve", str(huddle)])
    assert "shed" in capsys.readouterr().out
    main(["solve", str(RING), "--colours", "2", "--solver", "cfl", "--max-rounds", "9"])
    text = capsys.readouterr().out
    assert text.startswith("gave up: the rounds ran out")
    assert "--solver exact" in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([RING], "--colours 3"),
        ([CNF, "--colours", 3], "is for graphs"),
        ([CNF, "--channels", "1,6"], "is for sites"),
        ([CNF, "--scheduler", "central"], "is for nc and tc"),
        ([RING, "--colours", 3, "--solver", "walksat"], "walksat does not fit"),
        ([RING, "--colours", 3, "--solver", "sid"], "sid does not fit"),
        ([RING, "--colours", 3, "--solver", "tc"], "trees only"),
        (["street:9:1", "--colours", 14], "at most 13"),
        ([CNF.with_name("absent.cnf")], "absent.cnf: cannot read it"),
        ([CNF.parent], "cannot read it"),
    ],
)
def test_misuse_gets_one_message(capsys, words, message):
    assert main(["solve", *map(str, words), "--json"]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


@pytest.mark.parametrize("option", ["--colours=0", "--seed=-1", "--timeout=nan", "--channels=36"])
def test_a_bad_option_says_what_to_give(capsys, option):
    with pytest.raises(SystemExit):
        main(["solve", str(RING), option])
    assert ": give " in capsys.readouterr().err
