"""Generated sites. A seed picks the kind of building as well as where its APs stand.

Room sizes, wall and floor losses, and how uneven the loads are all vary with the seed, so that
settings chosen on a spread of seeds do not fit one building. The seed's choices do not depend on
the number of APs: a larger site is more of the same, at the same density.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from apagent.errors import UserError
from hil.air.site import (
    FULL_POWER_DBM,
    MAX_APS,
    Floats,
    Hearing,
    Site,
    both_ways,
    pairs_within,
    path_loss_db,
)

_STOREY_M = 3.0
_REACH_M = 80.0  # beyond this, no building's walls let a signal through
_STREET_M2_PER_AP = 150 * 150 / 81  # the density of the journal paper's junction


@dataclass(frozen=True)
class _Building:
    """Rooms on a grid, with one AP in each."""

    room_m: tuple[float, float]
    rooms_deep: int
    floors: int
    exponent: float
    wall_db: float
    floor_db: float
    shadow_db: float  # the spread of a path's loss
    one_sided_db: float  # the spread between a path's two directions, as antennas differ


def _flats(rng: Generator) -> _Building:
    return _Building(
        room_m=(rng.uniform(6, 11), rng.uniform(8, 12)),
        rooms_deep=2,
        floors=int(rng.integers(3, 9)),
        exponent=rng.uniform(2.6, 3.2),
        wall_db=rng.uniform(3, 8),
        floor_db=rng.uniform(9, 16),
        shadow_db=rng.uniform(3, 6),
        one_sided_db=rng.uniform(0, 2),
    )


def _office(rng: Generator) -> _Building:
    return _Building(
        room_m=(rng.uniform(6, 14), rng.uniform(6, 12)),
        rooms_deep=int(rng.integers(2, 5)),
        floors=int(rng.integers(1, 3)),
        exponent=rng.uniform(2.8, 3.6),
        wall_db=rng.uniform(2, 6),
        floor_db=rng.uniform(15, 22),
        shadow_db=rng.uniform(4, 8),
        one_sided_db=rng.uniform(3, 9),
    )


def _houses(rng: Generator) -> _Building:
    return _Building(
        room_m=(rng.uniform(6, 14), rng.uniform(18, 28)),
        rooms_deep=int(rng.integers(2, 5)),
        floors=1,
        exponent=rng.uniform(2.6, 3.2),
        wall_db=rng.uniform(4, 9),
        floor_db=0.0,
        shadow_db=rng.uniform(4, 7),
        one_sided_db=rng.uniform(0, 4),
    )


# Each kind's usual number of APs, the stem of their names, and its walls.
_KINDS: dict[str, tuple[int, str, Callable[[Generator], _Building] | None]] = {
    "flats": (60, "flat", _flats),
    "office": (40, "ap", _office),
    "houses": (40, "house", _houses),
    "street": (81, "ap", None),
}
KINDS = tuple(_KINDS)


def is_generated(spec: str) -> bool:
    return spec.partition(":")[0].casefold() in _KINDS


def from_spec(spec: str) -> Site:
    """The site that `KIND[:APS[:SEED]]` names."""
    found = re.fullmatch(r"(\w+)(?::(\d{0,9})(?::(\d{1,18}))?)?", spec.casefold(), re.ASCII)
    if not found:
        raise UserError(f"{spec!r} is not a generated site. Write KIND:APS:SEED, as in flats:60:1.")
    return generate(found[1], int(found[2]) if found[2] else None, int(found[3] or 1))


def generate(kind: str, count: int | None = None, seed: int = 1) -> Site:
    usual_count, stem, draw_building = _KINDS[kind]
    count = usual_count if count is None else count
    if not 1 <= count <= MAX_APS:
        raise UserError(f"a generated site has 1 to {MAX_APS:,} APs, not {count:,}.")
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    mean_load, load_sigma = rng.uniform(0.035, 0.08), rng.uniform(0.6, 1.1)
    hearing = None
    if draw_building is None:
        positions_m = np.zeros((count, 3))
        positions_m[:, :2] = rng.uniform(0, math.sqrt(count * _STREET_M2_PER_AP), (count, 2))
    else:
        positions_m, hearing = _build(draw_building(rng), count, rng)
    loads = mean_load * rng.lognormal(-(load_sigma**2) / 2, load_sigma, count)
    return Site(
        title=f"{kind}:{count}:{seed}",
        names=tuple(f"{stem}{index + 1:0{len(str(count))}}" for index in range(count)),
        positions_m=positions_m,
        loads=np.clip(loads, 0.005, 0.4).round(3),
        installed_mhz=(None,) * count,
        hearing=hearing,
    )


def _build(building: _Building, count: int, rng: Generator) -> tuple[Floats, Hearing]:
    per_floor = math.ceil(count / building.floors)
    floor, on_floor = np.divmod(np.arange(count), per_floor)
    rooms = np.column_stack([*np.divmod(on_floor, building.rooms_deep), floor])
    inside = np.column_stack([rng.uniform(0.1, 0.9, (count, 2)), np.full(count, 1 / 3)])
    positions_m = (rooms + inside) * (*building.room_m, _STOREY_M)

    first, second, distance_m = pairs_within(positions_m, _REACH_M)
    crossed = np.abs(rooms[first] - rooms[second])
    loss_db = (
        path_loss_db(distance_m, building.exponent)
        + crossed @ (building.wall_db, building.wall_db, building.floor_db)
        + rng.normal(0, building.shadow_db, len(first))
    )
    hearing = both_ways(first, second, FULL_POWER_DBM - loss_db)
    dbm = hearing.dbm + rng.normal(0, building.one_sided_db, len(hearing.dbm))
    return positions_m, replace(hearing, dbm=np.minimum(dbm, -25).round()).audible()
