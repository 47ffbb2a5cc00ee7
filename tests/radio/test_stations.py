"""Station dumps, which both back ends must read alike."""

import struct

import pytest

from apagent.core.readings import Station
from apagent.radio.iw_text import parse_stations
from apagent.radio.netlink import pack
from apagent.radio.nl80211_replies import read_station

ADDRESS = "02:00:00:00:01:00"


def from_both(text, info, more=b""):
    (by_iw,) = parse_stations(f"Station {ADDRESS} (on wlan0)\n{text}")
    assert by_iw == read_station(pack(6, bytes((2, 0, 0, 0, 1, 0))) + pack(21, info) + more)
    return by_iw


def test_what_the_ap_sends_to_a_client():
    text = (
        "tx packets:\t900\ntx retries:\t31\ntx bitrate:\t573.5 MBit/s\nconnected time:\t75 seconds"
    )
    info = b"".join(
        pack(kind, struct.pack("I", n)) for kind, n in {10: 900, 11: 31, 16: 75}.items()
    )
    station = from_both(text, info + pack(8, pack(5, struct.pack("I", 5735))))
    assert station == Station(
        ADDRESS, connected_s=75, tx_rate_mbps=573.5, tx_packets=900, tx_retries=31
    )


@pytest.mark.parametrize(
    ("last", "average", "expected"),
    [
        (-61, -58, -58),
        (-61, 0, -61),
        (-61, -8, -61),
        (75, -40, None),
        (0, -40, None),
        (-9, 3, None),
    ],
)
def test_an_impossible_signal_spoils_the_average(last, average, expected):
    text = f"signal: {last} dBm\nsignal avg: {average} dBm"
    info = pack(7, struct.pack("b", last)) + pack(13, struct.pack("b", average))
    assert from_both(text, info).signal_dbm == expected


def test_a_links_figures_never_pass_for_the_totals():
    text = "signal: -70 dBm\nLink 1:\nsignal: -48 dBm\nsignal avg: -48 dBm"
    link = pack(21, pack(7, struct.pack("b", -48)) + pack(13, struct.pack("b", -48)))
    station = from_both(text, pack(7, struct.pack("b", -70)), pack(312, pack(1, link)))
    assert station == Station(ADDRESS, -70)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mlo_links", Station(ADDRESS, -70, 10, 5_000_000, 9_000_000)),
        ("impossible_signal", Station(ADDRESS, None, 10, None, 7_000_000, 60_000, 216.0)),
    ],
)
def test_reported_dumps(shared_data, name, expected):
    assert parse_stations((shared_data / f"misread/stations_{name}.txt").read_text()) == (expected,)
