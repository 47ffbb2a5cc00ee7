"""Sites from files: a list of APs, or a WiGLE export, with or without a measured matrix."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from apagent.core.spectrum import CHANNELS, Band, band_of, blocks_at, channel_mhz
from apagent.errors import UserError
from hil.air import generate
from hil.air.matrix import read_matrix
from hil.air.positions import EXPECTED, LATITUDE, LONGITUDE, X, Y, Z, read_positions_m
from hil.air.site import DEFAULT_LOAD, MAX_APS, Floats, Site
from hil.air.table import Row, Table, heading, read_table
from hil.air.wigle import is_wigle, wigle_site

_NAME = ("name", "ap", "apname", "hostname", "id", "bssid", "mac", "ssid")
_LOAD, _CHANNEL = ("load",), ("channel", "chan", "ch")
_KNOWN = frozenset((*_NAME, *X, *Y, *Z, *LATITUDE, *LONGITUDE, *_LOAD, *_CHANNEL))
_CLIENT = ("clientdbm", "clientrssi", "clientsignal")
_FAINTEST_CLIENT_DBM = -100
_TOTALS = ("total", "totals", "grandtotal", "sum", "average", "mean")


def load_site(spec: str | Path, rssi: Path | None = None, band: Band = Band.GHZ_2_4) -> Site:
    """The site in a file, or a generated one. `band` picks the networks of a WiGLE export."""
    path = Path(spec)
    if generate.is_generated(str(spec)) and not path.is_file():
        site = generate.from_spec(str(spec))
    elif not path.suffix and len(path.parts) == 1 and not path.exists():
        kinds = ", ".join(generate.KINDS)
        raise UserError(f"{spec}: no such file. A site is a CSV file or one of: {kinds}.")
    else:
        table = read_table(path, _is_header, EXPECTED)
        site = wigle_site(table, band) if is_wigle(table) else _listed_site(table, rssi is not None)
    if len(site) > MAX_APS:
        raise UserError(f"{path}: {len(site):,} APs. The limit is {MAX_APS:,}; split the site.")
    return site if rssi is None else read_matrix(rssi, site)


def _is_header(headings: Sequence[str]) -> bool:
    pairs = ((X, Y), (LATITUDE, LONGITUDE), (("currentlatitude",), ("currentlongitude",)))
    return any(all(set(names) & set(headings) for names in pair) for pair in pairs)


def _listed_site(table: Table, for_matrix: bool) -> Site:
    if not table.rows:
        raise table.error(table.header, "there are no APs under the header. Add a row for each.")
    _refuse_totals(table)
    load_column, channel_column = table.column(*_LOAD), table.column(*_CHANNEL)
    client_column = _client_column(table)
    loads = [_load(table, row, load_column) for row in table.rows]
    notes = list(table.notes)
    site = Site(
        title=table.path.name,
        names=_names(table, for_matrix, notes),
        positions_m=read_positions_m(table, notes),
        loads=np.array([DEFAULT_LOAD if load is None else load for load in loads]),
        installed_mhz=tuple(_installed_mhz(table, row, channel_column) for row in table.rows),
        client_dbm=_client_levels_dbm(table, client_column),
    )
    used = {client_column, *(table.column(known) for known in sorted(_KNOWN))}
    unused = [title for at, title in enumerate(table.header.cells) if title and at not in used]
    optional = {"load": load_column, "channel": channel_column, "client_dbm": client_column}
    for title in unused:
        for name, column in optional.items():
            if column is None and _is_typo(heading(title), heading(name)):
                raise table.error(
                    table.header,
                    f"no column is called {title!r}. If it is {name!r}, correct it; "
                    "if not, remove it.",
                )
    if unused:
        notes.append(f"Columns that are not used: {', '.join(map(repr, unused[:10]))}.")
    if load_column is not None and None in loads:
        notes.append(f"APs with no load, taken as {DEFAULT_LOAD}: {loads.count(None)}.")
    return replace(site, notes=tuple(notes))


def _refuse_totals(table: Table) -> None:
    column, last = table.column(*_NAME), table.rows[-1]
    if column is not None and heading(last.cells[column]) in _TOTALS:
        raise table.error(
            last, f"{last.cells[column]!r} looks like a row of totals. Remove it, or rename the AP."
        )


def _is_typo(word: str, known: str) -> bool:
    """One letter too many or too few, or the letters in another order. "Road" is no typo."""
    shorter, longer = sorted((word, known), key=len)
    return sorted(word) == sorted(known) or any(
        longer[:at] + longer[at + 1 :] == shorter for at in range(min(len(longer), len(known) + 1))
    )


def _names(table: Table, for_matrix: bool, notes: list[str]) -> tuple[str, ...]:
    """Only a matrix refers to names. Without one, those that are blank or repeated get a number."""
    column = table.column(*_NAME)
    given = [table.text(row, column) if column is not None else "" for row in table.rows]
    taken, names = set(given), []
    lines: dict[str, int] = {}
    numbers: dict[str, int] = {}  # the last that each name got
    for place, (row, name) in enumerate(zip(table.rows, given, strict=True), 1):
        if name and lines.setdefault(name, row.line) == row.line:
            names.append(name)
            continue
        if for_matrix:
            fault = f"{name!r} is also on line {lines[name]}" if name else "this AP has no name"
            raise table.error(row, f"{fault}. The matrix needs a 'name' of its own for each AP.")
        stem = numbered = name or f"AP {place}"
        while numbered in taken:
            numbers[stem] = numbers.get(stem, 1) + 1
            numbered = f"{stem} #{numbers[stem]}"
        taken.add(numbered)
        names.append(numbered)
    if changed := [new for old, new in zip(given, names, strict=True) if old != new]:
        notes.append(
            f"APs with a blank or repeated name, given a number as in {changed[0]!r}: "
            f"{len(changed)}."
        )
    return tuple(names)


def _load(table: Table, row: Row, column: int | None) -> float | None:
    load = table.number(row, column, "%")
    if load is None or column is None:
        return None
    if row.cells[column].endswith("%") or "%" in table.header.cells[column]:
        load = round(load / 100, 12)
    if not 0 <= load <= 1:
        raise table.error(
            row, f"a load of {row.cells[column]} is not a share of airtime. Write 0.05 or 5%."
        )
    return load


def _client_column(table: Table) -> int | None:
    """A column headed `client` may hold a customer's name, so it counts only as `client (dBm)`."""
    for column, title in enumerate(table.header.cells):
        if heading(title) == "client" and table.unit(column) == "dbm":
            return column
    return table.column(*_CLIENT)


def _client_levels_dbm(table: Table, column: int | None) -> Floats | None:
    if column is None:
        return None
    levels_dbm = [table.number(row, column, "dBm") for row in table.rows]
    for row, dbm in zip(table.rows, levels_dbm, strict=True):
        if dbm is not None and not _FAINTEST_CLIENT_DBM <= dbm < 0:
            raise table.error(
                row,
                f"{row.cells[column]} under {table.header.cells[column]!r} is not a received "
                f"level. Write dBm from {_FAINTEST_CLIENT_DBM} to -1, or leave it empty.",
            )
    return np.array(levels_dbm, dtype=float)  # None becomes NaN


def _installed_mhz(table: Table, row: Row, column: int | None) -> int | None:
    if column is None or re.fullmatch(r"auto|acs|0", row.cells[column], re.IGNORECASE):
        return None
    number = table.number(row, column, "MHz")
    if number is None:
        return None
    if number.is_integer():
        if band_of(int(number)) and blocks_at(int(number), 20):
            return int(number)
        for band, channels in CHANNELS.items():
            if number in channels:
                return channel_mhz(band, int(number))
    raise table.error(
        row, f"there is no channel {number:g}. Give one such as 6 or 36, or leave it empty."
    )
