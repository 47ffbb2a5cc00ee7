"""hostapd's control socket.

A reply carries no request number, so a late one would pass for the next. Each request therefore has
a socket of its own, which also outlives any restart of hostapd. Its address is abstract, so a
hostapd that is not root, or cannot see our /tmp, can still answer.
"""

import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from apagent.radio.protocol import RadioError
from apagent.radio.status import Status, parse_status

_MOST_BYTES = 16384
_CREDENTIALS = struct.Struct("iII")  # process, user, group


class Absent(RadioError):
    """Nothing listens there, so the command did not run."""


class NoReply(RadioError):
    """The command may have run, or may yet."""


class Hostapd:
    def __init__(self, path: Path, timeout_s: float = 3.0) -> None:
        self.path = path
        self.timeout_s = timeout_s

    def request(self, command: str, timeout_s: float | None = None) -> str:
        with self._connect() as channel:
            return self._exchange(channel, command, timeout_s or self.timeout_s)

    def request_all(self, *commands: str) -> list[str]:
        """All are queued before any reply is awaited, so a stall or our death parts none."""
        with self._connect() as channel:
            return self._exchange_all(channel, commands, self.timeout_s)

    def post(self, command: str) -> None:
        """Queue a command for a hostapd that has stalled, to run when it wakes."""
        with suppress(RadioError, OSError), self._connect() as channel:
            channel.settimeout(0.1)
            channel.send(command.encode())

    def status(self) -> Status:
        reply = self.request("STATUS")
        status = parse_status(reply)
        if status is None:
            raise RadioError(f"hostapd at {self.path} answers STATUS with {reply[:40]!r}")
        return status

    def process_id(self) -> int | None:
        """The process that answers, as the kernel names it."""
        with suppress(RadioError, OSError), self._connect() as channel:
            channel.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, 1)
            channel.settimeout(self.timeout_s)
            channel.send(b"STATUS")
            for _, kind, data in channel.recvmsg(1, socket.CMSG_SPACE(_CREDENTIALS.size))[1]:
                if kind == socket.SCM_CREDENTIALS:
                    return _CREDENTIALS.unpack(data)[0] or None
        return None

    @contextmanager
    def events(self) -> Iterator["Listener"]:
        """Listen briefly. hostapd can block on a listener that has stopped reading."""
        with self._connect() as channel:
            if self._exchange(channel, "ATTACH", self.timeout_s) != "OK":
                raise RadioError(f"hostapd at {self.path} refuses to send events")
            try:
                yield Listener(channel)
            finally:
                with suppress(RadioError):
                    self._exchange(channel, "DETACH", 0.2)

    def _connect(self) -> socket.socket:
        channel = None
        try:
            channel = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
            channel.bind("")
            channel.connect(str(self.path))
        except OSError as error:
            if channel is not None:
                channel.close()
            raise self._failure(error) from error
        return channel

    def _exchange(self, channel: socket.socket, command: str, timeout_s: float) -> str:
        return self._exchange_all(channel, (command,), timeout_s)[0]

    def _exchange_all(
        self, channel: socket.socket, commands: tuple[str, ...], timeout_s: float
    ) -> list[str]:
        channel.settimeout(timeout_s)
        try:
            for command in commands:
                channel.send(command.encode())
            replies = [channel.recv(_MOST_BYTES) for _ in commands]
            return [reply.decode(errors="replace").removesuffix("\n") for reply in replies]
        except TimeoutError:
            word = commands[0].split()[0]
            message = f"hostapd at {self.path} did not answer {word} within {timeout_s:g} s"
            raise NoReply(message) from None
        except OSError as error:
            raise self._failure(error) from error

    def _failure(self, error: OSError) -> RadioError:
        if isinstance(error, FileNotFoundError | ConnectionError):
            return Absent(f"hostapd is not running at {self.path}")
        if isinstance(error, PermissionError):
            return RadioError(
                f"no permission to use {self.path}: run as root, or as a member of "
                "hostapd's ctrl_interface_group"
            )
        return RadioError(f"cannot reach hostapd at {self.path}: {error.strerror or error}")


class Listener:
    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel

    def fileno(self) -> int:
        return self._channel.fileno()

    def next(self, timeout_s: float) -> str | None:
        """The next event's name, or None if none comes in time."""
        return next(iter(self.next_words(timeout_s)), None)

    def next_words(self, timeout_s: float) -> list[str]:
        """The next event's name and fields; empty if none comes in time."""
        self._channel.settimeout(max(timeout_s, 0.001))
        try:
            event = self._channel.recv(_MOST_BYTES).decode(errors="replace")
        except OSError:
            return []
        return event.partition(">")[2].split()
