"""What happens when the bench cannot start, or does not stop."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from hil import cli
from hil.radios import guest, host, kernel

ROOT = Path(__file__).parents[2]


@pytest.fixture
def stand_in(tmp_path, mocker):
    """Runs a shell command in QEMU's place."""
    mocker.patch.object(host, "require")
    mocker.patch.object(kernel, "fetch")
    mocker.patch.object(guest.initramfs, "pack")
    mocker.patch.object(guest, "_compile_imports")
    return lambda script: mocker.patch.object(guest, "_qemu", return_value=["sh", "-c", script])


def test_missing_packages_are_named(mocker, capsys):
    absent = ("hostapd", "qemu-system-x86_64")
    mocker.patch.object(host, "find_program", lambda name: None if name in absent else "/bin/sh")
    assert cli.main(["radios", "three-neighbours", "--json"]) == 2
    printed = capsys.readouterr()
    assert "apt-get install --no-install-recommends qemu-system-x86 hostapd" in printed.err
    assert printed.out == ""


def test_a_kernel_that_apt_lacks_is_named(mocker, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    answers = ["linux-image-amd64 - Linux\n", "  Depends: linux-image-6.12.9-amd64\n"]
    mocker.patch.object(kernel, "output_of", side_effect=answers)
    with pytest.raises(host.BenchError, match=r"no Debian 6\.1 kernel.*apt-get update"):
        kernel.fetch("6.1")


def test_a_guest_that_hangs_is_stopped(mocker, stand_in, tmp_path):
    stand_in("exec sleep 600")
    started = mocker.spy(subprocess, "Popen")
    with pytest.raises(host.BenchError, match=r"stopped after 0\.01 s"):
        guest.Guest(tmp_path, timeout_s=0.01).run(["true"])
    assert started.spy_return.returncode == -signal.SIGKILL


@pytest.mark.radios
def test_a_job_that_overruns_is_stopped_by_the_guests_own_clock(tmp_path):
    with pytest.raises(host.BenchError, match="stopped after 10 s"):
        guest.Guest(tmp_path, timeout_s=10).run(["sleep", "30"])


def test_a_guest_that_dies_is_quoted(stand_in, tmp_path):
    (tmp_path / "status").write_text("0\n")  # an earlier run's
    stand_in("echo Kernel panic")
    with pytest.raises(host.BenchError, match="stopped early: Kernel panic"):
        guest.Guest(tmp_path).run(["true"])


def test_a_failed_run_keeps_its_logs_and_says_where(mocker, stand_in, tmp_path, capsys):
    mocker.patch("tempfile.tempdir", str(tmp_path))
    stand_in(f"cd {tmp_path}/apagent-power-*/power && touch bench.log; echo Kernel panic")
    assert cli.main(["radios", "power"]) == 1
    [folder] = tmp_path.glob("apagent-power-*/power")
    printed = capsys.readouterr().out
    assert "FAILED: the guest stopped early: Kernel panic" in printed
    assert f"The logs are in {folder}" in printed


@pytest.mark.parametrize(("ci", "outcome"), [("true", "1 error"), ("", "1 skipped")])
def test_a_missing_bench_skips_except_in_ci(tmp_path, ci, outcome):
    (tmp_path / "conftest.py").write_text(
        "from tests.conftest import *\nhost.find_program = lambda name: None\n"
    )
    (tmp_path / "test_it.py").write_text("import pytest\n@pytest.mark.radios\ndef test(): pass\n")
    variables = {"CI": ci, "PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-ra"],
        cwd=tmp_path,
        env={**os.environ, **variables},
        capture_output=True,
        text=True,
    )
    assert outcome in done.stdout
    assert "qemu-system-x86" in done.stdout
