"""Frame accounting against scapy's full dissection of the same frames, in CPU time.

The accounting is what the daemon does: every frame into a Tally, with scapy dissecting each new
network's beacon. It is timed on a radio's first capture, when every network is new, and on a later
one. With no file given, the frames are generated.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random

from scapy.layers.dot11 import Dot11, Dot11Beacon, Dot11Elt, RadioTap

from apagent.radio.frames.beacons import Directory
from apagent.radio.frames.tally import Tally
from apagent.trace.source import Source
from hil.recordings.links import RADIOTAP
from hil.recordings.packets import Packets

TARGET = 100
_REPEATS = 5


def generated() -> list[bytes]:
    """Five seconds of six networks: beacons, encrypted data and acknowledgements."""
    rng, packets = Random(1), []
    for number in range(6):
        ap, client = f"02:00:00:00:{number:02x}:00", f"02:00:00:01:{number:02x}:01"
        fields = {"ChannelFrequency": 2437, "dBm_AntSignal": -50 - 5 * number}
        head = RadioTap(present="TSFT+Flags+Rate+Channel+dBm_AntSignal", Rate=6, **fields)
        beacon = head / Dot11(subtype=8, addr2=ap, addr3=ap) / Dot11Beacon()
        for kind, size in ((0, 8), (1, 8), (3, 1), (5, 4), (42, 1), (45, 26), (61, 22), (127, 8)):
            beacon /= Dot11Elt(ID=kind, info=b"\x06" * size)
        data = head / Dot11(type=2, FCfield=0x42, addr1=client, addr2=ap) / rng.randbytes(1200)
        ack = head / Dot11(type=1, subtype=13, addr1=ap)
        packets += [bytes(beacon)] * 50 + [bytes(data), bytes(ack)] * 250
    rng.shuffle(packets)
    return packets


def account(packets: list[bytes], directory: Directory | None) -> None:
    tally = Tally(2437, directory=directory or Directory())
    for packet in packets:
        tally.add(packet)
    tally.capture(1_000_000)


def dissect(packets: list[bytes]) -> None:
    for packet in packets:
        RadioTap(packet)


def cpu_s(work: Callable[[], None]) -> float:
    start_s = time.process_time()
    work()
    return time.process_time() - start_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("captures", metavar="CAPTURE", nargs="*", type=Path)
    captures = {
        path.name: [packet.data for packet in Packets(Source(path)) if packet.link_type == RADIOTAP]
        for path in parser.parse_args().captures
    }
    print(f"{'capture':36}{'frames':>7}{'scapy/s':>9}{'ours/s':>9}{'ratio':>7}{'first':>7}")
    ratios = []
    for name, packets in (captures or {"generated": generated()}).items():
        if not packets:
            parser.error(f"{name} has no frames with a radiotap header")
        directory = Directory()
        # Turn about, so that a change in the machine's speed falls on both.
        scapy_s, first_s, later_s = 0.0, 0.0, 0.0
        for _ in range(_REPEATS):
            account(packets, directory)
        for part in range(_REPEATS):
            scapy_s += cpu_s(partial(dissect, packets[part::_REPEATS]))
            first_s += cpu_s(partial(account, packets, None)) / _REPEATS
            later_s += cpu_s(partial(account, packets, directory)) / _REPEATS
        count = len(packets)
        ratios.append(scapy_s / later_s)
        rates = f"{count / scapy_s:9.0f}{count / later_s:9.0f}"
        print(f"{name:36}{count:7}{rates}{ratios[-1]:7.0f}{scapy_s / first_s:7.0f}")
    print(f"Lowest ratio: {min(ratios):.0f}; the target is {TARGET}.")
    return min(ratios) < TARGET


if __name__ == "__main__":
    sys.exit(main())
