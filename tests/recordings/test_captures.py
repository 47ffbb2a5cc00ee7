"""Capture files: containers, link headers, and the time that a sniffer listened."""

import gzip
import struct
import zlib

import pytest

from tests.recordings.builders import (
    STRANGER,
    THEIR_CLIENT,
    Pcapng,
    avs,
    beacon,
    busy_channel,
    data,
    pcap,
    ppi,
    prism,
    radiotap,
)

BEACON = radiotap(2437, -55) + beacon(channel=6)


def networks(document):
    return [(each["bssid"], each["channel"], each["signal_dbm"]) for each in document["networks"]]


def busy(document):
    return {each["mhz"]: each["busy"] for each in document["channels"]}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("magic", [0xA1B2C3D4, 0xA1B23C4D, 0xA1B2CD34])
def test_every_kind_of_pcap_gives_the_same_airtime(inspect, order, magic):
    document = inspect(gzip.compress(pcap(busy_channel(1, 0.4), 127, order, magic, snap=128)))
    assert (document["frames"], document["notes"]) == (121, [])
    assert busy(document) == {2412: pytest.approx(0.4, abs=0.005)}


@pytest.mark.parametrize(
    ("link", "header", "signal_dbm"),
    [
        (105, b"", None),
        (119, prism(6, -55), -55),
        (119, prism(6, -55, ">", signal_item=6), -55),
        (119, prism(6, 31), None),
        (119, avs(6, -55), -55),
        (163, avs(2437, -55), -55),
        (163, avs(6, 400, scale=1), None),
        (192, ppi(2437, -55), -55),
        (192, ppi(2437, -128), None),
        (192, struct.pack("<HHI", 0, 8, 127) + radiotap(2437, -55), -55),
        (113, struct.pack(">HH12x", 0, 803) + radiotap(2437, -55), -55),
        (276, struct.pack(">8xH10x", 803) + radiotap(2437, -55), -55),
    ],
)
def test_every_link_header_is_read(inspect, link, header, signal_dbm):
    document = inspect(pcap([(time_s, header + beacon(channel=6)) for time_s in (0, 1)], link))
    assert networks(document) == [(STRANGER, 6, signal_dbm)]
    assert busy(document)[2437] > 0


def test_ppi_gives_ht_rates_and_aggregates(inspect):
    ht = struct.pack("<HHIIBB38x", 4, 48, 0x30, 5, 0, 7)
    packets = [(step / 100, ppi(2412, -55, more=ht) + data()) for step in range(11)]
    assert busy(inspect(pcap(packets, 192)))[2412] == pytest.approx(0.014, abs=0.0003)


def test_pcapng_with_several_sections_interfaces_and_kinds_of_block(inspect):
    first = Pcapng().interface(1).interface(127, {9: b"\x09"}).block(0x0BAD, bytes(1_500_000))
    first.packet(bytes(60)).packet(BEACON, 0, 1).packet(BEACON, 2 * 10**9, 1).block(5, bytes(12))
    second = Pcapng(">").interface(163, {9: b"\x8a"})
    other = avs(11, -70) + beacon(THEIR_CLIENT, 11)
    second.packet(other, 1024 * 50).block(3, struct.pack(">I", len(other)) + other)
    second.block(2, struct.pack(">HH4I", 0, 0, 0, 1024 * 53, *[len(other)] * 2) + other)
    document = inspect(first.bytes + second.bytes)
    assert document["frames"] == 6
    assert networks(document) == [(STRANGER, 6, -55), (THEIR_CLIENT, 11, -70)]
    assert [each["seconds"] for each in document["channels"]] == [2, 3]


@pytest.mark.parametrize(
    "content",
    [
        pcap([(0, radiotap(flags=0x40) + beacon())]),
        pcap([(0, ppi(2412, -50, flags=4) + beacon())], 192),
        Pcapng().interface().packet(BEACON, flags=1 << 24).bytes,
    ],
)
def test_a_beacon_with_a_bad_fcs_names_nobody(inspect, content):
    document = inspect(content)
    assert (document["frames"], document["networks"]) == (1, [])


def test_an_fcs_is_not_taken_for_an_element(inspect):
    frame = beacon(channel=None, ssid=b"door 0075835")
    frame += zlib.crc32(frame).to_bytes(4, "little")
    assert frame[-4] == 3  # with that name, the FCS reads as an element that names a channel
    for content in (
        pcap([(0, radiotap(flags=0x10) + frame)]),
        pcap([(0, ppi(2412, -50, flags=1) + frame)], 192),
        pcap([(0, prism(1, -50) + frame)], 119 | 1 << 26 | 2 << 28),
        Pcapng().interface(119, {13: b"\x20"}).packet(prism(1, -50) + frame).bytes,
    ):
        assert networks(inspect(content)) == [(STRANGER, 1, -50)]


def test_a_hopping_sniffer_counts_only_its_time_on_each_channel(inspect):
    shares = {1: 0.6, 6: 0.2, 11: 0.4}
    visits = [(channel, shares[channel]) for channel in (1, 6, 11) * 12]
    packets = [
        packet
        for number, visit in enumerate(visits)
        for packet in busy_channel(*visit, seconds=0.5, start_s=0.51 * number)
    ]
    assert busy(inspect(pcap(packets))) == pytest.approx(
        {2412: 0.6, 2437: 0.2, 2462: 0.4}, abs=0.01
    )


def test_two_sniffers_merged_into_one_file_each_keep_their_time(inspect):
    packets = sorted(busy_channel(1, 0.6) + busy_channel(6, 0.2))
    assert busy(inspect(pcap(packets))) == pytest.approx({2412: 0.6, 2437: 0.2}, abs=0.01)


@pytest.mark.parametrize("step_s", [3600, -3600])
def test_a_pause_or_a_step_of_the_clock_is_not_idle_time(inspect, step_s):
    packets = busy_channel(1, 0.5) + busy_channel(1, 0.5, start_s=step_s)
    assert busy(inspect(pcap(packets))) == {2412: pytest.approx(0.5, abs=0.01)}


def test_one_frame_tells_no_airtime(inspect):
    assert busy(inspect(pcap([(0, BEACON)]))) == {2437: None}


@pytest.mark.parametrize("ending", [b"\x01\x02\x03", bytes(4096), b"\xff" * 64])
@pytest.mark.parametrize(
    "whole", [pcap([(0, BEACON)] * 2), Pcapng().interface().packet(BEACON).packet(BEACON).bytes]
)
def test_frames_before_a_fault_are_kept(inspect, whole, ending):
    document = inspect(whole + ending)
    assert document["frames"] == 2
    assert "the 2 frames before that were read" in document["notes"][0]


def test_a_capture_without_frames_is_empty_not_wrong(inspect):
    assert inspect(pcap([]))["frames"] == 0


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (pcap([(0, bytes(60))], link=1), "monitor mode"),
        (pcap([])[:10], "before its first frame"),
        (Pcapng().packet(BEACON).bytes, "does not describe"),
        (b"\xfd7zXZ\0" + bytes(40), "xz archive"),
        (bytes(range(256)), "neither text nor a capture"),
        (b"", "empty"),
        (b"name,x,y\nhall,1,2\n", "no readings"),
    ],
)
def test_other_files_are_refused_by_name_and_cause(bench, save, content, words):
    path = save(content)
    message = bench.refusal("inspect", path)
    assert str(path) in message
    assert words in message


def test_names_stay_text_in_the_terminal_and_in_json(bench, save):
    name = b'\x1b]0;x\x07[red]=1+1\r\n"'
    path = save(pcap([(0, radiotap() + beacon(ssid=name))]))
    shown = '\\x1b]0;x\\x07[red]=1+1\\r\\n"'
    assert shown in bench.text("inspect", path)
    assert bench.json("inspect", path)["networks"][0]["ssid"] == shown
