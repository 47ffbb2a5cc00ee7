"""Time since boot: the one clock that processes share and that nobody can set."""

import os
import time
from dataclasses import dataclass
from typing import Any

from apagent.daemon.files import number_in


@dataclass(frozen=True, slots=True)
class Moment:
    boot_id: str
    uptime_s: float

    @staticmethod
    def now() -> "Moment":
        try:
            boot_id = _first_word("/proc/sys/kernel/random/boot_id")
            return Moment(boot_id, float(_first_word("/proc/uptime")))
        except OSError:  # a sandbox may hide them
            return Moment("", time.clock_gettime(time.CLOCK_BOOTTIME))

    @staticmethod
    def read(document: dict[str, Any]) -> "Moment":
        """The moment that `stamp` put in a document. Raises ValueError."""
        return Moment(str(document.get("boot_id")), number_in(document, "uptime_s"))

    def stamp(self) -> dict[str, Any]:
        return {"boot_id": self.boot_id, "uptime_s": self.uptime_s}

    def since(self, earlier: "Moment") -> float | None:
        """Seconds since an earlier moment; None if the machine has rebooted in between."""
        if earlier.boot_id != self.boot_id or earlier.uptime_s > self.uptime_s:
            return None
        return self.uptime_s - earlier.uptime_s


def _first_word(path: str) -> str:
    """Without a file object, which would cost more than the reading."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        return os.read(descriptor, 128).decode().strip().partition(" ")[0]
    finally:
        os.close(descriptor)
