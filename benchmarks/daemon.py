"""The running daemon's resident memory, and the CPU time of a round without capture.

Memory is read in the virtual-radio guest, from the program as `make install` lays it out. In both
measurements every radio starts with a made-up week of history that reaches all its bounds.
An emulated CPU's times mean little, so rounds are timed on this machine, which has no radios:
the daemon plays them on answers that hostapd and the kernel gave in the guest.
"""

import argparse
import json
import os
import re
import socket
import subprocess
import sys
import sysconfig
import tempfile
import threading
from pathlib import Path

from apagent.daemon.history import MOST_PERIODS
from apagent.daemon.historyfile import path_for, read_history
from apagent.errors import UserError
from benchmarks.daemon_history import fill
from hil.radios.guest import Guest
from hil.radios.runner import run_scenarios
from hil.radios.scenario import Setup
from hil.radios.scenariofile import load_scenario
from hil.report.terminal import print_table

PROJECT = Path(__file__).resolve().parents[1]
MEMORY_CASES = {  # by the file that the scenario leaves: its label, and its target in MB
    "iw": ("iw, capturing", 25),
    "nl80211": ("pyroute2, no capture", 40),
    "capture": ("pyroute2, capturing with scapy", 65),
}
_WARM_ROUNDS = 3


def run_guest(work: Path, installed: bool) -> Path:
    """Returns the folder of what the scenario left."""
    setup, tree = Setup(), work / "tree"
    tree.mkdir()
    if installed:
        variables = {"DESTDIR": str(tree), "LIBRARIES": sysconfig.get_path("purelib")}
        install = ["sh", str(PROJECT / "scripts/install.sh"), "install"]
        environment = {"PATH": os.environ["PATH"], **variables}
        subprocess.run(install, env=environment, stdout=subprocess.DEVNULL, check=True)
        setup = Setup(agent_command=(str(tree / "usr/local/bin/apagent"),))
    scenario = load_scenario(Path(__file__).with_suffix(".yaml"))
    (result,) = run_scenarios([scenario], Guest(work / "guest", shares=[tree]), setup).values()
    if not result["passed"]:
        raise UserError(f"the scenario failed: {'; '.join(result['failures'])}")
    _check_histories(Path(result["logs"]))
    return Path(result["logs"])


def _check_histories(folder: Path) -> None:
    """The figures count only if the daemon took each full history, and added to it."""
    (status,) = folder.glob("status-*.json")
    for radio in json.loads(status.read_text())["radios"]:
        saved = read_history(path_for(str(folder), radio["name"]))
        periods = list(saved.history.periods()) if saved else []
        if len(periods) < MOST_PERIODS or periods[-1].under == periods[0].under:
            raise UserError(f"the daemon did not carry on the full history of {radio['name']}")


def memory_mb(status: Path, field: str) -> float:
    found = re.search(rf"^{field}:\s*(\d+) kB", status.read_text(), re.MULTILINE)
    assert found is not None
    return int(found[1]) * 1024 / 1e6


def round_times_ms(answers: Path, backend: str, rounds: int) -> tuple[float, float]:
    """The mean time of the daemon, and of the programs that it starts."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as name:  # in RAM, as /run is
        folder = Path(name)
        _serve_status(folder / "wlan0", json.loads(answers.read_text())["STATUS"][0])
        config = {
            **dict.fromkeys(("hostapd_dir", "state_dir", "runtime_dir"), name),
            "metrics_file": "apagent.prom",
            "round_seconds": 1,
            "ntp": {"servers": []},
        }
        (folder / "apagent.yaml").write_text(json.dumps(config))
        fill(name, name)
        words = [str(answers), backend, str(_WARM_ROUNDS + rounds), str(folder / "apagent.yaml")]
        command = [sys.executable, "-m", "benchmarks.daemon_rounds", *words]
        done = subprocess.run(command, capture_output=True, text=True, timeout=2 * rounds + 60)
        statuses = [json.loads(path.read_text()) for path in folder.glob("status-*.json")]
        _check_histories(folder)
    radios = [radio for status in statuses for radio in status["radios"]]
    quiet = [radio["verdict"] for radio in radios] == ["satisfied"] and "Z error" not in done.stderr
    if done.returncode or not quiet:
        raise UserError(f"the rounds on {backend} were not quiet ones:\n{done.stderr}")
    marks = json.loads(done.stdout)
    first, last = marks[_WARM_ROUNDS], marks[_WARM_ROUNDS + rounds]
    return 1000 * (last[0] - first[0]) / rounds, 1000 * (last[1] - first[1]) / rounds


def _serve_status(path: Path, status: str) -> None:
    """hostapd's part. It is played in this process, so its time is not counted."""
    server = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    server.bind(str(path))

    def serve() -> None:
        while True:
            server.sendto(status.encode(), server.recvfrom(4096)[1])

    threading.Thread(target=serve, daemon=True).start()


def report(logs: Path, rounds: int) -> bool:
    """Whether every target is met."""
    met, rows = True, []
    for name, (label, target_mb) in MEMORY_CASES.items():
        sizes = [memory_mb(logs / f"{name}.status", key) for key in ("VmRSS", "VmHWM", "RssAnon")]
        rows.append([label, *(f"{size:.1f}" for size in sizes), str(target_mb)])
        met &= max(sizes) <= target_mb
    headings = ["Back end", "Resident", "Peak", "Not from files", "Target"]
    print_table(headings, rows, "Memory with three radios and a full history for each, MB")
    rows = []
    for backend in ("iw", "nl80211"):
        times = round_times_ms(logs / "answers.json", backend, rounds)
        figures = (*times, sum(times))
        rows.append([backend, *(f"{figure:.1f}" for figure in figures)])
    headings = ["Back end", "Daemon", "iw processes", "In all"]
    print_table(headings, rows, "CPU per round, one radio with three clients, ms")
    print("Left out: hostapd, the WiFi driver, and what iw does once it has started.")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=20, help="to time, on each back end")
    parser.add_argument("--venv", action="store_true", help="memory of this Python's own apagent")
    args = parser.parse_args()
    if args.rounds < 1:
        parser.error("--rounds must be at least 1")
    try:
        with tempfile.TemporaryDirectory() as work:
            met = report(run_guest(Path(work), installed=not args.venv), args.rounds)
    except UserError as error:
        print(error, file=sys.stderr)
        return 2
    print("Every target is met." if met else "A target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
