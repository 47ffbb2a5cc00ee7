"""Sites from files: a list of APs, or a WiGLE export, with or without a measured matrix."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from apagent.core.spectrum import CHANNELS, Band, band_of, blocks_at, channel_mhz
from apagent.errors import UserError
from hil.air import generate
from hil.air.geography import to_metres
from hil.air.matrix import read_matrix
from hil.air.site import DEFAULT_LOAD, MAX_APS, Floats, Site
from hil.air.table import Row, Table, heading, read_table
from hil.air.wigle import is_wigle, wigle_site

_NAME = ("name", "ap", "apname", "hostname", "id", "bssid", "mac", "ssid")
_X, _Y, _Z = ("x", "xm"), ("y", "ym"), ("z", "zm")
_LATITUDE = ("latitude", "lat", "trilat")
_LONGITUDE = ("longitude", "lon", "long", "lng", "trilong")
_LOAD, _CHANNEL = ("load",), ("channel", "chan", "ch")
_KNOWN = frozenset((*_NAME, *_X, *_Y, *_Z, *_LATITUDE, *_LONGITUDE, *_LOAD, *_CHANNEL))
_CLIENT = ("clientdbm", "clientrssi", "clientsignal")
_FAINTEST_CLIENT_DBM = -100
_METRES_PER_UNIT = {"ft": 0.3048, "feet": 0.3048, "cm": 0.01, "mm": 0.001, "km": 1000.0}
_METRES = ("", "m", "metres", "meters", "metre", "meter")
_TOTALS = ("total", "totals", "grandtotal", "sum", "average", "mean")
_FARTHEST_M = 1e8
_EXPECTED = "the columns name, x and y (in metres), or name, latitude and longitude"


def load_site(spec: str | Path, rssi: Path | None = None, band: Band = Band.GHZ_2_4) -> Site:
    """The site in a file, or a generated one. `band` picks the networks of a WiGLE export."""
    path = Path(spec)
    if generate.is_generated(str(spec)) and not path.is_file():
        site = generate.from_spec(str(spec))
    elif not path.suffix and len(path.parts) == 1 and not path.exists():
        kinds = ", ".join(generate.KINDS)
        raise UserError(f"{spec}: no such file. A site is a CSV file or one of: {kinds}.")
    else:
        table = read_table(path, _is_header, _EXPECTED)
        site = wigle_site(table, band) if is_wigle(table) else _listed_site(table)
    if len(site) > MAX_APS:
        raise UserError(f"{path}: {len(site):,} APs. The limit is {MAX_APS:,}; split the site.")
    return site if rssi is None else read_matrix(rssi, site)


def _is_header(headings: Sequence[str]) -> bool:
    pairs = ((_X, _Y), (_LATITUDE, _LONGITUDE), (("currentlatitude",), ("currentlongitude",)))
    return any(all(set(names) & set(headings) for names in pair) for pair in pairs)


def _listed_site(table: Table) -> Site:
    if not table.rows:
        raise table.error(table.header, "there are no APs under the header. Add a row for each.")
    _refuse_totals(table)
    load_column, channel_column = table.column(*_LOAD), table.column(*_CHANNEL)
    client_column = _client_column(table)
    loads = [_load(table, row, load_column) for row in table.rows]
    site = Site(
        title=table.path.name,
        names=_names(table),
        positions_m=_positions_m(table),
        loads=np.array([DEFAULT_LOAD if load is None else load for load in loads]),
        installed_mhz=tuple(_installed_mhz(table, row, channel_column) for row in table.rows),
        client_dbm=_client_levels_dbm(table, client_column),
    )
    notes = []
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


def _names(table: Table) -> tuple[str, ...]:
    column = table.column(*_NAME)
    if column is None:
        raise table.error(table.header, f"no column is headed 'name'. A site needs {_EXPECTED}.")
    lines: dict[str, int] = {}
    for row in table.rows:
        name = table.text(row, column)
        if not name:
            raise table.error(row, "this AP has no name. Give it one, or remove the row.")
        if name in lines:
            raise table.error(row, f"{name!r} is also on line {lines[name]}. Rename one of them.")
        lines[name] = row.line
    return tuple(lines)


def _positions_m(table: Table) -> Floats:
    x, y, z = table.column(*_X), table.column(*_Y), table.column(*_Z)
    positions_m = np.zeros((len(table.rows), 3))
    if x is not None and y is not None:
        positions_m[:, 0], positions_m[:, 1] = _lengths_m(table, x), _lengths_m(table, y)
    else:
        latitude, longitude = table.column(*_LATITUDE), table.column(*_LONGITUDE)
        if latitude is None or longitude is None:
            raise table.error(table.header, f"a site needs {_EXPECTED}.")
        positions_m[:, :2] = to_metres(
            np.array([_coordinate(table, row, latitude, "°", 90) for row in table.rows]),
            np.array([_coordinate(table, row, longitude, "°", 180) for row in table.rows]),
        )
    if z is not None:
        positions_m[:, 2] = _lengths_m(table, z, blank=0.0)
    return positions_m


def _lengths_m(table: Table, column: int, blank: float | None = None) -> Floats:
    unit = table.unit(column)
    if unit not in _METRES and unit not in _METRES_PER_UNIT:
        raise table.error(table.header, f"{unit!r} is not a known unit of length. Use metres.")
    lengths = [
        _coordinate(table, row, column, unit or "m", _FARTHEST_M, blank) for row in table.rows
    ]
    lengths_m: Floats = np.array(lengths) * _METRES_PER_UNIT.get(unit, 1.0)
    return lengths_m


def _coordinate(
    table: Table, row: Row, column: int, unit: str, most: float, blank: float | None = None
) -> float:
    value = table.number(row, column, unit)
    value = blank if value is None else value
    title = table.header.cells[column]
    if value is None:
        raise table.error(row, f"{title!r} is empty. Fill it in, or remove the row.")
    if abs(value) > most:
        raise table.error(row, f"{title!r} is {value:g}. It must lie within ±{most:g}.")
    return value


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
