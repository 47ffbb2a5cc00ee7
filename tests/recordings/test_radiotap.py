"""The lean header parser, against scapy and against the standard's figures."""

import struct
from itertools import islice

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.dot11 import RadioTap

from apagent.radio.frames.radiotap import parse
from apagent.trace.source import Source
from hil.recordings.links import RADIOTAP
from hil.recordings.packets import Packets
from tests.recordings.builders import radiotap

OTHER_FIELDS = ("TSFT", "dBm_AntNoise", "Lock_Quality", "Antenna", "RXFlags", "A_MPDU", "timestamp")


def assert_reads_as_scapy_does(packet):
    ours, theirs = parse(packet), RadioTap(packet)
    assert ours.length == theirs.len
    assert ours.flags == int(theirs.Flags or 0)
    if theirs.ChannelFrequency:
        assert ours.mhz == theirs.ChannelFrequency
    if theirs.dBm_AntSignal:
        assert ours.signal_dbm == theirs.dBm_AntSignal
    if theirs.Rate and not theirs.present & (1 << 19 | 1 << 21 | 1 << 23):
        assert ours.phy.rate_mbps == theirs.Rate
    if theirs.present.A_MPDU:
        assert int.from_bytes(ours.aggregate, "little") == theirs.A_MPDU_ref


@settings(max_examples=60)
@given(
    st.sets(st.sampled_from(("Flags", "Rate", "Channel", "dBm_AntSignal", *OTHER_FIELDS))),
    st.integers(0, 255),
    st.integers(2412, 7115),
    st.integers(-120, -1),
    st.sampled_from((1, 2, 5.5, 6, 11, 24, 54)),
)
def test_headers_that_scapy_builds_read_the_same(fields, flags, mhz, signal_dbm, rate):
    values = {"Flags": flags, "ChannelFrequency": mhz, "dBm_AntSignal": signal_dbm, "Rate": rate}
    packet = bytes(RadioTap(present="+".join(sorted(fields)) or 0, A_MPDU_ref=77, **values))
    assert_reads_as_scapy_does(packet)
    assert parse(packet).signal_dbm == (signal_dbm if "dBm_AntSignal" in fields else None)
    assert parse(packet).mhz == (mhz if "Channel" in fields else None)


def test_real_headers_read_as_scapy_reads_them(shared_data):
    compared = 0
    for path in sorted((shared_data / "captures").glob("*.pcap*")):
        for packet in islice(Packets(Source(path)), 0, 3000, 20):
            if packet.link_type == RADIOTAP:
                assert_reads_as_scapy_does(packet.data[: parse(packet.data).length])
                compared += 1
    assert compared > 400


def test_a_signal_that_only_an_antenna_reports_is_taken():
    packet = struct.pack("<HHIIBbB", 0, 15, 1 << 1 | 1 << 29 | 1 << 31, 1 << 5 | 1 << 11, 0, -63, 0)
    assert parse(packet).signal_dbm == -63


@pytest.mark.parametrize("signal", [0, 75, -128])
def test_an_impossible_signal_is_no_level(signal):
    assert parse(radiotap(signal=signal)).signal_dbm is None


def test_every_truncation_of_a_header_is_unreadable():
    whole = radiotap(ht=(7, 0, 7), ampdu=(1, 0))
    assert parse(whole).length == len(whole)
    for size in range(len(whole)):
        assert parse(whole[:size]) is None
        assert parse(whole[:2] + struct.pack("<H", size) + whole[4:]) is None


def test_presence_words_without_end_are_unreadable():
    assert parse(struct.pack("<HH", 0, 404) + b"\xff" * 400) is None


def vht(mcs, streams, width_code, flags=0):
    return struct.pack("<HBB4B4x", 0x44, flags, width_code, mcs << 4 | streams, 0, 0, 0)


def he(mcs, streams, size_code):
    return struct.pack("<6H", 0x4020, 0x02, mcs << 8, 0, size_code, streams)


def eht(mcs, streams, width_code):
    user = 0x82 | mcs << 20 | streams << 24
    return struct.pack("<HHI8xHH11I", 33, 12, 0x02 | width_code << 15, 34, 44, 4, *[0] * 9, user)


@pytest.mark.parametrize(
    ("fields", "mbps"),
    [
        ({"ht": (0x07, 0, 0)}, 6.5),
        ({"ht": (0x07, 0x05, 15)}, 300),
        ({"vht": vht(9, 1, 4, 0x04)}, 433.3),
        ({"vht": vht(9, 2, 11)}, 1560),
        ({"he": he(11, 2, 2)}, 1201),
        ({"he": he(0, 1, 4)}, 0.88),
        ({"tlvs": eht(13, 2, 4)}, 5764.7),
    ],
)
def test_rates_are_the_standards(fields, mbps):
    assert parse(radiotap(rate=None, **fields)).phy.rate_mbps == pytest.approx(mbps, rel=0.005)
