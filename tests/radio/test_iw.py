import errno

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apagent.core.readings import ChannelRule, Dfs, Network, Station, SurveyCounters
from apagent.radio.driver import DriverError, Interface, Role
from apagent.radio.iw import IwDriver
from apagent.radio.iw_phy_text import parse_phy
from apagent.radio.iw_text import parse_interfaces, parse_scan, parse_stations, parse_survey

WLAN0 = Interface("wlan0", 5, 0, Role.AP)
STATIONS = """\
Station 02:00:00:00:01:00 (on wlan0)
\tinactive time:\t40 ms
\trx bytes:\t18446744073709551615
\trx packets:\t12
\tsignal:  \t-61 [-63, -65] dBm
\tsignal avg:\t-58 [-60, -62] dBm
\trx bitrate:\t866.7 MBit/s VHT-MCS 9 80MHz short GI VHT-NSS 2
\trx duration:\t5200 us
\tauthorized:\tyes
Station 02:00:00:00:02:00 (on wlan0)
\tsignal:  \t-90 dBm
\tauthorized:\tno
"""
INTERFACES = """\
phy#1
\tUnnamed/non-netdev interface
\t\ttype P2P-device
\tInterface mld0
\t\tifindex 9
\t\tssid home
\t\ttype AP
\t\tMLD with links:
\t\t - link ID  0 link addr 02:00:00:00:09:01
\t\t   channel 1 (2412 MHz), width: 20 MHz, center1: 2412 MHz
phy#0
\tInterface wlan0
\t\tifindex 5
\t\taddr 02:00:00:00:00:00
\t\tssid type monitor
\t\ttype AP
\t\tchannel 36 (5180 MHz), width: 80 MHz, center1: 5210 MHz
\t\ttxpower 23.00 dBm
"""
CHANNELS = """\
Band 2:
\t* 5180 MHz [36]
\t  Maximum TX power: 23.0 dBm
\t  Channel widths: 20MHz HT40+ VHT80
\t* 5260 MHz [52]
\t  Maximum TX power: 20.0 dBm
\t  Radar detection
\t  Channel widths: 20MHz HT40- HT40+
\t  DFS state: unavailable (for 12 sec)
"""


@pytest.fixture
def iw_that(tmp_path):
    def make(script, **options):
        program = tmp_path / "iw"
        program.write_text(f"#!/bin/sh\n{script}\n")
        program.chmod(0o755)
        return IwDriver(str(program), **options)

    return make


@pytest.mark.parametrize(
    ("name", "channels", "announces", "scans_as_ap", "channel_52"),
    [
        ("ath12k_qcncm865_2g_5g_6g", 100, True, False, ChannelRule(5260, 20, no_ir=True)),
        ("mt7612u_2g_5g", 41, True, True, ChannelRule(5260, 20, dfs=Dfs.NEEDS_CHECK)),
        ("mt7925_2g_5g_6g", 101, True, False, ChannelRule(5260, 24, dfs=Dfs.NEEDS_CHECK)),
        ("rt2800usb_pau09_2g_5g", 62, False, True, ChannelRule(5260, 24, dfs=Dfs.NEEDS_CHECK)),
    ],
)
def test_real_wiphys(shared_data, name, channels, announces, scans_as_ap, channel_52):
    phy = parse_phy((shared_data / f"iw/phy_{name}.txt").read_text())
    assert (len(phy.rules), phy.announces, phy.scans_as_ap) == (channels, announces, scans_as_ap)
    assert phy.monitors and channel_52 in phy.rules


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("26bss_2g_5g", 26, Network("02:00:00:00:01:5b", 2412, -57.0, "net-1")),
        ("2bss_old_format", 2, Network("02:00:00:00:15:80", 2412, -45.0, "net-16")),
        ("he_masked_bssid", 1, Network("xx:xx:xx:xx:3e:41", 2412, -54.0, "net-18")),
    ],
)
def test_real_scans(shared_data, name, count, first):
    sightings = parse_scan((shared_data / f"iw/scan_{name}.txt").read_text())
    assert (len(sightings), sightings[0].network) == (count, first)
    assert all(sighting.age_ms is not None for sighting in sightings)


def test_every_real_survey_reads_whole_and_the_same_when_pasted(shared_data):
    paths = sorted((shared_data / "survey").glob("*.txt"))
    assert paths
    for path in paths:
        text = path.read_text()
        dumps = parse_survey(text)
        assert sum(len(dump.channels) for dump in dumps) == text.count("frequency:"), path.name
        pasted = "".join(f"> {line.expandtabs()}\r\n" for line in text.splitlines())
        assert parse_survey(pasted) == dumps, path.name


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "mt7915_flint2_counter_over_2pow31",
            SurveyCounters(2412, 3632796925, 878259766, 340995043, 440957725, 173056055, -90, True),
        ),
        (
            "carl9170_extension_busy_zero_active",
            SurveyCounters(2412, 1198041, 57835, noise_dbm=-85, in_use=True),
        ),
        ("mt7996_bpi-r4_5g_iface_lists_2g_in_use", SurveyCounters(2422, 113, 55, 0, 51, None, -86)),
    ],
)
def test_a_survey_entry_is_found_by_its_frequency(shared_data, iw_that, name, expected):
    driver = iw_that(f"cat '{shared_data}/survey/{name}.txt'")
    assert driver.survey(WLAN0, expected.mhz) == expected
    assert driver.survey(WLAN0, 7115) is None


def test_stations_that_were_not_let_in_are_no_clients():
    assert parse_stations(STATIONS) == (
        Station("02:00:00:00:01:00", -58, 40, 5200, 2**64 - 1, 12, 866.7),
    )


def test_interfaces():
    assert parse_interfaces(INTERFACES) == (
        Interface("mld0", 9, 1, Role.AP, has_ssid=True),
        Interface("wlan0", 5, 0, Role.AP, "02:00:00:00:00:00", True, 5180, 80, 5210, 23),
    )


def test_widths_and_radar_state():
    assert parse_phy(CHANNELS).rules == (
        ChannelRule(5180, 23, no_ht40_minus=True),
        ChannelRule(5260, 20, dfs=Dfs.BARRED, no_80mhz=True),
    )


def test_a_network_name_stays_harmless_text():
    (sighting,) = parse_scan(
        "BSS 02:00:00:00:00:01\n\tfreq: 2412\n\tSSID: \\x1b[2J\\x0acaf\\xc3\\xa9"
    )
    assert sighting.network.ssid.isprintable() and sighting.network.ssid.endswith("café")


LINES = STATIONS + INTERFACES + CHANNELS + "BSS 02:00:00:00:00:01\nfreq: 1\nfrequency: 1 MHz"
DAMAGE = st.sampled_from(["", "9" * 5000, "-", ".", "\0", "\u0663\u00b2", "nan", "\\x", "\ud800"])


@given(st.lists(st.tuples(st.sampled_from(LINES.splitlines()), st.integers(0, 70), DAMAGE)))
def test_damaged_text_gives_at_most_one_entry_a_line(pieces):
    text = "\n".join(line[:cut] + rest for line, cut, rest in pieces)
    for parse in (parse_survey, parse_stations, parse_scan, parse_interfaces):
        assert len(parse(text)) <= len(text.splitlines())
    assert len(parse_phy(text).rules) <= len(text.splitlines())


def test_a_refusal_keeps_its_errno(iw_that):
    driver = iw_that("echo 'command failed: Operation not permitted (-1)' >&2; exit 255")
    with pytest.raises(DriverError, match="CAP_NET_ADMIN") as caught:
        driver.set_power(WLAN0, 14, whole_wiphy=True)
    assert caught.value.code == errno.EPERM


def test_an_iw_that_hangs_is_ended(iw_that):
    with pytest.raises(DriverError, match="did not end"):
        iw_that("exec sleep 30", timeout_s=0.1).stations(WLAN0)


def test_a_small_iw_without_the_channels_command_will_do(iw_that):
    driver = iw_that('[ "$2" = info ] && echo "* 2412 MHz [1] (20.0 dBm)"')
    phy = driver.phy(0)
    assert (phy.rules, phy.announces) == ((ChannelRule(2412, 20),), None)
