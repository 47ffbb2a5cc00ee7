"""`apagent record`: the recorder, on each radio that the config wants."""

import contextlib
import os
import sys
import threading
from pathlib import Path

from apagent.config import Config
from apagent.core.settings import Settings
from apagent.daemon.crew import discovery_problems
from apagent.daemon.service import Machine
from apagent.daemon.signals import Wakeups
from apagent.daemon.worker import names_of
from apagent.errors import UserError
from apagent.radio.discovery import FoundRadio
from apagent.radio.protocol import RadioError
from apagent.textfile import printable
from apagent.trace.recorder import record_radio
from apagent.trace.tracefile import TraceFile


def record_trace(
    config: Config,
    trace: TraceFile,
    duration_s: float | None,
    wakeups: Wakeups,
    machine: Machine | None = None,
) -> int:
    """Record until the time is up or a signal comes. Returns the exit status."""
    machine = machine or Machine()
    discovery = machine.discover(Path(config.hostapd_dir))
    wanted = [(radio, config.settings_for(names_of(radio))) for radio in discovery.radios]
    radios = [(radio, settings) for radio, settings in wanted if settings]
    if not radios:
        problems = "; ".join(discovery_problems(config, discovery))
        why = problems or "hostapd serves no radio that the config lists"
        raise UserError(f"nothing to record: {why}")
    writer = trace.open(_say)
    stop = threading.Event()
    windows: list[int] = []

    def record(found: FoundRadio, settings: Settings) -> None:
        count = 0
        try:
            radio = machine.open_radio(found, backend=config.backend, stop=stop, dry_run=True)
            with contextlib.closing(radio):
                count = record_radio(found.name, radio, writer, stop, duration_s, _say, settings)
        except (RadioError, UserError) as error:
            _say(f"{found.name}: {error}")
        finally:
            windows.append(count)
            wakeups.wake()

    _say(f"Recording to {writer.name}. Stop with Ctrl-C.")
    for pair in radios:
        threading.Thread(target=record, args=pair, daemon=True).start()
    while len(windows) < len(radios):
        if wakeups.stopping:
            stop.set()
        wakeups.wait(60)
    writer.close()
    if not sum(windows):
        if os.path.isfile(trace.path) and not os.path.islink(trace.path):
            os.unlink(trace.path)  # a mere header, which would stand in the way of the next try
        raise UserError("nothing was recorded. `apagent doctor` says what is missing.")
    _say(f"Wrote {sum(windows)} measurements to {writer.name}.")
    return 1 if writer.failure else 0


def _say(message: str) -> None:
    with contextlib.suppress(OSError):  # a terminal that has hung up must not end the recording
        print(printable(message), file=sys.stderr)
