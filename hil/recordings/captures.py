"""A capture file into samples: each channel's frames, added up window by window.

Airtime is a share of the time spent listening, and files do not state that time. It is taken
from the gaps between frames, leaving out those in which a hopping sniffer was elsewhere and those
so long that the capture must have been paused or its clock stepped.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from apagent.core.spectrum import band_of
from apagent.radio.frames.radiotap import FLAG_BAD_FCS, Header
from apagent.radio.frames.tally import Tally
from apagent.trace.entries import Sample
from apagent.trace.source import Source
from hil.recordings.findings import ChannelReading, Findings, radio_for
from hil.recordings.links import NotWifi, header_of
from hil.recordings.packets import Packet, Packets

WINDOW_S = 10.0
MAX_CHANNELS = 160
MAX_NETWORKS = 8192
_SHORTEST_WINDOW_S = 1.0
_SHORTEST_MEAN_S = 0.02
_LONGEST_SILENCE_S = 60.0
_BEACON_INTERVAL_S = 0.11  # no sniffer hops away and back within it
_BEACON = b"\x80"


def read_capture(
    source: Source, emit: Callable[[Sample], None], own: Collection[str] = ()
) -> Findings:
    """`own` are the BSSIDs whose traffic is not interference."""
    packets, windows = Packets(source), _Windows(source, emit, own)
    beacons = Tally(None, own, max_networks=MAX_NETWORKS)
    frames = other_links = unreadable = bad_fcs = 0
    for packet in packets:
        frames += 1
        try:
            header = header_of(packet)
        except NotWifi:
            other_links += 1
            continue
        if header is None:
            unreadable += 1
            continue
        bad_fcs += bool(header.flags & FLAG_BAD_FCS)
        header = windows.add(packet, header)
        if packet.data.startswith(_BEACON, header.length):
            beacons.add_frame(header, packet.data, packet.length)
    windows.flush(last=True)

    if packets.fault and not frames:
        raise source.error(f"the capture {packets.fault}, before its first frame")
    if frames and other_links == frames:
        raise source.error(
            "the capture has no 802.11 frames. Capture on an interface in monitor mode."
        )
    networks = beacons.capture(0).networks
    found = Findings(source.name, "capture", frames, networks, windows.readings())
    for count, note in (
        (packets.fault, f"the file {packets.fault}; the {frames} frames before that were read"),
        (other_links, f"{other_links} packets are not 802.11"),
        (unreadable, f"{unreadable} frames have a radio header that cannot be read"),
        (bad_fcs, f"{bad_fcs} frames have a bad FCS: they count as airtime, but name nobody"),
        (windows.homeless, f"{windows.homeless} frames are on no known WiFi channel"),
        (len(networks) >= MAX_NETWORKS, f"only {MAX_NETWORKS} networks are listed, the limit"),
    ):
        if count:
            found.notes.append(note)
    return found


@dataclass(slots=True)
class _Ear:
    """One interface of the sniffer."""

    mhz: int | None = None
    heard_s: dict[int | None, float] = field(default_factory=dict)  # when last, by channel

    def listen(self, mhz: int | None, time_s: float | None) -> float:
        """The time on this channel that a frame vouches for."""
        stayed, self.mhz = mhz == self.mhz, mhz
        if time_s is None:
            return 0.0
        gap_s = time_s - self.heard_s.get(mhz, time_s)
        if not -1 < gap_s < 0:  # frames that are a little out of order turn no clock back
            self.heard_s[mhz] = time_s
        return gap_s if 0 < gap_s <= (_LONGEST_SILENCE_S if stayed else _BEACON_INTERVAL_S) else 0.0


class _Windows:
    def __init__(
        self, source: Source, emit: Callable[[Sample], None], own: Collection[str]
    ) -> None:
        self.homeless = 0
        self._source, self._emit, self._own = source, emit, own
        self._ears: defaultdict[int, _Ear] = defaultdict(_Ear)
        self._tallies: dict[int | None, Tally] = {}
        self._listened_s: dict[int | None, float] = {}  # in this window
        self._clock = _Ear()
        self._elapsed_s = self._window_from_s = 0.0
        self._total_us: Counter[int] = Counter()
        self._own_us: Counter[int] = Counter()
        self._foreign_us: Counter[int] = Counter()

    def add(self, packet: Packet, header: Header) -> Header:
        """Returns the header with its channel, which a sniffer's own frames leave out."""
        ear = self._ears[packet.interface]
        if header.mhz is None and ear.mhz is not None:
            header = header._replace(mhz=ear.mhz)
        mhz = header.mhz
        if mhz is not None and band_of(mhz) is None:
            self.homeless += 1
            return header
        self._elapsed_s += self._clock.listen(None, packet.time_s)
        if self._elapsed_s >= self._window_from_s + WINDOW_S:
            self.flush()
        if mhz not in self._tallies:
            if len({*self._listened_s, mhz}) > MAX_CHANNELS:
                raise self._source.error(f"past the limit of {MAX_CHANNELS} channels")
            self._tallies[mhz], self._listened_s[mhz] = Tally(mhz, self._own), 0.0
        self._listened_s[mhz] += ear.listen(mhz, packet.time_s)
        self._tallies[mhz].add_frame(header, packet.data, packet.length)
        return header

    def flush(self, last: bool = False) -> None:
        """A channel that was heard only briefly waits for the next window."""
        for heard_mhz, tally in list(self._tallies.items()):
            listened_s = self._listened_s[heard_mhz]
            brief = listened_s < _SHORTEST_WINDOW_S
            if brief and not last:
                continue
            del self._tallies[heard_mhz]
            capture = tally.capture(round(listened_s * 1e6))
            # With no radio header, the network that is heard most tells the channel.
            mhz = heard_mhz or next((network.mhz for network in capture.networks), 0)
            radio = radio_for(mhz)
            if radio is None:
                self.homeless += capture.frames
                continue
            if not (brief and mhz in self._total_us):
                window_s = round(listened_s, 6)
                self._emit(Sample(radio, self._window_from_s, mhz, window_s, capture=capture))
            self._total_us[mhz] += capture.duration_us
            self._own_us[mhz] += capture.own_tx_us + capture.own_rx_us
            self._foreign_us[mhz] += sum(airtime_us for _, airtime_us in capture.foreign_us)
        self._window_from_s = round(self._elapsed_s, 3)

    def readings(self) -> tuple[ChannelReading, ...]:
        readings = []
        for mhz, total_us in sorted(self._total_us.items()):
            busy = foreign = None
            if total_us >= _SHORTEST_MEAN_S * 1e6:
                foreign = self._foreign_us[mhz] / total_us
                busy = min(1.0, foreign + self._own_us[mhz] / total_us)
            note = "too brief to tell its airtime" if busy is None else ""
            readings.append(
                ChannelReading("", mhz, False, None, busy, foreign, total_us / 1e6, note)
            )
        return tuple(readings)
