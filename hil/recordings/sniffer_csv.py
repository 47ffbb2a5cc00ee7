"""The networks in airodump-ng's CSV, in Kismet's old one, and in the WiGLE CSV of today's Kismet.

airodump-ng writes a name as it is, separators and quotes included, so a row with too many cells
has the extra ones in its name. A spreadsheet that saved the file again has quoted it properly.
"""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from apagent.radio.iw_text import integer, number
from hil.air.table import Table, find_header, heading
from hil.recordings.listing import ADDRESS, LONGEST_ROW, Listed, Listing

_BSSID, _SSID = ("bssid", "mac"), ("essid", "ssid")
# In the Kismet layout, airodump-ng leaves BestSignal at 0 and puts the level under BestQuality.
_SIGNALS = ("power", "rssi", "bestsignal", "bestquality")
_NO_LEVEL = -1  # airodump-ng's mark; anything higher is on a driver's own scale
_NETWORK_TYPES = ("infrastructure", "adhoc", "wifi", "ap")
_KISMET_HEADER = b"Network;NetType;ESSID;"


def without_hidden_names(data: bytes) -> bytes:
    """In the Kismet layout, a hidden name is written as it is sent: as NUL bytes."""
    return data.replace(b"\0", b"") if data.startswith(_KISMET_HEADER) else data


def _is_header(headings: Sequence[str]) -> bool:
    wanted = (_BSSID, _SIGNALS, ("channel", "frequency", "essid"))
    return all(any(title in headings for title in titles) for titles in wanted)


def read_sniffed(text: str, name: str) -> Listing | None:
    """None if the text has no such header. Of a network's several rows, the strongest counts."""
    found = find_header(text, _is_header)
    if found is None:
        return None
    header, separator = found
    columns = _Columns(Table(Path(name), header, (), separator))
    listing, others, in_stations = Listing(), 0, False
    for line in text.split("\n")[header.line :]:
        cells = columns.split(line[:LONGEST_ROW])
        headings = [heading(cell) for cell in cells] if "BSSID" in line.upper() else []
        if "stationmac" in headings or _is_header(headings):
            in_stations = "stationmac" in headings
        elif not any(cells) or (len(cells) == 1 and not re.match(ADDRESS, line)):
            continue
        elif in_stations or columns.is_other(cells):
            others += 1
        elif entry := columns.listed(cells):
            listing.entries.append(entry)
        else:
            listing.unreadable += 1
    listing.entries.sort(key=lambda entry: entry.signal_dbm or -999)
    if others:
        listing.notes.append(f"rows of clients and other devices, left out: {others}")
    return listing


class _Columns:
    def __init__(self, table: Table) -> None:
        self._separator, self._count = table.separator, len(table.header.cells)
        self._bssid, self._ssid = table.column(*_BSSID), table.column(*_SSID)
        self._channel, self._mhz = table.column("channel"), table.column("frequency")
        self._signals = [at for title in _SIGNALS if (at := table.column(title)) is not None]
        self._type = table.column("nettype", "type")

    def split(self, line: str) -> list[str]:
        with suppress(csv.Error):
            rows = csv.reader([line], delimiter=self._separator, skipinitialspace=True, strict=True)
            cells = next(rows, [])
            if len(cells) <= self._count or self._ssid is None:
                return [cell.strip() for cell in cells]
        cells = line.split(self._separator)
        if self._ssid is not None and len(cells) > self._count:
            name = slice(self._ssid, self._ssid + len(cells) - self._count + 1)
            cells[name] = [self._separator.join(cells[name])]
        return [cell.strip() for cell in cells]

    def is_other(self, cells: list[str]) -> bool:
        kind = heading(_at(cells, self._type))
        return bool(kind) and kind not in _NETWORK_TYPES

    def listed(self, cells: list[str]) -> Listed | None:
        # The last cell of a row that was cut short may have lost digits.
        whole = len(cells) >= self._count or len(cells) > max(self._signals) + 1
        if not whole or not re.fullmatch(ADDRESS, _at(cells, self._bssid)):
            return None
        levels = (number(_at(cells, at).replace(",", ".")) for at in self._signals)
        channel, mhz = integer(_at(cells, self._channel)), integer(_at(cells, self._mhz))
        # Some exports put the frequency under the channel.
        frequencies = (value for value in (mhz, channel) if value and 2400 <= value <= 7125)
        return Listed(
            _at(cells, self._bssid),
            _at(cells, self._ssid).replace("<no ssid>", ""),
            mhz=next(frequencies, None),
            channel=channel,
            signal_dbm=next((dbm for dbm in levels if dbm and dbm < _NO_LEVEL), None),
        )


def _at(cells: list[str], column: int | None) -> str:
    return cells[column] if column is not None and column < len(cells) else ""
