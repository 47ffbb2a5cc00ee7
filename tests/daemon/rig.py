"""The whole daemon on fake radios, in a thread, with rounds of a few hundredths of a second."""

import io
import json
import threading
import time
from pathlib import Path

import yaml

from apagent.config import load_config
from apagent.daemon.log import Output
from apagent.daemon.notify import Notifier
from apagent.daemon.service import Flags, Machine, Service
from apagent.daemon.signals import Wakeups
from apagent.daemon.status import read_status
from apagent.radio.discovery import Discovery, FoundRadio
from apagent.radio.dry_run import DryRunRadio
from tests.core.fakes import FakeRadio

ROUND_S = 0.02
JAMMED = {1: 0.8}
# With b = 1, CFL leaves a bad channel within a round or two.
EAGER = {"policy": "cfl", "cfl": {"a": 1, "b": 1}}


def until(condition, timeout_s=20):
    """The first true value of `condition`."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "it never came true"
        time.sleep(0.005)
    return value


class Events:
    """A log, and the events in it."""

    def __init__(self, level="debug"):
        self.stream = io.StringIO()
        self.log = Output(self.stream, "json", level).logger()

    def __call__(self, name=None, **facts):
        wanted = {**facts, **({"event": name} if name else {})}
        events = map(json.loads, self.stream.getvalue().splitlines())
        return [event for event in events if wanted.items() <= event.items()]


class SystemClock:
    def __init__(self, synchronised=False, servers=()):
        self.is_synchronised, self._servers = synchronised, servers

    def synchronised(self):
        return self.is_synchronised

    def servers(self):
        return self._servers


class TimedRadio(FakeRadio):
    """Takes its window in real time. `during_window` is where a test makes trouble."""

    stop = None
    closed = False

    def during_window(self):
        pass

    def measure(self, plan, window_s):
        self.during_window()
        self.stop.wait(window_s)
        self.time_s += 10
        return super().measure(plan, 8.0)

    def close(self):
        self.closed = True


def write_config(folder, **keys):
    base = {
        "hostapd_dir": "hostapd",
        "state_dir": "state",
        "runtime_dir": "run",
        "ntp": {"servers": []},
        "log": {"format": "json", "level": "debug"},
    }
    path = Path(folder) / "apagent.yaml"
    path.parent.mkdir(exist_ok=True)
    path.write_text(yaml.safe_dump({**base, **keys}))
    return str(path)


def machine_with(radios, **parts):
    """`radios` is a dict by name, such as phy0, that may change. phy0 serves wlan0 and guest0."""

    def discover(folder):
        found = []
        for name, radio in list(radios.items()):
            number = getattr(radio, "number", name[-1])
            interfaces = (f"wlan{number}", f"guest{number}")
            found.append(FoundRadio(name, interfaces, folder / interfaces[0]))
        return Discovery(tuple(found), () if found else ("no hostapd listens",))

    def open_radio(found, *, stop, dry_run, **_):
        radio = radios[found.name]
        radio.stop = stop
        return DryRunRadio(radio) if dry_run else radio

    return Machine(discover, open_radio, SystemClock(), **parts)


class Daemon:
    def __init__(self, folder, radios, /, flags=None, environment=None, **keys):
        self.folder, self.events, self.wakeups = folder, Events(), Wakeups()
        self.path = write_config(folder, round_seconds=ROUND_S, **keys)
        self.config = load_config(self.path)
        notifier = Notifier(environment or {})
        machine = machine_with(radios, notifier=notifier, log_stream=self.events.stream)
        service = Service(Flags(self.path, **(flags or {})), self.wakeups, machine)
        self.exit_status = None
        self._thread = threading.Thread(target=self._run, args=(service,), daemon=True)
        self._thread.start()
        until(lambda: self.status()["state"] == "running")

    def _run(self, service):
        self.exit_status = service.run()

    def status(self):
        return read_status(self.config)

    def radio(self, name="phy0"):
        return next((radio for radio in self.status()["radios"] if radio["name"] == name), {})

    def wait_rounds(self, count, name="phy0"):
        goal = self.radio(name).get("rounds", 0) + count
        until(lambda: self.radio(name).get("rounds", 0) >= goal)

    def reload(self, text=None, **keys):
        write_config(self.folder, round_seconds=ROUND_S, **keys)
        if text is not None:
            Path(self.path).write_text(text)

        def answers():
            return len(self.events("reloaded") + self.events("reload_failed"))

        before = answers()
        self.wakeups.reloading = True
        self.wakeups.wake()
        until(lambda: answers() > before)

    def stop(self):
        self.wakeups.stopping = True
        self.wakeups.wake()
        self._thread.join(20)
        return self.exit_status
