"""Writes a trace, from one thread per radio.

Each line goes to the kernel whole as it is made, and gzip is flushed with it, so a crash loses
nothing and a power cut only what the kernel had not yet written. Recording is never worth the
network: at the size cap, on a nearly full disk or at any error it warns once and stops.
"""

import json
import os
import stat
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from apagent import __version__
from apagent.core.agent import Agent
from apagent.core.decisions import Outcome, Tick
from apagent.core.readings import RadioState
from apagent.core.settings import Settings
from apagent.errors import UserError
from apagent.radio.forwarding import ForwardingRadio
from apagent.radio.protocol import Radio, RadioError
from apagent.round import Round, restore_power, run_round
from apagent.textfile import cause, printable
from apagent.trace.codec import Codec
from apagent.trace.entries import (
    FORMAT,
    VERSION,
    Entry,
    Failed,
    Played,
    PowerRestored,
    Reload,
    Start,
)
from apagent.trace.pseudonyms import Pseudonyms

DEFAULT_MAX_BYTES = 32 << 20
_SPARE_DISK_BYTES = 512 << 10  # left for the router's own state and config
_GZIP_TRAILER_BYTES = 16


class TraceWriter:
    """Opening raises UserError. Nothing after it raises."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        warn: Callable[[str], None],
        pseudonymise: bool = True,
        max_bytes: int = DEFAULT_MAX_BYTES,
    ) -> None:
        self.name = printable(os.fspath(path))
        self.size_bytes = 0
        self.failure: str | None = None  # why it stopped early
        self.capped = False
        self._warn, self._max_bytes = warn, max_bytes
        self._lock = threading.Lock()
        self._codec = Codec()
        self._pseudonyms = Pseudonyms() if pseudonymise else None
        # A small window and table keep the deflater near 64 KiB.
        zipped = self.name.lower().endswith(".gz")
        self._deflater = zlib.compressobj(6, zlib.DEFLATED, 16 + 13, 6) if zipped else None
        self._fd: int | None = self._create(path)
        header = {"format": FORMAT, "version": VERSION, "apagent": __version__}
        self._append({**header, "pseudonymised": pseudonymise})
        self._sync()

    @property
    def stopped(self) -> bool:
        return self._fd is None

    def write(self, entry: Entry) -> None:
        with self._lock:
            if self._fd is not None:
                data = self._codec.encode(entry)
                self._append(self._pseudonyms.disguise(data) if self._pseudonyms else data)

    def track(self, radio: str, seed: int, settings: Settings, snapshot: dict[str, Any]) -> "Track":
        """Begin to record an agent that was made with `Random(seed)` and has played no round."""
        self.write(Start(radio, seed, settings, snapshot))
        return Track(self, radio)

    def close(self) -> None:
        with self._lock:
            if self._fd is not None and self._deflater:
                with suppress(OSError):
                    os.write(self._fd, self._deflater.flush())
            self._release()

    def _create(self, path: str | os.PathLike[str]) -> int:
        try:
            # O_NONBLOCK: a pipe with no reader is refused, not waited for.
            fd = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND | os.O_NONBLOCK, 0o640)
        except (OSError, ValueError) as error:
            raise UserError(f"{self.name}: cannot write a trace there: {cause(error)}") from error
        status = os.fstat(fd)
        if status.st_size or stat.S_ISBLK(status.st_mode):
            os.close(fd)
            raise UserError(f"{self.name}: it already exists. Remove it, or give another name.")
        os.set_blocking(fd, True)
        self._on_disk = stat.S_ISREG(status.st_mode)
        return fd

    def _append(self, data: dict[str, Any]) -> None:
        assert self._fd is not None
        line = json.dumps(data, separators=(",", ":")).encode() + b"\n"
        earlier = self._deflater and self._deflater.copy()
        if self._deflater:
            line = self._deflater.compress(line) + self._deflater.flush(zlib.Z_SYNC_FLUSH)
        try:
            problem = self._no_room(self._fd, len(line) + _GZIP_TRAILER_BYTES)
            if problem:
                line = earlier.flush() if earlier else b""
            while line:
                written = os.write(self._fd, line)
                self.size_bytes, line = self.size_bytes + written, line[written:]
        except OSError as error:
            problem = cause(error)
        if problem:
            self.failure = problem
            self._release()
            self._warn(f"{self.name}: recording has stopped: {problem}")

    def _no_room(self, fd: int, size_bytes: int) -> str | None:
        if not self.size_bytes:
            return None  # without its header it would be no trace at all
        if self.size_bytes + size_bytes > self._max_bytes:
            self.capped = True
            return f"the trace has reached its cap of {self._max_bytes / 2**20:.3g} MiB"
        if self._on_disk:
            disk = os.fstatvfs(fd)
            if disk.f_blocks and disk.f_bavail * disk.f_frsize < size_bytes + _SPARE_DISK_BYTES:
                return "the disk is nearly full"
        return None

    def _sync(self) -> None:
        if self._fd is not None:
            with suppress(OSError):
                os.fsync(self._fd)

    def _release(self) -> None:
        self._sync()
        if self._fd is not None:
            with suppress(OSError):
                os.close(self._fd)
        self._fd = None


@dataclass(frozen=True, slots=True)
class Track:
    """One agent's part of a trace. Use its methods in place of their namesakes."""

    writer: TraceWriter
    radio: str

    def run_round(
        self,
        agent: Agent,
        radio: Radio,
        tick: Tick,
        window_s: float,
        save: Callable[[], bool] | None = None,
    ) -> Round:
        watched, saved = _Watched(radio), True

        def save_and_note() -> bool:
            nonlocal saved
            saved = save is None or save()
            return saved

        try:
            played = run_round(agent, watched, tick, window_s, save_and_note)
        except RadioError as error:
            self.writer.write(Failed(self.radio, tick, watched.last_state, str(error)))
            raise
        self.writer.write(Played(self.radio, played, saved))
        return played

    def restore_power(self, agent: Agent, radio: Radio, tick: Tick) -> Outcome | None:
        watched = _Watched(radio)
        outcome = restore_power(agent, watched, tick)
        if outcome and watched.last_state:
            self.writer.write(PowerRestored(self.radio, tick, watched.last_state, outcome))
        return outcome

    def reconfigure(self, agent: Agent, settings: Settings) -> None:
        agent.reconfigure(settings)
        self.writer.write(Reload(self.radio, settings))


class _Watched(ForwardingRadio):
    """A radio whose last state is kept, since a round that raises returns nothing."""

    def __init__(self, radio: Radio) -> None:
        super().__init__(radio)
        self.last_state: RadioState | None = None

    def state(self) -> RadioState:
        self.last_state = self._radio.state()
        return self.last_state
