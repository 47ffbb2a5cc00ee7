"""Noise readings into the radio's own floor and the present level.

Chips disagree about noise by tens of dB, and one chip with itself from width to width, so a
reading is only set against others of its kind. The floor is the lowest level that has lasted.
"""

import math
from collections import deque

from apagent.core.measure.survey import clean_noise

USUAL_NOISE_DBM = -95
_LOWEST_NOISE_DBM = -98  # thermal noise plus a good receiver; lower readings are miscalibrated
_READINGS_TO_LAST = 3
_LEAST_SHARE_OF_FLOOR = 0.02  # of all readings; a rarer level was a glitch, or is long past
_MOST_READINGS = 16_000  # then all count half: about a day of rounds
# mt7915 reads up to 11 dB more in use than in a 20 MHz scan. Past 80 MHz the width adds to it.
_MOST_OVER_SCAN_DB = 11


class _Levels:
    """Readings of one kind, and how often each level has lasted."""

    def __init__(self) -> None:
        self.recent_dbm: deque[int] = deque(maxlen=_READINGS_TO_LAST)
        self.floor_dbm: int | None = None
        self._counts: dict[int, float] = {}
        self._total = 0.0

    def add(self, reading_dbm: int) -> None:
        self.recent_dbm.append(reading_dbm)
        if len(self.recent_dbm) < _READINGS_TO_LAST:
            return
        lasted_dbm = max(_LOWEST_NOISE_DBM, *self.recent_dbm)
        self._counts[lasted_dbm] = self._counts.get(lasted_dbm, 0.0) + 1
        self._total += 1
        if self._total > _MOST_READINGS:
            self._counts = {level: count / 2 for level, count in self._counts.items()}
            self._total /= 2
        self.floor_dbm = lasted_dbm
        if len(self._counts) > 1:
            self.floor_dbm = min(lasted_dbm, self._lowest_usual_dbm())

    def _lowest_usual_dbm(self) -> int:
        below = 0.0
        for level_dbm in sorted(self._counts):
            below += self._counts[level_dbm]
            if below >= _LEAST_SHARE_OF_FLOOR * self._total:
                break
        return level_dbm


class NoiseMeter:
    def __init__(self) -> None:
        self.floor_dbm: float = USUAL_NOISE_DBM
        self.level_dbm: float = USUAL_NOISE_DBM
        self._in_use: dict[int, _Levels] = {}  # by width
        self._scans = _Levels()

    def read(self, width_mhz: int, start_dbm: int | None, end_dbm: int | None) -> None:
        """Take a window's two readings of the operating channel."""
        levels = self._in_use.get(width_mhz) or self._in_use.setdefault(width_mhz, _Levels())
        recent_dbm, level_dbm = levels.recent_dbm, clean_noise(end_dbm)
        if level_dbm is not None:
            before_dbm = recent_dbm[-1] if levels.floor_dbm is not None else level_dbm
            levels.add(level_dbm)
            if level_dbm > before_dbm:  # a rise takes two readings
                level_dbm = min(level_dbm, max(before_dbm, clean_noise(start_dbm) or before_dbm))

        floor_dbm: float | None = levels.floor_dbm
        if floor_dbm is None:
            # Nothing has lasted yet, so the first reading stands in, unless it is an unlikely one.
            likely = [each for each in recent_dbm if each >= _LOWEST_NOISE_DBM]
            floor_dbm = (
                likely[0] if likely else _LOWEST_NOISE_DBM if recent_dbm else USUAL_NOISE_DBM
            )
        if self._scans.floor_dbm is not None and floor_dbm > self._scans.floor_dbm:
            # A radio that has only ever been in noise learns of it from other channels.
            over_db = _MOST_OVER_SCAN_DB + round(10 * math.log10(max(1, width_mhz / 80)))
            if recent_dbm:
                floor_dbm = min(floor_dbm, self._scans.floor_dbm + over_db)
        self.floor_dbm = floor_dbm
        self.level_dbm = floor_dbm if level_dbm is None or level_dbm < floor_dbm else level_dbm

    def read_scan(self, reading_dbm: int | None) -> float:
        """What the radio would read in use, on a channel where a scan read this.

        Without a reading it is taken to be as it is here, or every scan would flatter.
        """
        level_dbm = clean_noise(reading_dbm)
        if level_dbm is None:
            return self.level_dbm
        self._scans.add(level_dbm)
        rise_db = level_dbm - (self._scans.floor_dbm or level_dbm)
        return max(level_dbm, self.floor_dbm + max(0, rise_db))
