"""A WiGLE export as a site.

A row is one sighting, placed where the observer stood. A network's position is estimated as the
mean of its sightings weighted by received power, and its channel is that of the strongest. GPS
altitude is too rough to use. Cell towers, Bluetooth and the other bands are left out.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from apagent.core.spectrum import Band, band_of, channel_mhz
from hil.air.geography import to_metres
from hil.air.site import DEFAULT_LOAD, Site
from hil.air.table import Table, heading


@dataclass(frozen=True, slots=True)
class _Sighting:
    latitude: float
    longitude: float
    dbm: float
    mhz: int | None


def is_wigle(table: Table) -> bool:
    return table.column("currentlatitude") is not None


def wigle_site(table: Table, band: Band) -> Site:
    seen = _sightings(table)
    installed = {mac: max(rows, key=lambda row: row.dbm).mhz for mac, rows in seen.items()}
    macs = sorted(mac for mac, mhz in installed.items() if mhz and band_of(mhz) is band)
    if not macs:
        raise table.error(
            table.header, f"no WiFi network on {band} GHz has a position. Try another --band."
        )
    sightings = [sighting for mac in macs for sighting in seen[mac]]
    owner = np.repeat(np.arange(len(macs)), [len(seen[mac]) for mac in macs])
    points_m = to_metres(*np.array([(row.latitude, row.longitude) for row in sightings]).T)
    weights = 10 ** (np.array([row.dbm for row in sightings]) / 10)
    positions_m = np.zeros((len(macs), 3))
    for axis in (0, 1):
        total = np.bincount(owner, weights * points_m[:, axis])
        positions_m[:, axis] = (total / np.bincount(owner, weights)).round(2)

    stacked = sum(n for n in Counter(map(tuple, positions_m.tolist())).values() if n > 1)
    note = (
        f"WiGLE export: {len(macs)} of its {len(seen)} WiFi networks are on {band} GHz. Positions "
        f"are estimated from where the observer stood, and {stacked} share theirs with another. "
        f"Rows left out, as not WiFi or with no position: "
        f"{len(table.rows) - sum(map(len, seen.values()))}."
    )
    return Site(
        title=table.path.name,
        names=tuple(macs),
        positions_m=positions_m,
        loads=np.full(len(macs), DEFAULT_LOAD),
        installed_mhz=tuple(installed[mac] for mac in macs),
        notes=(*table.notes, note),
    )


def _sightings(table: Table) -> dict[str, list[_Sighting]]:
    mac, kind = table.column("mac"), table.column("type")
    if mac is None:
        raise table.error(table.header, "a WiGLE export needs its MAC column. Export it again.")
    headings = ("currentlatitude", "currentlongitude", "rssi", "channel", "frequency")
    columns = [table.column(title) for title in headings]
    seen = defaultdict(list)
    for row in table.rows:
        if kind is not None and heading(row.cells[kind]) != "wifi":
            continue
        latitude, longitude, dbm, channel, mhz = (table.number(row, at) for at in columns)
        if latitude is None or longitude is None or latitude == longitude == 0:
            continue  # no GPS fix yet
        if abs(latitude) > 90 or abs(longitude) > 180:
            raise table.error(row, f"{latitude:g}, {longitude:g} is not a position in degrees.")
        level_dbm = dbm if dbm is not None and -120 <= dbm < 0 else -100
        sighting = _Sighting(latitude, longitude, level_dbm, _mhz(channel, mhz))
        if not row.cells[mac]:
            raise table.error(row, "this sighting has no MAC. Remove the row.")
        seen[table.text(row, mac).casefold()].append(sighting)
    return seen


def _mhz(channel: float | None, mhz: float | None) -> int | None:
    """Older exports have no frequency column, and some put the frequency under the channel."""
    for value in (mhz, channel):
        if value and band_of(int(value)):
            return int(value)
    if not channel or not 1 <= channel <= 196:
        return None
    return channel_mhz(Band.GHZ_2_4 if channel <= 14 else Band.GHZ_5, int(channel))
