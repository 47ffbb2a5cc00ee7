"""When an AP on an unusable channel should move although it sees no hope elsewhere.

It then falls back on plain CFL, which makes a neighbour give way. The wait doubles with each such
move, in case every channel is jammed.
"""

import math

from apagent.core.beliefs import Stay

_FIRST_WAIT_ROUNDS = 6


class Cornered:
    def __init__(self, round_s: float) -> None:
        self._first_wait_s = self._wait_s = _FIRST_WAIT_ROUNDS * round_s
        self._since_s = -math.inf

    def start_waiting(self, time_s: float) -> None:
        self._since_s = time_s

    def is_due(self, stay: Stay, unusable: bool, time_s: float) -> bool:
        if unusable:
            return time_s - max(self._since_s, stay.since_s) >= self._wait_s
        self._since_s = time_s
        if stay.is_settled(time_s):
            self._wait_s = self._first_wait_s
        return False

    def count_move(self) -> None:
        self._wait_s *= 2
