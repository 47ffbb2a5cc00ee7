"""The radiotap header: signal, channel and modulation of one frame.

A header is a chain of presence words and then the fields that they name, each at its natural
alignment. One driver uses only a few sets of words, so each set is compiled once into a `struct`
that picks out the fields we need, and each modulation is worked out once. That leaves one
`unpack` per frame.
"""

import struct
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from apagent.radio.frames import airtime
from apagent.radio.frames.airtime import Phy

FLAG_SHORT_PREAMBLE = 0x02
FLAG_HAS_FCS = 0x10
FLAG_BAD_FCS = 0x40

# (size, alignment) of the fields of presence bits 0 to 27.
_FIELDS = (
    *((8, 8), (1, 1), (1, 1), (4, 2), (2, 2), (1, 1), (1, 1), (2, 2), (2, 2), (2, 2)),
    *((1, 1), (1, 1), (1, 1), (1, 1), (2, 2), (2, 2), (1, 1), (1, 1), (8, 4), (3, 1)),
    *((8, 4), (12, 2), (12, 8), (12, 2), (12, 2), (6, 2), (1, 1), (4, 2)),
)
_SIGNAL_BIT = 5
_WANTED_BITS = frozenset((0, 1, 2, 3, _SIGNAL_BIT, 15, 17, 18, 19, 20, 21, 23))
_TLVS, _NEXT_IS_RADIOTAP = 1 << 28, 1 << 29
_MAX_WORDS = 16
_AMPDU_IS_LAST = 0x08
_VHT_WIDTHS_MHZ = (20, 40, 20, 20, 80, 40, 40, *[20] * 4, 160, 80, 80, *[40] * 4, *[20] * 8)
_HE_TONES = (234, 468, 980, 1960, 24, 48, 102, 234, 468, 980, 1960)  # widths, then resource units
_GUARDS_US = (0.8, 1.6, 3.2, 0.8)
_TLV_U_SIG, _TLV_EHT = 33, 34


class Header(NamedTuple):
    """What the driver says of a frame. A tuple, as it is made once per frame."""

    length: int  # where the 802.11 frame starts
    flags: int
    mhz: int | None
    signal_dbm: int | None
    phy: Phy | None
    attempts: int = 0  # how often this radio sent it; 0 for a frame that it received
    aggregate: bytes = b""  # equal for the subframes of one A-MPDU
    ends_aggregate: bool = False


def parse(packet: bytes) -> Header | None:
    """Read the header at the start of a packet. None if it is not a whole radiotap header."""
    if len(packet) < 8 or packet[0]:
        return None
    length = packet[2] | packet[3] << 8
    if not 8 <= length <= len(packet):
        return None
    end = 8
    while packet[end - 1] & 0x80:
        end += 4
        if end > length or end > 4 + 4 * _MAX_WORDS:
            return None
    fields, tlvs_at = _layout(packet[4:end])
    if fields.size > length:
        return None
    (time, flag, rate, channel, signal, sent, retries, xchannel, ht, ampdu, vht, he, chain) = (
        fields.unpack_from(packet)
    )
    flags = flag[0] if flag else 0
    phy = _phy(rate, flags & FLAG_SHORT_PREAMBLE, ht, vht, he)
    if tlvs_at and not (ht or vht or he):
        phy = _eht(packet[tlvs_at:length]) or phy
    channel = channel or xchannel[4:]
    mhz = (channel[0] | channel[1] << 8 or None) if channel else None
    signal = signal or chain
    # Drivers put 0 or -128 where they have no level.
    signal_dbm = signal[0] - 256 if signal and signal[0] >= 136 else None
    # Some drivers attach tx flags to received frames too, but those have a signal.
    attempts = 1 + (retries[0] if retries else 0) if sent and signal_dbm is None else 0
    if ampdu:
        last = bool(ampdu[4] & _AMPDU_IS_LAST)
        return Header(length, flags, mhz, signal_dbm, phy, attempts, ampdu[:4], last)
    # Without an A-MPDU field, subframes still share the time at which their preamble came.
    aggregate = time if phy and phy.aggregates and any(time) else b""
    return Header(length, flags, mhz, signal_dbm, phy, attempts, aggregate, False)


@lru_cache(maxsize=64)
def _layout(presence: bytes) -> tuple[struct.Struct, int]:
    """A struct that gives each wanted field as bytes, empty if absent; and where TLVs start."""
    words = struct.unpack(f"<{len(presence) // 4}I", presence)
    offsets, end = _offsets(words[0], 4 + len(presence))
    wanted = [(offsets.get(bit), _FIELDS[bit][0]) for bit in sorted(_WANTED_BITS)]
    # Further words describe single antennas. Some drivers give a signal only there.
    chain_signal_at = None
    for previous, word in pairwise(words):
        if not previous & _NEXT_IS_RADIOTAP:
            break
        chain_offsets, end = _offsets(word, end)
        chain_signal_at = chain_signal_at or chain_offsets.get(_SIGNAL_BIT)
    wanted.append((None if _SIGNAL_BIT in offsets else chain_signal_at, 1))

    pattern, position = "<", 0
    for offset, size in wanted:
        if offset is None:
            pattern += "0s"
        else:
            pattern += f"{offset - position}x{size}s"
            position = offset + size
    has_tlvs = any(word & _TLVS for word in words)
    return struct.Struct(pattern), end + -end % 4 if has_tlvs else 0


def _offsets(word: int, position: int) -> tuple[dict[int, int], int]:
    offsets = {}
    for bit, (size, alignment) in enumerate(_FIELDS):
        if word >> bit & 1:
            offsets[bit] = position + -position % alignment
            position = offsets[bit] + size
    return offsets, position


@lru_cache(maxsize=512)
def _phy(rate: bytes, short_preamble: int, ht: bytes, vht: bytes, he: bytes) -> Phy | None:
    if he:
        return _he(*struct.unpack("<6H", he))
    if vht:
        return _vht(vht)
    if ht:
        return _ht(*ht)
    return airtime.legacy(rate[0] / 2, bool(short_preamble)) if rate else None


def _ht(known: int, flags: int, mcs: int) -> Phy | None:
    if not known & 0x02:
        return None
    return airtime.ht(
        mcs,
        width_mhz=40 if known & 0x01 and flags & 0x03 == 1 else 20,
        short_guard=bool(known & flags & 0x04),
        stbc_streams=flags >> 5 & 3 if known & 0x20 else 0,
        greenfield=bool(known & flags & 0x08),
    )


def _vht(field: bytes) -> Phy | None:
    known, flags, width = field[0], field[2], field[3] if field[0] & 0x40 else 0
    user = next((user for user in field[4:8] if user & 0x0F), 0)
    if width >= len(_VHT_WIDTHS_MHZ):
        return None
    short_guard, stbc = bool(known & flags & 0x04), bool(known & flags & 0x01)
    return airtime.vht(user >> 4, user & 0x0F, _VHT_WIDTHS_MHZ[width], short_guard, stbc)


def _he(known: int, known_too: int, coding: int, _: int, shape: int, spatial: int) -> Phy | None:
    size = shape & 0x0F if known & 0x4000 else 0
    if not known & 0x0020 or size >= len(_HE_TONES):
        return None
    stbc = bool(known & 0x0200 and coding & 0x8000)
    return airtime.he(
        mcs=coding >> 8 & 0x0F,
        streams=max(1, (spatial & 0x0F) // (2 if stbc else 1)),
        tones=_HE_TONES[size],
        guard_us=_GUARDS_US[shape >> 4 & 3 if known_too & 0x0002 else 0],
        stbc=stbc,
        dcm=bool(known & 0x0040 and coding & 0x1000),
    )


def _eht(tlvs: bytes) -> Phy | None:
    """802.11be has no fixed field: the width is in one TLV and the rate in another."""
    words: tuple[int, ...] = ()
    width_mhz, position = 20, 0
    while position + 8 <= len(tlvs):
        kind, size, first = struct.unpack_from("<HHI", tlvs, position)
        value = tlvs[position + 4 : position + 4 + size]
        if kind == _TLV_U_SIG and first & 0x02:
            width_mhz = 20 << min(first >> 15 & 7, 4)
        elif kind == _TLV_EHT and len(value) >= 44:
            words = struct.unpack_from(f"<{len(value) // 4}I", value)
        position += 4 + size + -size % 4
    if not words:
        return None
    user = next((user for user in words[10:] if user & 0x80), words[10])
    if not user & 0x02:
        return None
    guard_us = _GUARDS_US[words[1] >> 7 & 3 if words[0] & 0x04 else 0]
    streams = max(1, user >> 24 & 0x0F)
    return airtime.he(user >> 20 & 0x0F, streams, airtime.HE_TONES[width_mhz], guard_us)
