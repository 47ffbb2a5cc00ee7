"""Survey counters into shares of time, or the reason why they cannot be believed.

Counters run since some unknown moment, so only the difference of two reads tells of the present.
Drivers reset them, clear them on read, freeze them, let them jump and hand out old values. A
window is believed only if its counters agree

- with the clock: the active time is about the window's;
- with each other: tx and rx fit into the busy time, and that into the active time;
- with their past: they go on from the last read, and what counted our beacons still does.

Any other window is unknown, never idle and never busy.
"""

from collections.abc import Iterator

from apagent.core.measure.counter import Counter
from apagent.core.readings import SurveyCounters

_SATURATION_SLACK = 1.08  # a saturated channel reads a few percent over
_SHORTEST_SAMPLE_MS = 20
_LEAST_SHARE_OF_WINDOW = 0.1
_CLOCK_SLACK = 0.25  # of the window
_BLOCKED_READ_MS = 4000  # a read can block for 3 s, so the counters may cover more than the window
_ROUNDING_MS = 2
_PARTS_SLACK = 0.02  # of the active time; the counters are not all read at one instant
_RX_SLACK = 1.5  # some drivers work out rx from frame lengths, or count frames too weak to wait for
_MOST_BEACON_SHARE = 0.05
_LEAST_BEACON_SPAN_MS = 1000


def clean_noise(noise_dbm: int | None) -> int | None:
    """Some firmware passes on any number as noise."""
    return noise_dbm if noise_dbm is not None and -120 <= noise_dbm <= -30 else None


def clean_signal(signal_dbm: int | None) -> int | None:
    """Drivers report 0 and even +75 for a signal that they do not know."""
    return signal_dbm if signal_dbm is not None and -120 <= signal_dbm < 0 else None


def busy_share(counters: SurveyCounters) -> float | None:
    """The busy share over the counters' whole life, own traffic included."""
    active_ms, busy_ms = counters.active_ms, counters.busy_ms
    if active_ms is None or busy_ms is None or active_ms <= 0:
        return None
    if not 0 <= busy_ms <= active_ms * _SATURATION_SLACK:
        return None
    return min(1.0, busy_ms / active_ms)


class SurveyMeter:
    """Reads successive windows of one radio, and remembers how its counters behave.

    The attributes say more about the last window that `shares` believed.
    """

    def __init__(self) -> None:
        self.all_rx = 0.0  # the share in anyone's frames, as far as the driver counts them
        self.fits_window = True  # if not, the counters cover some other span of time
        self.tx = Counter()
        self.own_rx = Counter()
        self._busy = Counter()
        self._last: SurveyCounters | None = None
        self._moved = False
        self._never_idle = False  # our own beacons are known to count

    def forget_channel(self) -> None:
        self._moved = self._last is not None

    def shares(
        self,
        start: SurveyCounters,
        end: SurveyCounters,
        window_s: float,
        rx_is_own: bool = False,
        reread: SurveyCounters | None = None,
    ) -> tuple[float, float | None, float | None] | str:
        """Busy, own tx and own clients' rx as shares of the time; or the word for what is wrong.

        The share of a counter that clears at each read is the least that it can have been.
        """
        if start.active_ms is None or end.active_ms is None:
            return "no_survey"
        if start.busy_ms is None or end.busy_ms is None or start.mhz != end.mhz:
            return "no_survey"
        last, moved = self._last, self._moved
        self._last, self._moved = end, False
        goes_on = True
        if last is not None and last is not start and not moved:
            goes_on = _goes_on(last, start)
            for counter, earlier_ms, later_ms in self._between(last, start, rx_is_own):
                if later_ms < earlier_ms:
                    counter.note_fall()
        if reread is not None:
            for counter, earlier_ms, later_ms in self._between(end, reread, rx_is_own):
                if later_ms < earlier_ms:
                    counter.note_fall()
                elif earlier_ms > _SHORTEST_SAMPLE_MS and later_ms - earlier_ms < earlier_ms / 10:
                    counter.note_kept()

        active_ms, window_ms = end.active_ms - start.active_ms, window_s * 1000
        if active_ms < 0:
            return "survey_reset"
        if active_ms < _SHORTEST_SAMPLE_MS or active_ms < _LEAST_SHARE_OF_WINDOW * window_ms:
            return "survey_frozen"
        slack_ms = _CLOCK_SLACK * window_ms
        if active_ms > window_ms + slack_ms and active_ms > window_ms + _BLOCKED_READ_MS:
            return "survey_impossible"
        self.fits_window = -slack_ms <= active_ms - window_ms <= slack_ms
        if moved and last is not None:
            # An entry that is one dump old still tells of the channel that we left.
            repeats = (last.active_ms, last.busy_ms) == (end.active_ms, end.busy_ms)
            if repeats or not self.fits_window:
                return "survey_stale"
        if start.active_ms and end.active_ms <= window_ms + _ROUNDING_MS:
            # All were cleared within the window, so the last read is a sample by itself.
            start = SurveyCounters(end.mhz, 0, 0, 0, 0, 0)
        shares = self._shares(start, end, rx_is_own)
        return shares if goes_on or isinstance(shares, str) else "survey_impossible"

    def _shares(
        self, start: SurveyCounters, end: SurveyCounters, rx_is_own: bool
    ) -> tuple[float, float | None, float | None] | str:
        assert start.active_ms is not None and end.active_ms is not None
        assert start.busy_ms is not None and end.busy_ms is not None
        active_ms = end.active_ms - start.active_ms
        most_ms, age = active_ms * _SATURATION_SLACK, start.active_ms / active_ms
        busy_ms = self._busy.least_ms(start.busy_ms, end.busy_ms, most_ms, age, active_ms)
        if self._busy.clears:
            return "survey_reset"
        if busy_ms > most_ms:
            return "survey_impossible"

        most_own_ms = busy_ms * _SATURATION_SLACK + _PARTS_SLACK * active_ms
        tx_ms = rx_ms = None
        if start.tx_ms is not None and end.tx_ms is not None:
            tx_ms = self.tx.least_ms(start.tx_ms, end.tx_ms, most_own_ms, age, active_ms)
        first_ms, last_ms = _own_rx_ms(start, end, rx_is_own)
        if first_ms is not None and last_ms is not None:
            rx_ms = self.own_rx.least_ms(first_ms, last_ms, most_own_ms, age, active_ms)
            if last_ms < first_ms:
                return "survey_impossible"
        sent_ms, received_ms = tx_ms or 0, rx_ms or 0
        if not (0 <= sent_ms <= most_ms and 0 <= received_ms <= most_ms):
            return "survey_impossible"
        all_rx_ms = received_ms
        if start.rx_ms is not None and end.rx_ms is not None:
            all_rx_ms = max(received_ms, end.rx_ms - start.rx_ms)
        if sent_ms + received_ms > most_own_ms or sent_ms + all_rx_ms > most_own_ms * _RX_SLACK:
            return "survey_frozen"

        if busy_ms == 0 and sent_ms + all_rx_ms > _ROUNDING_MS:
            return "survey_frozen"
        if active_ms >= _LEAST_BEACON_SPAN_MS:
            if not self._never_idle:
                # Little sent and next to nothing back: beacons. Without a tx counter, assume them.
                beacons = 4 * received_ms + _ROUNDING_MS < sent_ms < _MOST_BEACON_SHARE * active_ms
                self._never_idle = beacons or (tx_ms is None and busy_ms > 0)
            elif start.active_ms and busy_ms == 0:
                return "survey_frozen"
            elif start.active_ms and tx_ms == 0 and not (self.tx.clears and end.tx_ms):
                return "own_traffic_unknown"
        self.all_rx = all_rx_ms / active_ms
        return (
            busy_ms / active_ms if busy_ms < active_ms else 1.0,
            None if tx_ms is None else tx_ms / active_ms,
            None if rx_ms is None else rx_ms / active_ms,
        )

    def _between(
        self, earlier: SurveyCounters, later: SurveyCounters, rx_is_own: bool
    ) -> Iterator[tuple[Counter, int, int]]:
        """Each counter's values in two reads, unless they all began again."""
        if _active_between_ms(earlier, later) is None:
            return
        for counter, (earlier_ms, later_ms) in (
            (self._busy, (earlier.busy_ms, later.busy_ms)),
            (self.tx, (earlier.tx_ms, later.tx_ms)),
            (self.own_rx, _own_rx_ms(earlier, later, rx_is_own)),
        ):
            if earlier_ms is not None and later_ms is not None:
                yield counter, earlier_ms, later_ms


def _active_between_ms(earlier: SurveyCounters, later: SurveyCounters) -> int | None:
    if earlier.active_ms is None or later.active_ms is None or earlier.mhz != later.mhz:
        return None
    return later.active_ms - earlier.active_ms if later.active_ms >= earlier.active_ms else None


def _goes_on(last: SurveyCounters, start: SurveyCounters) -> bool:
    """False if the busy time leapt between two windows, as the new read may be the bad one."""
    active_ms = _active_between_ms(last, start)
    busy_ms = (start.busy_ms or 0) - (last.busy_ms or 0)
    return active_ms is None or 0 <= busy_ms <= active_ms * _SATURATION_SLACK + _SHORTEST_SAMPLE_MS


def _own_rx_ms(
    start: SurveyCounters, end: SurveyCounters, rx_is_own: bool
) -> tuple[int | None, int | None]:
    if start.bss_rx_ms is not None and end.bss_rx_ms is not None:
        return start.bss_rx_ms, end.bss_rx_ms
    return (start.rx_ms, end.rx_ms) if rx_is_own else (None, None)
