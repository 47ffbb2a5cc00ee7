"""One router's `apagent run`, and its log.

The log tells the bench when a round has passed and whether a fault was named. What became of the
radios is never taken from it.
"""

import json
import os
import signal
import subprocess
import sys
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hil.radios.inside.forkserver import Forked
from hil.radios.inside.processes import Failure, last_lines, spawn
from hil.radios.scenario import Setup

_DESCRIPTOR_SAMPLES = 40  # of which the least counts, since a round opens and closes several
_DESCRIPTOR_SLACK = 2
_WARM_ROUNDS = 3
_NARRATED = ("warning", "error")


class Agent:
    def __init__(
        self, router: str, config: dict[str, object], hostapd_dir: Path, logs: Path, setup: Setup
    ) -> None:
        self.name = f"{router}'s agent"
        self.folder = Path("/run/bench", router)
        self.config = self.folder / "apagent.yaml"
        self.process: subprocess.Popen[bytes] | Forked | None = None
        self.ready = False
        self.rounds: Counter[str] = Counter()  # these three by radio, such as phy0
        self.verdicts: dict[str, str] = {}
        self.logged: set[tuple[str | None, str]] = set()
        self.descriptors: list[int] = []  # open once it was warm, and lately
        self.log = logs / f"agent-{router}.log"
        self._router, self._setup = router, setup
        self._ending = False
        self._samples: deque[int] = deque(maxlen=_DESCRIPTOR_SAMPLES)
        self._rounds_at_start = 0
        self._unfinished_line = b""
        self.log.touch()
        self._reader = self.log.open("rb", buffering=0)
        config = {
            **config,
            "hostapd_dir": str(hostapd_dir),
            "state_dir": str(self.folder / "state"),
            "runtime_dir": str(self.folder / "runtime"),
            "log": {"format": "json", "level": "debug"},
            "ntp": {"servers": []},
        }
        for name in ("state", "runtime"):
            (self.folder / name).mkdir(parents=True)
        self.config.write_text("".join(f"{k}: {json.dumps(v)}\n" for k, v in config.items()))

    def launch(self, flags: Sequence[str], log: Path) -> "subprocess.Popen[bytes] | Forked":
        arguments = ["run", "--config", str(self.config)]
        arguments += [flag.replace("$ROUTER", self._router) for flag in flags]
        process: subprocess.Popen[bytes] | Forked
        if self._setup.fork_agents:
            process = Forked(arguments, log)
        else:
            command = self._setup.agent_command or (sys.executable, "-m", "apagent.cli")
            process = spawn([*command, *arguments], log)
        with suppress(ProcessLookupError):
            os.setpriority(os.PRIO_PROCESS, process.pid, 0)  # the air and the clients go first
        return process

    def start(self, flags: Sequence[str]) -> None:
        if self.process:
            raise Failure(f"{self.name} is already running")
        self.ready = self._ending = False
        self.verdicts.clear()
        self.descriptors = []
        self._samples.clear()
        self._rounds_at_start = self.rounds.total()
        self.process = self.launch(flags, self.log)

    def send(self, what: signal.Signals) -> None:
        if self.process is None:
            raise Failure(f"{self.name} is not running")
        self._ending = what != signal.SIGHUP
        self.process.send_signal(what)

    def news(self) -> list[str]:
        status = self.process.poll() if self.process else None
        *lines, self._unfinished_line = (self._unfinished_line + self._reader.read()).split(b"\n")
        told = [text for line in lines if (text := self._read(line.decode(errors="replace")))]
        if status is not None:
            self.process = None
            if not self._ending or status not in (0, -signal.SIGKILL):
                raise Failure(f"{self.name} ended with status {status}: {last_lines(self.log, 1)}")
        elif self.process and not self._ending:
            self._count_descriptors(self.process.pid)
        return told

    def close(self) -> None:
        if self.process:
            self.process.send_signal(signal.SIGKILL)
        self._reader.close()

    def _read(self, line: str) -> str | None:
        if not line.startswith("{"):
            if line.startswith("Traceback"):
                raise Failure(f"{self.name} printed a traceback")
            return f"{self.name} printed: {line}"
        entry: dict[str, Any] = json.loads(line)
        event, radio = entry["event"], entry.get("radio")
        if event == "bug":
            raise Failure(f"{self.name} logged: {entry['message']}")
        self.logged.add((radio, event))
        self.ready |= event == "started"
        if event == "decision" and radio:
            self.rounds[radio] += 1
            self.verdicts[radio] = entry["verdict"]
        acted = event == "decision" and entry["action"] != "stay"
        if acted or (entry["level"] in _NARRATED and event != "clock"):
            return f"{self.name} says: {entry['message']}"
        return None

    def _count_descriptors(self, pid: int) -> None:
        if self.rounds.total() < self._rounds_at_start + _WARM_ROUNDS:
            return
        with suppress(OSError):
            self._samples.append(len(os.listdir(f"/proc/{pid}/fd")))
        if len(self._samples) == _DESCRIPTOR_SAMPLES:
            first, now = (*self.descriptors, min(self._samples))[0], min(self._samples)
            self.descriptors = [first, now]
            if now > first + _DESCRIPTOR_SLACK * len(self.rounds):
                raise Failure(f"{self.name} leaks descriptors: from {first} to {now}")
