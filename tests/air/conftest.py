import json

import pytest

from hil.cli import main


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Starting workers takes longer than these trials do."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.fixture
def hil(capsys):
    """Runs apagent-hil, and gives its status, output and error text."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def hil_json(hil):
    def run(*words):
        status, out, err = hil(*words, "--json")
        assert (status, err) == (0, "")
        return json.loads(out)

    return run
