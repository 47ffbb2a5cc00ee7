import os
from pathlib import Path

import pytest

from hil.ns3 import program as ns3_program
from hil.radios import guest, host
from hil.radios.inside.emulator import hold_timestamps

if guest.inside():
    hold_timestamps()
else:  # in the guest, importing hypothesis would take many seconds
    from hypothesis import settings

    settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
    settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "in_guest: runs only inside the virtual-radio guest")


def pytest_collection_modifyitems(config, items):
    """Tests marked `in_guest` are run by a test marked `radios`, through `Guest.pytest`."""
    elsewhere = "radios" if guest.inside() else "in_guest"
    config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker(elsewhere)])
    items[:] = [item for item in items if not item.get_closest_marker(elsewhere)]


def pytest_runtest_setup(item):
    reason = host.missing() if item.get_closest_marker("radios") else None
    if item.get_closest_marker("ns3"):
        reason = ns3_program.missing()
    if reason and os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(reason, pytrace=False)
    if reason:
        pytest.skip(reason)


@pytest.fixture(scope="session")
def shared_data():
    """The reference data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared/data is absent")
    return folder
