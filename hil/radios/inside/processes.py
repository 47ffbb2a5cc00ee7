"""Starting programs, and talking to hostapd and wpa_supplicant."""

import socket
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

_REPLY_S = 5.0


class Failure(Exception):
    """The scenario has failed."""


def spawn(
    words: Sequence[str], log: Path, environment: Mapping[str, str] | None = None
) -> "subprocess.Popen[bytes]":
    try:
        with log.open("ab") as file:
            return subprocess.Popen(
                words, stdout=file, stderr=subprocess.STDOUT, cwd=log.parent, env=environment
            )
    except OSError as error:
        raise Failure(f"cannot run {words[0]}: {error.strerror}") from error


def call(*words: str) -> None:
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode:
        raise Failure(f"'{' '.join(words)}' failed: {done.stderr.strip()}")


def last_lines(log: Path, count: int = 3) -> str:
    return " / ".join(log.read_text(errors="replace").strip().splitlines()[-count:])


def ask(path: Path, command: str) -> str:
    """One request to a control socket. The reply is empty if none comes."""
    with suppress(OSError), _connect(path) as connection:
        connection.send(command.encode())
        return connection.recv(8192).decode(errors="replace")
    return ""


def fields(path: Path, command: str = "STATUS") -> dict[str, str]:
    return dict(line.partition("=")[::2] for line in ask(path, command).splitlines())


class Events:
    """What a control socket announces. Raises OSError if it is not there yet."""

    def __init__(self, path: Path) -> None:
        self._connection = _connect(path)
        self._connection.send(b"ATTACH")
        self._connection.setblocking(False)

    def __iter__(self) -> Iterator[str]:
        with suppress(OSError):
            while True:
                yield self._connection.recv(4096).decode(errors="replace").partition(">")[2]

    def close(self) -> None:
        self._connection.close()


def _connect(path: Path) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        connection.bind("")
        connection.settimeout(_REPLY_S)
        connection.connect(str(path))
    except OSError:
        connection.close()
        raise
    return connection
