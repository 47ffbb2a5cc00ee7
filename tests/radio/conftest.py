import tempfile
from pathlib import Path

import pytest

from tests.radio.fakes import FakeHostapd, Router


@pytest.fixture
def folder():
    """Shorter than tmp_path, as a socket's path holds 107 bytes."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


@pytest.fixture
def start_hostapd(folder):
    started = []

    def start(name, **options):
        started.append(FakeHostapd(folder / name, **options))
        return started[-1]

    yield start
    for hostapd in started:
        hostapd.close()


@pytest.fixture
def router(start_hostapd):
    return Router(start_hostapd("wlan0"))
