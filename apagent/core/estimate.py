"""Raw readings into an Estimate.

Foreign airtime is the time that the channel was busy with anything but our own network. The
survey gives it where it can, since it covers the whole window and energy that is not WiFi.
Otherwise a capture does. Our clients' uplink is busy time too, so if nothing can tell how much
of it there was, the answer is unknown rather than too high.
"""

import math

from apagent.core.decisions import Client, Estimate
from apagent.core.neighbours import CARRIER_SENSE_DBM
from apagent.core.readings import Capture, Look, Observation, Station
from apagent.core.stations import clients_of, uplink_share
from apagent.core.survey import SurveyMeter, busy_share, clean_noise, clean_signal

_USUAL_NOISE_DBM = -95
_LOWEST_NOISE_DBM = -98  # thermal noise plus a good receiver; lower readings are miscalibrated
_SHORTEST_CAPTURE_US = 20_000
_WEAK_FRAMES_ROUNDS = 60  # how long a capture's weak frames are taken to go on
# Own traffic leaves busy time that no counter claims: gaps, retries, acknowledgements.
_UNCLAIMED_WITH_COUNTER = 0.03
_UNCLAIMED_WITH_STATIONS = 0.15


class Estimator:
    """Keeps the little that outlasts a round: the radio's own noise floor, and weak frames."""

    def __init__(self) -> None:
        self._meter = SurveyMeter()
        self._quietest_dbm: int | None = None
        self._here_dbm: float = _USUAL_NOISE_DBM
        self._weak_mw = self._weak_here_mw = 0.0
        self._weak_rounds = 0
        self._stations: tuple[Station, ...] = ()
        self._clients: tuple[Client, ...] = ()

    def forget_channel(self) -> None:
        self._weak_rounds = 0

    def estimate(self, observation: Observation) -> Estimate:
        foreign, own, source = self._from_survey(observation)
        capture = observation.capture
        if capture is not None and capture.duration_us >= _SHORTEST_CAPTURE_US:
            loud, self._weak_mw = _foreign_frames(capture)
            self._weak_rounds = _WEAK_FRAMES_ROUNDS
            if foreign is None:
                foreign, source = loud, "capture"
                own = _share(capture, capture.own_tx_us + capture.own_rx_us)

        survey = observation.survey
        trusted = survey is not None and observation.state.abilities.survey
        floor_dbm, interference_dbm = self._noise(
            survey[1].noise_dbm if survey and trusted else None
        )
        self._here_dbm = interference_dbm
        self._weak_here_mw = self._weak_mw if self._weak_rounds else 0.0
        if self._weak_rounds:
            self._weak_rounds -= 1
            if self._weak_mw:
                interference_dbm = 10 * math.log10(10 ** (interference_dbm / 10) + self._weak_mw)

        clients = None
        if observation.stations is not None:
            if observation.stations[1] is not self._stations:
                self._stations = observation.stations[1]
                self._clients = clients_of(self._stations)
            clients = self._clients
        return Estimate(foreign, own, source, floor_dbm, interference_dbm, clients)

    def read_look(self, look: Look, survey_trusted: bool) -> tuple[float | None, float]:
        """The foreign airtime that a look saw, if it could tell, and the noise there."""
        survey = look.survey if survey_trusted else None
        noise_dbm = self._interference_at(look, survey.noise_dbm if survey else None)
        busy = busy_share(survey) if survey else None
        if survey and survey.active_ms and busy is not None:
            return max(0.0, busy - max(0, survey.tx_ms or 0) / survey.active_ms), noise_dbm
        if look.capture is not None and look.capture.duration_us >= _SHORTEST_CAPTURE_US:
            return _foreign_frames(look.capture)[0], noise_dbm
        return None, noise_dbm

    def _interference_at(self, look: Look, reading_dbm: int | None) -> float:
        """What a look cannot measure is taken to be as it is here, or every look would flatter."""
        noise_dbm = self._here_dbm
        if clean_noise(reading_dbm) is not None:
            noise_dbm = self._noise(reading_dbm)[1]
        weak_mw = self._weak_here_mw
        if look.capture is not None and look.capture.duration_us >= _SHORTEST_CAPTURE_US:
            weak_mw = _foreign_frames(look.capture)[1]
        return 10 * math.log10(10 ** (noise_dbm / 10) + weak_mw) if weak_mw else noise_dbm

    def _noise(self, reading_dbm: int | None) -> tuple[float, float]:
        """Chips disagree about noise by tens of dB, so each is measured against its own lowest."""
        if reading_dbm is not None and reading_dbm == self._quietest_dbm:
            return reading_dbm, reading_dbm
        now_dbm = clean_noise(reading_dbm)
        if now_dbm is None:
            now_dbm = self._quietest_dbm or _USUAL_NOISE_DBM
            return now_dbm, now_dbm
        if now_dbm < _LOWEST_NOISE_DBM:
            now_dbm = _LOWEST_NOISE_DBM
        if self._quietest_dbm is None or now_dbm < self._quietest_dbm:
            self._quietest_dbm = now_dbm
        return self._quietest_dbm, now_dbm

    def _from_survey(self, observation: Observation) -> tuple[float | None, float, str]:
        state = observation.state
        if observation.survey is None or not state.abilities.survey:
            return None, 0.0, "no_survey"
        start, end = observation.survey
        if state.block is None or end.mhz != state.block.primary_mhz:
            return None, 0.0, "no_survey"
        rx_is_own = state.abilities.rx_is_own_network
        shares = self._meter.shares(start, end, observation.window_s, rx_is_own)
        if isinstance(shares, str):
            return None, 0.0, shares

        busy, tx, rx = shares
        unclaimed = _UNCLAIMED_WITH_COUNTER
        if rx is None or end.bss_rx_ms is None:
            # Firmware that counts own-network rx as plain rx undercounts it, so ask both.
            uplink = _uplink(observation)
            if uplink is None and rx is None:
                return None, tx or 0.0, "own_traffic_unknown"
            rx = max(rx or 0.0, uplink or 0.0)
            unclaimed = _UNCLAIMED_WITH_STATIONS
        if not tx and rx > 0.01:
            # We answer what our clients send, so the tx counter is missing or dead.
            return None, rx, "own_traffic_unknown"
        own = (tx or 0.0) + rx
        foreign = busy - own * (1.0 + unclaimed)
        return foreign if foreign > 0.0 else 0.0, own if own < 1.0 else 1.0, "survey"


def _uplink(observation: Observation) -> float | None:
    if observation.stations is None:
        return None if observation.state.clients else 0.0
    return uplink_share(*observation.stations, observation.window_s)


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
