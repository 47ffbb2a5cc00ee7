"""`apagent run`: the main thread, which looks after all the others.

    main      signals, reload, the watchdog, status and metrics
    clock     chooses the time source and asks NTP servers
    scout     finds radios as hostapd brings them up
    phy0 ...  one for each radio: its rounds

Whatever can wait on a radio or on the network has its own thread, so main never does.
"""

import os
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from apagent import __version__
from apagent.config import Config, load_config
from apagent.daemon.clock import REFRESH_S, Clock
from apagent.daemon.crew import Crew
from apagent.daemon.lock import Claims, Lock
from apagent.daemon.log import Output
from apagent.daemon.notify import Notifier
from apagent.daemon.pause import pause_left_s
from apagent.daemon.publisher import Publisher
from apagent.daemon.signals import Wakeups
from apagent.daemon.status import HEARTBEAT_S
from apagent.daemon.systemtime import SystemTime
from apagent.daemon.worker import Shared, names_of
from apagent.errors import UserError
from apagent.radio.discovery import Discovery, discover
from apagent.radio.opening import open_radio
from apagent.radio.protocol import Radio

if TYPE_CHECKING:
    from apagent.trace.tracefile import TraceFile

SCOUT_S = 3.0
_RESCOUT_S = 60.0  # while hostapd's folder looks the same
_STOP_PATIENCE_S = 30.0  # a radio that is being restarted must come up again
_FIXED_AT_START = ("backend", "hostapd_dir", "state_dir", "runtime_dir")


@dataclass(frozen=True, slots=True)
class Flags:
    config: str | None = None
    dry_run: bool = False
    record: "TraceFile | None" = None
    replay: str | None = None


@dataclass(frozen=True, slots=True)
class Machine:
    """The daemon's ways out of the process."""

    discover: Callable[[Path], Discovery] = discover
    open_radio: Callable[..., Radio] = open_radio
    system_time: SystemTime | None = None
    notifier: Notifier | None = None
    log_stream: TextIO | None = None


class Service:
    def __init__(self, flags: Flags, wakeups: Wakeups, machine: Machine | None = None) -> None:
        """Raises UserError for whatever forbids a start, before anything is touched."""
        self._flags, self._wakeups = flags, wakeups
        self._machine = machine = machine or Machine()
        self._config = config = load_config(flags.config)
        self._output = Output(machine.log_stream or sys.stderr, config.log_format, config.log_level)
        self._log = self._output.logger()
        self._notifier = machine.notifier or Notifier(os.environ)
        self._clock = Clock(
            config.ntp_servers, config.runtime_dir, self._log.bind(), machine.system_time
        )
        shared = Shared(config, machine.open_radio, self._clock.utc_s, wakeups.wake, flags.dry_run)
        if flags.replay is not None:
            from apagent.trace.contents import survey_trace

            shared = replace(shared, replay=survey_trace(flags.replay))
        self._claims = Claims(config)
        self._discovery = machine.discover(Path(config.hostapd_dir))
        self._scouted = (0.0, 0)
        self._locks = {
            radio.name: Lock(config.hostapd_dir, "radio", radio.name)
            for radio in self._discovery.radios
            if config.settings_for(names_of(radio))
        }
        if flags.record is not None:
            shared = replace(shared, recording=flags.record.open(self._recording_stopped))
        self._recording = shared.recording
        self._crew = Crew(shared, self._log, self._locks)
        self._publisher = Publisher(config.runtime_dir, self._log)
        self._config_error: str | None = None
        self._paused = False
        self._ending = threading.Event()

    def run(self) -> int:
        """Steer until a signal says stop. Returns the exit status."""
        manner = " as a dry run, which changes nothing" if self._flags.dry_run else ""
        message = f"apagent {__version__} has started{manner}. {self._config.source.text}"
        self._log.say("info", "started", message)
        try:
            self._repeat("clock", self._clock.refresh, REFRESH_S)
            self._repeat("scout", self._scout, SCOUT_S)
            self._supervise()
        finally:
            unfinished = self._shut_down()
        return 1 if unfinished else 0

    def _supervise(self) -> None:
        self._attend()
        self._notifier.send("READY=1")
        beat_s = min(HEARTBEAT_S, self._notifier.watchdog_s / 3 or HEARTBEAT_S)
        while not self._wakeups.stopping:
            self._feed_watchdog()
            self._wakeups.wait(beat_s)
            if self._wakeups.reloading:
                self._wakeups.reloading = False
                self._reload()
            if not self._wakeups.stopping:
                self._attend()

    def _attend(self) -> None:
        self._crew.adjust(self._config, self._discovery)
        if (paused := pause_left_s(self._config) > 0) != self._paused:
            self._paused = paused
            message = "Paused: no switches or looks, and full power." if paused else "Resumed."
            self._log.say("info", "paused" if paused else "resumed", message)
        self._publish(running=True)

    def _feed_watchdog(self) -> None:
        stuck = [name for name, worker in self._crew.workers.items() if worker.stuck]
        for name in stuck:
            message = "Its round is long overdue: the driver or the disk hangs."
            self._log.sparingly("error", "radio_stuck", message, name, radio=name)
        if self._notifier.watchdog_s and not stuck:
            self._notifier.send("WATCHDOG=1")

    def _reload(self) -> None:
        self._notifier.send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            wanted = load_config(self._flags.config)
            fixed = {key: getattr(self._config, key) for key in _FIXED_AT_START}
            config = replace(wanted, **fixed)
            self._claims.change_to(config)
        except UserError as error:
            self._config_error = str(error)
            self._log.say("error", "reload_failed", f"Keeping the old config. {error}")
        else:
            self._adopt(config)
            self._log.say("info", "reloaded", f"The config is reloaded. {config.source.text}")
            if late := [key for key, value in fixed.items() if getattr(wanted, key) != value]:
                message = f"A change of {', '.join(late)} takes effect at the next start."
                self._log.say("warning", "restart_needed", message)
        self._notifier.send("READY=1")

    def _adopt(self, config: Config) -> None:
        self._config, self._config_error = config, None
        self._output.log_format, self._output.level = config.log_format, config.log_level
        self._clock.servers = config.ntp_servers
        time.tzset()  # quiet hours follow the local time

    def _scout(self) -> None:
        folder = Path(self._config.hostapd_dir)
        try:
            changed_ns = folder.stat().st_mtime_ns
        except OSError:
            changed_ns = 0
        scouted_s, known_ns = self._scouted
        aged = time.monotonic() > scouted_s + _RESCOUT_S
        if changed_ns != known_ns or aged or self._crew.problems:
            self._scouted = (time.monotonic(), changed_ns)
            if (discovery := self._machine.discover(folder)) != self._discovery:
                self._discovery = discovery
                self._wakeups.wake()

    def _repeat(self, name: str, task: Callable[[], None], every_s: float) -> None:
        log = self._log.bind()

        def loop() -> None:
            while True:
                try:
                    task()
                except Exception as error:
                    message = f"A bug in apagent's {name} ({error!r:.200}). Please report it."
                    log.sparingly("error", "bug", message, type(error).__name__, exc_info=True)
                if self._ending.wait(every_s):
                    return

        threading.Thread(target=loop, name=name, daemon=True).start()

    def _publish(self, *, running: bool) -> None:
        document = {
            "running": running,
            "paused": self._paused,
            "clock": self._clock.source,
            "config": self._config.source.document(),
            "config_error": self._config_error,
            "problems": list(self._crew.problems),
            "radios": [worker.report() for _, worker in sorted(self._crew.workers.items())],
        }
        self._publisher.publish(document, self._config.metrics_file)

    def _shut_down(self) -> list[str]:
        self._notifier.send("STOPPING=1")
        self._ending.set()
        unfinished = self._crew.stop(_STOP_PATIENCE_S)
        for name in unfinished:
            message = "It hangs, so its power may stay lowered until the next start."
            self._log.say("error", "radio_stuck", message, radio=name)
        if self._recording:
            self._recording.close()
        self._publish(running=False)
        for lock in self._locks.values():
            lock.release()
        self._claims.release()
        self._log.say("info", "stopped", "apagent has stopped.")
        return unfinished

    def _recording_stopped(self, message: str) -> None:
        self._log.say("warning", "recording_stopped", message)
