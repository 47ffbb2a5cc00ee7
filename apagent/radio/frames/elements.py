"""What a beacon's information elements say: the network's name, channel and block.

A beacon is often heard on a channel next to its own, so the channel is the one that it names.
It names only a number, and 6 GHz repeats the other bands' numbers, so where we heard it decides.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from apagent import textfile
from apagent.core.spectrum import CHANNELS, Band, band_of, channel_mhz
from apagent.radio.frames import widths
from apagent.radio.frames.widths import Claim

SSID, DS_PARAMETERS, HT_OPERATION, VHT_OPERATION = 0, 3, 61, 192
_EXTENSION = 255
_HE_OPERATION, _EHT_OPERATION = 256 + 36, 256 + 106
MAX_ELEMENTS = 96  # real beacons have up to about 40


@dataclass(frozen=True, slots=True)
class Description:
    ssid: str
    mhz: int  # 0 if neither the beacon nor the receiver named a channel
    width_mhz: int
    centre_mhz: int | None = None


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
    return Description(
        printable(found.get(SSID, b"")), mhz, *widths.widest(mhz, claims(found, mhz))
    )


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


def claims(found: dict[int, bytes], mhz: int) -> Iterator[Claim]:
    """What each operation element says of the width. `found` holds the values by kind."""
    ht = found.get(HT_OPERATION, b"")
    if len(ht) >= 2 and ht[1] & 0x04 and ht[1] & 0x01:
        yield widths.ht_claim(mhz, above=not ht[1] & 0x02)
    if len(vht := found.get(VHT_OPERATION, b"")) >= 3:
        # A radio with fewer streams at 160 MHz puts the second centre in the HT element.
        in_ht = int.from_bytes(ht[2:4], "little") >> 5 & 0xFF
        yield widths.vht_claim(vht[0], vht[1], vht[2] or in_ht)
    if six_ghz := _six_ghz_operation(found.get(_HE_OPERATION, b"")):
        yield widths.six_ghz_claim(20 << (six_ghz[1] & 0x03), six_ghz[2], six_ghz[3])
    eht = found.get(_EHT_OPERATION, b"")
    if len(eht) >= 6 and eht[0] & 0x01:
        yield Claim(20 << (eht[5] & 0x07), tuple(eht[6:8]))
