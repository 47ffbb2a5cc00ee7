import pytest

from tests.daemon.rig import ROUND_S, Daemon, Events


@pytest.fixture
def events():
    return Events()


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts daemons, and stops them afterwards."""
    monkeypatch.setattr("apagent.config.SHORTEST_ROUND_S", ROUND_S)
    monkeypatch.setattr("apagent.daemon.service.SCOUT_S", ROUND_S)
    monkeypatch.setattr("apagent.daemon.service._RESCOUT_S", ROUND_S)
    daemons = []

    def start_daemon(radios, folder=tmp_path, /, **keys):
        daemons.append(Daemon(folder, radios, **keys))
        return daemons[-1]

    yield start_daemon
    for daemon in daemons:
        daemon.stop()
        assert all("on purpose" in event["message"] for event in daemon.events("bug"))
