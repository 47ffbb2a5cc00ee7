"""One radio's saved state, and the timeline that its times are on.

There are two copies. The one in the runtime folder (RAM) is written every round and before every
change, and outlives a crash. The one in the state folder (flash, on a router) is written after
switches and bars, and outlives a reboot. It lacks the power, since a reboot sets that back.

The timeline counts time since boot and never reads the wall clock, so no step can reset a limit.
Of the time around a reboot it counts only what is certain, so limits err on the strict side.
"""

import json
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from apagent.core.agent import Agent
from apagent.core.decisions import Tick
from apagent.core.guard.bars import Bar
from apagent.daemon.boot import Moment
from apagent.daemon.files import number_in, read_document, replace_file
from apagent.daemon.log import Log
from apagent.textfile import cause

VERSION = 1
# Flash takes a burst of writes, enough for a day's switches under `guided`, then one an hour.
FLASH_BURST = 12
FLASH_GAP_S = 3600.0
# While switches count against the daily limit, passing time is a change too. Without this, a
# router that is unplugged every night would never see them expire.
AGEING_GAP_S = 6 * 3600.0


@dataclass(frozen=True, slots=True)
class _Saved:
    path: str
    time_s: float
    moment: Moment
    snapshot: dict[str, Any]


class Store:
    def __init__(
        self,
        agent: Agent,
        name: str,
        runtime_dir: str,
        state_dir: str,
        log: Log,
        *,
        read_only: bool = False,
        real_air: bool = True,
        monotonic: Callable[[], float] = time.monotonic,
        moment: Callable[[], Moment] = Moment.now,
    ) -> None:
        """Restore `agent` from the newest copy that opens.

        Without `real_air`, as in a replay, saved beliefs are neither used nor changed.
        """
        self._agent = agent
        self._runtime_path = os.path.join(runtime_dir, f"live-{name}.json")
        self._flash_path = os.path.join(state_dir, f"state-{name}.json")
        self._log = log
        self._read_only = read_only
        self._left_out = () if real_air else ("policy", "homecoming")
        self._set_aside: dict[str, Any] = {}
        self._monotonic = monotonic
        self._moment = moment
        self._failing: set[str] = set()
        self.restored: dict[str, Any] = {}
        now = moment()
        live, flash = self._read(self._runtime_path), self._read(self._flash_path)
        start_s = self._restore(now, [saved for saved in (live, flash) if saved])
        self._origin_s = start_s - monotonic()
        self.booted_s = start_s - now.uptime_s  # earlier times are only known to be earlier
        self._flash_is_behind = False
        self._flash_written_s = flash.time_s if flash else self.booted_s
        self._was_counting = False
        self._bars = self._lasting_bars()
        self._flash_free_s = start_s - FLASH_BURST * FLASH_GAP_S

    @property
    def healthy(self) -> bool:
        return not self._failing

    def time_s(self) -> float:
        return self._origin_s + self._monotonic()

    def save(self) -> bool:
        """Write the copy that outlives a crash, and say whether that worked."""
        return self._write(self._runtime_path, self._agent.snapshot(), durable=False)

    def checkpoint(self, *, switched: bool, counting: bool, leaving: bool = False) -> None:
        """Write the copy that outlives a reboot, if that is worth the wear.

        `counting` says that some switch still counts against the daily limit.
        """
        now_s = self.time_s()
        age_s = now_s - self._flash_written_s
        first_of_boot = self._flash_written_s <= self.booted_s + 1
        aged = counting and age_s >= (FLASH_GAP_S if leaving or first_of_boot else AGEING_GAP_S)
        expired, self._was_counting = self._was_counting and not counting, counting
        bars = self._lasting_bars()
        barred, self._bars = bars != self._bars, bars
        self._flash_is_behind |= switched or aged or expired or barred
        urgent = leaving or barred  # a forgotten bar would cost a client another outage
        if not self._flash_is_behind or (now_s < self._flash_free_s + FLASH_GAP_S and not urgent):
            return
        self._flash_free_s = max(self._flash_free_s, now_s - FLASH_BURST * FLASH_GAP_S)
        self._flash_free_s += FLASH_GAP_S
        if self._write(self._flash_path, _without(self._agent.snapshot(), "power"), durable=True):
            self._flash_is_behind = False
            self._flash_written_s = now_s

    def _lasting_bars(self) -> list[Bar]:
        return [bar for bar in self._agent.summary(Tick(self.time_s())).bars if not bar.provisional]

    def _write(self, path: str, snapshot: dict[str, Any], *, durable: bool) -> bool:
        if self._read_only:
            return True
        stamp = {"version": VERSION, **self._moment().stamp(), "time_s": self.time_s()}
        try:
            agent = {**_without(snapshot, *self._left_out), **self._set_aside}
            text = json.dumps({**stamp, "agent": agent}) + "\n"
            replace_file(path, text, mode=0o600, durable=durable)
        except OSError as error:
            cost = "A reboot will forget recent switches" if durable else "Power is not lowered"
            message = f"Cannot save {path}: {cause(error)}. {cost} until this is mended."
            self._log.sparingly("warning", "state_not_saved", message, path=path)
            self._failing.add(path)
            return False
        self._failing.discard(path)
        return True

    def _restore(self, now: Moment, copies: list[_Saved]) -> float:
        """Returns the present time on the restored timeline."""
        # The two are written a moment apart, and then the runtime copy knows more.
        for saved in sorted(copies, key=lambda saved: -saved.time_s - self._bonus_s(saved)):
            age_s = now.since(saved.moment)
            snapshot = saved.snapshot
            if age_s is None:  # a reboot has put the radio on the owner's channel and power
                snapshot = {**_without(snapshot, "power", "homecoming"), "home": None}
            snapshot = _without(snapshot, *self._left_out)
            if age_s is None or saved.path == self._flash_path:
                snapshot = _without_way_back(snapshot)
            try:
                self._agent.restore(snapshot)
            except ValueError as error:
                self._ignore(saved.path, error)
            else:
                self.restored = snapshot
                self._set_aside = {k: v for k, v in saved.snapshot.items() if k in self._left_out}
                # Uptime comes in hundredths, and the timeline must never run backwards.
                return saved.time_s + (now.uptime_s if age_s is None else age_s + 0.01)
        return now.uptime_s

    def _bonus_s(self, saved: _Saved) -> float:
        return 1.0 if saved.path == self._runtime_path else 0.0

    def _read(self, path: str) -> _Saved | None:
        try:
            document = read_document(path, VERSION)
            if document is None:
                return None
            if not isinstance(snapshot := document.get("agent"), dict):
                raise ValueError("it holds no agent")
            return _Saved(path, number_in(document, "time_s"), Moment.read(document), snapshot)
        except (OSError, ValueError) as error:
            self._ignore(path, error)
            return None

    def _ignore(self, path: str, error: Exception) -> None:
        message = f"Ignoring the saved state in {path}: {cause(error)}."
        self._log.say("warning", "state_ignored", message, path=path)


def _without(snapshot: dict[str, Any], *parts: str) -> dict[str, Any]:
    return {key: value for key, value in snapshot.items() if key not in parts}


def _without_way_back(snapshot: dict[str, Any]) -> dict[str, Any]:
    """Flash is written while a switch is still in doubt. By the time it is read, that is over."""
    snapshot, moves = _without(snapshot, "trial"), snapshot.get("moves")
    if not isinstance(moves, dict):
        return snapshot
    return {**snapshot, "moves": {**moves, "way_back": None}}
