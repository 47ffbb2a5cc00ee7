"""What wakes the main thread: signals, and news from the other threads."""

import contextlib
import os
import select
import signal
from types import FrameType


class Wakeups:
    def __init__(self) -> None:
        self.stopping = False
        self.reloading = False
        self._reader, self._writer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)

    def catch_signals(self) -> None:
        """Call this early: a SIGHUP would kill a daemon that is still importing."""
        signal.set_wakeup_fd(self._writer, warn_on_full_buffer=False)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._note)

    def wake(self) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._writer, b"\0")

    def wait(self, timeout_s: float) -> bool:
        """True if something happened before the time was up."""
        if not select.select([self._reader], [], [], timeout_s)[0]:
            return False
        os.read(self._reader, 4096)
        return True

    def _note(self, number: int, _: FrameType | None) -> None:
        if number == signal.SIGHUP:
            self.reloading = True
        else:
            self.stopping = True
