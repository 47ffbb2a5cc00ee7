"""CSV tables as people save them.

The header is the first line that the caller recognises, under whichever separator makes it
recognisable, so titles above it do no harm. Blank rows, comments and repeats of the header are
left out. A number may have a decimal comma. Where a mark could be a decimal or a thousands mark
and no other cell settles it, the reader stops and asks.
"""

import csv
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

from apagent.errors import UserError
from apagent.textfile import UNDECODABLE, decode, encoding_of, printable, read_bytes

MAX_BYTES = 64 << 20
MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000  # rows times columns, filled or not
MAX_LINE = 1 << 20
_TITLE_LINES = 50
_SEPARATORS = ",;\t| "
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]$")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_FRACTION = re.compile(r"[-+]?\d*([.,])\d+")
_NOTHING = frozenset(
    ("", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "none", "null")
)
# From the stand-ins of `surrogateescape`. The five bytes that the code page lacks stay distinct.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: tuple[str, ...]  # trimmed, and as many as the header has


def heading(title: str) -> str:
    """A column's title without its case, spacing or unit: `Tx Power (dBm)` is `txpower`."""
    title = unicodedata.normalize("NFKC", title).strip()
    return re.sub(r"[\s_\-.#:]+", "", _UNIT.sub("", title)).casefold()


@dataclass(frozen=True)
class Table:
    path: Path
    header: Row
    rows: tuple[Row, ...]
    separator: str
    notes: tuple[str, ...] = ()  # what the reader assumed

    def column(self, *headings: str) -> int | None:
        """The column under the first of these headings that the table has."""
        titles = [heading(title) for title in self.header.cells]
        for wanted in headings:
            if titles.count(wanted) > 1:
                raise self.error(self.header, f"two columns are headed {wanted!r}. Keep one.")
            if wanted in titles:
                return titles.index(wanted)
        return None

    def unit(self, column: int) -> str:
        """What the column's title has in brackets, in lower case."""
        found = _UNIT.search(self.header.cells[column])
        return found[1].strip().casefold() if found else ""

    def text(self, row: Row, column: int) -> str:
        if UNDECODABLE in row.cells[column]:
            raise self.error(row, f"{row.cells[column]!r} is damaged text. Save the file as UTF-8.")
        return row.cells[column]

    def is_empty(self, row: Row, column: int) -> bool:
        return row.cells[column].casefold() in _NOTHING

    def number(self, row: Row, column: int | None, unit: str = "") -> float | None:
        """The cell's value, which may be followed by `unit`. None if the cell is empty."""
        if column is None or self.is_empty(row, column):
            return None
        text = row.cells[column].casefold().removesuffix(unit.casefold())
        text = re.sub(r"['\u2019]|\s(?=\d{3}(?!\d))", "", text.strip())
        text = text.replace("\u2212", "-").replace("\u2013", "-")
        text = self._with_decimal_point(text, row)
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            title, cell = self.header.cells[column], row.cells[column]
            raise self.error(
                row, f"{cell[:40]!r} under {title!r} is not a number. Write it as 1.5."
            )
        return float(text)

    def error(self, row: Row, message: str) -> UserError:
        return UserError(f"{self.path}, line {row.line}: {message}")

    def _with_decimal_point(self, text: str, row: Row) -> str:
        marks = [mark for mark in ".," if mark in text]
        if not marks:
            return text
        if len(marks) == 2:
            decimal = max(marks, key=text.rfind)
            group = "," if decimal == "." else "."
            whole, _, fraction = text.rpartition(decimal)
            grouped = _GROUPED[group].fullmatch(whole)
            return f"{whole.replace(group, '')}.{fraction}" if grouped else text
        mark = marks[0]
        if not _GROUPED[mark].fullmatch(text):
            return text.replace(",", ".")
        known = self._decimal_marks
        if text.count(mark) > 1 or (known and mark not in known):
            return text.replace(mark, "")
        if mark in known or (mark == "," if self.separator == ";" else mark == "."):
            return text.replace(",", ".")
        raise self.error(
            row,
            f"the mark in {text} may be a decimal or a thousands mark. "
            f"Write {text.replace(mark, '')}, or {text}0.",
        )

    @cached_property
    def _decimal_marks(self) -> frozenset[str]:
        """The marks that some cell uses in a way that can only be decimal."""
        found = (_FRACTION.fullmatch(cell) for row in self.rows for cell in row.cells)
        return frozenset(hit[1] for hit in found if hit and not _GROUPED[hit[1]].fullmatch(hit[0]))


def read_table(path: Path, is_header: Callable[[Sequence[str]], bool], expected: str) -> Table:
    """Read a file. `is_header` is given a line's headings; `expected` describes them in errors."""
    text, notes = decode_any(read_bytes(path, MAX_BYTES), printable(str(path)))
    table = parse_table(text, path, is_header, expected)
    return replace(table, notes=tuple(f"{path.name}: {note}." for note in notes))


def decode_any(data: bytes, name: str) -> tuple[str, list[str]]:
    """The text, with a note if a code page had to be assumed. That can only garble names."""
    notes = []
    if encoding_of(data) == "utf-8" and not data.isascii():
        text = data.decode(errors="surrogateescape")
        if re.search("[\udc80-\udcff]", text):
            data = text.translate(_WINDOWS_1252).encode()
            notes.append(
                "text that is not UTF-8 was read as Windows-1252 (cp1252). "
                "If names look wrong, save the file as UTF-8"
            )
    return decode(data, name, lenient=True), notes


def parse_table(
    text: str, path: Path, is_header: Callable[[Sequence[str]], bool], expected: str
) -> Table:
    """As `read_table`, for text that is already decoded."""
    for number, line in enumerate(_lines(text), 1):
        if len(line) > MAX_LINE:
            raise UserError(
                f"{path}, line {number}: longer than {MAX_LINE:,} characters. Give each row a line."
            )
        if number > 2 * MAX_ROWS + _TITLE_LINES:  # some tools put a blank line after each row
            raise _too_many(path, MAX_ROWS, "rows")
    found = find_header(text, is_header)
    if found is None:
        problem = "found no header line" if text.strip() else "the file is empty"
        raise UserError(f"{path}: {problem}. It needs {expected}.")
    header, separator = found
    most_rows = min(MAX_ROWS, MAX_CELLS // len(header.cells))
    # Counted before they are kept, so that a refusal takes little memory.
    count = sum(1 for _ in islice(_rows(text, path, header, separator), most_rows + 1))
    if count > MAX_ROWS:
        raise _too_many(path, MAX_ROWS, "rows")
    if count > most_rows:
        raise _too_many(path, MAX_CELLS, "cells")
    return Table(path, header, tuple(_rows(text, path, header, separator)), separator)


def _too_many(path: Path, most: int, what: str) -> UserError:
    return UserError(f"{path}: more than {most:,} {what}. Split the file.")


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))


def find_header(text: str, is_header: Callable[[Sequence[str]], bool]) -> tuple[Row, str] | None:
    """The header and its separator."""
    for number, line in enumerate(islice(_lines(text), _TITLE_LINES), 1):
        for separator in _SEPARATORS:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            titles = _trimmed(cells)
            if len(titles) > 1 and is_header([heading(title) for title in titles]):
                # Columns with no title are kept, and `_rows` reads them only in whole rows.
                return Row(number, titles + ("",) * (len(cells) - len(titles))), separator
    return None


def _rows(text: str, path: Path, header: Row, separator: str) -> Iterator[Row]:
    lines = islice(_lines(text), header.line, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    titles, width = _trimmed(list(header.cells)), len(header.cells)
    line = header.line + 1
    try:
        for raw in reader:
            cells = _trimmed(raw)
            if len(cells) < len(titles) and any(separator in c and "\n" in c for c in cells):
                raise csv.Error("a value runs on over the rows below")
            if cells and cells != titles and not _is_comment(cells):
                if len(cells) > len(titles) and len(raw) != width:
                    raise UserError(
                        f"{path}, line {line}: {len(cells)} values under {len(titles)} headings. "
                        f"Put quotes around a value that has {separator!r} in it."
                    )
                yield Row(line, cells + ("",) * (width - len(cells)))
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise UserError(f"{path}, line {line}: {error}. Is a closing quote missing?") from error


def _is_comment(cells: tuple[str, ...]) -> bool:
    """`#3` is a fair name for an AP, so a comment is a lone cell or has a space after the mark."""
    return cells[0].startswith(("#", "```") if len(cells) == 1 else "# ")


def _trimmed(cells: list[str]) -> tuple[str, ...]:
    """Without the space around each cell, or the empty cells that spreadsheets add at the end."""
    trimmed = [cell.strip().strip("\u200b\ufeff") for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return tuple(trimmed)
