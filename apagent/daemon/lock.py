"""One daemon to a radio.

The lock is a name in the kernel's abstract socket namespace. So it needs no disk, holds between
daemons whose configs name different folders, and ends with its process, even on `kill -9`.
Nothing is ever read from the socket.
"""

import errno
import os
import socket
import struct
import zlib
from contextlib import ExitStack

from apagent.config import Config
from apagent.errors import UserError


class Taken(UserError):
    """Another process holds the lock."""


class Lock:
    def __init__(self, hostapd_dir: str, kind: str, name: str) -> None:
        """Take the lock on a radio, or on a config's claim to one. Raises Taken."""
        address = _address(hostapd_dir, kind, name)
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        try:
            self._socket.bind(address)
        except OSError as error:
            self._socket.close()
            if error.errno != errno.EADDRINUSE:
                raise
            raise Taken(
                f"another apagent{_holder(address)} is already running for {name}. Stop that one "
                "first, or give each its own radios in the config."
            ) from error
        self._socket.listen()  # lets a refused daemon learn our process id

    def release(self) -> None:
        self._socket.close()


class Claims:
    """Locks on what a config asks for, which refuse a second daemon even while hostapd is away."""

    def __init__(self, config: Config) -> None:
        self._locks: dict[str, Lock] = {}
        self.change_to(config)

    def change_to(self, config: Config) -> None:
        """Raises Taken, and then holds what it held before."""
        with ExitStack() as undo:
            locks = {}
            for name in _claimed_names(config):
                if name not in self._locks:
                    locks[name] = Lock(config.hostapd_dir, "claim", name)
                    undo.callback(locks[name].release)
            undo.pop_all()
        self._locks |= locks
        for name in self._locks.keys() - _claimed_names(config):
            self._locks.pop(name).release()

    def release(self) -> None:
        while self._locks:
            self._locks.popitem()[1].release()


def is_claimed(config: Config) -> bool:
    """Whether a daemon runs with a config like this one."""
    for name in _claimed_names(config):
        with _probe() as probe:
            error = probe.connect_ex(_address(config.hostapd_dir, "claim", name))
        if error in (0, errno.EAGAIN):  # the holder never accepts, so its queue fills
            return True
    return False


def _claimed_names(config: Config) -> list[str]:
    return [name for name, _ in config.radios] or ["every radio"]


def _address(hostapd_dir: str, kind: str, name: str) -> bytes:
    folder = zlib.crc32(os.fsencode(os.path.realpath(hostapd_dir)))
    return os.fsencode(f"\0apagent/{folder:08x}/{kind}/{name}")[:100]


def _probe() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)


def _holder(address: bytes) -> str:
    with _probe() as probe:
        if probe.connect_ex(address):
            return ""
        pid, _, _ = struct.unpack("3i", probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    return f" (process {pid})" if pid > 0 else ""
