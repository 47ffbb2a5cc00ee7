"""Starts agents by forking a process that has already imported their libraries.

Each request is a connection. The server answers with the agent's process id, and later with its
exit status.
"""

import json
import os
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

_ADDRESS = "\0apagent-bench-forks"


def start_server() -> None:
    """Requests queue up from now on, while the server imports."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
        listener.bind(_ADDRESS)
        listener.listen(32)
        subprocess.Popen([sys.executable, "-m", __name__], stdin=listener.fileno())


class Forked:
    """Has the parts of Popen that the bench uses."""

    def __init__(self, arguments: Sequence[str], log: Path) -> None:
        self._connection = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._connection.connect(_ADDRESS)
        self._connection.send(json.dumps([arguments, str(log)]).encode())
        self.pid = int(self._connection.recv(32))
        self._status: int | None = None

    def poll(self) -> int | None:
        if self._status is None:
            with suppress(BlockingIOError):
                self._status = int(self._connection.recv(32, socket.MSG_DONTWAIT))
                self._connection.close()
        return self._status

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)


def _serve() -> int:
    """Returns only in an agent, with its exit status."""
    import apagent.daemon.service  # noqa: F401
    from apagent.cli import main
    from apagent.radio.opening import open_driver
    from apagent.radio.packets import load_opener

    open_driver().close()
    load_opener(use_scapy=True)
    listener = socket.socket(fileno=os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    while True:
        connection, _ = listener.accept()
        if not os.fork():
            break
        connection.close()
    listener.close()
    arguments, log = json.loads(connection.recv(65536))
    if pid := os.fork():
        connection.send(b"%d" % pid)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        with suppress(OSError):
            connection.send(b"%d" % status)
        os._exit(0)
    connection.close()
    with open(log, "ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    os.chdir(os.path.dirname(log))
    return main(arguments)


if __name__ == "__main__":
    sys.exit(_serve())
