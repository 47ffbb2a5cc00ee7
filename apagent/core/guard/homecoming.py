"""When to return to the owner's channel, after trouble there that may have passed.

A policy remembers the trouble that it fled, and may never look again. But the AP has usually spent
far longer at home than the trouble lasted. So if it left in trouble, it returns once the present
channel is clearly busier than home was before, and off-channel scans find home quiet again. Without
scans it has to try. A home that was left for being what it usually is stays the policy's business.
"""

from apagent.core.explain.reasons import percent
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot, number

_MEAN_ROUNDS = 2000
_TROUBLE_AIRTIME = 0.25  # over twice the usual
_LONGEST_TROUBLE_ROUNDS = 360  # after that, it is the usual
_LEAST_GAIN = 0.05  # of airtime; home must also have under half of what is here
_SCANS = 3  # in a row, since one often falls into a gap in the traffic
_FIRST_WAIT_ROUNDS = 30
_LONGEST_SCAN_WAIT_ROUNDS = 360
_BLIND_WAIT_FACTOR = 6
_WAIT_FACTOR_PER_RETURN = 4  # for each return that did not last
_LASTING_ROUNDS = 8640
_MOST_RETURNS = 5


class _Mean:
    def __init__(self) -> None:
        self.airtime, self.rounds = 0.0, 0

    def add(self, airtime: float) -> None:
        self.rounds += 1
        self.airtime += (airtime - self.airtime) / min(self.rounds, _MEAN_ROUNDS)


class Homecoming:
    def __init__(self) -> None:
        self._usual = _Mean()  # at home, but for trouble
        self._here = _Mean()
        self._trouble_rounds = 1  # in a row, at home; with no history, it may have been so
        self._returns = 0
        self._scans: list[float] = []
        self._next_scan_round = 0

    def arrive(self) -> None:
        self._here, self._scans, self._next_scan_round = _Mean(), [], 0

    def forget(self) -> None:
        """The owner has chosen another channel."""
        self._usual, self._returns = _Mean(), 0

    def add(self, airtime: float, at_home: bool) -> None:
        self._here.add(airtime)
        if not at_home:
            return
        in_trouble = self._usual.rounds and airtime > 2 * self._usual.airtime + _TROUBLE_AIRTIME
        self._trouble_rounds = self._trouble_rounds + 1 if in_trouble else 0
        if not 0 < self._trouble_rounds <= _LONGEST_TROUBLE_ROUNDS:
            self._usual.add(airtime)
        if self._here.rounds > _LASTING_ROUNDS:
            self._returns = 0

    def wants_scan(self) -> bool:
        return self._is_due(1) and self._here.rounds >= self._next_scan_round

    def scanned(self, airtime: float | None) -> None:
        if airtime is not None and self._is_clearly_less(airtime):
            self._scans = [*self._scans, airtime][-_SCANS:]
        else:
            rounds = self._here.rounds
            self._scans, self._next_scan_round = [], rounds + min(rounds, _LONGEST_SCAN_WAIT_ROUNDS)

    def reason(self, home: Block, can_scan: bool) -> str | None:
        """Why to return now, if it should."""
        if can_scan and not (len(self._scans) == _SCANS and self._is_due(1)):
            return None
        if not can_scan and not (self._usual.rounds and self._is_due(_BLIND_WAIT_FACTOR)):
            return None
        figures = [f"usually {percent(self._usual.airtime)}"] if self._usual.rounds else []
        figures += [f"at most {percent(max(self._scans))} now"] if self._scans else []
        return (
            f"others use {percent(self._here.airtime)} of the airtime here; on {home}, which you "
            f"set, it is {' and '.join(figures)}"
        )

    def count_return(self) -> None:
        self._returns, self._scans = min(self._returns + 1, _MOST_RETURNS), []

    def snapshot(self) -> Snapshot:
        return {
            "airtime": self._usual.airtime,
            "rounds": self._usual.rounds,
            "trouble_rounds": self._trouble_rounds,
            "returns": self._returns,
        }

    def restore(self, data: Snapshot) -> None:
        self._usual.airtime = number(data["airtime"], 0, 1)
        self._usual.rounds = int(number(data["rounds"], 0))
        self._trouble_rounds = int(number(data["trouble_rounds"], 0))
        self._returns = int(number(data["returns"], 0, _MOST_RETURNS))

    def _is_due(self, factor: int) -> bool:
        if not (self._trouble_rounds and self._is_clearly_less(self._usual.airtime)):
            return False
        patience: int = _WAIT_FACTOR_PER_RETURN**self._returns
        return self._here.rounds >= _FIRST_WAIT_ROUNDS * factor * patience

    def _is_clearly_less(self, airtime: float) -> bool:
        here = self._here.airtime
        return airtime < min(here / 2, here - _LEAST_GAIN)
