"""A site: where the APs stand, how busy they are, and who hears whom.

Hearing is a list of links, never a full matrix, so a town costs no more per AP than a street.
Where nothing was measured, a signal falls by 40 dB in the first metre and then with the fourth
power of distance, as in the papers. It crosses the carrier-sense level at about 30 m.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from apagent.core.spectrum import Band
from apagent.errors import UserError

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

FULL_POWER_DBM = 18
SENSITIVITY_DBM = -90  # the weakest beacon that a radio decodes
DEFAULT_LOAD = 0.05
FIRST_METRE_DB = 40.0
MAX_APS = 100_000
MAX_LINKS = 20_000_000
_EXTRA_LOSS_DB = {Band.GHZ_2_4: 0.0, Band.GHZ_5: 7.0}  # free space, by the ratio of frequencies


@dataclass(frozen=True, eq=False)
class Hearing:
    """`receiver[k]` hears `sender[k]` at `dbm[k]` when that sends at full power."""

    receiver: Ints
    sender: Ints
    dbm: Floats
    measured: bool = False  # taken as it is on any band

    def audible(self) -> Self:
        """The links that a radio can decode, in order of receiver."""
        kept = np.flatnonzero(self.dbm >= SENSITIVITY_DBM)
        kept = kept[np.lexsort((self.sender[kept], self.receiver[kept]))]
        return replace(
            self, receiver=self.receiver[kept], sender=self.sender[kept], dbm=self.dbm[kept]
        )


@dataclass(frozen=True, eq=False)
class Site:
    title: str
    names: tuple[str, ...]
    positions_m: Floats  # a row of x, y, z for each AP
    loads: Floats  # mean share of airtime, uplink included
    installed_mhz: tuple[int | None, ...]
    hearing: Hearing | None = None  # None leaves it to distance
    notes: tuple[str, ...] = ()  # what the reader assumed or left out
    # How loudly each AP's one client hears it at full power. NaN or None leaves it to the model.
    client_dbm: Floats | None = None

    def __len__(self) -> int:
        return len(self.names)

    def hearing_on(self, band: Band) -> Hearing:
        hearing = self.hearing or _hearing_by_distance(self)
        if not hearing.measured:
            hearing = replace(hearing, dbm=hearing.dbm - _EXTRA_LOSS_DB[band])
        return hearing.audible()


def middle_of(site: Site, count: int) -> Site:
    """Only the APs that are nearest to the middle of a site."""
    if not 1 <= count <= len(site):
        raise UserError(f"{site.title} has 1 to {len(site):,} APs to take, not {count:,}.")
    distances_m = np.linalg.norm(site.positions_m - site.positions_m.mean(axis=0), axis=1)
    aps = np.sort(np.argsort(distances_m, kind="stable")[:count])
    hearing = site.hearing
    if hearing is not None:
        kept = np.isin(hearing.receiver, aps) & np.isin(hearing.sender, aps)
        ends = (np.searchsorted(aps, end[kept]) for end in (hearing.receiver, hearing.sender))
        hearing = Hearing(next(ends), next(ends), hearing.dbm[kept], hearing.measured)
    return Site(
        f"{site.title}:{count}",
        tuple(site.names[ap] for ap in aps),
        site.positions_m[aps],
        site.loads[aps],
        tuple(site.installed_mhz[ap] for ap in aps),
        hearing,
        site.notes,
        None if site.client_dbm is None else site.client_dbm[aps],
    )


def path_loss_db(distance_m: Floats, exponent: float = 4.0) -> Floats:
    return FIRST_METRE_DB + 10 * exponent * np.log10(np.maximum(distance_m, 1.0))


def pairs_within(positions_m: Floats, reach_m: float) -> tuple[Ints, Ints, Floats]:
    """Each pair of APs no more than `reach_m` apart, once: first, second, and their distance."""
    tree = KDTree(positions_m)
    if tree.count_neighbors(tree, reach_m) > MAX_LINKS:
        raise UserError(
            f"the site has over {MAX_LINKS:,} pairs of APs within {reach_m:.0f} m. "
            "Check that its positions are in metres, or simulate a part of it."
        )
    first, second = tree.query_pairs(reach_m, output_type="ndarray").T
    order = np.lexsort((second, first))
    first, second = first[order], second[order]
    return first, second, np.linalg.norm(positions_m[first] - positions_m[second], axis=1)


def both_ways(first: Ints, second: Ints, dbm: Floats) -> Hearing:
    return Hearing(
        np.concatenate([first, second]), np.concatenate([second, first]), np.tile(dbm, 2)
    )


def _hearing_by_distance(site: Site) -> Hearing:
    reach_m = 10 ** ((FULL_POWER_DBM - FIRST_METRE_DB - SENSITIVITY_DBM) / 40)
    first, second, distance_m = pairs_within(site.positions_m, reach_m)
    return both_ways(first, second, FULL_POWER_DBM - path_loss_db(distance_m))
