from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from hil.radios import kernel
from hil.radios.guest import Guest

pytestmark = pytest.mark.radios

CONTRACTS = ("contract", "radar_contract")


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """Side by side, as one of them mostly waits for a radar check."""
    kernel.fetch()  # once, and not by every thread
    folder = tmp_path_factory.mktemp("contracts")

    def run(name):
        tests = Path(__file__).with_name("guest") / f"{name}.py"
        return Guest(folder / name, radios=5, timeout_s=420).pytest("--noconftest", tests)

    with ThreadPoolExecutor(len(CONTRACTS)) as pool:
        return dict(zip(CONTRACTS, pool.map(run, CONTRACTS), strict=True))


@pytest.mark.parametrize("name", CONTRACTS)
def test_both_back_ends_keep_the_contract_on_real_hostapd(outcomes, name):
    print(outcomes[name].output)
    assert outcomes[name].status == 0
