"""What a radio would have sensed on any channel, at any moment of a trace.

A channel reads as it was last recorded, or as it was first recorded until then; one that was
never recorded is unknown. The trace streams by, so only one sample per channel is in memory,
and it starts again when it runs out. Clients go wherever the radio goes, but their traffic counts
only against the counters that were read along with it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from apagent.core.decisions import Plan
from apagent.core.measure.estimate import Estimator
from apagent.core.readings import (
    Abilities,
    Look,
    Observation,
    Phase,
    RadioState,
    Station,
    SurveyCounters,
)
from apagent.core.spectrum import Block
from apagent.trace.contents import Contents, overlay
from apagent.trace.entries import Sample

_LONGEST_VISIT_S = 1.0


class RecordedAirtime:
    """The foreign airtime in one channel's successive samples, as the agent would read it."""

    def __init__(self, rx_is_own: bool = False) -> None:
        self._abilities = Abilities(rx_is_own_network=rx_is_own)
        self._estimator = Estimator()

    def foreign(self, sample: Sample) -> float | None:
        """By the survey alone."""
        block = Block(sample.mhz, 20, sample.mhz)
        state = RadioState(Phase.UP, block, None, 0, (), self._abilities)
        # A scan's counters stand alone: they do not go on from the last ones.
        visit = not sample.operating and sample.window_s < _LONGEST_VISIT_S
        seen = Observation(state, sample.window_s, sample.survey, sample.stations)
        return (Estimator() if visit else self._estimator).estimate(seen).foreign_airtime


class Air:
    """The air as some of a trace's radios recorded it."""

    def __init__(self, contents: Contents, names: Iterable[str]) -> None:
        self._contents, self._names = contents, tuple(names)
        radios = [contents.radios[name] for name in self._names]
        self._from_s = min((radio.from_s for radio in radios), default=0.0)
        self._period_s = max((radio.until_s for radio in radios), default=0.0) - self._from_s
        self._first: dict[int, Sample] = {}
        for radio in radios:
            for mhz, sample in radio.first.items():
                self._first[mhz] = overlay(self._first.get(mhz, sample), sample)
        self._measured = {mhz for radio in radios for mhz in radio.measured_s}
        self._rx_is_own = any(r.state and r.state.abilities.rx_is_own_network for r in radios)
        self._meters = {mhz: RecordedAirtime(self._rx_is_own) for mhz in self._first}
        self._foreign: dict[int, float | None] = {}  # by each channel's latest counters
        self._latest = dict(self._first)
        self._stations: tuple[Station, ...] = ()
        self._samples: Iterator[Sample] | None = None
        self._coming: Sample | None = None
        self._position_s = 0.0
        self._static = sum(radio.samples for radio in radios) <= len(self._first)
        for sample in self._first.values():
            self.hear(sample)

    def advance(self, elapsed_s: float) -> None:
        """Go to this long after the trace's start. Raises UserError if its file has gone bad."""
        if self._static:
            return
        position_s = elapsed_s % self._period_s if self._period_s > 0 else 0.0
        if self._samples is None or position_s < self._position_s:
            self._latest = dict(self._first)
            for sample in self._first.values():
                self._measure(sample)
            self._samples = self._contents.samples(self._names)
            self._coming = next(self._samples, None)
        self._position_s = position_s
        while self._coming and self._coming.time_s <= self._from_s + position_s:
            self.hear(self._coming)
            self._coming = next(self._samples, None)

    def hear(self, sample: Sample) -> None:
        """Take a sample as its channel's latest."""
        if sample.mhz in self._latest:
            self._latest[sample.mhz] = overlay(sample, self._latest[sample.mhz])
            self._measure(sample)
        if sample.stations is not None:
            self._stations = sample.stations[1]

    @property
    def stations(self) -> tuple[Station, ...]:
        return self._stations

    def abilities(self, state: RadioState) -> Abilities:
        """The radio's own means of acting, with the trace's means of sensing.

        A trace tells neither what another width would sense, nor what a radar check would find.
        """
        here_mhz = state.block.primary_mhz if state.block else 0
        captures = any(sample.capture for sample in self._first.values())
        surveys = any(sample.survey for sample in self._first.values())
        return replace(
            state.abilities,
            survey=surveys or not captures,
            capture=captures,
            look=bool(self._measured - {here_mhz}),
            rx_is_own_network=self._rx_is_own,
            width=False,
            background_radar_check=False,
        )

    def observe(
        self, state: RadioState, plan: Plan, window_s: float, guests: Iterable[Station] = ()
    ) -> Observation:
        """The readings for a radio in this state. `guests` are clients that the trace lacks."""
        sample = self._latest.get(state.block.primary_mhz) if state.block else None
        before, after = (sample and sample.stations) or (_idle(self._stations),) * 2
        known = {station.address for station in after}
        others = _idle(guest for guest in guests if guest.address not in known)
        return Observation(
            state,
            sample.window_s if sample else window_s,
            survey=sample.survey if sample else None,
            stations=(before + others, after + others),
            capture=sample.capture if sample and plan.capture else None,
            look=None if plan.look_mhz is None else self.look(state, plan.look_mhz),
        )

    def look(self, state: RadioState, mhz: int) -> Look:
        sample = self._latest.get(mhz)
        if sample is None:
            return Look(mhz)
        networks = sample.networks
        if networks is None and sample.capture:
            networks = sample.capture.networks
        return Look(mhz, self._visit(sample), sample.capture, networks)

    def _measure(self, sample: Sample) -> None:
        if sample.survey is not None:
            self._foreign[sample.mhz] = self._meters[sample.mhz].foreign(sample)

    def _visit(self, sample: Sample) -> SurveyCounters | None:
        """The counters of a visit: the recorded radio's own traffic would not be there."""
        if sample.survey is None:
            return None
        foreign = self._foreign.get(sample.mhz)
        noise_dbm = sample.survey[1].noise_dbm
        if foreign is None:
            return SurveyCounters(sample.mhz, noise_dbm=noise_dbm)
        return SurveyCounters(sample.mhz, 1000, round(1000 * foreign), noise_dbm=noise_dbm)


def _idle(stations: Iterable[Station]) -> tuple[Station, ...]:
    return tuple(
        Station(station.address, station.signal_dbm, station.inactive_ms, rx_bytes=0)
        for station in stations
    )
