"""Whether one survey counter is a running total, or is cleared at each read.

Some firmware clears one counter while the others run on. Its value then covers only the time
since anyone last read it, and OpenWrt's hostapd reads every 6.1 s. So it gives the least that
happened in a window, and not the amount.
"""

from collections import deque

_WINDOWS_AFTER_ONE_FALL = 5  # it may have been a reset or a bad read
_WINDOWS_AFTER_MORE_FALLS = 30  # two readers' periods can beat, and make it grow for a while
_GROWTHS_OF_A_TOTAL = 4
_OLD_WINDOWS = 10  # a total of this age seldom fits into one window
_LEAST_COVERAGE = 0.2  # of its window, by the best of the last few reads
_RECENT_READS = 3


class Counter:
    def __init__(self) -> None:
        self.clears = False  # or may, as far as can be told in the latest window
        self._has_fallen = False
        self._windows_to_doubt = 0
        self._growths = 0
        self._last_ms: int | None = None
        self._recent_shares: deque[float] = deque(maxlen=_RECENT_READS)

    def note_fall(self) -> None:
        """It fell while the active time did not."""
        more = self._has_fallen
        self._windows_to_doubt = _WINDOWS_AFTER_MORE_FALLS if more else _WINDOWS_AFTER_ONE_FALL
        self._has_fallen, self._growths = True, 0

    def note_kept(self) -> None:
        """A second read straight after the first found it no lower."""
        self._windows_to_doubt, self._growths = 0, _GROWTHS_OF_A_TOTAL

    def least_ms(self, start_ms: int, end_ms: int, most_ms: float, age: float, span_ms: int) -> int:
        """What it counted in a window that can hold `most_ms`, `age` windows after time zero."""
        growth_ms = end_ms - start_ms
        # Three reads cover unequal spans, so only a total, of silent clients say, repeats itself.
        stands_still = self._last_ms == start_ms == end_ms
        self._last_ms = end_ms
        if end_ms >= start_ms > most_ms:  # no window holds that much
            self.clears, self._windows_to_doubt = False, 0
            self._growths += growth_ms > 0
            return growth_ms
        if growth_ms < 0:
            self.note_fall()
        elif start_ms == 0 and not self._has_fallen:
            self._growths = _GROWTHS_OF_A_TOTAL
        if self._windows_to_doubt:
            self._windows_to_doubt -= 1
            self.clears = True
        elif self._growths < _GROWTHS_OF_A_TOTAL and end_ms <= most_ms and age > _OLD_WINDOWS:
            # Too small for its age, unless it has always grown as slowly as it does now.
            steady = start_ms / 2 < growth_ms * age < start_ms * 2
            self.clears = start_ms > 0 and not (steady or stands_still)
        else:
            self.clears = False
        self._growths += growth_ms > 0
        if self.clears:
            self._recent_shares.append(end_ms / span_ms)
        return end_ms if growth_ms < 0 else growth_ms

    @property
    def best_share(self) -> float:
        """The largest of the last few reads of a counter that clears."""
        return max(self._recent_shares, default=0.0)

    @property
    def most_share(self) -> float:
        """The most of the window that a counter which clears may stand for."""
        return self.best_share / _LEAST_COVERAGE
