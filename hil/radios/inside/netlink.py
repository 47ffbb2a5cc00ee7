"""Just enough generic netlink for the medium and for watching the kernel."""

import os
import socket
import struct
from collections.abc import Iterator

_GENERIC, _SOL_NETLINK, _ADD_MEMBERSHIP, _CAP_ACK, _NO_ENOBUFS = 16, 270, 1, 10, 5
_SO_RCVBUFFORCE = 33
_ERROR, _DONE = 2, 3
_REQUEST, _ACK, _DUMP = 0x1, 0x4, 0x300
_CONTROLLER, _GET_FAMILY = 16, 3
_FAMILY_ID, _FAMILY_NAME, _GROUPS, _GROUP_NAME, _GROUP_ID = 1, 2, 7, 1, 2
_HEADER = struct.Struct("=IHHIIBBH")  # netlink's, then generic netlink's
_ATTRIBUTE = struct.Struct("=HH")

Attributes = dict[int, bytes]


def attribute(kind: int, value: bytes) -> bytes:
    return _ATTRIBUTE.pack(4 + len(value), kind) + value + bytes(-len(value) % 4)


def u32(kind: int, value: int) -> bytes:
    return struct.pack("=HHI", 8, kind, value & 0xFFFFFFFF)


def number(value: bytes) -> int:
    return int.from_bytes(value, "little")


def parse(data: bytes, at: int = 0) -> Attributes:
    found, end = {}, len(data)
    while at < end:
        length, kind = _ATTRIBUTE.unpack_from(data, at)
        found[kind & 0x3FFF] = data[at + 4 : at + length]
        at += (length + 3) & ~3
    return found


class Family:
    """A socket to one family."""

    def __init__(self, name: str) -> None:
        self.socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, _GENERIC)
        self.socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 4 << 20)
        for option in (_CAP_ACK, _NO_ENOBUFS):
            self.socket.setsockopt(_SOL_NETLINK, option, 1)
        self._id = _CONTROLLER
        [reply] = self.ask(_GET_FAMILY, attribute(_FAMILY_NAME, name.encode() + b"\0"))
        self._id = number(reply[_FAMILY_ID])
        groups = map(parse, parse(reply.get(_GROUPS, b"")).values())
        self._groups = {group[_GROUP_NAME][:-1].decode(): group[_GROUP_ID] for group in groups}

    def message(self, command: int, body: bytes, flags: int = 0) -> bytes:
        size = _HEADER.size + len(body)
        return _HEADER.pack(size, self._id, _REQUEST | flags, 0, 0, command, 1, 0) + body

    def ask(self, command: int, body: bytes = b"", *, dump: bool = False) -> list[Attributes]:
        self.socket.send(self.message(command, body, _DUMP if dump else _ACK))
        replies: list[Attributes] = []
        while True:
            data = self.socket.recv(65536)
            while data:
                size, kind = _HEADER.unpack_from(data)[:2]
                if kind in (_ERROR, _DONE):
                    if error := -struct.unpack_from("=i", data, 16)[0]:
                        raise OSError(error, os.strerror(error))
                    return replies
                replies.append(parse(data[:size], _HEADER.size))
                data = data[(size + 3) & ~3 :]

    def join(self, group: str) -> None:
        self.socket.setsockopt(_SOL_NETLINK, _ADD_MEMBERSHIP, number(self._groups[group]))

    def events(self, most: int = 64) -> Iterator[tuple[int, Attributes]]:
        """The commands that are waiting."""
        for _ in range(most):
            try:
                data = self.socket.recv(8192, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return
            if data[4] != _ERROR:
                yield data[16], parse(data, _HEADER.size)
