"""Netlink attributes, and the kernel's wireless events.

Both back ends listen for events on a plain socket: `iw` could only do so as a process of its own,
and pyroute2's reads have no timeout.
"""

import errno
import os
import socket
import struct
import sys
import time
from collections.abc import Callable
from contextlib import closing

from apagent.radio.driver import DriverError

HEADER = struct.Struct("IHHII")  # length, type, flags, sequence, port
PAYLOAD_OFFSET = HEADER.size + 4  # after the command, a version and padding
REQUEST, ACK, DUMP = 0x1, 0x4, 0x300
ERROR, DONE = 2, 3
ATTR_IFINDEX = 3

_ATTRIBUTE = struct.Struct("HH")
_NETLINK_GENERIC, _SOL_NETLINK, _ADD_MEMBERSHIP = 16, 270, 1
_CONTROLLER, _GET_FAMILY, _FAMILY_NAME, _GROUPS = 16, 3, 2, 7
_SCAN_DONE, _SCAN_ABORTED = 34, 35
_RULE_EVENTS = (36, 42, 94, 113)  # country, beacon hint, radar, a wiphy's own country
_SCAN_TIMEOUT_S = 3.0
_MOST_EVENTS = 256


def walk(data: bytes) -> list[tuple[int, bytes]]:
    """The (type, value) of each attribute."""
    found = []
    offset, last, read_header = 0, len(data) - 4, _ATTRIBUTE.unpack_from
    while offset <= last:
        length, kind = read_header(data, offset)
        if length < 4:
            break
        found.append((kind & 0x3FFF, data[offset + 4 : offset + length]))
        offset += (length + 3) & ~3
    return found


def attributes(data: bytes) -> dict[int, bytes]:
    return dict(walk(data))


def unsigned(value: bytes | None) -> int | None:
    return int.from_bytes(value, sys.byteorder) if value else None


def signed(value: bytes | None) -> int | None:
    return int.from_bytes(value, sys.byteorder, signed=True) if value else None


def pack(kind: int, value: bytes) -> bytes:
    return _ATTRIBUTE.pack(4 + len(value), kind) + value + bytes(-len(value) % 4)


def refusal(doing: str, code: int) -> DriverError:
    hint = " (it needs root, or CAP_NET_ADMIN)" if code == errno.EPERM else ""
    return DriverError(f"cannot {doing}: {os.strerror(code)}{hint}", code)


class Events:
    """A subscription to some of nl80211's multicast groups. Raises OSError."""

    def __init__(self, *groups: str) -> None:
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, _NETLINK_GENERIC)
        try:
            numbers = self._group_numbers()
            for group in groups:
                self._socket.setsockopt(_SOL_NETLINK, _ADD_MEMBERSHIP, numbers.get(group, 0))
        except OSError:
            self.close()
            raise

    def _group_numbers(self) -> dict[str, int]:
        body = bytes([_GET_FAMILY, 1, 0, 0]) + pack(_FAMILY_NAME, b"nl80211\0")
        self._socket.settimeout(1.0)
        self._socket.send(HEADER.pack(HEADER.size + len(body), _CONTROLLER, REQUEST, 1, 0) + body)
        reply = self._socket.recv(65536)
        if HEADER.unpack_from(reply)[1] == ERROR:
            raise OSError(errno.ENODEV, "the kernel has no nl80211")
        listed = attributes(reply[PAYLOAD_OFFSET:]).get(_GROUPS, b"")
        groups = (attributes(group) for _, group in walk(listed))
        return {group[1].rstrip(b"\0").decode(): unsigned(group[2]) or 0 for group in groups}

    def next(self, timeout_s: float) -> tuple[int, bytes] | None:
        """The next event's command and attributes, or None if none comes in time."""
        self._socket.settimeout(max(0.0, timeout_s))
        try:
            message = self._socket.recv(8192)
        except (TimeoutError, BlockingIOError):
            return None
        return message[HEADER.size], message[PAYLOAD_OFFSET:]

    def close(self) -> None:
        self._socket.close()


def run_scan(ifindex: int, trigger: Callable[[], object]) -> None:
    """Start a scan and wait for its end. Listening starts first, as it is over in 0.1 s."""
    try:
        with closing(Events("scan")) as events:
            trigger()
            deadline_s = time.monotonic() + _SCAN_TIMEOUT_S
            while event := events.next(deadline_s - time.monotonic()):
                command, payload = event
                if unsigned(attributes(payload).get(ATTR_IFINDEX)) != ifindex:
                    continue
                if command == _SCAN_DONE:
                    return
                if command == _SCAN_ABORTED:
                    raise DriverError("the kernel cut the scan short")
    except OSError as error:
        raise refusal("follow the scan", error.errno or errno.EIO) from error
    raise DriverError(f"the scan did not end within {_SCAN_TIMEOUT_S:g} s")


class RuleWatch:
    """Tells when the channel rules are worth reading again, at almost no cost."""

    def __init__(self) -> None:
        self._events: Events | None = None

    def changed(self) -> bool:
        """False where events cannot be had at all; the caller also refreshes by age."""
        if self._events is None:
            try:
                self._events = Events("regulatory", "mlme")
            except OSError:
                return False
            return True
        changed = False
        try:
            for _ in range(_MOST_EVENTS):
                event = self._events.next(0.0)
                if event is None:
                    return changed
                changed = changed or event[0] in _RULE_EVENTS
        except OSError:
            pass  # the queue ran over
        self._events.close()
        self._events = None
        self.changed()  # subscribe afresh, before the caller reads the rules
        return True

    def close(self) -> None:
        if self._events is not None:
            self._events.close()
            self._events = None
