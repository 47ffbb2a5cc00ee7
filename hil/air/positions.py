"""Where the APs of a site's table stand: lengths on a plan, or latitude and longitude."""

import numpy as np

from hil.air.geography import to_metres
from hil.air.site import Floats
from hil.air.table import Row, Table, heading

X, Y, Z = ("x", "xm"), ("y", "ym"), ("z", "zm")
LATITUDE = ("latitude", "lat", "trilat")
LONGITUDE = ("longitude", "lon", "long", "lng", "trilong")
EXPECTED = "the columns name, x and y (in metres), or name, latitude and longitude"

_METRES = ("m", "metres", "meters", "metre", "meter")
_METRES_PER_UNIT = {"ft": 0.3048, "feet": 0.3048, "cm": 0.01, "mm": 0.001, "km": 1000.0}
_METRES_PER_UNIT |= dict.fromkeys(_METRES, 1.0)
_FARTHEST_M = 1e8

Columns = tuple[int, int]


def read_positions_m(table: Table, notes: list[str]) -> Floats:
    """A row of x, y and z for each AP. What had to be assumed is added to `notes`."""
    plan, globe = _pair(table, X, Y), _pair(table, LATITUDE, LONGITUDE)
    if plan and globe:
        by_globe, note = _choice(table, plan, globe)
        notes.append(note)
        plan = None if by_globe else plan
    positions_m = np.zeros((len(table.rows), 3))
    if plan:
        positions_m[:, 0], positions_m[:, 1] = (_lengths_m(table, column) for column in plan)
        if not _states_unit(table, plan) and _look_like_degrees(positions_m[:, :2]):
            notes.append(
                f"{_titles(table, plan)} are taken as metres, which puts all APs within 1 m. "
                "If they are degrees, head them 'longitude' and 'latitude'."
            )
    elif globe:
        positions_m[:, :2] = to_metres(
            np.array([_coordinate(table, row, globe[0], "°", 90) for row in table.rows]),
            np.array([_coordinate(table, row, globe[1], "°", 180) for row in table.rows]),
        )
    else:
        raise table.error(table.header, f"a site needs {EXPECTED}.")
    if (z := table.column(*Z)) is not None:
        positions_m[:, 2] = _lengths_m(table, z, blank=0.0)
    return positions_m


def _pair(table: Table, first: tuple[str, ...], second: tuple[str, ...]) -> Columns | None:
    one, other = table.column(*first), table.column(*second)
    return None if one is None or other is None else (one, other)


def _choice(table: Table, plan: Columns, globe: Columns) -> tuple[bool, str]:
    """Whether to go by degrees, and why. A map's export has X and Y in the map's own unit."""
    lengths, degrees = _titles(table, plan), _titles(table, globe)
    plan_is_whole, globe_is_whole = _is_filled(table, plan), _is_filled(table, globe)
    stated = _states_unit(table, plan)
    if plan_is_whole and not globe_is_whole:
        unit = "" if stated else ", taken as metres"
        return False, f"Positions are from {lengths}{unit}, since {degrees} have gaps."
    if globe_is_whole and not plan_is_whole:
        return True, f"Positions are from {degrees}, since {lengths} have gaps."
    if stated:
        return False, f"Positions are from {lengths}; {degrees} are not used."
    return True, (
        f"Positions are from latitude and longitude, since {lengths} state no unit. "
        "To use those, head them 'x (m)' and 'y (m)', or with 'ft'."
    )


def _titles(table: Table, columns: Columns) -> str:
    return " and ".join(repr(table.header.cells[column]) for column in columns)


def _is_filled(table: Table, columns: Columns) -> bool:
    return not any(table.is_empty(row, column) for row in table.rows for column in columns)


def _states_unit(table: Table, plan: Columns) -> bool:
    return any(
        table.unit(column) in _METRES_PER_UNIT or heading(table.header.cells[column]).endswith("m")
        for column in plan
    )


def _look_like_degrees(points: Floats) -> bool:
    return bool(0 < np.ptp(points, axis=0).max() < 0.5 and 1 < np.abs(points).max() <= 180)


def _lengths_m(table: Table, column: int, blank: float | None = None) -> Floats:
    unit = table.unit(column) or "m"
    if unit not in _METRES_PER_UNIT:
        raise table.error(table.header, f"{unit!r} is not a known unit of length. Use metres.")
    lengths = [_coordinate(table, row, column, unit, _FARTHEST_M, blank) for row in table.rows]
    lengths_m: Floats = np.array(lengths) * _METRES_PER_UNIT[unit]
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
