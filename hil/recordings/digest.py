"""Any number of samples boiled down to each channel's means and networks, in bounded memory."""

from collections import Counter
from dataclasses import dataclass, field, replace

from apagent.core.measure.survey import clean_noise, clean_signal
from apagent.core.readings import Network, Station
from apagent.errors import UserError
from apagent.radio.frames.tally import median_of
from apagent.trace.air import RecordedAirtime
from apagent.trace.codec import MAX_RADIOS
from apagent.trace.contents import MAX_CHANNELS, busy_between
from apagent.trace.entries import Sample
from hil.recordings.captures import MAX_NETWORKS
from hil.recordings.findings import ChannelReading, Findings
from hil.recordings.surveys import active_s


@dataclass(slots=True)
class _Mean:
    total: float = 0.0
    seconds: float = 0.0

    def add(self, share: float | None, seconds: float) -> None:
        if share is not None:
            self.total += share * seconds
            self.seconds += seconds

    @property
    def value(self) -> float | None:
        return self.total / self.seconds if self.seconds else None


@dataclass(slots=True)
class Channel:
    in_use: bool = False
    busy: _Mean = field(default_factory=_Mean)
    foreign: _Mean = field(default_factory=_Mean)
    noise_dbm: Counter[int] = field(default_factory=Counter)
    captured_us: int = 0
    foreign_us: Counter[int | None] = field(default_factory=Counter)  # by signal
    bssids: set[str] = field(default_factory=set)
    airtime: RecordedAirtime = field(default_factory=RecordedAirtime)


class Digest:
    def __init__(self, name: str) -> None:
        self.channels: dict[tuple[str, int], Channel] = {}  # by radio and MHz
        self._name = name
        self._networks: dict[str, tuple[Network, Counter[int]]] = {}  # signals in half dB
        self._stations: dict[str, tuple[Station, ...]] = {}
        self._sightings = 0

    def add(self, sample: Sample) -> None:
        if sample.stations is not None and len(self._stations) <= MAX_RADIOS:
            self._stations[sample.radio] = sample.stations[1]
        if not sample.mhz:
            return
        key = sample.radio, sample.mhz
        if key not in self.channels:
            if len(self.channels) >= MAX_CHANNELS:
                raise UserError(f"{self._name}: past the limit of {MAX_CHANNELS} channels")
            self.channels[key] = Channel()
        channel = self.channels[key]
        channel.in_use |= sample.operating
        _add_airtime(channel, sample)
        captured = sample.capture.networks if sample.capture else ()
        for network in captured + (sample.networks or ()):
            self._add_network(channel, network)

    def findings(self) -> Findings:
        channels = tuple(
            ChannelReading(
                radio,
                mhz,
                channel.in_use,
                median_of(channel.noise_dbm),
                channel.busy.value,
                channel.foreign.value,
                channel.busy.seconds or None,
            )
            for (radio, mhz), channel in sorted(self.channels.items())
        )
        networks = tuple(
            replace(network, signal_dbm=(median_of(signals) or 0) / 2 or None)
            for network, signals in self._networks.values()
        )
        stations = {radio: each for radio, each in self._stations.items() if each}
        return Findings(self._name, "trace", None, networks, channels, stations)

    def _add_network(self, channel: Channel, network: Network) -> None:
        if network.bssid not in channel.bssids:
            if self._sightings >= MAX_NETWORKS:
                return
            self._sightings += 1
            channel.bssids.add(network.bssid)
        signals = self._networks.get(network.bssid, (network, Counter()))[1]
        self._networks[network.bssid] = network, signals
        if network.signal_dbm is not None and -120 <= network.signal_dbm < 0:
            signals[round(2 * network.signal_dbm)] += 1


def _add_airtime(channel: Channel, sample: Sample) -> None:
    busy, seconds = None, 0.0
    if sample.survey:
        busy, seconds = busy_between(sample.survey), active_s(sample.survey)
        if (noise_dbm := clean_noise(sample.survey[1].noise_dbm)) is not None:
            channel.noise_dbm[noise_dbm] += 1
    foreign = channel.airtime.foreign(sample)
    capture = sample.capture
    if capture and capture.duration_us > 0:
        channel.captured_us += capture.duration_us
        for signal_dbm, airtime_us in capture.foreign_us:
            channel.foreign_us[clean_signal(signal_dbm)] += max(0, airtime_us)
        if busy is None:
            seconds = capture.duration_us / 1e6
            foreign = sum(airtime_us for _, airtime_us in capture.foreign_us) / capture.duration_us
            busy = foreign + (capture.own_tx_us + capture.own_rx_us) / capture.duration_us
            busy, foreign = (max(0.0, min(1.0, share)) for share in (busy, foreign))
    channel.busy.add(busy, seconds)
    channel.foreign.add(foreign, seconds)
