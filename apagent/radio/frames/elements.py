"""What a beacon's information elements say: the network's name, channel and width.

A beacon is often heard on a channel next to its own, so the channel is the one that it names.
It names only a number, and 6 GHz repeats the other bands' numbers, so where we heard it decides.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from apagent import textfile
from apagent.core.spectrum import CHANNELS, Band, band_of, channel_mhz

SSID, DS_PARAMETERS, HT_OPERATION, VHT_OPERATION = 0, 3, 61, 192
_EXTENSION = 255
_HE_OPERATION, _EHT_OPERATION = 256 + 36, 256 + 106
MAX_ELEMENTS = 96  # real beacons have up to about 40


@dataclass(frozen=True, slots=True)
class Description:
    ssid: str
    mhz: int  # 0 if neither the beacon nor the receiver named a channel
    width_mhz: int


def describe(elements: bytes, heard_mhz: int | None) -> Description:
    """Read what there is. Elements that are cut short or absurd count as absent."""
    found: dict[int, bytes] = {}
    for kind, value in split(elements):
        found.setdefault(kind, value)
    six_ghz = _six_ghz_operation(found.get(_HE_OPERATION, b""))
    if six_ghz:
        mhz = named_mhz(six_ghz[0], heard_mhz, Band.GHZ_6)
    else:
        named = found.get(DS_PARAMETERS) or found.get(HT_OPERATION) or b"\0"
        mhz = named_mhz(named[0], heard_mhz)
    return Description(printable(found.get(SSID, b"")), mhz, _width_mhz(found, six_ghz, mhz))


def split(elements: bytes) -> Iterator[tuple[int, bytes]]:
    """Each whole element as (kind, value). An extension's kind is 256 plus its own number."""
    position = 0
    for _ in range(MAX_ELEMENTS):
        if position + 2 > len(elements):
            return
        kind, size = elements[position], elements[position + 1]
        value = elements[position + 2 : position + 2 + size]
        if len(value) < size:
            return
        position += 2 + size
        yield (256 + value[0], value[1:]) if kind == _EXTENSION and value else (kind, value)


def printable(ssid: bytes) -> str:
    """A network's name as harmless text. A hidden one is empty."""
    return textfile.printable(ssid[:32].rstrip(b"\0").decode(errors="backslashreplace"))


def named_mhz(channel: int, heard_mhz: int | None, band: Band | None = None) -> int:
    """The frequency of a channel that a beacon names, or else the one where it was heard."""
    band = band or band_of(heard_mhz or 0)
    # The numbers of the two lower bands never meet, and a hopping sniffer's label may lag.
    for candidate in (band,) if band is Band.GHZ_6 else (Band.GHZ_2_4, Band.GHZ_5):
        # Some countries have 5 GHz channels off the usual grid.
        if channel in CHANNELS[candidate] or (candidate is Band.GHZ_5 and 32 <= channel <= 196):
            return channel_mhz(candidate, channel)
    return heard_mhz or 0


def _six_ghz_operation(he: bytes) -> bytes:
    """Primary channel, control and two centres; they follow two other optional parts."""
    if len(he) < 6 or not he[2] & 0x02:
        return b""
    start = 6 + (3 if he[1] & 0x40 else 0) + (1 if he[1] & 0x80 else 0)
    return he[start : start + 4] if len(he) >= start + 4 else b""


def _width_mhz(found: dict[int, bytes], six_ghz: bytes, mhz: int) -> int:
    eht = found.get(_EHT_OPERATION, b"")
    if len(eht) >= 6 and eht[0] & 0x01 and eht[5] & 0x07 <= 4:
        return 20 << (eht[5] & 0x07)
    if six_ghz:
        return 20 << (six_ghz[1] & 0x03)
    vht = found.get(VHT_OPERATION, b"")
    if len(vht) >= 3 and 1 <= vht[0] <= 3 and band_of(mhz) is Band.GHZ_5:
        return 160 if vht[0] == 2 or (vht[2] and abs(vht[2] - vht[1]) == 8) else 80
    ht = found.get(HT_OPERATION, b"")
    return 40 if len(ht) >= 2 and ht[1] & 0x04 and ht[1] & 0x01 else 20
