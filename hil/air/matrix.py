"""A measured matrix: the row's AP hears the column's AP at so many dBm; blank is unheard.

Rows and columns are matched to the site by name, so their order is free.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hil.air.site import Hearing, Site
from hil.air.table import Row, Table, heading, read_table


def read_matrix(path: Path, site: Site) -> Site:
    """The site, with its hearing taken from the file."""
    headings = {heading(name) for name in site.names}

    def is_header(titles: Sequence[str]) -> bool:
        return sum(title in headings for title in titles) >= min(2, len(site))

    expected = f"a line with the names of the site's APs, such as {site.names[0]!r}"
    table = read_table(path, is_header, expected)
    titles = [table.text(table.header, at) for at in range(len(table.header.cells))]
    named = [at for at, title in enumerate(titles) if heading(title) in headings]
    others = sorted(set(range(len(titles))) - set(named))
    if not others:
        raise table.error(table.header, "put 'receiver' before the names, above the row names.")
    corner = max(others, key=lambda at: sum(heading(r.cells[at]) in headings for r in table.rows))
    # A column of remarks or of row numbers does no harm. One of levels is an AP, or a mistake.
    columns = named + [at for at in others if at != corner and _has_levels(table, at)]
    senders = _places(table, site, ((table.header, titles[at]) for at in columns))
    receivers = _places(table, site, ((row, table.text(row, corner)) for row in table.rows))
    for side, places in (("column", senders), ("row", receivers)):
        if absent := sorted(set(range(len(site))) - set(places)):
            raise table.error(
                table.header,
                f"the site's AP {site.names[absent[0]]!r} has no {side}. "
                "Add one, left blank if nothing was heard.",
            )
    links = [
        (receiver, sender, dbm)
        for receiver, row in zip(receivers, table.rows, strict=True)
        for column, sender in zip(columns, senders, strict=True)
        if sender != receiver and (dbm := _level_dbm(table, row, column)) is not None
    ]
    receiver_of, sender_of, levels = np.array(links, dtype=float).reshape(-1, 3).T
    hearing = Hearing(receiver_of.astype(np.intp), sender_of.astype(np.intp), levels, measured=True)
    return replace(site, hearing=hearing, notes=site.notes + table.notes)


def _has_levels(table: Table, column: int) -> bool:
    return any(re.match(r"[-\u2212\u2013]\d", row.cells[column]) for row in table.rows)


def _places(table: Table, site: Site, names: Iterable[tuple[Row, str]]) -> list[int]:
    exact = {name: place for place, name in enumerate(site.names)}
    folded = {heading(name): place for name, place in exact.items()}
    alike = len(folded) < len(exact)  # then only an exact match is safe
    places: dict[int, None] = {}
    for row, name in names:
        place = exact.get(name, None if alike else folded.get(heading(name)))
        if not name:
            raise table.error(row, "an AP's name is missing. Fill it in.")
        if place is None:
            raise table.error(row, f"the site has no AP named {name!r}. Add it, or remove it here.")
        if place in places:
            raise table.error(row, f"{name!r} comes twice. Keep one.")
        places[place] = None
    return list(places)


def _level_dbm(table: Table, row: Row, column: int) -> float | None:
    dbm = table.number(row, column, "dBm")
    if dbm is not None and dbm >= 0:
        raise table.error(
            row,
            f"{dbm:g} under {table.header.cells[column]!r} is not a received level. "
            "Write dBm, such as -67, and leave the cell blank if nothing was heard.",
        )
    return dbm
