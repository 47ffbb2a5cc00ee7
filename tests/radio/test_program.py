import os

import pytest

from apagent.radio.program import run_program


@pytest.fixture(autouse=True)
def no_descriptor_is_left_open():
    before = set(os.listdir("/proc/self/fd"))
    yield
    assert len(os.listdir("/proc/self/fd")) <= len(before)


def shell(script, timeout_s=20):
    return run_program(("/bin/sh", "-c", script), os.environb, timeout_s)


def test_more_than_a_pipe_holds_comes_through_on_both_streams():
    script = "head -c 200000 /dev/zero >&2; head -c 300000 /dev/zero; exit 3"
    assert shell(script) == (3, bytes(300_000), bytes(200_000))


def test_a_program_that_was_killed_has_not_succeeded():
    assert shell("echo half; kill -9 $$") == (-9, b"half\n", b"")


def test_a_program_that_hangs_is_killed_and_reaped(mocker):
    spawn = mocker.spy(os, "posix_spawn")
    with pytest.raises(TimeoutError):
        shell("exec sleep 600", timeout_s=0.05)
    assert not os.path.exists(f"/proc/{spawn.spy_return}")


def test_a_missing_program_is_an_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        run_program((str(tmp_path / "iw"),), {}, 1)
