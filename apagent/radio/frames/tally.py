"""Whose airtime each frame was, added up into a `Capture`.

A frame is ours if we sent it, and our clients' if it is addressed to us or comes from one of
them. ACK and CTS name only a receiver: those for us come from a client, and those for a client
belong to our exchange with it. The subframes of an A-MPDU are one transmission, with one
preamble and one sender, so one readable subframe speaks for the rest.

A frame with a bad FCS took its airtime, but its addresses may be noise. If they match nobody we
know, it is shared between our clients and the strangers in proportion to what each sent intact.
A lone AP's damaged uplink thus never passes for interference.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from apagent.core.readings import Capture, Network
from apagent.radio.frames import radiotap
from apagent.radio.frames.airtime import Phy
from apagent.radio.frames.beacons import ELEMENTS_AT, Directory
from apagent.radio.frames.radiotap import FLAG_BAD_FCS, FLAG_HAS_FCS, Header

SNAP_BYTES = 1280  # enough for the radiotap header and the elements that we read
MAX_NETWORKS = 256
MAX_ADDRESSES = 1024

# In rising order of certainty, for the subframes of one A-MPDU.
_GARBLED, _FOREIGN, _OWN_RX, _OWN_TX = range(4)
_BEACON, _CTS, _ACK = 0x80, 0xC4, 0xD4
_TYPE_AND_VERSION, _DATA = 0x0F, 0x08
_MAX_MPDU_OCTETS = 11454
_MAX_AGGREGATE_US = 10_000
_MAX_ATTEMPTS = 16

# For frames without a rate: data is taken as 54 Mb/s, the rest as the band's lowest rate.
_USUAL_DATA, _LOWEST_DSSS, _LOWEST_OFDM = Phy(20, 4, 216), Phy(192, 1, 1, 0), Phy(20, 4, 24)


@dataclass(slots=True)
class _Beacons:
    latest: bytes
    heard_mhz: int | None
    count: int = 0
    signals_dbm: Counter[int] = field(default_factory=Counter)


class Tally:
    """One capture in progress. `own` are our BSSIDs, and `clients` our stations.

    With `only_this_channel`, frames that the driver says it heard elsewhere are passed over.
    """

    def __init__(
        self,
        mhz: int | None,
        own: Iterable[str] = (),
        clients: Iterable[str] = (),
        directory: Directory | None = None,
        *,
        only_this_channel: bool = False,
        max_networks: int = MAX_NETWORKS,
    ) -> None:
        self._mhz = mhz
        self._only_this_channel = only_this_channel
        self._own = {_packed(address) for address in own}
        self._clients = {_packed(address) for address in clients}
        self._strangers: set[bytes] = set()
        self._directory = directory or Directory(use_scapy=False)
        self._max_networks = max_networks
        self._networks: dict[bytes, _Beacons] = {}
        self._unlisted = 0  # beacons turned away since the table was last thinned
        self._airtime_us: list[defaultdict[int | None, float]] = [
            defaultdict(float) for _ in range(4)
        ]  # by owner, then signal
        self.frames = 0

        # The A-MPDU that is being received.
        self._aggregate = b""
        self._phy = _USUAL_DATA
        self._octets = 0
        self._owner = _GARBLED
        self._signal_dbm: int | None = None

    def add(self, packet: bytes, length: int | None = None) -> None:
        """Account one radiotap packet. `length` is its full size, if it has been cut."""
        self.add_frame(radiotap.parse(packet), packet, length)

    def add_frame(self, header: Header | None, packet: bytes, length: int | None = None) -> None:
        """The same, for a packet whose header has been read. None is one that could not be."""
        if header is None:
            self.frames += 1
            return
        start, flags, mhz, signal_dbm, phy, attempts, aggregate, ends_aggregate = header
        if self._only_this_channel and mhz and mhz != self._mhz:
            return
        self.frames += 1
        length = max(length or 0, len(packet))
        octets = min(length - start + (0 if flags & FLAG_HAS_FCS else 4), _MAX_MPDU_OCTETS)
        frame = packet[start : start + 16]
        if len(frame) < 10:
            control, owner = _DATA, _OWN_TX if attempts else _GARBLED
        elif flags & FLAG_BAD_FCS or frame[0] & 0x03:
            control, owner = frame[0], self._owner_of_damaged(frame)
        else:
            control, owner = frame[0], _OWN_TX if attempts else self._owner_of(frame)
            if control == _BEACON and owner == _FOREIGN:
                end = length - 4 if flags & FLAG_HAS_FCS else length
                if _passes_fcs(packet[start:end], packet[end:]):
                    self._note_beacon(packet[start : min(end, start + SNAP_BYTES)], mhz, signal_dbm)

        if self._aggregate:
            if aggregate == self._aggregate and self._has_room(phy):
                self._octets += -self._octets % 4 + 4 + octets
                self._owner = max(self._owner, owner)
                self._signal_dbm = signal_dbm or self._signal_dbm
                if ends_aggregate:
                    self._end_aggregate()
                return
            self._end_aggregate()
        phy = phy or self._guess_phy(control, mhz)
        if aggregate and not ends_aggregate:
            self._aggregate, self._phy, self._octets = aggregate, phy, octets
            self._owner, self._signal_dbm = owner, signal_dbm
        else:
            times = min(attempts, _MAX_ATTEMPTS) if attempts else 1
            self._airtime_us[owner][signal_dbm] += times * phy.airtime_us(octets)

    def capture(self, duration_us: int, dropped_frames: int = 0) -> Capture:
        """The sums so far. Neither our share nor the strangers' can exceed the duration."""
        if self._aggregate:
            self._end_aggregate()
        garbled_us, foreign_us, own_rx_us, own_tx_us = (
            sum(by_signal.values()) for by_signal in self._airtime_us
        )
        foreign_share = foreign_us / (foreign_us + own_rx_us) if own_rx_us else 1.0
        own_rx_us += (1 - foreign_share) * garbled_us
        foreign_us += foreign_share * garbled_us
        by_signal = self._airtime_us[_FOREIGN].copy()
        for signal_dbm, airtime_us in self._airtime_us[_GARBLED].items():
            by_signal[signal_dbm] += foreign_share * airtime_us

        scale = duration_us / max(duration_us, foreign_us, 1)
        own_scale = duration_us / max(duration_us, own_tx_us + own_rx_us, 1)
        levels = ((signal, int(scale * airtime_us)) for signal, airtime_us in by_signal.items())
        return Capture(
            duration_us=duration_us,
            own_tx_us=int(own_scale * own_tx_us),
            own_rx_us=int(own_scale * own_rx_us),
            foreign_us=tuple(sorted((pair for pair in levels if pair[1]), key=_loudest_first)),
            networks=self._neighbours(),
            frames=self.frames,
            dropped_frames=dropped_frames,
        )

    def _owner_of(self, frame: bytes) -> int:
        receiver = frame[4:10]
        if frame[0] == _ACK or frame[0] == _CTS:
            if receiver in self._own:
                return _OWN_RX
            return _OWN_TX if receiver in self._clients else _FOREIGN
        sender = frame[10:16]
        if sender in self._own:
            return _OWN_TX
        if receiver in self._own:
            # It may have joined since the station dump.
            if frame[0] & _TYPE_AND_VERSION == _DATA and len(self._clients) < MAX_ADDRESSES:
                self._clients.add(sender)
            return _OWN_RX
        if sender in self._clients:
            return _OWN_RX
        if len(self._strangers) < MAX_ADDRESSES:
            self._strangers.add(sender)
        return _FOREIGN

    def _owner_of_damaged(self, frame: bytes) -> int:
        addresses = (frame[4:10], frame[10:16])
        if not (self._own.isdisjoint(addresses) and self._clients.isdisjoint(addresses)):
            return _OWN_RX
        return _GARBLED if self._strangers.isdisjoint(addresses) else _FOREIGN

    def _guess_phy(self, control: int, mhz: int | None) -> Phy:
        if control & _TYPE_AND_VERSION == _DATA:
            return _USUAL_DATA
        return _LOWEST_DSSS if (mhz or self._mhz or 0) < 2500 else _LOWEST_OFDM

    def _has_room(self, phy: Phy | None) -> bool:
        """Some drivers give every A-MPDU the same reference, and never mark the last subframe."""
        same_rate = phy is None or phy.bits_per_symbol == self._phy.bits_per_symbol
        return same_rate and self._phy.airtime_us(self._octets) < _MAX_AGGREGATE_US

    def _end_aggregate(self) -> None:
        self._airtime_us[self._owner][self._signal_dbm] += self._phy.airtime_us(self._octets)
        self._aggregate = b""

    def _note_beacon(self, beacon: bytes, mhz: int | None, signal_dbm: int | None) -> None:
        bssid = beacon[16:22]
        if len(beacon) < ELEMENTS_AT or bssid in self._own:
            return
        heard = self._networks.get(bssid)
        if heard is None:
            if len(self._networks) >= self._max_networks and not self._make_room():
                return
            heard = self._networks[bssid] = _Beacons(beacon, mhz)
        heard.latest, heard.heard_mhz = beacon, mhz or self._mhz
        heard.count += 1
        if signal_dbm is not None:
            heard.signals_dbm[signal_dbm] += 1

    def _make_room(self) -> bool:
        """Real networks repeat their beacons, so in a flood those heard only once give way."""
        self._unlisted += 1
        if self._unlisted >= self._max_networks:
            self._unlisted = 0
            self._networks = {
                key: heard for key, heard in self._networks.items() if heard.count > 1
            }
        return len(self._networks) < self._max_networks

    def _neighbours(self) -> tuple[Network, ...]:
        heard = sorted(self._networks.values(), key=lambda beacons: -beacons.count)
        descriptions = self._directory.describe((each.latest, each.heard_mhz) for each in heard)
        return tuple(
            Network(
                bssid=each.latest[16:22].hex(":"),
                mhz=description.mhz,
                signal_dbm=median_of(each.signals_dbm),
                ssid=description.ssid,
                width_mhz=description.width_mhz,
                centre_mhz=description.centre_mhz,
            )
            for each, description in zip(heard, descriptions, strict=True)
        )


def _passes_fcs(frame: bytes, fcs: bytes) -> bool:
    """Some drivers do not flag damaged frames. An FCS that is cut off or blank says nothing."""
    return len(fcs) < 4 or int.from_bytes(fcs, "little") in (zlib.crc32(frame), 0)


def _packed(address: str) -> bytes:
    return bytes.fromhex(address.replace(":", ""))


def _loudest_first(pair: tuple[int | None, int]) -> int:
    return -(pair[0] or -999)


def median_of(histogram: Counter[int]) -> float | None:
    total, seen, lower = histogram.total(), 0, None
    for value in sorted(histogram):
        seen += histogram[value]
        if lower is None and 2 * seen >= total:
            lower = value
        if lower is not None and 2 * seen > total:
            return (lower + value) / 2
    return None
