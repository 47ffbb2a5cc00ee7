"""The packets of a pcap or pcapng file, one at a time.

scapy's readers load a whole block before they check its size, and lose the packets before a
fault. Here a file that ends inside a record, or is damaged, gives what came before, as in
Wireshark, and memory stays at one record.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from apagent.trace.source import Source

MAX_BYTES = 64 << 30  # unzipped
MAX_PACKET_BYTES = 1 << 20
MAX_INTERFACES = 256  # in a section

# By a file's first four bytes: byte order, ticks a second, and extra bytes in a record's header.
_PCAP_MAGICS = {
    struct.pack(f"{order}I", magic): (order, ticks, extra)
    for order in "<>"
    for magic, ticks, extra in ((0xA1B2C3D4, 1e6, 0), (0xA1B23C4D, 1e9, 0), (0xA1B2CD34, 1e6, 8))
}
_SECTION = b"\x0a\x0d\x0d\x0a"
_SECTION_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_OPTION_FLAGS, _OPTION_RESOLUTION, _OPTION_FCS, _OPTION_OFFSET = 2, 9, 13, 14
_HAS_FCS_LENGTH = 1 << 26  # in pcap's link type
_FCS_LENGTH, _CRC_ERROR = 0x1E0, 1 << 24  # in a pcapng packet's flags


class Packet(NamedTuple):
    interface: int
    link_type: int
    time_s: float | None
    data: bytes
    length: int  # before the capture cut it
    has_fcs: bool = False  # as far as the file says; a radio header may know better
    bad_fcs: bool = False


@dataclass(frozen=True, slots=True)
class _Interface:
    link_type: int
    snap_bytes: int
    ticks_per_s: int
    offset_s: int
    has_fcs: bool


class _Broken(Exception):
    """The file cannot be followed past this point."""


def starts_a_capture(head: bytes) -> bool:
    return head[:4] in _PCAP_MAGICS or (head[:4] == _SECTION and head[8:12] in _SECTION_ORDERS)


class Packets:
    """Iterate once. After that, `fault` says why the file's end was not reached, if it was not."""

    def __init__(self, source: Source) -> None:
        self.fault: str | None = None
        self._source = source
        self._chunks = source.chunks(MAX_BYTES)
        self._buffer, self._position = b"", 0

    def __iter__(self) -> Iterator[Packet]:
        try:
            yield from self._pcapng() if self._source.head[:4] == _SECTION else self._pcap()
        except _Broken as error:
            self.fault = str(error)
        except struct.error:
            self.fault = "is damaged: a block is too short for its type"
        if self._source.zipped:
            for _ in self._chunks:  # a bomb is refused even if it hides behind a fault
                pass
        if self._source.cut_short:
            self.fault = self.fault or "is cut short"

    def _pcap(self) -> Iterator[Packet]:
        header = self._take(24)
        order, ticks_per_s, extra = _PCAP_MAGICS[header[:4]]
        (link,) = struct.unpack_from(f"{order}I", header, 20)
        has_fcs = bool(link & _HAS_FCS_LENGTH and link >> 28)
        record = struct.Struct(f"{order}4I{extra}x")
        while self._has_more():
            seconds, ticks, size, length = record.unpack(self._take(record.size))
            if not (seconds or size or length):
                raise _Broken("ends in zeros, as after a power cut")
            time_s = seconds + ticks / ticks_per_s
            yield Packet(0, link & 0xFFFF, time_s, self._take(size), length, has_fcs)

    def _pcapng(self) -> Iterator[Packet]:
        order = "<"
        interfaces: list[_Interface] = []
        while self._has_more():
            head = self._take(12)
            if head[:4] == _SECTION:
                if head[8:] not in _SECTION_ORDERS:
                    raise _Broken("is damaged: a section has no byte order")
                order, interfaces = _SECTION_ORDERS[head[8:]], []
            kind, size = struct.unpack_from(f"{order}II", head)
            if size < 12:
                raise _Broken("is damaged: a block has an impossible size")
            rest = size - 12 + -size % 4
            if kind not in (_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET):
                for taken in range(0, rest, MAX_PACKET_BYTES):
                    self._take(min(MAX_PACKET_BYTES, rest - taken))
                continue
            block = head[8:] + self._take(rest)
            if block[-4:] != head[4:8]:
                raise _Broken("is damaged: a block's two sizes differ")
            if kind != _INTERFACE:
                yield _packet(kind, block[:-4], order, interfaces)
            elif len(interfaces) < MAX_INTERFACES:
                interfaces.append(_interface(block[:-4], order))
            else:
                raise self._source.error(f"past the limit of {MAX_INTERFACES} interfaces")

    def _has_more(self) -> bool:
        if self._position == len(self._buffer):
            self._buffer, self._position = next(filter(None, self._chunks), b""), 0
        return bool(self._buffer)

    def _take(self, size: int) -> bytes:
        if size > MAX_PACKET_BYTES:
            raise _Broken(f"is damaged: a record is past the limit of {MAX_PACKET_BYTES >> 20} MiB")
        while self._position + size > len(self._buffer):
            chunk = next(self._chunks, None)
            if chunk is None:
                raise _Broken("ends inside a record")
            self._buffer, self._position = self._buffer[self._position :] + chunk, 0
        self._position += size
        return self._buffer[self._position - size : self._position]


def _interface(body: bytes, order: str) -> _Interface:
    link_type, _, snap_bytes = struct.unpack_from(f"{order}HHI", body)
    options = _options(body[8:], order)
    exponent = (options.get(_OPTION_RESOLUTION) or b"\x06")[0]
    ticks_per_s = 2 ** (exponent & 0x7F) if exponent & 0x80 else 10**exponent
    (offset_s,) = struct.unpack(f"{order}q", options.get(_OPTION_OFFSET, bytes(8)))
    has_fcs = any(options.get(_OPTION_FCS, b""))
    return _Interface(link_type, snap_bytes, ticks_per_s, offset_s, has_fcs)


def _packet(kind: int, body: bytes, order: str, interfaces: list[_Interface]) -> Packet:
    if kind == _SIMPLE_PACKET:
        index, (length,) = 0, struct.unpack_from(f"{order}I", body)
    else:
        layout = f"{order}5I" if kind == _PACKET else f"{order}H2x4I"
        index, high, low, size, length = struct.unpack_from(layout, body)
    if index >= len(interfaces):
        raise _Broken("is damaged: a packet is from an interface that the file does not describe")
    on = interfaces[index]
    if kind == _SIMPLE_PACKET:
        data = body[4 : 4 + min(length, on.snap_bytes or length)]
        return Packet(0, on.link_type, None, data, length, on.has_fcs)
    if 20 + size > len(body):
        raise _Broken("is damaged: a packet is larger than its block")
    options = body[20 + size + -size % 4 :]
    flags = _options(options, order).get(_OPTION_FLAGS, b"") if options else b""
    bits = int.from_bytes(flags, "little" if order == "<" else "big")
    time_s = on.offset_s + (high << 32 | low) / on.ticks_per_s
    has_fcs, bad_fcs = on.has_fcs or bool(bits & _FCS_LENGTH), bool(bits & _CRC_ERROR)
    return Packet(index, on.link_type, time_s, body[20 : 20 + size], length, has_fcs, bad_fcs)


def _options(data: bytes, order: str) -> dict[int, bytes]:
    options, position = {}, 0
    while position + 4 <= len(data):
        code, size = struct.unpack_from(f"{order}HH", data, position)
        if not code:
            break
        options[code] = data[position + 4 : position + 4 + size]
        position += 4 + size + -size % 4
    return options
