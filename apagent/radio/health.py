"""Whether something that a radio should be able to do works in practice.

One failure means little: a scan was running, or hostapd was restarting. Three in a row turn the
ability off, and it is tried again after five minutes, then ever more rarely.
"""

import time
from collections.abc import Callable

from apagent.core.decisions import Notice

_STRIKES = 3
_FIRST_RETRY_S = 300.0
_LONGEST_RETRY_S = 6 * 3600.0

Notify = Callable[[Notice], None]


class Health:
    def __init__(
        self, part: str, notify: Notify, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._part = part
        self._words = part.replace("_", " ")
        self._notify = notify
        self._clock = clock
        self._failures = 0
        self._pause_s = _FIRST_RETRY_S
        self._retry_at_s = 0.0
        self._cause = ""

    @property
    def works(self) -> bool:
        return self._failures < _STRIKES

    @property
    def worth_trying(self) -> bool:
        return self.works or self._clock() >= self._retry_at_s

    def succeeded(self) -> None:
        if not self.works:
            self._notify(Notice(f"{self._part}_recovered", f"the {self._words} works again"))
            self._cause = ""
        self._failures = 0
        self._pause_s = _FIRST_RETRY_S

    def failed(self, cause: str) -> None:
        self._failures += 1
        if cause != self._cause and self._failures <= _STRIKES:
            self._cause = cause
            self._notify(Notice(f"{self._part}_failed", f"the {self._words} failed: {cause}"))
        if not self.works:
            self._retry_at_s = self._clock() + self._pause_s
            self._pause_s = min(2 * self._pause_s, _LONGEST_RETRY_S)
