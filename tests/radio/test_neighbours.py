"""Each neighbour's block, from beacons and from both back ends' scans."""

import struct
import zlib

import pytest

from apagent.core.readings import Capture, Network
from apagent.core.spectrum import Block, overlap
from apagent.radio.frames.beacons import Directory
from apagent.radio.frames.tally import Tally
from apagent.radio.iw_text import parse_scan
from apagent.radio.netlink import pack
from apagent.radio.nl80211_replies import read_sighting
from apagent.trace.codec import Codec
from apagent.trace.entries import Sample
from apagent.trace.source import Source
from hil.recordings.packets import Packets
from tests.radio.fakes import ELEVEN, ONE
from tests.recordings.builders import STRANGER, beacon, element, packed, radiotap


def ht(channel, side, second_centre=0):
    """Like the three below: the element, and what iw prints of it."""
    value = struct.pack("<BBH", channel, {"above": 5, "below": 7}[side], second_centre << 5)
    return element(61, value), f"* secondary channel offset: {side}\n* STA channel width: any\n"


def vht(code, first, second):
    centres = f"* center freq segment 1: {first}\n* center freq segment 2: {second}\n"
    return element(192, bytes((code, first, second))), f"* channel width: {code} (..)\n{centres}"


def segments(first, second):
    return f"Center Frequency Segment 0: {first}\nCenter Frequency Segment 1: {second}\n"


def he(channel, code, first, second):
    width = ("20", "40", "80", "80+80 or 160")[code]
    text = f"Channel Width: {width} MHz\nRegulatory Info: 0\n{segments(first, second)}"
    return element(255, bytes((36, 0, 0, 2, 0, 0, 0, channel, code, first, second, 6))), text


def eht(code, first, second):
    text = f"Channel Width: {20 << code} MHz\n{segments(first, second)}"
    return element(255, bytes((106, 1, 0, 0, 0, 0, code, first, second))), text


def scanned_by_iw(mhz, text):
    return parse_scan(f"BSS {STRANGER}\nfreq: {mhz}\n{text}")[0].network


def captured(packets, directory=None):
    tally = Tally(None, directory=directory)
    for packet in packets:
        tally.add(packet)
    return tally.capture(1_000_000).networks


@pytest.mark.parametrize(
    ("parts", "block"),
    [
        ([ht(6, "below")], Block(2437, 40, 2427)),
        ([ht(6, "above")], Block(2437, 40, 2447)),
        ([ht(1, "below")], Block(2412, 20, 2412)),  # there is no such channel
        ([ht(6, "below"), vht(1, 42, 0)], Block(2437, 40, 2427)),
        ([ht(40, "below"), vht(0, 38, 0)], Block(5200, 40, 5190)),
        ([ht(40, "below"), vht(1, 42, 0)], Block(5200, 80, 5210)),
        ([ht(40, "below"), vht(1, 42, 50)], Block(5200, 160, 5250)),
        ([ht(40, "below"), vht(2, 50, 0)], Block(5200, 160, 5250)),
        ([ht(40, "below"), vht(1, 42, 155)], Block(5200, 80, 5210)),  # 80+80
        ([ht(40, "below"), vht(1, 42, 0), eht(3, 42, 50)], Block(5200, 160, 5250)),  # punctured
        ([he(37, 1, 35, 0)], Block(6135, 40, 6125)),
        ([he(37, 3, 39, 47)], Block(6135, 160, 6185)),
        ([he(37, 3, 39, 103)], Block(6135, 80, 6145)),
        ([he(37, 3, 39, 47), eht(4, 47, 31)], Block(6135, 320, 6105)),
        ([he(37, 3, 39, 47), eht(4, 47, 63)], Block(6135, 320, 6265)),
        ([he(37, 3, 39, 47), eht(4, 47, 191)], Block(6135, 160, 6185)),
    ],
)
def test_every_way_of_hearing_a_network_gives_its_block(parts, block):
    mhz, elements = block.primary_mhz, b"".join(raw for raw, _ in parts)
    bss = pack(1, packed(STRANGER)) + pack(2, struct.pack("I", mhz)) + pack(6, elements)
    packet = radiotap(mhz) + beacon(channel=None, more=elements)
    undecoded = (
        f"Unknown Extension ID ({raw[2]}): {raw[3:].hex(' ')}\n" if raw[0] == 255 else text
        for raw, text in parts
    )
    networks = (
        read_sighting(pack(47, bss)).network,
        scanned_by_iw(mhz, "".join(text for _, text in parts)),
        scanned_by_iw(mhz, "".join(undecoded)),
        *captured([packet]),
        *captured([packet], Directory()),
    )
    assert [network.block for network in networks] == [block] * 5


def test_160_mhz_with_fewer_streams_is_named_in_the_ht_element():
    more = ht(36, "above", second_centre=50)[0] + vht(1, 42, 0)[0]
    (network,) = captured([radiotap(5180) + beacon(channel=None, more=more)])
    assert network.block == Block(5180, 160, 5250)


def test_a_trace_keeps_the_side():
    below = (Network(STRANGER, 2437, -50.0, "", 40, 2427),)
    sample = Sample("phy0", 0.0, 2437, 1.0, capture=Capture(1, 0, 0, (), below), networks=below)
    assert Codec().decode(Codec().encode(sample)) == sample


def test_reported_scans(shared_data):
    def blocks(name):
        text = (shared_data / f"misread/scan_{name}.txt").read_text()
        return [sighting.network.block for sighting in parse_scan(text)]

    assert blocks("6ghz_160_320") == [Block(6135, 160, 6185), Block(6295, 320, 6425)]
    (below,) = blocks("ht40_below")
    assert below == Block(2437, 40, 2427) and overlap(below, ONE) > overlap(below, ELEVEN) == 0


def test_a_damaged_beacon_that_the_driver_did_not_flag_is_only_airtime():
    head, frame = radiotap(flags=0x10), beacon()
    fcs = struct.pack("<I", zlib.crc32(frame))
    assert [network.bssid for network in captured([head + frame + fcs])] == [STRANGER]
    tally = Tally(2412)
    for at in range(10, len(frame)):
        tally.add(head + frame[:at] + bytes([frame[at] ^ 4]) + frame[at + 1 :] + fcs)
    capture = tally.capture(1_000_000)
    assert capture.networks == () and capture.foreign_us


@pytest.mark.parametrize("fcs", [b"", b"\xab\xcd", bytes(4)])
def test_an_fcs_that_is_cut_off_or_blank_is_not_held_against_a_beacon(fcs):
    packet, tally = radiotap(flags=0x10) + beacon(), Tally(2412)
    tally.add(packet + fcs, len(packet) + 4)
    assert [network.ssid for network in tally.capture(1_000_000).networks] == ["next door"]


def test_reported_beacons_with_a_bad_fcs(shared_data):
    packets = Packets(Source(shared_data / "misread/beacons_bad_fcs_unflagged.pcap"))
    (network,) = captured(packet.data for packet in packets)
    assert (network.bssid, network.ssid, network.mhz) == ("02:00:00:00:06:00", "next-door", 2437)
