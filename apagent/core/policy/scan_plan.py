"""When `guided` scans another channel, and when it listens for the beacons on its own.

Both come ever more seldom: after its start, after an arrival, and in trouble.
"""

from collections.abc import Sequence
from math import inf
from random import Random

from apagent.core.policy import parameters
from apagent.core.policy.outlook import Outlook
from apagent.core.policy.stay import Stay
from apagent.core.spectrum import Block

BLANK_SCANS = 3  # in a row that measured nothing, after which it goes by visits
_LEAST_INTERVAL_S, _MOST_CENSUS_S = 30.0, 900.0


class ScanPlan:
    def __init__(self, outlook: Outlook, rng: Random) -> None:
        self.just_scanned: Block | None = None  # in this round
        self._outlook, self._rng = outlook, rng
        self._blank_scans = 0
        self._scanned_s = self._census_s = -inf

    @property
    def scans_fail(self) -> bool:
        return self._blank_scans >= BLANK_SCANS

    def scanned(self, block: Block, measured: bool, time_s: float) -> None:
        self.just_scanned, self._scanned_s = block, time_s
        self._blank_scans = 0 if measured else self._blank_scans + 1

    def next_scan(self, others: Sequence[Block], knows_better: bool, time_s: float) -> Block | None:
        """The one that was read longest ago, if a scan is due."""
        outlook, stay = self._outlook, self._outlook.stay
        interval_s = max(_LEAST_INTERVAL_S, outlook.history.listened_s / 30)
        interval_s = min(interval_s, parameters.SCAN_INTERVAL_S)
        if self.scans_fail:
            interval_s = parameters.PRIOR_WORTH_S
        elif any(outlook.table.channel(block).read_s is None for block in others):
            interval_s = 0.0
        elif stay and _is_urgent(stay, knows_better):
            interval_s = min(interval_s, (time_s - stay.calm_s) / 6)
        if time_s - self._scanned_s < interval_s:
            return None
        shuffled = self._rng.sample(others, len(others))  # neighbours break ties differently
        return min(shuffled, key=lambda b: outlook.table.channel(b).read_s or -inf, default=None)

    def take_census(self, is_content: bool, time_s: float) -> bool:
        """Whether one is due. If so, it counts as taken."""
        stay, interval_s = self._outlook.stay, parameters.PRIOR_WORTH_S
        if stay is None or (is_content and self._outlook.history.listened_s < interval_s):
            return False
        if not is_content:
            interval_s = min(max(_LEAST_INTERVAL_S, self._census_s - stay.since_s), _MOST_CENSUS_S)
            if not stay.in_trouble and (stay.no_room or stay.is_burst):
                interval_s = _LEAST_INTERVAL_S  # to learn whose airtime it is
        if time_s - self._census_s < interval_s and self._census_s >= stay.since_s:
            return False
        self._census_s = time_s
        return True


def _is_urgent(stay: Stay, knows_better: bool) -> bool:
    if stay.no_room:
        return stay.is_burst or stay.in_trouble
    return stay.in_trouble and not knows_better
