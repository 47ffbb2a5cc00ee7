"""What the station dumps show of each client over time: whether it is in use, and its rate."""

from collections import deque
from dataclasses import dataclass, field

from apagent.core.readings import Station

_QUIET_S = 15.0  # a client in use is never silent for this long
_IN_USE_S = 30.0  # a sensor's report is over sooner
_LEAST_PACKETS = 5  # in a window; an idle client's rate is stale, or that of a null frame
_LEAST_SAMPLES, _MOST_SAMPLES = 3, 6
_SAMPLE_LIFE_S = 600.0


@dataclass(slots=True)
class ClientHistory:
    station: Station  # as last listed
    silent_s: float = 0.0
    longest_sleep_s: float = 0.0  # of the silences that it has ended
    woke_s: float | None = None  # when it last ended one
    rates_mbps: deque[tuple[float, float]] = field(
        default_factory=lambda: deque(maxlen=_MOST_SAMPLES)
    )  # each with its time

    @property
    def is_quiet(self) -> bool:
        return self.silent_s > _QUIET_S

    def in_use(self, time_s: float) -> bool:
        return not self.is_quiet and (self.woke_s is None or time_s - self.woke_s >= _IN_USE_S)

    def rate_mbps(self, time_s: float) -> float | None:
        """The median of its recent rates, since the radio's setting last changed."""
        rates = sorted(mbps for at_s, mbps in self.rates_mbps if time_s - at_s <= _SAMPLE_LIFE_S)
        return rates[len(rates) // 2] if len(rates) >= _LEAST_SAMPLES else None


class ClientWatch:
    def __init__(self) -> None:
        self.listed: dict[str, ClientHistory] = {}
        self._is_first_dump = True

    def update(self, stations: tuple[Station, ...], time_s: float) -> None:
        earlier, self.listed = self.listed, {}
        for station in stations:
            history = earlier.get(station.address) or ClientHistory(station)
            silent_s = (station.inactive_ms or 0) / 1000
            if history.is_quiet and silent_s < history.silent_s:
                history.longest_sleep_s = max(history.longest_sleep_s, history.silent_s)
                history.woke_s = time_s
            elif station.address not in earlier and self._has_just_joined(station):
                history.woke_s = time_s  # many sensors join anew for each report
            if rate_mbps := _delivered_mbps(history.station, station):
                history.rates_mbps.append((time_s, rate_mbps))
            history.station, history.silent_s = station, silent_s
            self.listed[station.address] = history
        self._is_first_dump = False

    def not_in_use(self, time_s: float) -> tuple[str, ...]:
        return tuple(address for address, seen in self.listed.items() if not seen.in_use(time_s))

    def rates_mbps(self, time_s: float) -> dict[str, float]:
        rates = ((address, seen.rate_mbps(time_s)) for address, seen in self.listed.items())
        return {address: rate_mbps for address, rate_mbps in rates if rate_mbps is not None}

    def forget_rates(self) -> None:
        for history in self.listed.values():
            history.rates_mbps.clear()

    def _has_just_joined(self, station: Station) -> bool:
        if not self._is_first_dump:
            return True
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
