"""One pass over a trace: which radios and channels it holds, and how each channel begins."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from apagent.core.measure.survey import busy_share
from apagent.core.readings import Observation, RadioState, SurveyCounters
from apagent.core.spectrum import Band, band_of
from apagent.errors import UserError
from apagent.textfile import printable
from apagent.trace.codec import MAX_RADIOS
from apagent.trace.entries import Entry, Observed, Played, Sample, Start
from apagent.trace.reader import TraceReader

MAX_CHANNELS = 512  # over all radios
LOOK_S = 0.1
_LONGEST_PLAYED_S = 60.0


@dataclass(slots=True)
class RadioContents:
    start: Start | None = None  # of its first agent
    state: RadioState | None = None  # the first with a channel
    rounds: int = 0
    samples: int = 0
    from_s: float = float("inf")
    until_s: float = float("-inf")
    first: dict[int, Sample] = field(default_factory=dict)  # the first of each reading, by MHz
    # By MHz: the time for which its airtime is known, and for which it was the radio's own.
    measured_s: Counter[int] = field(default_factory=Counter)
    operating_s: Counter[int] = field(default_factory=Counter)

    @property
    def bands(self) -> set[Band | None]:
        return {band_of(mhz) for mhz in self.first}

    @property
    def duration_s(self) -> float:
        return max(0.0, self.until_s - self.from_s)

    def note(self, sample: Sample) -> None:
        self.samples += 1
        self.from_s = min(self.from_s, sample.time_s)
        self.until_s = max(self.until_s, sample.time_s + played_s(sample))
        self.first[sample.mhz] = overlay(self.first.get(sample.mhz, sample), sample)
        weight = max(1, round(sample.window_s))
        captured = sample.capture and sample.capture.duration_us > 0
        if captured or (sample.survey and busy_between(sample.survey) is not None):
            self.measured_s[sample.mhz] += weight
        if sample.operating:
            self.operating_s[sample.mhz] += weight


@dataclass(frozen=True, slots=True)
class Contents:
    path: str
    radios: dict[str, RadioContents]
    version: int
    pseudonymised: bool
    cut_short: bool

    def samples(self, radios: Iterable[str]) -> Iterator[Sample]:
        """Read the file again."""
        wanted = set(radios)
        for entry in TraceReader(self.path):
            if entry.radio in wanted:
                yield from samples_of(entry)


def survey_trace(path: str | os.PathLike[str]) -> Contents:
    """Read a trace through, so that any fault in it shows now. Raises UserError."""
    name = printable(os.fspath(path))
    if os.path.exists(path) and not os.path.isfile(path):
        raise UserError(f"{name}: a trace is read more than once, so it must be a plain file")
    reader = TraceReader(path)
    radios: dict[str, RadioContents] = {}
    for entry in reader:
        radio = radios.get(entry.radio) or radios.setdefault(entry.radio, RadioContents())
        if isinstance(entry, Start):
            radio.start = radio.start or entry
        radio.rounds += isinstance(entry, Played)
        if radio.state is None and (observed := _observed(entry)) and observed[1].state.block:
            radio.state = observed[1].state
        for sample in samples_of(entry):
            radio.note(sample)
        if len(radios) > MAX_RADIOS or sum(len(r.first) for r in radios.values()) > MAX_CHANNELS:
            raise UserError(
                f"{name}: past the limit of {MAX_RADIOS} radios and {MAX_CHANNELS} channels"
            )
    if not any(radio.samples or radio.rounds for radio in radios.values()):
        raise UserError(f"{name}: the trace holds no readings. Record for longer.")
    return Contents(os.fspath(path), radios, reader.version, reader.pseudonymised, reader.cut_short)


def samples_of(entry: Entry) -> Iterator[Sample]:
    """An entry's readings, channel by channel. Counters that mean nothing are left out."""
    if isinstance(entry, Sample):
        yield entry
    observed = _observed(entry)
    if observed is None:
        return
    time_s, seen = observed
    trusted = seen.state.abilities.survey
    if seen.state.block and seen.window_s:
        mhz = seen.state.block.primary_mhz
        survey = seen.survey if trusted and seen.survey and seen.survey[1].mhz == mhz else None
        yield Sample(
            entry.radio, time_s, mhz, seen.window_s, True, survey, seen.capture, None, seen.stations
        )
    if look := seen.look:
        survey = since_zero(look.survey) if trusted and look.survey else None
        yield Sample(
            entry.radio, time_s, look.mhz, LOOK_S, False, survey, look.capture, look.networks
        )


def busy_between(pair: tuple[SurveyCounters, SurveyCounters]) -> float | None:
    """None if the counters are absent, fell, stood still or say the impossible."""
    start, end = pair
    if start.active_ms is None or start.busy_ms is None:
        return None
    if end.active_ms is None or end.busy_ms is None:
        return None
    active_ms, busy_ms = end.active_ms - start.active_ms, end.busy_ms - start.busy_ms
    return busy_share(SurveyCounters(end.mhz, active_ms, busy_ms))


def played_s(sample: Sample) -> float:
    """How long a sample lasts in a replay. A pasted dump may be the mean of weeks."""
    return min(sample.window_s, _LONGEST_PLAYED_S)


def since_zero(counters: SurveyCounters) -> tuple[SurveyCounters, SurveyCounters]:
    """One read of counters as a pair that begins where they did."""
    times = ("active_ms", "busy_ms", "tx_ms", "rx_ms", "bss_rx_ms")
    zeros = (None if getattr(counters, name) is None else 0 for name in times)
    active, busy, tx, rx, bss_rx = zeros
    start = replace(counters, active_ms=active, busy_ms=busy, tx_ms=tx, rx_ms=rx, bss_rx_ms=bss_rx)
    return start, counters


def overlay(top: Sample, below: Sample) -> Sample:
    """`top`, with the readings that it lacks taken from `below`.

    Window and stations go with the survey, as the estimator sets them against its counters.
    """
    base = below if below.survey and not top.survey else top
    return replace(
        base,
        capture=top.capture or below.capture,
        networks=below.networks if top.networks is None else top.networks,
    )


def _observed(entry: Entry) -> tuple[float, Observation] | None:
    if isinstance(entry, Played):
        return entry.round.tick.time_s, entry.round.observation
    return (entry.time_s, entry.observation) if isinstance(entry, Observed) else None
