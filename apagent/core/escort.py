"""Airtime that comes along when we switch.

A household's repeater follows us, so its traffic is foreign wherever we are and missing from every
look. Each other channel then seems better by that much, and the AP would run from its own shadow.
A neighbour who fled to the same channel at the same moment looks just the same, and only another
switch can tell the two apart. So after a switch that fell short, the AP allows for the shortfall
for a random time. That parts it from a neighbour, and the time grows steeply if it was a repeater.
"""

import math
from random import Random

_ARRIVAL_ROUNDS = 9  # what comes later did not come with us
_LEAST_SHORTFALL = 0.05
_CROWD_ERROR = 0.5  # of the promise; among neighbours that move, many a switch falls this short
_SAFETY = 1.3  # its traffic varies
_MOST_AIRTIME = 0.5  # a jam must still be worth leaving
_LONGEST_WAITS_ROUNDS = (12, 40, 4000, 100_000)  # by how many switches in a row fell short


class Escort:
    def __init__(self, rng: Random) -> None:
        self._rng = rng
        self._promised: float | None = None
        self._shortfall = 0.0
        self._unescorted = math.inf  # the airtime here, less the shortfall
        self._earlier_shortfalls = 0
        self._wait_rounds = 0.0

    def arrive(self, promised: float | None, others_move: bool) -> None:
        """`promised` is the airtime that we expected here, if we expected any."""
        if promised is not None and self._shortfall and not others_move:
            # What we remember of a channel that we were on may include the escort.
            promised = min(promised, self._unescorted)
        self._earlier_shortfalls = self._earlier_shortfalls + 1 if self._shortfall else 0
        longest = _LONGEST_WAITS_ROUNDS[: self._earlier_shortfalls + 1][-1]
        self._wait_rounds = longest * self._rng.random()
        self._promised, self._shortfall = promised, 0.0

    def airtime(self, airtime_here: float, rounds_here: int, others_move: bool) -> float:
        """Take in the airtime here, and say how much of it to expect on any other channel too."""
        if self._promised is None:
            return 0.0
        excess = airtime_here - self._promised
        if rounds_here <= _ARRIVAL_ROUNDS:
            fell_short = excess >= _LEAST_SHORTFALL + others_move * _CROWD_ERROR * self._promised
            self._shortfall = excess if fell_short else 0.0
            self._unescorted = airtime_here - self._shortfall
        if rounds_here > self._wait_rounds:
            return 0.0
        return min(_MOST_AIRTIME, _SAFETY * max(0.0, min(self._shortfall, excess)))
