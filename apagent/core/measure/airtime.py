"""A window's survey into foreign and own airtime.

Counters that agree among themselves can still be wrong, so they are also set against the other
readings: the stations' packets, a capture, and the windows before. Our own traffic is busy time
too, so where nothing can tell how much of it there was, the answer is unknown rather than too high.
"""

from collections import deque
from itertools import pairwise

from apagent.core.measure.stations import most_downlink_share, uplink_share
from apagent.core.measure.survey import SurveyMeter
from apagent.core.readings import Observation

# Own traffic leaves busy time that no counter claims: gaps, retries, acknowledgements.
_UNCLAIMED_WITH_COUNTER = 0.03
_UNCLAIMED_WITH_STATIONS = 0.15
_UPLINK_SLACK = 1.25  # the stations may add up to this much more than a sound rx counter
_NOTICEABLE_SHARE = 0.01  # traffic that a working counter cannot miss
# Own traffic that may have gone uncounted is borne up to the larger of these.
_DOUBT_SHARE = 0.02
_DOUBT_SHARE_OF_FOREIGN = 0.15
# A leap is a step out of the last few windows' range by more than all three of these.
_LEAP_S = 1.0
_LEAP_SHARE = 0.15
_LEAP_USUAL_STEPS = 10
_RECENT_WINDOWS = 3
_USUAL_STEP_WINDOWS = 24
# mt7915 takes 79 us off its tx and busy times for each access, from a count that wraps at 16 bits.
_WRAP_S = 2**16 * 79e-6
_WRAP_SLACK_S = 0.5


class AirtimeMeter:
    def __init__(self) -> None:
        self.frozen = False  # in the last window
        self._missed_traffic = False  # since the busy time last moved
        self._survey = SurveyMeter()
        self._leaps = _Leaps()

    def forget_channel(self) -> None:
        self._survey.forget_channel()
        self._leaps = _Leaps()

    def read(self, seen: Observation, captured: float) -> tuple[float | None, float, str]:
        """Foreign airtime, own airtime and "survey"; or None, and the word for what is wrong.

        `captured` is the share of the time in which a capture heard frames that we wait for.
        """
        assert seen.survey is not None
        (start, end), survey = seen.survey, self._survey
        rx_is_own = seen.state.abilities.rx_is_own_network
        shares = survey.shares(start, end, seen.window_s, rx_is_own, seen.survey_reread)
        self.frozen = shares == "survey_frozen"
        if isinstance(shares, str):
            return None, 0.0, shares

        busy, tx, rx = shares
        if busy > 0:
            self._missed_traffic = False
        elif self._missed_traffic or _traffic(seen, captured) > _NOTICEABLE_SHARE:
            self.frozen = self._missed_traffic = True
            return None, 0.0, "survey_frozen"

        uplink, unclaimed = _uplink(seen), _UNCLAIMED_WITH_COUNTER
        if uplink is None and rx is None:
            return None, tx or 0.0, "own_traffic_unknown"
        uplink, rx = uplink or 0.0, rx or 0.0
        uncounted = 0.0  # the most own traffic that there can have been beyond tx and rx
        if end.bss_rx_ms is None:
            # Firmware that counts own-network rx as plain rx undercounts it, so ask both.
            if uplink > rx and not survey.fits_window:
                uncounted = uplink  # the stations tell of another span of time
            rx, unclaimed = max(rx, uplink), _UNCLAIMED_WITH_STATIONS
        elif uplink > rx * _UPLINK_SLACK:
            uncounted = uplink - rx
        if survey.own_rx.clears:
            uncounted = max(uncounted, survey.own_rx.most_share - rx)
        if tx is not None and survey.tx.clears:
            uncounted += max(survey.tx.most_share or 1.0, _downlink(seen), tx) - tx
        elif not tx:
            if rx > _NOTICEABLE_SHARE:
                # We answer what our clients send, so the tx counter is missing or dead.
                return None, rx, "own_traffic_unknown"
            uncounted += _downlink(seen)

        tx = tx or 0.0
        own = tx + rx if tx + rx < 1.0 else 1.0
        foreign = busy - own * (1.0 + unclaimed)
        if uncounted:
            borne = max(_DOUBT_SHARE, _DOUBT_SHARE_OF_FOREIGN * foreign)
            if min(uncounted, busy - own) > borne:
                return None, own, "own_traffic_unknown"
            if survey.tx.clears:
                foreign -= max(0.0, survey.tx.best_share - tx)  # beacons that the read missed
        no_frames = busy - tx - (rx if rx > survey.all_rx else survey.all_rx)
        if not self._leaps.believe(no_frames, tx, rx, seen.window_s):
            return None, 0.0, "survey_unconfirmed"
        return foreign if foreign > 0.0 else 0.0, own, "survey"


class _Leaps:
    """A counter that jumps or sticks looks like a change in the air, but for one window only.

    So a leap in the busy time that neither tx nor rx accounts for is believed when the next
    window repeats it. So is a leap in tx of the size of mt7915's, which no client answered.
    """

    def __init__(self) -> None:
        self._believed: deque[float] = deque(maxlen=_RECENT_WINDOWS)
        self._all: deque[float] = deque(maxlen=_USUAL_STEP_WINDOWS)
        self._doubted: float | None = None
        self._own = (1.0, 1.0)  # tx and rx of the window before

    def believe(self, no_frames: float, tx: float, rx: float, window_s: float) -> bool:
        believed, doubted, (tx_before, rx_before) = self._believed, self._doubted, self._own
        self._own = tx, rx
        self._all.append(no_frames)
        unanswered = rx < rx_before + _NOTICEABLE_SHARE
        if unanswered and abs((tx - tx_before) * window_s - _WRAP_S) < _WRAP_SLACK_S:
            self._doubted = no_frames
            return False
        if believed and abs(no_frames - believed[-1]) > _LEAP_SHARE:
            leap = max(no_frames - max(believed), min(believed) - no_frames)
            if doubted is not None:
                leap = min(leap, abs(no_frames - doubted))
            least = max(_LEAP_SHARE, _LEAP_USUAL_STEPS * self._usual_step())
            if leap > least and leap * window_s > _LEAP_S:
                self._doubted = no_frames
                return False
        if doubted is not None and abs(no_frames - doubted) <= _LEAP_SHARE:
            believed.append(doubted)
        believed.append(no_frames)
        self._doubted = None
        return True

    def _usual_step(self) -> float:
        """How bursty the air is: the lower quartile of the steps, which rare leaps do not move."""
        steps = sorted(abs(later - earlier) for earlier, later in pairwise(self._all))
        return steps[len(steps) // 4] if len(steps) > _RECENT_WINDOWS else 0.0


def _traffic(seen: Observation, captured: float) -> float:
    """The share of the time that was busy by other readings than the survey."""
    return max(captured, _uplink(seen) or 0.0, _downlink(seen))


def _uplink(seen: Observation) -> float | None:
    if seen.stations is None:
        return None if seen.state.clients else 0.0
    if (
        seen.stations[0] is seen.stations[1]
        and seen.survey
        and seen.survey[1].bss_rx_ms is not None
    ):
        return 0.0  # nothing to set against the counter
    return uplink_share(*seen.stations, seen.window_s)


def _downlink(seen: Observation) -> float:
    return 0.0 if seen.stations is None else most_downlink_share(*seen.stations, seen.window_s)
