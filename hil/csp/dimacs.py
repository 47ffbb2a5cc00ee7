"""DIMACS files: formulas (`p cnf`) and graphs (`p edge`), known by content and not by name.

A file that holds less than its header promises is refused. It has probably been cut short, and a
solution of the part that is left would be no solution of the whole.
"""

import bz2
import gzip
import lzma
import re
import zlib
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import BufferedIOBase, BytesIO
from pathlib import Path

import numpy as np

from apagent.errors import UserError
from apagent.textfile import cause, decode, printable
from hil.csp.jit import Ints
from hil.csp.problem import Problem, from_clause_runs, offsets

MOST_BYTES = 64 * 2**20
MOST_VARIABLES = 2_000_000

_UNPACKERS: dict[bytes, Callable[[BytesIO], BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_HEADER = re.compile(r"^[^\S\n]*p[^\S\n]+[a-z]+[^\S\n]+\S", re.MULTILINE | re.IGNORECASE)
_CONTENT = re.compile(r"^[^\S\n]*([^\sc#].*)", re.MULTILINE | re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[0-9]{1,18}")
_NUMBERS = re.compile(r"(?:[-+]?[0-9]{1,18}(?:\s+|$))++")
_GRAPH_FORMATS = ("edge", "edges", "col")
_HEADERS = "'p cnf VARIABLES CLAUSES' or 'p edge VERTICES EDGES'"

Lines = Iterator[tuple[int, str]]


@dataclass(frozen=True, eq=False)
class Formula:
    problem: Problem
    notes: tuple[str, ...]  # What the reader assumed or left out.


@dataclass(frozen=True, eq=False)
class Graph:
    vertex_count: int
    edges: Ints  # A row for each, with vertices counted from 0.
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Header:
    name: str  # Of the file.
    line: int
    variables: int
    constraints: int

    def error(self, line: int, message: str) -> UserError:
        return UserError(f"{self.name}, line {line}: {message}")

    def cut_short(self, found: int, things: str) -> UserError:
        return self.error(
            self.line,
            f"the header promises {self.constraints:,} {things}, but the file holds {found:,}. "
            "If it was not cut short, correct the header.",
        )

    def surplus(self, found: int, things: str) -> str:
        return f"The header promises {self.constraints:,} {things}. All {found:,} were read."


def read_text(path: Path) -> str:
    """The file's text, unpacked if it is gzip, bzip2 or xz."""
    name = printable(str(path))
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
        for magic, unpack in _UNPACKERS.items():
            if data.startswith(magic) and len(data) <= MOST_BYTES:
                data = unpack(BytesIO(data)).read(MOST_BYTES + 1)
    except (OSError, ValueError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise UserError(f"{name}: cannot read it: {cause(error)}") from error
    if len(data) > MOST_BYTES:
        raise UserError(f"{name}: larger than the limit of {MOST_BYTES // 2**20} MiB of text")
    # A legacy code page can only be in a comment: anywhere else it is reported as a bad number.
    return decode(data, name, lenient=True)


def has_header(text: str) -> bool:
    return _HEADER.search(text) is not None


def parse(text: str, name: str) -> Formula | Graph:
    lines = _content(text)
    number, line = next(lines, (0, ""))
    if not line:
        raise UserError(f"{name}: it holds no problem. A DIMACS file starts with {_HEADERS}.")
    words = line.lower().split()
    if len(words) != 4 or words[0] != "p" or not all(map(_is_count, words[2:])):
        raise UserError(
            f"{name}, line {number}: expected {_HEADERS}, not {_quote(line)}. "
            "A comment starts with c."
        )
    header = _Header(name, number, int(words[2]), int(words[3]))
    if header.variables > MOST_VARIABLES:
        raise header.error(
            number, f"{header.variables:,} variables are over the limit of {MOST_VARIABLES:,}."
        )
    if words[1] == "cnf":
        return _formula(header, lines)
    if words[1] in _GRAPH_FORMATS:
        return _graph(header, lines)
    raise header.error(number, f"the format {_quote(words[1])} is not read. Give {_HEADERS}.")


def cnf_text(problem: Problem) -> str:
    """A formula as a DIMACS file."""
    literals = (problem.variables + 1) * problem.strides
    words = np.insert(literals, problem.starts[1:], 0).tolist()
    body = "".join(f"{word} " if word else "0\n" for word in words)
    return f"p cnf {problem.variable_count} {problem.constraint_count}\n{body}"


def _content(text: str) -> Lines:
    """Each line that is neither blank nor a comment, with its number."""
    number, position = 1, 0
    for found in _CONTENT.finditer(text):
        number += text.count("\n", position, found.start())
        position = found.start()
        yield number, found[1].rstrip()


def _formula(header: _Header, lines: Lines) -> Formula:
    words = array("i")
    for number, line in lines:
        if line.startswith("%"):
            _refuse_more(header, number, lines)
            break
        words.extend(_literals(header, number, line))
    notes = []
    if words and words[-1] != 0:
        words.append(0)
        notes.append("The last clause has no closing 0. It was taken as complete.")
    literals = np.array(words, np.int32)
    lengths = np.diff(np.flatnonzero(literals == 0), prepend=-1) - 1
    if len(lengths) == header.constraints + 1 and lengths[-1] == 0:
        lengths = lengths[:-1]  # SATLIB's closing 0 without its %: not an empty clause.
    if len(lengths) < header.constraints:
        raise header.cut_short(len(lengths), "clauses")
    if len(lengths) > header.constraints:
        if not lengths.all():
            raise header.error(
                header.line,
                f"the header promises {header.constraints:,} clauses, but there are "
                f"{len(lengths):,}, and clause {lengths.argmin() + 1:,} is empty. "
                "Remove the stray 0, or correct the header.",
            )
        notes.append(header.surplus(len(lengths), "clauses"))
    if not lengths.all():
        notes.append(f"Clause {lengths.argmin() + 1:,} is empty, so it can never hold.")
    problem = from_clause_runs(header.variables, literals[literals != 0], offsets(lengths))
    return Formula(problem, tuple(notes))


def _literals(header: _Header, number: int, line: str) -> list[int]:
    if not _NUMBERS.fullmatch(line):
        line = _without_comment(line)
        _refuse_second_header(header, number, line)
        for word in line.split():
            if not _NUMBER.fullmatch(word):
                raise header.error(
                    number,
                    f"{_quote(word)} is not a literal. Write whole numbers with spaces between, "
                    "and end each clause with 0.",
                )
    literals = list(map(int, line.split()))
    largest = max(map(abs, literals))
    if largest > header.variables:
        raise header.error(
            number, f"variable {largest} is beyond the {header.variables} that the header declares."
        )
    return literals


def _refuse_more(header: _Header, end: int, lines: Lines) -> None:
    for number, line in lines:
        if line != "0":
            raise header.error(
                number, f"the % on line {end} ended the formula, yet more follows. Remove one."
            )


def _refuse_second_header(header: _Header, number: int, line: str) -> None:
    if has_header(line):
        raise header.error(number, "a second header. Keep each problem in a file of its own.")


def _graph(header: _Header, lines: Lines) -> Graph:
    ends = array("i")
    notes = {}
    for number, line in lines:
        kind, *words = _without_comment(line).lower().split()
        if kind == "n":
            notes["weights"] = "Vertex weights (the n lines) were left out."
            continue
        if kind != "e" or len(words) != 2 or not all(map(_is_count, words)):
            _refuse_second_header(header, number, line)
            raise header.error(number, f"expected an edge such as 'e 1 2', not {_quote(line)}.")
        for vertex in map(int, words):
            if not 1 <= vertex <= header.variables:
                raise header.error(
                    number, f"there is no vertex {vertex}. They run from 1 to {header.variables}."
                )
            ends.append(vertex - 1)
        if ends[-1] == ends[-2]:
            notes["loop"] = f"Line {number} joins a vertex to itself, so no colouring exists."
    edges = np.array(ends, np.int32).reshape(-1, 2)
    distinct = len(np.unique(np.sort(edges, axis=1), axis=0))
    # Published headers count lines, or edges, or each edge from both of its ends.
    if header.constraints > len(edges):
        if header.constraints != 2 * len(edges) or distinct < len(edges):
            raise header.cut_short(len(edges), "edges")
        notes["count"] = "The header was taken to count each edge twice."
    elif header.constraints < distinct:
        notes["count"] = header.surplus(distinct, "edges")
    return Graph(header.variables, edges, tuple(notes.values()))


def _without_comment(line: str) -> str:
    return re.split(r"\s(?:#|c(?:\s|$))", line, maxsplit=1)[0]


def _is_count(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None and int(word) >= 0


def _quote(text: str) -> str:
    return f"'{printable(text, 40)}'"
