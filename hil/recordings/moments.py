"""The times in a column of a table, as seconds."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property

from hil.air.table import Row, Table

_LOOKS_LIKE_A_DATE = re.compile(r"\d[-/:]\d|\d\.\d+\.\d{4}|^$")
_YEAR_LAST = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4})\b,?(.*)", re.ASCII)
_FORMS = ("%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M", "%Y-%m-%d %I:%M:%S %p", "%d %b %Y %H:%M:%S")
_LATEST_UNIX_S = 1e11


class Moments:
    """`date` is a column to put before `time`, or the same one."""

    def __init__(self, table: Table, time: int, date: int | None) -> None:
        self._table, self._time = table, time
        self._columns = (time,) if date is None or date == time else (date, time)

    def seconds(self, row: Row) -> float:
        if not _LOOKS_LIKE_A_DATE.search(row.cells[self._time]):
            value = self._table.number(row, self._time, "s") or 0.0
            if self._table.unit(self._time) == "ms":
                value /= 1000
            while abs(value) > _LATEST_UNIX_S:  # in ms, us or ns
                value /= 1000
            return value
        cell = " ".join(row.cells[column] for column in self._columns)
        text = cell.upper().removesuffix(" UTC")
        if (found := _YEAR_LAST.fullmatch(text)) and self._day_first is not None:
            day, month = (found[1], found[3]) if self._day_first else (found[3], found[1])
            text = f"{found[4]}-{month:0>2}-{day:0>2}{found[5]}"
        moment = _parse(text.replace("/", "-"))
        if moment is None:
            raise self._table.error(
                row, f"cannot read the time {cell[:40]!r}. Write 2024-01-31 17:00:00, or seconds."
            )
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()

    @cached_property
    def _day_first(self) -> bool | None:
        """None unless some date in the column can only be read one way."""
        for row in self._table.rows:
            found = _YEAR_LAST.fullmatch(row.cells[self._columns[0]])
            if found and (found[2] == "." or max(int(found[1]), int(found[3])) > 12):
                return int(found[3]) <= 12
        return None


def _parse(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    for form in _FORMS:
        with suppress(ValueError):
            return datetime.strptime(text, form)
    return None
