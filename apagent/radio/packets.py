"""The packet socket on a monitor interface: scapy's where it is installed, else a plain one.

Strangers decide how many frames arrive. Reading stops at a deadline and at a number of frames,
and the kernel's count tells how many went unread.
"""

import logging
import select
import socket
import struct
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_ALL_PROTOCOLS = 0x0003
_SOL_PACKET, _PACKET_STATISTICS, _SO_RCVBUFFORCE = 263, 6, 33
_BUFFER_BYTES = 1 << 20  # holds a look's frames, which are read once it is over
_FRAME_BYTES = 16384
_MOST_FRAMES = 20_000
_BATCH_FRAMES = 64
_POLL_S = 0.1
_DRAIN_S = 0.25


class PacketSocket:
    """Listens from `start` until `finish`. Raises OSError."""

    def __init__(self, raw: socket.socket, receive: Callable[[], bytes], owner: Any = None) -> None:
        self._raw = raw
        self._receive = receive
        self._owner = owner or raw
        self._started_s = 0.0
        self._frames_read = 0

    def start(self) -> None:
        self._raw.setblocking(False)
        self._read(lambda frame: None, _BATCH_FRAMES)  # from before the start
        self._raw.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        with suppress(PermissionError):
            self._raw.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
        self._take_counts()
        self._frames_read = 0
        self._started_s = time.monotonic()

    def listen(self, add: Callable[[bytes], object], for_s: float, stop: threading.Event) -> None:
        poller = select.poll()
        poller.register(self._raw, select.POLLIN)
        while (left_s := self._started_s + for_s - time.monotonic()) > 0 and not stop.is_set():
            if self._frames_read >= _MOST_FRAMES:
                stop.wait(left_s)
            elif poller.poll(min(left_s, _POLL_S) * 1000):
                self._read(add, _BATCH_FRAMES)

    def finish(self, add: Callable[[bytes], object]) -> tuple[float, int]:
        """Read what has queued up. Returns the seconds listened, and the frames left unread."""
        heard, lost = self._take_counts()
        ended_s = time.monotonic()
        wanted = min(heard - lost, _MOST_FRAMES)
        while self._frames_read < wanted and time.monotonic() < ended_s + _DRAIN_S:
            if not self._read(add, min(_BATCH_FRAMES, wanted - self._frames_read)):
                break
        return ended_s - self._started_s, max(0, heard - self._frames_read)

    def close(self) -> None:
        self._owner.close()

    def _read(self, add: Callable[[bytes], object], most: int) -> int:
        before = self._frames_read
        with suppress(BlockingIOError):
            for _ in range(most):
                add(self._receive())
                self._frames_read += 1
        return self._frames_read - before

    def _take_counts(self) -> tuple[int, int]:
        """Frames heard since the last call, and those of them that did not fit the buffer."""
        heard, lost = struct.unpack("II", self._raw.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8))
        return heard, lost


def open_plain(interface: str) -> PacketSocket:
    raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)  # deaf until it is bound
    try:
        raw.bind((interface, _ALL_PROTOCOLS))
    except OSError:
        raw.close()
        raise
    return PacketSocket(raw, lambda: raw.recv(_FRAME_BYTES))


def load_opener(use_scapy: bool) -> Callable[[str], PacketSocket]:
    """The way to open a packet socket. Importing scapy takes seconds on a router."""
    if not use_scapy:
        return open_plain
    logging.getLogger("scapy").setLevel(logging.CRITICAL)  # it warns of routes as it loads
    try:
        import scapy.layers.dot11  # noqa: F401  (or scapy warns of an unknown link type)
        from scapy.arch.linux import L2ListenSocket
        from scapy.interfaces import InterfaceProvider, NetworkInterface
    except Exception:  # absent, or tripped by something that it probes as it loads
        return open_plain

    def open_scapy(interface: str) -> PacketSocket:
        # Given only a name, scapy would reload a table of interfaces that all threads share.
        known = NetworkInterface(InterfaceProvider())
        known.name = known.network_name = interface
        listener = L2ListenSocket(iface=known, promisc=False, nofilter=1)
        return PacketSocket(listener.ins, lambda: listener.recv_raw()[1] or b"", listener)

    return open_scapy
