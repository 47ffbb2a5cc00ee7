"""Frames from senders that are no radio in the guest: jammers, and recorded neighbours."""

import struct
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from apagent.core.readings import Network
from apagent.core.spectrum import channel_number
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
    address = bytes.fromhex(network.bssid.replace("x", "0").replace(":", ""))
    name = network.ssid.encode(errors="replace")[:32]
    rate = b"\x82" if network.mhz < 2500 else b"\x8c"
    elements = ((0, name), (1, rate), (3, bytes([channel_number(network.mhz)])))
    return (
        b"\x80\0\0\0" + b"\xff" * 6 + address + address + b"\0\0"
        + struct.pack("<QHH", 0, 100, 0x0001)
        + b"".join(bytes([number, len(body)]) + body for number, body in elements)
    )  # fmt: skip
