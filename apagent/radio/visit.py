"""Pick out what belongs to one scan visit, from the kernel's survey and its cache of networks."""

from collections.abc import Iterable
from dataclasses import replace

from apagent.core.readings import Network, SurveyCounters
from apagent.radio.driver import Sighting

DWELL_MS = 110  # of a passive scan by mac80211; firmware takes up to about 150

_SLACK_MS = 20  # the kernel counts in ticks of up to 10 ms
_MOST_NETWORKS = 256
_TIMES = ("active_ms", "busy_ms", "tx_ms", "rx_ms", "bss_rx_ms")


def visit_counters(
    before: SurveyCounters | None, after: SurveyCounters | None, took_ms: float, resets: bool
) -> SurveyCounters | None:
    """The times of this visit alone, or None if they cannot be told.

    Most drivers start the entry afresh at a visit (`resets`), and some add to it. Where that is
    not known, the reading that fits the visit's length best is taken.
    """
    if after is None:
        return None
    if after.active_ms is None:
        return after  # perhaps the noise
    readings = [after] if resets or before != after else []
    if before is not None and not resets and (added := _difference(before, after)):
        readings.append(added)
    # mt7915's counters jump by seconds, and not all at once.
    fitting = [r for r in readings if r.active_ms and _longest_ms(r) <= took_ms + _SLACK_MS]
    return min(fitting, key=lambda r: abs((r.active_ms or 0) - DWELL_MS), default=None)


def newer_if_stale(
    first: SurveyCounters, second: SurveyCounters | None, took_ms: float
) -> SurveyCounters:
    """Of two reads in a row, the first, unless more time lies between them than they took."""
    if second is None or second.active_ms is None:
        return first
    apart_ms = second.active_ms - (first.active_ms or 0)
    return first if 0 <= apart_ms <= took_ms + _SLACK_MS and first.active_ms else second


def _longest_ms(counters: SurveyCounters) -> int:
    return max(getattr(counters, name) or 0 for name in _TIMES)


def _difference(before: SurveyCounters, after: SurveyCounters) -> SurveyCounters | None:
    times = {
        name: getattr(after, name) - (getattr(before, name) or 0)
        for name in _TIMES
        if getattr(after, name) is not None
    }
    return None if min(times.values()) < 0 else replace(after, **times)


def fresh_networks(
    sightings: Iterable[Sighting], since_ms: float, own: frozenset[str]
) -> tuple[Network, ...]:
    """The neighbours heard in the last `since_ms`, strongest first. The cache keeps 30 s."""
    fresh = [s for s in sightings if s.age_ms is not None and s.age_ms <= since_ms + _SLACK_MS]
    fresh.sort(key=lambda sighting: -(sighting.age_ms or 0))
    newest = {s.network.bssid: s.network for s in fresh if s.network.bssid not in own}
    by_signal = sorted(newest.values(), key=lambda network: -(network.signal_dbm or -200))
    return tuple(by_signal[:_MOST_NETWORKS])
