"""Raw readings into an Estimate.

Foreign airtime is the time that the channel was busy with anything but our own network. The
survey gives it where it can, since it covers the whole window and energy that is not WiFi.
Otherwise a capture does.
"""

import math

from apagent.core.decisions import Client, Estimate
from apagent.core.measure.airtime import AirtimeMeter
from apagent.core.measure.neighbours import CARRIER_SENSE_DBM
from apagent.core.measure.noise import NoiseMeter
from apagent.core.measure.stations import clients_of
from apagent.core.measure.survey import busy_share, clean_signal
from apagent.core.readings import Capture, Look, Observation, Station, SurveyCounters
from apagent.core.spectrum import Block

_SHORTEST_CAPTURE_US = 20_000
_SILENT_SHARE, _FULL_SHARE = 0.02, 0.95
_WEAK_FRAMES_ROUNDS = 60  # how long a capture's weak frames are taken to go on


class Estimator:
    """Keeps what outlasts a round: how the counters behave, the noise floor, and weak frames."""

    def __init__(self) -> None:
        self.look_rise_db = 0.0  # of the noise over its floor, in the last look
        self._airtime = AirtimeMeter()
        self._noise = NoiseMeter()
        self._block: Block | None = None
        self._weak_mw = self._weak_here_mw = 0.0
        self._weak_rounds = 0
        self._stations: tuple[Station, ...] = ()
        self._clients: tuple[Client, ...] = ()

    def forget_channel(self) -> None:
        self._weak_rounds = 0
        self._airtime.forget_channel()

    def estimate(self, observation: Observation) -> Estimate:
        block, survey = observation.state.block, observation.survey
        if block is not self._block and block != self._block:
            self.forget_channel()
        self._block = block

        loud = frames = captured_own = None
        capture = observation.capture
        if capture is not None and capture.duration_us >= _SHORTEST_CAPTURE_US:
            loud, self._weak_mw = _foreign_frames(capture)
            self._weak_rounds = _WEAK_FRAMES_ROUNDS
            heard = _share(capture, sum(airtime_us for _, airtime_us in capture.foreign_us))
            frames = (loud, max(0.0, heard - loud))
            captured_own = _share(capture, capture.own_tx_us + capture.own_rx_us)

        noise, trusted = self._noise, observation.state.abilities.survey
        if survey and trusted and block and survey[1].mhz == block.primary_mhz:
            captured = (loud or 0.0) + (captured_own or 0.0)
            foreign, own, source = self._airtime.read(observation, captured)
            noise.read(block.width_mhz, survey[0].noise_dbm, survey[1].noise_dbm)
        else:
            foreign, own, source = None, 0.0, "no_survey"
            noise.read(block.width_mhz if block else 20, None, None)
        if foreign is None and captured_own is not None:
            # A jam that stops even our beacons looks like a stuck tx counter, but for the capture.
            if source == "own_traffic_unknown" and survey and captured_own < _SILENT_SHARE:
                loud = max(loud or 0.0, _share_if_full(*survey) - captured_own)
            foreign, own, source = loud, captured_own, "capture"

        self._weak_here_mw = 0.0
        if self._weak_rounds:
            self._weak_rounds -= 1
            self._weak_here_mw = self._weak_mw
        interference_dbm = _plus(noise.level_dbm, self._weak_here_mw)

        clients = None
        if observation.stations is not None:
            if observation.stations[1] is not self._stations:
                self._stations = observation.stations[1]
                self._clients = clients_of(self._stations)
            clients = self._clients
        floor_dbm, rise_db = noise.floor_dbm, noise.level_dbm - noise.floor_dbm
        return Estimate(foreign, own, source, floor_dbm, interference_dbm, clients, rise_db, frames)

    def read_look(self, look: Look, survey_trusted: bool) -> tuple[float | None, float]:
        """The foreign airtime that a look saw, if it could tell, and the noise there."""
        survey = look.survey if survey_trusted else None
        # What a look cannot measure is taken to be as it is here, or every look would flatter.
        loud, weak_mw = None, self._weak_here_mw
        if look.capture is not None and look.capture.duration_us >= _SHORTEST_CAPTURE_US:
            loud, weak_mw = _foreign_frames(look.capture)
        level_dbm = self._noise.read_scan(survey.noise_dbm if survey else None)
        self.look_rise_db = max(0.0, level_dbm - self._noise.floor_dbm)
        noise_dbm = _plus(level_dbm, weak_mw)
        busy = busy_share(survey) if survey else None
        if survey is None or not survey.active_ms or busy is None:
            return loud, noise_dbm
        if busy == 0 and (self._airtime.frozen or survey.rx_ms or loud):
            return loud, noise_dbm  # a counter that stands still makes every channel look idle
        return max(0.0, busy - max(0, survey.tx_ms or 0) / survey.active_ms), noise_dbm


def _share_if_full(start: SurveyCounters, end: SurveyCounters) -> float:
    """Only then does a short capture speak for the whole window."""
    active_ms = (end.active_ms or 0) - (start.active_ms or 0)
    busy = busy_share(SurveyCounters(end.mhz, active_ms, (end.busy_ms or 0) - (start.busy_ms or 0)))
    return busy if busy and busy >= _FULL_SHARE else 0.0


def _plus(level_dbm: float, power_mw: float) -> float:
    return 10 * math.log10(10 ** (level_dbm / 10) + power_mw) if power_mw else level_dbm


def _foreign_frames(capture: Capture) -> tuple[float, float]:
    """The share of time in frames that we wait for, and the mean power in mW of the rest."""
    loud_us = 0
    weak_mw = 0.0
    for reading_dbm, airtime_us in capture.foreign_us:
        signal_dbm = clean_signal(reading_dbm)
        if signal_dbm is None or signal_dbm >= CARRIER_SENSE_DBM:
            loud_us += airtime_us
        else:
            weak_mw += 10 ** (signal_dbm / 10) * _share(capture, airtime_us)
    return _share(capture, loud_us), weak_mw


def _share(capture: Capture, airtime_us: int) -> float:
    """Frames that came too fast to account are taken to be like the rest."""
    scale = 1 + capture.dropped_frames / capture.frames if capture.frames > 0 else 1
    return max(0.0, min(1.0, scale * airtime_us / capture.duration_us))
