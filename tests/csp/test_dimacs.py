import bz2
import gzip
import lzma
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from apagent.errors import UserError
from hil.csp import dimacs, inputs, kinds, solvers
from tests.csp import brute

FILES = Path(__file__).parent / "files"
CNF = (FILES / "small.cnf").read_text()
RING = (FILES / "ring5.col").read_text()


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "problem"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return dimacs.parse(dimacs.read_text(path), "problem")

    return read


SAME_FORMULA = {
    "plain": CNF,
    "crlf": CNF.replace("\n", "\r\n"),
    "cr": CNF.replace("\n", "\r"),
    "bom": CNF.encode("utf-8-sig"),
    "utf-16": CNF.encode("utf-16"),
    "code page": f"c Mézard\n{CNF}".encode("cp1252"),
    "tabs": CNF.replace(" ", "\t"),
    "indented": CNF.replace("\n", " \n\n  "),
    "capitals": CNF.upper(),
    "satlib": CNF + "%\n0\n\n",
    "satlib without %": CNF + "0\n",
    "one line": CNF.replace("0\n", "0 "),
    "zero on its own line": CNF.replace(" 0\n", "\n0\n"),
    "comments between": CNF.replace("-2 0\n", "-2 0 c unit\nc 1 2 0\n# note\n"),
    "gzip": gzip.compress(CNF.encode()),
    "bzip2": bz2.compress(CNF.encode()),
    "xz": lzma.compress(CNF.encode()),
}


@pytest.mark.parametrize("form", SAME_FORMULA)
def test_a_formula_reads_the_same_however_it_was_saved(read, form):
    formula = read(SAME_FORMULA[form])
    assert (formula.problem.constraint_count, formula.notes) == (4, ())
    assert brute.solutions(formula.problem) == [(1, 0, 1)]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (CNF.removesuffix(" 0\n"), "no closing 0"),
        (CNF + "2 3 0\n", "All 5 were read"),
        ("p cnf 1 2\n0\n1 0\n", "Clause 1 is empty"),
        (RING + "e 1 3\n", "All 6 were read"),
        (RING + "e 2 2\n", "Line 8 joins a vertex to itself"),
        (RING + "n 1 4\n", "weights"),
        (RING.replace("5 5", "5 10"), "each edge twice"),
    ],
)
def test_what_was_assumed_is_said(read, text, note):
    assert note in " ".join(read(text).notes)


@pytest.mark.parametrize("promised", [2, 4])
def test_edges_may_be_listed_from_both_ends(read, promised):
    graph = read(f"p col 3 {promised}\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n")
    assert (graph.vertex_count, graph.edges.max(), graph.notes) == (3, 2, ())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no problem"),
        ("1 2 0\n", "line 1: expected 'p cnf"),
        ("c\np cnf 3\n", "line 2: expected 'p cnf"),
        ("p cnf -3 1\n", "line 1: expected 'p cnf"),
        ("p wcnf 3 1\n", "'wcnf' is not read"),
        ("p cnf 99999999999 0\n", "over the limit"),
        (
            CNF.replace("1 -3 0\n", ""),
            "line 2: the header promises 4 clauses, but the file holds 3",
        ),
        (CNF.replace("-2 0", "-2 0 0"), "clause 3 is empty"),
        (CNF.replace("-2", "-4"), "line 4: variable 4 is beyond the 3"),
        (CNF.replace("-2", "9" * 5000), "line 4: '9999"),
        (CNF.replace("-2", "2.5"), "line 4: '2.5' is not a literal"),
        (CNF.replace("-2", "1_0"), "line 4: '1_0' is not a literal"),
        (CNF.replace("-2", "\x1b[2J"), r"line 4: '\\x1b\[2J'"),
        (CNF + CNF, "line 8: a second header"),
        (CNF + "%\n2 0\n", "line 8: the % on line 7"),
        (RING.replace("e 5 1\n", ""), "promises 5 edges, but the file holds 4"),
        (RING + "e 0 1\n", "line 8: there is no vertex 0"),
        (RING + "e 1 6\n", "line 8: there is no vertex 6"),
        (RING + "e 1\n", "line 8: expected an edge"),
        (RING + "e 1 2 3\n", "line 8: expected an edge"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (gzip.compress(CNF.encode())[:-12], "cannot read it"),
        (lzma.compress(CNF.encode())[:-12], "cannot read it"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_bad_file_gets_one_clear_error(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_holds_for_packed_files_too(read, monkeypatch, pack):
    monkeypatch.setattr(dimacs, "MOST_BYTES", 1000)
    with pytest.raises(UserError, match="larger than the limit"):
        read(pack(CNF.encode() + b"\n" * 1000))


@given(
    st.sampled_from([CNF, RING]),
    st.integers(0, 70),
    st.text("0129-+ \t\n\x1c\xa0%#cepn٣", max_size=6),
)
def test_damage_gives_a_problem_or_a_user_error(text, at, damage):
    try:
        found = dimacs.parse(text[:at] + damage + text[at + 1 :], "problem")
    except UserError as error:
        assert str(error).startswith("problem")
    else:
        assert isinstance(found, dimacs.Formula | dimacs.Graph)


def test_a_written_formula_reads_back(read):
    problem = kinds.random_sat(30, 4, 3, np.random.default_rng(0))
    again = read(dimacs.cnf_text(problem)).problem
    assert np.array_equal(again.literals, problem.literals)
    assert np.array_equal(again.starts, problem.starts)


@pytest.mark.parametrize(
    ("name", "colours"), [("myciel5", 6), ("miles250", 8), ("anna", 11), ("le450_5a", 5)]
)
def test_exact_finds_the_published_chromatic_number(shared_data, name, colours):
    path = str(shared_data / "csp" / f"{name}.col")
    outcomes = [
        solvers.solve(inputs.load(path, k).problem, "exact") for k in (colours - 1, colours)
    ]
    assert [outcome.status for outcome in outcomes] == ["unsatisfiable", "solved"]
