"""Successive reads of survey counters into each channel's reading, and into samples.

Only the difference of two reads tells of the present. Where there is a single read, or the
counters were cleared between reads, all that is left is their mean since they started.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from statistics import median

from apagent.core.measure.survey import clean_noise
from apagent.core.readings import SurveyCounters
from apagent.core.spectrum import Band, band_of
from apagent.radio.iw_text import SurveyDump
from apagent.trace.air import RecordedAirtime
from apagent.trace.contents import busy_between, played_s, since_zero
from apagent.trace.entries import Sample
from hil.recordings.findings import ChannelReading, radio_for

Pair = tuple[SurveyCounters, SurveyCounters]

_NO_LONGER_PRESENT_S = 3600
_SUSPECT_BUSY = 0.95


def read_dumps(
    dumps: Sequence[SurveyDump],
) -> tuple[tuple[ChannelReading, ...], list[tuple[str, Sample]]]:
    """The readings, and the samples in order of time, each with its interface."""
    reads: defaultdict[tuple[str, int], list[SurveyCounters]] = defaultdict(list)
    for dump in dumps:
        for counters in dump.channels:
            reads[dump.interface, counters.mhz].append(counters)
    readings, samples = [], []
    for (interface, mhz), history in reads.items():
        pairs, note = _pairs_of(history)
        noise = [each.noise_dbm for each in history]
        readings.append(summarise(interface, history[-1], pairs, noise, note))
        radio, time_s = radio_for(mhz), 0.0
        if radio is None:
            continue
        for pair in pairs:
            window_s = min(active_s(pair), 1e9)
            survey = pair if window_s or pair[1].noise_dbm else None
            sample = Sample(radio, time_s, mhz, window_s, pair[1].in_use, survey)
            samples.append((interface, sample))
            time_s += played_s(sample)
    return tuple(readings), sorted(samples, key=lambda item: item[1].time_s)


def summarise(
    radio: str,
    latest: SurveyCounters,
    pairs: Iterable[Pair],
    noise_dbm: Iterable[int | None],
    note: str = "",
) -> ChannelReading:
    """One channel's mean over the pairs that can be believed."""
    airtime = RecordedAirtime()
    seconds = busy_s = judged_s = foreign_s = 0.0
    for pair in pairs:
        span_s = active_s(pair)
        foreign = airtime.foreign(Sample(radio, 0.0, latest.mhz, span_s, latest.in_use, pair))
        if (busy := busy_between(pair)) is None:
            continue
        seconds += span_s
        busy_s += busy * span_s
        if foreign is not None:
            judged_s += span_s
            foreign_s += foreign * span_s
    levels = [level for level in map(clean_noise, noise_dbm) if level is not None]
    mean = busy_s / seconds if seconds else None
    if mean is not None and mean >= _SUSPECT_BUSY and latest.rx_ms is None and seconds > 60:
        note = "; ".join(filter(None, (note, "always busy: a jammer, or a fault of the device")))
    return ChannelReading(
        radio,
        latest.mhz,
        latest.in_use,
        median(levels) if levels else None,
        mean,
        foreign_s / judged_s if judged_s else None,
        seconds or None,
        note,
    )


def active_s(pair: Pair) -> float:
    return max(0, (pair[1].active_ms or 0) - (pair[0].active_ms or 0)) / 1000


def _pairs_of(history: list[SurveyCounters]) -> tuple[list[Pair], str]:
    counted = [each for each in history if each.active_ms and each.busy_ms is not None]
    if not counted:
        return [since_zero(history[-1])], "no counters: unknown, not idle"
    steps = [(start, end) for start, end in pairwise(counted) if start.active_ms != end.active_ms]
    # Each scan starts another channel's counters anew, so a longer visit only looks like growth.
    visited = not any(each.in_use for each in history) and active_s(since_zero(counted[-1])) < 1
    if steps and not visited and not any(map(_fell, steps)):
        pairs, note = steps, ""
    else:
        cleared = any(map(_fell, steps)) and not visited
        alone = [counted[0], *(end for _, end in steps)]
        pairs = list(_since_clearing(alone)) if cleared else [since_zero(each) for each in alone]
        note = "the counters fell between reads: cleared, not wrapped" if cleared else ""
    if all(busy_between(pair) is None for pair in pairs):
        return pairs, "busy for longer than it was active: impossible, so unknown"
    if not steps and active_s(pairs[0]) > _NO_LONGER_PRESENT_S:
        note = "a long mean, not the present load: add a second dump"
    return pairs, note


def _since_clearing(reads: list[SurveyCounters]) -> Iterator[Pair]:
    """A driver that clears on read also gives counters that grow, after a longer wait.

    So where counters fall more than once in three reads, no difference is believed.
    """
    steps = list(pairwise(reads))
    on_each_read = 3 * sum(map(_fell, steps)) > len(steps)
    for step in steps:
        yield since_zero(step[1]) if on_each_read or _fell(step) else step


def _fell(pair: Pair) -> bool:
    start, end = pair
    return (end.active_ms or 0) < (start.active_ms or 0) or (end.busy_ms or 0) < (
        start.busy_ms or 0
    )


def bands_by_interface(dumps: Iterable[SurveyDump]) -> dict[str, set[Band | None]]:
    """The bands in which each interface may have its clients."""
    bands: defaultdict[str, set[Band | None]] = defaultdict(set)
    for dump in dumps:
        in_use = [each for each in dump.channels if each.in_use] or dump.channels
        bands[dump.interface].update(band_of(each.mhz) for each in in_use)
    return bands
