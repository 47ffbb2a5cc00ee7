"""What the station dumps show of each client over time: whether it is in use, and its rate."""

from collections import deque
from dataclasses import dataclass, field

from apagent.core.readings import Station

RATE_SAMPLES = 3  # the fewest that make a rate
_QUIET_S = 15.0  # a client in use is never silent for this long
_IN_USE_S = 30.0  # a sensor's report is over sooner
_LONGEST_SLEEP_S = 4000.0  # a longer silence was an absence
_LEAST_PACKETS = 5  # in a window; an idle client's rate is stale, or that of a null frame
_MOST_SAMPLES = 6
_SAMPLE_LIFE_DUMPS = 60
_MOST_UNLISTED = 64


@dataclass(slots=True)
class ClientHistory:
    station: Station  # as last listed
    since_s: float
    heard_s: float  # about when it last was
    silent_s: float = 0.0
    longest_sleep_s: float = 0.0  # of the silences that it has ended
    woke_s: float | None = None  # when it last ended one
    counted_s: float | None = None  # when its counters last grew
    rates_mbps: deque[tuple[int, float]] = field(
        default_factory=lambda: deque(maxlen=_MOST_SAMPLES)
    )  # each with the number of its dump

    @property
    def is_quiet(self) -> bool:
        return self.silent_s > _QUIET_S

    def in_use(self, time_s: float) -> bool:
        return not self.is_quiet and (self.woke_s is None or time_s - self.woke_s >= _IN_USE_S)

    def update(self, station: Station, answered: bool, time_s: float, was_listed: bool) -> None:
        before, self.station = self.station, station
        if (
            answered
            or station.rx_packets != before.rx_packets
            or station.rx_bytes != before.rx_bytes
        ):
            self.counted_s = time_s
        silent_s = (station.inactive_ms or 0) / 1000
        if not silent_s and self.counted_s is not None:  # some drivers keep no idle time
            silent_s = time_s - self.counted_s
        if not was_listed or (self.is_quiet and silent_s < self.silent_s):
            self.woke_s, sleep_s = time_s, time_s - silent_s - self.heard_s
            if self.longest_sleep_s < sleep_s <= _LONGEST_SLEEP_S:
                self.longest_sleep_s = sleep_s
        self.silent_s, self.heard_s = silent_s, time_s - silent_s


class ClientWatch:
    def __init__(self) -> None:
        self.listed: dict[str, ClientHistory] = {}
        self._unlisted: dict[str, ClientHistory] = {}  # many sensors join anew for each report
        self._dumps = 0

    def update(
        self, stations: tuple[Station, ...], answered: tuple[str, ...], time_s: float
    ) -> None:
        earlier, self.listed = self.listed, {}
        for station in stations:
            address = station.address
            history = earlier.pop(address, None)
            was_listed = history is not None or (not self._dumps and not _has_just_joined(station))
            history = history or self._unlisted.pop(address, None)
            history = self.listed[address] = history or ClientHistory(station, time_s, time_s)
            if rate_mbps := _delivered_mbps(history.station, station):
                history.rates_mbps.append((self._dumps, rate_mbps))
            history.update(station, address in answered, time_s, was_listed)
        if earlier:
            self._unlisted = dict([*self._unlisted.items(), *earlier.items()][-_MOST_UNLISTED:])
        self._dumps += 1

    def not_in_use(self, time_s: float) -> tuple[str, ...]:
        return tuple(address for address, seen in self.listed.items() if not seen.in_use(time_s))

    def rates_mbps(self) -> dict[str, float]:
        """The median of each busy client's recent rates, since the radio's setting changed."""
        medians, oldest = {}, self._dumps - _SAMPLE_LIFE_DUMPS
        for address, history in self.listed.items():
            rates = sorted([mbps for dump, mbps in history.rates_mbps if dump >= oldest])
            if len(rates) >= RATE_SAMPLES:
                medians[address] = rates[len(rates) // 2]
        return medians

    def forget_rates(self) -> None:
        for history in self.listed.values():
            history.rates_mbps.clear()


def _has_just_joined(station: Station) -> bool:
    return station.connected_s is not None and station.connected_s < _IN_USE_S


def _delivered_mbps(before: Station, now: Station) -> float | None:
    """Our rate to it, less what retries take. Where the driver gives none, its rate to us."""
    rate_mbps = now.tx_rate_mbps or now.rx_rate_mbps
    if not rate_mbps or rate_mbps < 0:
        return None
    first, last = before.tx_packets, now.tx_packets
    if not now.tx_rate_mbps:
        first, last = before.rx_packets, now.rx_packets
    if first is None or last is None:
        return rate_mbps
    packets = last - first
    if packets < _LEAST_PACKETS:
        return None
    retries = max(0, (now.tx_retries or 0) - (before.tx_retries or 0)) if now.tx_rate_mbps else 0
    return rate_mbps * packets / (packets + retries)
