"""UTC, from the best source at hand. The system's clock is never set.

A synchronised system clock is trusted. Otherwise an NTP server gives an offset from the monotonic
clock, which steps of the system clock cannot spoil. With neither, the system clock serves as it
is. `utc_s` never blocks: all asking happens in `refresh`, on a thread of its own.

The NTP pool allows a client like this one question in 30 minutes, not at fixed times. Every
public server gets that courtesy, and what we owe each server outlives a restart of the daemon.
"""

import contextlib
import json
import os
import random
import time
from collections.abc import Callable

from apagent.config import Server
from apagent.daemon import sntp
from apagent.daemon.boot import Moment
from apagent.daemon.files import number_in, read_document, replace_file
from apagent.daemon.log import Log
from apagent.daemon.systemtime import SystemTime

REFRESH_S = 16.0
PUBLIC_POLL_S = 1800.0
LOCAL_POLL_S = 64.0
OFFSET_LIFE_S = 6 * 3600.0  # a cheap crystal drifts about a second in this time
_SYSTEM_HEAD_START_S = 120.0  # at boot the system's own client is about to ask the same servers
_REST_AFTER_KISS_S = {"RATE": 4 * 3600.0, "DENY": 1e9, "RSTR": 1e9}
_VERSION = 1
_SOURCES = {
    "system": "The system clock is synchronised, so rounds follow it.",
    "ntp": "The system clock is not synchronised, so rounds follow an NTP server.",
    "none": "There is no time source, so rounds may be out of step with neighbours. Carrying on.",
}


class Clock:
    def __init__(
        self,
        servers: tuple[Server, ...] | None,
        runtime_dir: str,
        log: Log,
        system: SystemTime | None = None,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self.servers = servers  # None takes the system's own
        self.source = "none"  # or "system", "ntp"
        self._path = os.path.join(runtime_dir, "ntp.json")
        self._log = log
        self._system = system or SystemTime()
        self._monotonic = monotonic
        self._resolver = sntp.Resolver()
        self._random = random.Random()  # never seeded: a fleet must not ask in unison
        self._system_servers_from_s = monotonic() + self._jittered(_SYSTEM_HEAD_START_S)
        self._not_before_s: dict[str, float] = {}
        self._offset_s = 0.0
        self._offset_until_s = 0.0
        self._said = ""
        self._system_offset_s = time.time() - time.monotonic()
        self._recall()

    def utc_s(self) -> float:
        return time.monotonic() + self._offset_s if self.source == "ntp" else time.time()

    def refresh(self) -> None:
        """Choose the source again, and ask a server if one is needed and due."""
        self._notice_step()
        if self._system.synchronised():
            self.source = "system"
        else:
            self._poll()
            self.source = "ntp" if self._monotonic() < self._offset_until_s else "none"
        if self.source != self._said:
            level = "warning" if self.source == "none" else "info"
            facts = {"source": self.source, "offset_s": round(self.utc_s() - time.time(), 3) or 0}
            if self._log.sparingly(level, "clock", _SOURCES[self.source], None, **facts):
                self._said = self.source

    def _notice_step(self) -> None:
        before_s, self._system_offset_s = self._system_offset_s, time.time() - time.monotonic()
        if abs(step_s := self._system_offset_s - before_s) > 1:
            message = f"The system clock stepped by {step_s:+.0f} s. Limits are not affected."
            self._log.sparingly("info", "clock_step", message, "", step_s=round(step_s, 3))

    def _poll(self) -> None:
        """Ask the first server that answers. Those after it are spares."""
        servers = self.servers
        if servers is None:
            due = self._monotonic() >= self._system_servers_from_s
            servers = self._system.servers() if due else ()
        for server in servers:
            if self._monotonic() < self._not_before_s.get("any", 0):
                return
            if self._monotonic() >= self._not_before_s.get(_operator(server), 0):
                self._ask(server)
                self._remember()

    def _ask(self, server: Server) -> None:
        rest_s = LOCAL_POLL_S  # if DNS fails, nothing was sent
        try:
            address = self._resolver.resolve(server)
            local = address.is_local and _operator(server) != "pool"
            rest_s = LOCAL_POLL_S if local else PUBLIC_POLL_S
            self._offset_s = sntp.ask(address)
        except sntp.NoAnswer as error:
            if isinstance(error, sntp.KissOfDeath):
                rest_s = _REST_AFTER_KISS_S[error.code]
            message = f"No time from the NTP server {server}: {error}."
            self._log.sparingly("warning", "ntp_failed", message, server=str(server))
            self._not_before_s[_operator(server)] = self._monotonic() + self._jittered(rest_s)
        else:
            self._offset_until_s = self._monotonic() + OFFSET_LIFE_S
            self._not_before_s["any"] = self._monotonic() + self._jittered(rest_s)

    def _jittered(self, seconds: float) -> float:
        return seconds * self._random.uniform(1, 1.25)

    def _remember(self) -> None:
        now_s = self._monotonic()
        document = {
            "version": _VERSION,
            **Moment.now().stamp(),
            "utc_s": time.monotonic() + self._offset_s,
            "valid_s": self._offset_until_s - now_s,
            "rests_s": {key: until_s - now_s for key, until_s in self._not_before_s.items()},
        }
        with contextlib.suppress(OSError):  # the state's own warning names a bad disk
            replace_file(self._path, json.dumps(document))

    def _recall(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            document = read_document(self._path, _VERSION)
            age_s = Moment.now().since(Moment.read(document)) if document else None
            if (
                document
                and age_s is not None
                and isinstance(rests := document.get("rests_s"), dict)
            ):
                then_s = self._monotonic() - age_s
                self._not_before_s = {key: then_s + number_in(rests, key) for key in rests}
                self._offset_s = number_in(document, "utc_s") + age_s - time.monotonic()
                self._offset_until_s = then_s + number_in(document, "valid_s")


def _operator(server: Server) -> str:
    """Whom a question burdens. All of the pool's names count as one."""
    return "pool" if server.host.rstrip(".").endswith("pool.ntp.org") else f"server {server}"
