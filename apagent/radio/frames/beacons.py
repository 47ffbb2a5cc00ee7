"""Who the neighbours are. scapy dissects one beacon of each new network.

scapy takes milliseconds per beacon, so its answer is remembered for as long as the network's
beacons say the same, and a capture may ask for only a few. The lean reader in `elements` notices
changes, supplies the width, which scapy does not decode, and stands in when scapy is absent,
fails on a beacon, or has had its share.
"""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from apagent.radio.frames import elements
from apagent.radio.frames.elements import Description

MAX_DISSECTIONS = 8  # per capture
MAX_REMEMBERED = 512
ELEMENTS_AT = 36  # after the 802.11 header, timestamp, interval and capabilities


class Directory:
    """The networks that one radio has heard."""

    def __init__(self, use_scapy: bool = True) -> None:
        self._may_import = use_scapy
        self._dot11: Callable[[bytes], Any] | None = None
        # By BSSID, least recently heard first: the lean reading, and scapy's.
        self._known: dict[bytes, tuple[Description, Description]] = {}
        self.dissections = 0

    def prepare(self) -> bool:
        """Import scapy, which takes seconds on a router. Says whether it is there."""
        if self._may_import:
            self._may_import = False
            try:
                from scapy.layers.dot11 import Dot11
            except Exception:  # it probes the system as it loads, and fails in many ways
                return False
            logging.getLogger("scapy").setLevel(logging.CRITICAL)
            self._dot11 = Dot11
        return self._dot11 is not None

    def describe(self, beacons: Iterable[tuple[bytes, int | None]]) -> list[Description]:
        """Describe one capture's networks, each given by a beacon and where it was heard."""
        last_dissection = self.dissections + MAX_DISSECTIONS
        descriptions = []
        for beacon, heard_mhz in beacons:
            bssid = beacon[16:22]
            lean = elements.describe(beacon[_elements_at(beacon) :], heard_mhz)
            known = self._known.pop(bssid, None)
            if known is None or known[0] != lean:
                known = None
                if self.dissections < last_dissection and self.prepare():
                    known = lean, self._dissect(beacon, heard_mhz, lean)
            if known:
                self._known[bssid] = known
                if len(self._known) > MAX_REMEMBERED:
                    del self._known[next(iter(self._known))]
            descriptions.append(known[1] if known else lean)
        return descriptions

    def _dissect(self, beacon: bytes, heard_mhz: int | None, lean: Description) -> Description:
        assert self._dot11 is not None
        self.dissections += 1
        # scapy nests one layer per element, so a beacon of a thousand would take it seconds.
        start = _elements_at(beacon)
        size = sum(2 + len(value) + (kind > 255) for kind, value in elements.split(beacon[start:]))
        try:
            frame = self._dot11(beacon[: start + size])
            name = frame.getlayer("Dot11Elt", ID=elements.SSID)
            parameters = frame.getlayer("Dot11EltDSSSet")
            ssid = lean.ssid if name is None else elements.printable(bytes(name.info))
            # On 6 GHz the channel is in an element that scapy does not decode.
            if parameters is None or lean.mhz > 5925:
                return replace(lean, ssid=ssid)
            return replace(lean, ssid=ssid, mhz=elements.named_mhz(parameters.channel, heard_mhz))
        except Exception:  # scapy raises whatever a malformed element happens to cause
            return lean


def _elements_at(beacon: bytes) -> int:
    has_ht_control = beacon[1] & 0x80
    return ELEMENTS_AT + (4 if has_ht_control else 0)
