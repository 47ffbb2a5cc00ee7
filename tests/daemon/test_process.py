"""What only a real process shows: signals, kills, imports, and a clock of its own."""

import json
import os
import pwd
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from apagent.config import load_config
from apagent.daemon import sntp
from apagent.daemon.status import read_status
from tests.daemon.rig import ROUND_S, until, write_config

ROOT = Path(__file__).parents[2]


@pytest.fixture
def spawn():
    processes = []

    def spawn_process(command, log, **environment):
        with open(log, "a") as stream:
            environment = {**os.environ, **environment}
            processes.append(subprocess.Popen(command, cwd=ROOT, env=environment, stderr=stream))
        return processes[-1]

    yield spawn_process
    for process in processes:
        process.kill()
        process.wait()


def run_daemon(spawn, folder, **environment):
    command = [sys.executable, "-m", "tests.daemon.process", "run", "--config"]
    command.append(folder / "apagent.yaml")
    return spawn(command, folder / "log", FAKE_RADIO=str(folder), **environment)


def lines(path):
    return path.read_text().split("\n")[:-1] if path.exists() else []


def test_signals_and_a_kill_right_after_lowering_the_power(spawn, tmp_path):
    config = load_config(write_config(tmp_path))
    write_config(tmp_path, round_seconds=ROUND_S)
    assert run_daemon(spawn, tmp_path, DIE_AT_POWER="17").wait(30) == -signal.SIGKILL
    assert (tmp_path / "power").read_text() == "17"
    assert "it died" in read_status(config)["message"]

    daemon = run_daemon(spawn, tmp_path)
    until(lambda: (tmp_path / "power").read_text() == "14")
    daemon.send_signal(signal.SIGSTOP)
    until(lambda: read_status(config)["state"] == "stuck")
    daemon.send_signal(signal.SIGCONT)
    daemon.send_signal(signal.SIGHUP)
    until(lambda: '"reloaded"' in (tmp_path / "log").read_text())
    assert read_status(config)["state"] == "running"
    daemon.terminate()
    assert daemon.wait(30) == 0
    assert (tmp_path / "power").read_text() == "20"
    assert json.loads(lines(tmp_path / "log")[-1])["event"] == "stopped"
    assert len(list(tmp_path.glob("run/status-*"))) == 1


def test_the_daemon_imports_nothing_heavy():
    script = "import sys, apagent.cli, apagent.daemon.service; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    heavy = {"asyncio", "ssl", "_hashlib", "uuid", "rich", "numpy", "scapy", "pyroute2", "hil"}
    assert "structlog" in loaded
    assert not heavy & set(loaded)
    assert "apagent.trace" not in loaded


def test_agents_with_skewed_clocks_agree_on_rounds_through_chrony(spawn, tmp_path):
    chronyd = shutil.which("chronyd", path=f"{os.environ['PATH']}:/usr/sbin")
    libraries = list(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
    if not chronyd or not libraries:
        pytest.skip("needs chrony and faketime")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        host, port = free.getsockname()
    directives = [f"port {port}", f"bindaddress {host}", f"allow {host}", "local stratum 8"]
    directives += ["cmdport 0", "bindcmdaddress /", f"pidfile {tmp_path}/chronyd.pid"]
    directives.append(f"user {pwd.getpwuid(os.getuid()).pw_name}")  # its own may not exist
    # With -x it never touches the clock, and with directives here it reads no config file.
    spawn([chronyd, "-x", "-d", "-U", "-4", "-t", "120", *directives], tmp_path / "chrony.log")
    until(lambda: _answers(sntp.Address(socket.AF_INET, (host, port))))

    skews_s = (-7.3, 0.0, 4.35)
    folders = [tmp_path / f"ap{skew_s}" for skew_s in skews_s]
    for skew_s, folder in zip(skews_s, folders, strict=True):
        write_config(folder, round_seconds=1, ntp={"servers": [f"{host}:{port}"]})
        faked = {"FAKETIME": f"{skew_s:+}", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
        run_daemon(spawn, folder, LD_PRELOAD=str(libraries[0]), **faked)
    until(lambda: all(len(lines(folder / "round-ends")) >= 4 for folder in folders), 60)

    ends_s = [[float(line) for line in lines(folder / "round-ends")] for folder in folders]
    for skew_s, folder in zip(skews_s, folders, strict=True):
        (event,) = (e for e in map(json.loads, lines(folder / "log")) if e["event"] == "clock")
        assert event["offset_s"] == pytest.approx(-skew_s, abs=0.1)
    # All share the kernel's monotonic clock. A busy machine wakes one late, but never early.
    for ends in ends_s[1:]:
        apart_s = min(abs(end - other) for end in ends[2:] for other in ends_s[0][1:])
        print(f"rounds end {1000 * apart_s:.2f} ms apart")
        assert apart_s < 0.1


def _answers(address):
    try:
        sntp.ask(address, 0.2)
    except sntp.NoAnswer:
        return False
    return True
