import pytest

from apagent import config
from apagent.config import wireless


@pytest.fixture
def etc(tmp_path, monkeypatch):
    """A folder with the default files: apagent.yaml, apagent and wireless, and sysfs as sys."""
    monkeypatch.setattr(config, "DEFAULT_PATH", str(tmp_path / "apagent.yaml"))
    monkeypatch.setattr(config, "UCI_PATH", str(tmp_path / "apagent"))
    monkeypatch.setattr(wireless, "WIRELESS_PATH", str(tmp_path / "wireless"))
    monkeypatch.setattr(wireless, "SYSFS", str(tmp_path / "sys/class"))
    return tmp_path
