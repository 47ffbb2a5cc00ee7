"""Indoor-only channels, the DFS region, and whether the radio is outdoors."""

import os
import struct
import subprocess
import sys

import pytest

from apagent.core.readings import ChannelRule
from apagent.radio.driver import Phy
from apagent.radio.hostapd import Hostapd
from apagent.radio.hostapd_config import configured_outdoor
from apagent.radio.iw_phy_text import parse_phy
from apagent.radio.netlink import pack
from apagent.radio.nl80211_replies import read_domains, read_phy
from apagent.radio.regulatory import parse_domains, with_domains

PHY = Phy((ChannelRule(5180), ChannelRule(5500), ChannelRule(5955)))
DOMAINS = """\
global
country DE: DFS-ETSI
\t(5150 - 5250 @ 80), (N/A, 23), (N/A), NO-OUTDOOR, AUTO-BW
\t(5470 - 5725 @ 160), (N/A, 26), (0 ms), DFS

phy#1 (self-managed)
country US: DFS-FCC
\t(5170 - 5250 @ 80), (N/A, 30), (N/A), AUTO-BW
\t(5925 - 7125 @ 320), (N/A, 30), (N/A), NO-OUTDOOR

phy#2
country 99: DFS-UNSET
\t(5140 - 5860 @ 80), (N/A, 30), (N/A), PASSIVE-SCAN
"""


@pytest.mark.parametrize(
    ("wiphy", "no_outdoor", "lapse"),
    [
        (0, [True, False, None], False),
        (1, [False, None, True], True),
        (2, [True, False, None], True),
    ],
)
def test_a_wiphy_obeys_the_systems_domain_unless_it_manages_its_own(wiphy, no_outdoor, lapse):
    domains = parse_domains(DOMAINS)
    phy = with_domains(PHY, domains[None], domains.get(wiphy))
    assert ([rule.no_outdoor for rule in phy.rules], phy.radar_checks_lapse) == (no_outdoor, lapse)


def test_without_a_country_it_is_unknown():
    world = parse_domains("country 00: DFS-UNSET\n(5170 - 5250 @ 80), (6, 20)")[None]
    assert with_domains(PHY, world, None).rules == PHY.rules
    assert with_domains(PHY, None, None).radar_checks_lapse is None


def words(*values):
    return b"".join(pack(kind, struct.pack("I", value)) for kind, value in values)


def test_nl80211_reads_a_self_managed_domain_as_iw_does():
    rules = ((1 << 11, 5170_000, 5250_000), (1 << 3, 5925_000, 7125_000))
    nested = b"".join(pack(0, words(*enumerate(rule, 1))) for rule in rules)
    payload = words((1, 1)) + pack(33, b"US\0") + pack(146, b"\1") + pack(216, b"")
    assert read_domains([payload + pack(34, nested)]) == {1: parse_domains(DOMAINS)[1]}


def test_a_channels_own_flag_holds_whatever_the_domain_says():
    payload = pack(22, pack(0, pack(1, pack(0, words((1, 5500)) + pack(14, b"")))))
    for phy in (read_phy([payload]), parse_phy("* 5500 MHz [100]\n  Indoor only")):
        assert with_domains(phy, parse_domains(DOMAINS)[None], None).rules[0].no_outdoor


@pytest.mark.parametrize(
    ("country3", "outdoor"), [("0x4F", True), ("0x49", False), ("0x20", None), ("0x4", None)]
)
def test_status_says_whether_it_is_outdoors(router, country3, outdoor):
    router.hostapd.extra = f"country_code=DE\ncountry3={country3}"
    assert router.radio.state().outdoor is outdoor


def test_an_older_hostapd_is_known_by_the_file_of_its_interface(router, tmp_path):
    assert Hostapd(router.hostapd.path).process_id() == os.getpid()
    (tmp_path / "garden.conf").write_text("interface=wlan0\r\ncountry3=0x4f\r\n")
    (tmp_path / "hall.conf").write_text("interface=wlan1\n#country3=0x4f\n")
    os.mkfifo(tmp_path / "pipe")
    names = ("pipe", "absent", tmp_path / "hall.conf", "phy0:garden.conf")
    command = [sys.executable, "-c", "print(flush=True); input()", *names]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        process.stdout.readline()
        found = [configured_outdoor(process.pid, f"wlan{at}") for at in range(3)]
        process.communicate(b"\n")
    assert found == [True, None, None]
    assert configured_outdoor(process.pid, "wlan0") is None
