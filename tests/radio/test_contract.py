from pathlib import Path

import pytest

from hil.radios.guest import Guest


@pytest.mark.radios
def test_both_back_ends_keep_the_contract_on_real_hostapd(tmp_path):
    contract = Path(__file__).with_name("guest") / "contract.py"
    outcome = Guest(tmp_path, radios=5, timeout_s=420).pytest("--noconftest", contract)
    print(outcome.output)
    assert outcome.status == 0
