"""Whose airtime a frame was, who the neighbours are, and what floods can do."""

import tracemalloc
from random import Random

import pytest

from apagent.radio.frames import beacons, elements
from apagent.radio.frames.beacons import Directory
from apagent.radio.frames.tally import MAX_NETWORKS, Tally
from tests.recordings.builders import (
    AP,
    CLIENT,
    STRANGER,
    THEIR_CLIENT,
    ack,
    beacon,
    data,
    element,
    radiotap,
)

DATA_US = 1360  # 1000 octets at 6 Mb/s: 20 us of preamble and 335 symbols
ACK_US = 44


def heard(packets, directory=None, duration_us=10**6, **options):
    tally = Tally(2412, [AP], [CLIENT], directory, **options)
    for packet in packets:
        tally.add(packet)
    return tally.capture(duration_us)


def invented(number):
    return "06:" + number.to_bytes(5).hex(":")


@pytest.mark.parametrize(
    ("packet", "own_tx_us", "own_rx_us", "foreign_us"),
    [
        (radiotap() + data(), 0, 0, ((-50, DATA_US),)),
        (radiotap() + data(CLIENT, AP), 0, DATA_US, ()),
        (radiotap() + data(THEIR_CLIENT, AP), 0, DATA_US, ()),
        (radiotap(signal=None, sent=True) + data(AP, CLIENT), DATA_US, 0, ()),
        (radiotap() + ack(AP), 0, ACK_US, ()),
        (radiotap() + ack(CLIENT), ACK_US, 0, ()),
        (radiotap() + ack(STRANGER), 0, 0, ((-50, ACK_US),)),
        (radiotap(flags=0x10) + data() + b"FCS!", 0, 0, ((-50, DATA_US),)),
        (radiotap(rate=1) + data(), 0, 0, ((-50, 8192),)),
        (radiotap(rate=11, flags=0x02) + data(), 0, 0, ((-50, 824),)),
    ],
)
def test_each_frame_goes_to_its_owner(packet, own_tx_us, own_rx_us, foreign_us):
    capture = heard([packet])
    assert (capture.own_tx_us, capture.own_rx_us) == (own_tx_us, own_rx_us)
    assert capture.foreign_us == foreign_us


def test_a_cut_frame_counts_at_its_full_length():
    packet, tally = radiotap() + data(), Tally(2412)
    tally.add(packet[:60], len(packet))
    assert tally.capture(10**6).foreign_us == ((-50, DATA_US),)


def test_a_lone_aps_damaged_uplink_is_not_interference():
    garbled = radiotap(flags=0x40) + data(invented(1), invented(2))
    capture = heard([radiotap() + data(CLIENT, AP), garbled, garbled])
    assert (capture.own_rx_us, capture.foreign_us) == (3 * DATA_US, ())


def test_an_ampdu_has_one_preamble_and_the_signal_of_any_subframe():
    def subframe(signal, flags):
        return radiotap(signal=signal, rate=None, ht=(7, 0, 7), ampdu=(9, flags)) + data()

    capture = heard([subframe(None, 0x04)] * 9 + [subframe(-58, 0x0C)])
    assert capture.foreign_us == ((-58, pytest.approx(36 + 10 * 1004 * 8 / 65, abs=5)),)


def test_frames_of_another_channel_can_be_passed_over():
    assert heard([radiotap(2437) + data()], only_this_channel=True).foreign_us == ()


def test_a_network_has_the_channel_it_names_and_the_median_of_its_good_beacons():
    packets = [radiotap(signal=signal) + beacon(channel=3) for signal in (-70, -61, -60, -40, 0)]
    packets += [radiotap(signal=-10, flags=0x40) + beacon(), radiotap() + beacon(AP)]
    (network,) = heard(packets).networks
    assert (network.bssid, network.mhz, network.signal_dbm) == (STRANGER, 2422, -60.5)


@pytest.mark.parametrize(
    ("heard_mhz", "more", "mhz", "width_mhz"),
    [
        (2412, element(61, b"\x01\x05"), 2412, 40),
        (5200, element(61, b"\x24\x05") + element(192, b"\x01\x2a\0"), 5180, 80),
        (5180, element(61, b"\x24\x05") + element(192, b"\x01\x2a\x32"), 5180, 160),
        (5975, element(255, b"\x24\0\0\x02\0\0\0\x01\x03\x07\x0f\0"), 5955, 160),
        (5955, element(255, b"\x6a\x01\0\0\0\0\x04\x0f\x1f"), 5955, 320),
        (2437, element(3, b"\x24"), 5180, 20),  # a hopping sniffer's label lags behind
        (2437, b"\x03\x05\x01", 2437, 20),
    ],
)
def test_elements_give_channel_and_width(heard_mhz, more, mhz, width_mhz):
    for directory in (Directory(), None):
        packet = radiotap(heard_mhz) + beacon(channel=None, more=more)
        (network,) = heard([packet], directory).networks
        assert (network.mhz, network.width_mhz) == (mhz, width_mhz)


def test_scapy_dissects_each_new_network_once_and_again_when_it_changes():
    directory = Directory()
    for _ in range(3):
        capture = heard([radiotap() + beacon(), radiotap() + beacon(THEIR_CLIENT)] * 5, directory)
    assert [network.ssid for network in capture.networks] == ["next door"] * 2
    assert directory.dissections == 2
    assert heard([radiotap() + beacon(channel=2)], directory).networks[0].mhz == 2417
    assert directory.dissections == 3


def test_names_stay_text():
    packet = radiotap() + beacon(ssid=b"\x1b[2J\n\xff" + "\u202ecaf\u00e9".encode())
    for directory in (Directory(), None):
        assert heard([packet], directory).networks[0].ssid == "\\x1b[2J\\n\\xff\\u202ecaf\u00e9"


def test_truncated_and_mangled_frames_never_raise():
    whole, rng = radiotap(ht=(7, 0, 7)) + beacon(more=element(61, b"\x01\x05")), Random(1)
    packets = [whole[:size] for size in range(len(whole))]
    for _ in range(3000):
        packets.append(bytes(rng.randrange(256) if rng.random() < 0.05 else b for b in whole))
    capture = heard(packets, Directory())
    assert capture.frames == len(packets)
    assert all(network.ssid.isprintable() for network in capture.networks)


def test_a_flood_of_invented_networks_is_bounded_and_leaves_the_real_one():
    tally = Tally(2412)
    head, real = radiotap(), radiotap() + beacon()
    tracemalloc.start()
    for number in range(4000):
        tally.add(head + beacon(invented(number)) if number % 50 else real)
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    networks = tally.capture(10**6).networks
    assert held_bytes < 250_000
    assert len(networks) <= MAX_NETWORKS
    assert networks[0].bssid == STRANGER


def test_a_flood_of_invented_networks_gets_few_dissections():
    directory = Directory()
    capture = heard((radiotap() + beacon(invented(number)) for number in range(200)), directory)
    assert directory.dissections == beacons.MAX_DISSECTIONS
    assert {network.ssid for network in capture.networks} == {"next door"}


def test_networks_of_earlier_floods_are_forgotten(monkeypatch):
    monkeypatch.setattr(beacons, "MAX_REMEMBERED", 2)
    directory = Directory()
    for number in (1, 2, 3, 1):
        heard([radiotap() + beacon(invented(number))], directory)
    assert directory.dissections == 4


def test_a_beacon_of_endless_elements_is_read_only_so_far():
    assert len(list(elements.split(element(221, b"") * 600))) == elements.MAX_ELEMENTS


def test_a_flood_of_frames_cannot_take_more_than_all_the_time():
    capture = heard([radiotap(rate=1) + data()] * 500, duration_us=100_000)
    assert capture.foreign_us == ((-50, pytest.approx(100_000, abs=1)),)
