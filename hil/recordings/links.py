"""The headers that capture tools put before an 802.11 frame, each read as radiotap's would be."""

import struct
from collections.abc import Callable

from apagent.core.spectrum import Band, band_of, channel_mhz
from apagent.radio.frames import airtime, radiotap
from apagent.radio.frames.radiotap import FLAG_BAD_FCS, FLAG_HAS_FCS, Header
from hil.recordings.packets import Packet

BARE, PRISM, RADIOTAP, AVS, PPI, COOKED, COOKED_V2 = 105, 119, 127, 163, 192, 113, 276

_COOKED_DEVICES = {801: BARE, 802: PRISM, 803: RADIOTAP}  # by ARP hardware type
_AVS_MAGIC = b"\x80\x21\x10"
_AVS_SIGNAL_IN_DBM = 2
_PRISM_BYTES = 144
_PRISM_CHANNEL, _PRISM_RSSI, _PRISM_SIGNAL, _PRISM_RATE = 3, 4, 6, 8
_PPI_COMMON, _PPI_MAC, _PPI_MAC_AND_PHY = 2, 3, 4


class NotWifi(Exception):
    """The packet is of another kind of link."""


def header_of(packet: Packet) -> Header | None:
    """None for a header that cannot be read. Raises NotWifi."""
    try:
        header = _read(packet.link_type, packet.data)
    except struct.error:
        return None
    if header and (packet.has_fcs or packet.bad_fcs):
        flags = FLAG_HAS_FCS * packet.has_fcs | FLAG_BAD_FCS * packet.bad_fcs
        return header._replace(flags=header.flags | flags)
    return header


def _read(link_type: int, data: bytes) -> Header | None:
    if link_type in _READERS:
        header = _READERS[link_type](data)
        return header if header and header.length <= len(data) else None
    if link_type not in (COOKED, COOKED_V2):
        raise NotWifi
    size, device_at = (16, 2) if link_type == COOKED else (20, 8)
    (device,) = struct.unpack_from(">H", data, device_at)
    header = _read(_COOKED_DEVICES.get(device, 0), data[size:])
    return header._replace(length=size + header.length) if header else None


def _prism(data: bytes) -> Header | None:
    if data.startswith(_AVS_MAGIC):  # drivers sent either under this link type
        return _avs(data)
    order = "<" if data[4:8] == struct.pack("<I", _PRISM_BYTES) else ">"
    values = {}
    for name, status, _, value in struct.iter_unpack(f"{order}IHHi", data[24:_PRISM_BYTES]):
        if not status:
            values[(name >> 16 if name & 0xFF == 0x44 else name >> 12) & 0xF] = value
    # Drivers put dBm in either field, or in neither. Their own scales are never negative.
    signal_dbm = _level(values.get(_PRISM_SIGNAL, 0)) or _level(values.get(_PRISM_RSSI, 0))
    phy = _legacy(values.get(_PRISM_RATE, 0) / 2)
    return Header(_PRISM_BYTES, 0, _mhz(values.get(_PRISM_CHANNEL, 0)), signal_dbm, phy)


def _avs(data: bytes) -> Header | None:
    size, channel, rate, scale, signal = struct.unpack_from(">4xI20xII8xIi", data)
    if not data.startswith(_AVS_MAGIC) or size < 64:
        return None
    signal_dbm = _level(signal) if scale == _AVS_SIGNAL_IN_DBM else None
    return Header(size, 0, _mhz(channel), signal_dbm, _legacy(rate / 10))


def _ppi(data: bytes) -> Header | None:
    version, aligned, size, link_type = struct.unpack_from("<BBHI", data)
    if version or size < 8:
        return None
    if link_type in _READERS and link_type not in (BARE, PPI):
        inner = _read(link_type, data[size:])
        return inner._replace(length=size + inner.length) if inner else None
    if link_type != BARE:
        raise NotWifi
    header, position = Header(size, 0, None, None, None), 8
    while position + 4 <= size:
        kind, field_size = struct.unpack_from("<HH", data, position)
        field = data[position + 4 : min(size, position + 4 + field_size)]
        if kind == _PPI_COMMON:
            flags, rate, mhz, signal = struct.unpack_from("<8xHHH4xb", field)
            header = header._replace(
                flags=(FLAG_HAS_FCS if flags & 1 else 0) | (FLAG_BAD_FCS if flags & 12 else 0),
                mhz=mhz or None,
                signal_dbm=_level(signal),
                phy=header.phy or _legacy(rate / 2),
            )
        elif kind in (_PPI_MAC, _PPI_MAC_AND_PHY):
            header = _with_ppi_ht(header, field, kind == _PPI_MAC_AND_PHY)
        position += 4 + field_size + (-field_size % 4 if aligned & 1 else 0)
    return header


def _with_ppi_ht(header: Header, field: bytes, has_phy: bool) -> Header:
    flags, aggregate, mcs = struct.unpack_from("<I4sxB", field)
    if flags & 0x10:
        header = header._replace(aggregate=aggregate, ends_aggregate=not flags & 0x20)
    width_mhz = 40 if flags & 0x02 else 20
    phy = airtime.ht(mcs, width_mhz, bool(flags & 0x04), 0, bool(flags & 0x01)) if has_phy else None
    return header._replace(phy=phy or header.phy)


def _mhz(channel: int) -> int | None:
    """The old headers give a channel number, MHz or kHz in one field."""
    if 0 < channel < 200:
        return channel_mhz(Band.GHZ_2_4 if channel <= 14 else Band.GHZ_5, channel)
    return next((mhz for mhz in (channel, channel // 1000) if band_of(mhz)), None)


def _level(signal: int) -> int | None:
    return signal if -120 <= signal < 0 else None


def _legacy(rate_mbps: float) -> airtime.Phy | None:
    return airtime.legacy(rate_mbps) if rate_mbps <= 600 else None


_READERS: dict[int, Callable[[bytes], Header | None]] = {
    BARE: lambda _: Header(0, 0, None, None, None),
    PRISM: _prism,
    RADIOTAP: radiotap.parse,
    AVS: _avs,
    PPI: _ppi,
}
