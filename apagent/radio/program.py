"""Run a short-lived program. `subprocess.run` costs more, and polls for the program's end."""

import os
import select
import signal
import time
from collections.abc import Mapping, Sequence


def run_program(
    words: Sequence[str], environment: Mapping[bytes, bytes], timeout_s: float
) -> tuple[int, bytes, bytes]:
    """Its exit status, output and errors. Raises TimeoutError, or OSError if it cannot start."""
    readers: list[int] = []
    try:
        pid = _start(words, environment, readers)
        try:
            output, errors = _drain(readers, time.monotonic() + timeout_s)
        except BaseException:
            os.kill(pid, signal.SIGKILL)
            raise
        finally:
            status = _reap(pid)
    finally:
        for reader in readers:
            os.close(reader)
    return status, output, errors


def _start(words: Sequence[str], environment: Mapping[bytes, bytes], readers: list[int]) -> int:
    """Adds the pipes from its output and its errors to `readers`."""
    actions = []
    try:
        for stream in (1, 2):
            reader, writer = os.pipe()
            readers.append(reader)
            actions.append((os.POSIX_SPAWN_DUP2, writer, stream))
        return os.posix_spawn(words[0], list(words), environment, file_actions=actions)
    finally:
        for _, writer, _ in actions:
            os.close(writer)


def _drain(readers: list[int], deadline_s: float) -> list[bytes]:
    """All that comes through each pipe, until the program's end closes them."""
    received = dict.fromkeys(readers, b"")
    waiting, still_open = select.poll(), len(readers)
    for reader in readers:
        waiting.register(reader, select.POLLIN)
    while still_open:
        left_ms = 1000 * (deadline_s - time.monotonic())
        if left_ms <= 0:
            raise TimeoutError
        for reader, _ in waiting.poll(left_ms):
            if not (data := os.read(reader, 65536)):
                waiting.unregister(reader)
                still_open -= 1
            received[reader] += data
    return list(received.values())


def _reap(pid: int) -> int:
    try:
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    except ChildProcessError:  # whoever started us ignores SIGCHLD, so the status is lost
        return 0
