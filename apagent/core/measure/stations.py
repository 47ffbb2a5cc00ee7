"""Station dumps into clients, and the airtime that their traffic took."""

from apagent.core.decisions import Client
from apagent.core.measure.survey import clean_signal
from apagent.core.readings import Station

_ACTIVE_WITHIN_MS = 10_000
_FRAME_OVERHEAD_US = 100  # preamble, gap and acknowledgement
_SLOWEST_RATE_MBPS = 1.0
_NEGLIGIBLE_SHARE = 0.02
_FULL_PACKET_BITS = 12_000


def clients_of(stations: tuple[Station, ...]) -> tuple[Client, ...]:
    return tuple(
        Client(
            station.address,
            clean_signal(station.signal_dbm),
            station.inactive_ms is None or station.inactive_ms <= _ACTIVE_WITHIN_MS,
        )
        for station in stations
    )


def uplink_share(
    start: tuple[Station, ...], end: tuple[Station, ...], window_s: float
) -> float | None:
    """The share of the window that our clients sent for; None if the counters cannot tell."""
    before = {station.address: station for station in start}
    window_us = max(window_s, 1e-3) * 1e6
    total_us = 0.0
    for station in end:
        earlier = before.pop(station.address, None) or Station(station.address)
        airtime_us = _uplink_us(earlier, station, window_us)
        if airtime_us is None:
            return None
        total_us += airtime_us
    if any(client.active for client in clients_of(tuple(before.values()))):
        return None  # it left, and took its counters along
    return min(1.0, total_us / window_us)


def most_downlink_share(
    start: tuple[Station, ...], end: tuple[Station, ...], window_s: float
) -> float:
    """The share of the window that the packets counted as sent take, if each was a full one."""
    before = {station.address: station.tx_packets for station in start}
    total_us = 0.0
    for station in end:
        if station.tx_packets is not None:
            rate_mbps = max(station.tx_rate_mbps or 0.0, _SLOWEST_RATE_MBPS)
            packets = _growth(before.get(station.address), station.tx_packets)
            total_us += packets * (_FULL_PACKET_BITS / rate_mbps + _FRAME_OVERHEAD_US)
    return min(1.0, total_us / (max(window_s, 1e-3) * 1e6))


def _uplink_us(start: Station, end: Station, window_us: float) -> float | None:
    # mac80211 reports a duration of 0 for drivers that do not feed it.
    if end.rx_duration_us:
        duration_us = _growth(start.rx_duration_us, end.rx_duration_us)
        if duration_us <= 2 * window_us:
            return duration_us
    if end.rx_bytes is None:
        idle = end.inactive_ms is not None and end.inactive_ms * 1000 >= window_us
        return 0.0 if idle else None
    bits = 8 * _growth(start.rx_bytes, end.rx_bytes)
    overhead_us = _FRAME_OVERHEAD_US * _growth(start.rx_packets, end.rx_packets or 0)
    if end.rx_rate_mbps and end.rx_rate_mbps > 0:
        return bits / end.rx_rate_mbps + overhead_us
    worst_us = bits / _SLOWEST_RATE_MBPS + overhead_us
    return worst_us if worst_us <= _NEGLIGIBLE_SHARE * window_us else None


def _growth(start: int | None, end: int) -> int:
    """A counter that fell has started again, with a new association."""
    return max(0, end if start is None or end < start else end - start)
