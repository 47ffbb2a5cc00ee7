"""Frames from senders that are no radio in the guest: jammers, and recorded neighbours."""

import re
import struct
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from apagent.core.readings import Network
from apagent.core.spectrum import WIDTHS_MHZ, Band, Block, channel_number
from hil.radios.scenario import Emitter

if TYPE_CHECKING:
    from hil.recordings.neighbours import ChannelAir

UNKNOWN_SIGNAL_DBM = -60  # for a recording that has airtime but no levels
MAX_NETWORKS = 24  # on a channel; an emulated CPU cannot carry many more beacons
_BEACON_PERIOD_S = 0.1024
_LONGEST_FRAME_OCTETS = 2304
_SHORTEST_FRAME_OCTETS = 32
_PERIOD_S = 0.025  # short enough that a look at the channel catches a frame
_QUIET_PERIOD_S = 0.25  # for a recording's many small shares
_STRANGER = bytes.fromhex("06aa00000001")
_STRANGERS_PEER = bytes.fromhex("06aa00000002")


def airtime_s(mhz: int, octets: int) -> float:
    """Of a frame without its checksum, at the band's lowest rate, as the medium delivers all."""
    bits = 8 * (octets + 4)
    return (192 + bits if mhz < 2500 else 20 + 4 * -(-(bits + 22) // 24)) / 1e6


def noise(mhz: int, share: float, signal_dbm: int, period_s: float = _PERIOD_S) -> Emitter:
    """Data frames between strangers that fill a share of the time."""
    octets = round(share * period_s * (1e6 if mhz < 2500 else 6e6) / 8)
    octets = max(_SHORTEST_FRAME_OCTETS, min(octets, _LONGEST_FRAME_OCTETS))
    header = b"\x08\x42\0\0" + _STRANGERS_PEER + _STRANGER + _STRANGER
    return Emitter(mhz, header.ljust(octets, b"\0"), signal_dbm, airtime_s(mhz, octets) / share)


def recorded(channels: "Iterable[ChannelAir]") -> tuple[Emitter, ...]:
    """Each network's beacons at its level, and data frames for the rest of the airtime."""
    return tuple(emitter for air in channels for emitter in _on_channel(air))


def _on_channel(air: "ChannelAir") -> Iterator[Emitter]:
    shares: dict[int, float] = {}
    for level_dbm, share in air.airtime:
        level_dbm = level_dbm or UNKNOWN_SIGNAL_DBM
        shares[level_dbm] = shares.get(level_dbm, 0.0) + share
    loudest = sorted(air.networks, key=lambda network: -(network.signal_dbm or -200))
    for network in loudest[:MAX_NETWORKS]:
        signal_dbm = round(network.signal_dbm or UNKNOWN_SIGNAL_DBM)
        frame = _beacon(network)
        yield Emitter(air.mhz, frame, signal_dbm, _BEACON_PERIOD_S)
        _deduct(shares, signal_dbm, airtime_s(air.mhz, len(frame)) / _BEACON_PERIOD_S)
    for level_dbm, share in shares.items():
        if share > 1e-4:
            yield noise(air.mhz, share, level_dbm, _PERIOD_S if share > 0.1 else _QUIET_PERIOD_S)


def _deduct(shares: dict[int, float], signal_dbm: int, share: float) -> None:
    """The recorded airtime includes the beacons, so take theirs from the nearest levels."""
    for level_dbm in sorted(shares, key=lambda level_dbm: abs(level_dbm - signal_dbm)):
        taken = min(share, shares[level_dbm])
        shares[level_dbm] -= taken
        share -= taken


def _beacon(network: Network) -> bytes:
    address = bytes.fromhex(re.sub("[^0-9a-f]", "0", network.bssid.replace(":", "")))  # masks
    name = network.ssid.encode(errors="replace")[:32]
    rate = b"\x82" if network.mhz < 2500 else b"\x8c"
    elements = [(0, name), (1, rate), (3, bytes([channel_number(network.mhz)]))]
    if network.block:
        elements += _operation_elements(network.block)
    return (
        b"\x80\0\0\0" + b"\xff" * 6 + address + address + b"\0\0"
        + struct.pack("<QHH", 0, 100, 0x0001)
        + b"".join(bytes([number, len(body)]) + body for number, body in elements)
    )  # fmt: skip


def _operation_elements(block: Block) -> Iterator[tuple[int, bytes]]:
    """Those that tell a listener the block. Each generation's says as much of it as it can."""
    # HE and EHT number the widths in order, from 0 for 20 MHz.
    code = WIDTHS_MHZ.index(block.width_mhz)
    if block.band is Band.GHZ_6:
        details = bytes([block.channel, min(code, 3), *_centres(block, 160), 6])
        yield 255, b"\x24\0\0\x02\x01\xfc\xff" + details  # HE Operation
        if block.width_mhz == 320:
            details = bytes([code, *_centres(block, 320)])
            yield 255, b"\x6a\x01\x11\0\0\0" + details  # EHT Operation
    elif block.width_mhz > 20:
        side = 0x05 if block.secondary_offset > 0 else 0x07
        yield 61, bytes([block.channel, side]).ljust(22, b"\0")  # HT Operation
        if block.width_mhz > 40:
            yield 192, bytes([1, *_centres(block, 160)]) + b"\xfc\xff"  # VHT Operation


def _centres(block: Block, most_mhz: int) -> tuple[int, int]:
    """From 160 MHz, the first is the centre of the primary half, and the second of the whole."""
    width_mhz = min(block.width_mhz, most_mhz)
    lowest_mhz = block.centre_mhz - block.width_mhz // 2

    def centre(span_mhz: int) -> int:
        spans_below = (block.primary_mhz - lowest_mhz) // span_mhz
        return channel_number(lowest_mhz + spans_below * span_mhz + span_mhz // 2)

    if width_mhz < 160:
        return centre(width_mhz), 0
    return centre(width_mhz // 2), centre(width_mhz)
