"""What hwsim cannot send: a true survey and the newer channel flags."""

import struct
import subprocess
import sys

import pytest

from apagent.core.readings import ChannelRule, Dfs, SurveyCounters
from apagent.errors import UserError
from apagent.radio import nl80211_replies as replies
from apagent.radio.netlink import pack
from apagent.radio.opening import open_driver


def number(kind, form, value):
    return pack(kind, struct.pack(form, value))


def test_a_survey_has_signed_noise_and_64_bit_times():
    times = {4: 10**16, 5: 2**33, 6: 999, 7: 30, 8: 20, 11: 10}
    entry = number(1, "I", 5180) + number(2, "b", -95) + pack(3, b"")
    payload = pack(84, entry + b"".join(number(kind, "Q", ms) for kind, ms in times.items()))
    expected = SurveyCounters(5180, 10**16, 2**33, 20, 30, 10, -95, True)
    assert replies.read_survey(payload, 5180) == expected
    assert replies.read_survey(payload, 5200) is None


def test_a_split_dump_is_joined_with_its_newer_flags():
    def message(mhz, *more):
        entry = number(1, "I", mhz) + number(6, "I", 2300) + b"".join(more)
        return pack(22, pack(0, pack(1, pack(0, entry))))

    newer = message(5955, pack(26, b""), pack(27, b""))
    barred = message(5260, pack(5, b""), number(7, "I", 1))
    assert replies.read_phy([newer, barred]).rules == (
        ChannelRule(5260, 23, dfs=Dfs.BARRED),
        ChannelRule(5955, 23, no_320mhz=True, no_eht=True),
    )


def modules_after(code):
    script = f"import sys; from apagent.radio.opening import *; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_opening_loads_only_the_netlink_part_of_pyroute2():
    modules = modules_after("open_driver()")
    assert "pyroute2.netlink.generic" in modules
    assert not modules & {"pyroute2.ndb", "sqlite3", "scapy"}


def test_the_rest_of_pyroute2_still_loads_when_it_is_used():
    assert "pyroute2.iwutil" in modules_after("open_driver(); from pyroute2 import IW")


def test_the_iw_back_end_loads_neither_library():
    code = "IwDriver('iw'); Capturer(None, use_scapy=False).prepare()"
    assert not modules_after(code) & {"pyroute2", "scapy", "asyncio"}


@pytest.mark.parametrize(
    ("backend", "message"),
    [("nl80211", "needs pyroute2"), ("iw", "iw is not installed"), ("auto", "neither")],
)
def test_a_missing_back_end_is_one_clear_error(mocker, backend, message):
    mocker.patch.dict(sys.modules, {"apagent.radio.nl80211": None})
    mocker.patch("apagent.radio.opening.find_iw", return_value=None)
    with pytest.raises(UserError, match=message):
        open_driver(backend)
