"""Survey counters into shares of time, or the reason why they cannot be believed.

Counters run since some unknown moment, so only the difference of two reads tells of the present.
Drivers reset them, clear them on read, freeze them and let them jump; each of those makes one
sample unknown, never idle and never busy.
"""

from apagent.core.readings import SurveyCounters

_SATURATION_SLACK = 1.08  # a saturated channel reads a few percent over
_SHORTEST_SAMPLE_MS = 20
_PER_READ_MEMORY = 30  # samples for which a fallen tx counter is taken to clear on read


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
    """Reads pairs of counters from one radio, and remembers how its tx counter behaves."""

    def __init__(self) -> None:
        self._per_read_samples = 0

    def shares(
        self, start: SurveyCounters, end: SurveyCounters, window_s: float, rx_is_own: bool = False
    ) -> tuple[float, float | None, float | None] | str:
        """Busy, own tx and own clients' rx as shares of the time; or the word for what is wrong."""
        if start.active_ms is None or end.active_ms is None:
            return "no_survey"
        if start.busy_ms is None or end.busy_ms is None or start.mhz != end.mhz:
            return "no_survey"
        active_ms = end.active_ms - start.active_ms
        busy_ms = end.busy_ms - start.busy_ms
        if active_ms < 0 or busy_ms < 0:
            return "survey_reset"
        if active_ms < _SHORTEST_SAMPLE_MS:
            return "survey_frozen"
        most_ms = active_ms * _SATURATION_SLACK
        # A read can block for 3 s, so the counters may cover more than the window.
        if busy_ms > most_ms or active_ms > window_s * 2000 + 6000:
            return "survey_impossible"

        tx_ms = self._tx_ms(start.tx_ms, end.tx_ms)
        rx_ms = None
        if start.bss_rx_ms is not None and end.bss_rx_ms is not None:
            rx_ms = end.bss_rx_ms - start.bss_rx_ms
        elif rx_is_own and start.rx_ms is not None and end.rx_ms is not None:
            rx_ms = end.rx_ms - start.rx_ms
        if not (0 <= (tx_ms or 0) <= most_ms and 0 <= (rx_ms or 0) <= most_ms):
            return "survey_impossible"
        if busy_ms == 0 and (tx_ms or 0) + (rx_ms or 0) > active_ms / 20:
            return "survey_frozen"
        return (
            busy_ms / active_ms if busy_ms < active_ms else 1.0,
            None if tx_ms is None else tx_ms / active_ms,
            None if rx_ms is None else rx_ms / active_ms,
        )

    def _tx_ms(self, start_ms: int | None, end_ms: int | None) -> int | None:
        """Some firmware clears tx at each read while the other counters run on."""
        if start_ms is None or end_ms is None:
            return None
        if end_ms < start_ms:
            self._per_read_samples = _PER_READ_MEMORY
        if self._per_read_samples:
            self._per_read_samples -= 1
            return end_ms
        return end_ms - start_ms
