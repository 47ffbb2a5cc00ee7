"""When `guided` scans another channel, and when it listens for the beacons on its own.

Both come ever more seldom: after its start, after an arrival, and in trouble. A scan is of one
20 MHz channel, so each part of a wide block takes its own, the other parts of our own block too.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from random import Random

from apagent.core.policy import parameters
from apagent.core.policy.choices import Choices
from apagent.core.policy.neighbour_table import Channel
from apagent.core.policy.outlook import Outlook
from apagent.core.spectrum import Block

BLANK_SCANS = 3  # in a row that measured nothing, after which it goes by visits
_LEAST_INTERVAL_S, _MOST_CENSUS_S = 30.0, 900.0
_INTERVAL_PER_AGE = 1 / 30  # of the AP, until that is `SCAN_INTERVAL_S`
_INTERVAL_PER_TROUBLE = 1 / 6  # of the time that it has lasted
_ENOUGH_SCANS = 3  # of each part, for advice
_ADVICE_AGE_S = 6 * 3600.0
_HOME_AGE_S = 2700.0  # so that the owner can be shown what the move has gained
_COMPARED_S = 6 * 3600.0  # after a move; by then the gain should be known
_SELDOM = 4  # times the interval, while all is well and it could not narrow anyway
_OFTEN = 4  # times as often as others, the parts that we gave up


@dataclass(frozen=True, slots=True)
class _Parts:
    """The channels that there are to scan. None of them is our primary one."""

    own: list[Channel]
    given_up: list[Channel]  # of the wider choices around our block
    usable: list[Channel]  # now or after a radar check, those above included
    wider: list[Channel]  # that only the owner or a radar check could add to our block
    for_advice: list[Channel]
    home: list[Channel]  # while we are elsewhere


class ScanPlan:
    def __init__(self, outlook: Outlook, choices: Choices, rng: Random) -> None:
        self.just_scanned: Block | None = None  # in this round
        self._outlook, self._choices, self._rng = outlook, choices, rng
        self._later: tuple[Block, ...] = ()
        self._for_advice: tuple[Block, ...] = ()
        self._home: Block | None = None
        self._parts: tuple[object, _Parts] | None = None  # with what they were worked out for
        self._blank_scans = 0
        self._tried_s: dict[int, float] = {}  # by MHz
        self._has_measured = False
        self._scanned_s = self._census_s = -inf

    @property
    def scans_fail(self) -> bool:
        return self._blank_scans >= BLANK_SCANS

    def scanned(self, block: Block, measured: bool, time_s: float) -> None:
        self.just_scanned, self._scanned_s = block, time_s
        self._tried_s[block.primary_mhz] = time_s
        self._has_measured |= measured
        if measured:
            self._blank_scans = 0
        elif not self._has_measured or self._outlook.table.channel(block).read_s is not None:
            self._blank_scans += 1  # else it is only that channel which the radio cannot scan

    def watch(
        self, later: tuple[Block, ...], for_advice: tuple[Block, ...], home: Block | None
    ) -> None:
        self._later, self._for_advice, self._home = later, for_advice, home

    def is_well_known(self, channel: Channel) -> bool:
        stay = self._outlook.stay
        if stay is not None and channel is stay.channel:
            return True
        return channel.scans >= _ENOUGH_SCANS and channel.surprised_s is None

    def to_confirm(self, drawn: Block, here: Block) -> list[Block]:
        """Both sides of the comparison: the drawn block, primary first, and our other parts."""
        mhzs = dict.fromkeys((drawn.primary_mhz, *drawn.parts_mhz, *here.parts_mhz))
        return [Block(mhz, 20, mhz) for mhz in mhzs if mhz != here.primary_mhz]

    def next_scan(self, here: Block, is_content: bool, time_s: float) -> Block | None:
        """The one that was read longest ago, if a scan is due."""
        parts = self._parts_around(here)
        if is_content and not (parts.own or parts.home or parts.wider):
            return None
        surprising = [each for each in parts.own if each.surprised_s is not None]
        interval_s = self._interval_s(parts, surprising, is_content, time_s)
        if not (self.scans_fail or is_content) and any(map(self._is_untried, parts.usable)):
            interval_s = 0.0
        if time_s - self._scanned_s < interval_s:
            return None
        channels, for_advice = parts.usable, parts.for_advice
        if is_content:
            home = [each for each in parts.home if time_s - self._last_s(each) > _HOME_AGE_S]
            channels, for_advice = parts.own + home, parts.wider
        channels = channels + [each for each in for_advice if self._is_due(each, time_s)]
        favoured = {id(each) for each in (*surprising, *parts.given_up)}

        def overdue_s(channel: Channel) -> float:
            if self._is_untried(channel):
                return inf
            age_s = time_s - self._last_s(channel)
            return age_s * (_OFTEN if id(channel) in favoured else 1)

        shuffled = self._rng.sample(channels, len(channels))  # neighbours break ties differently
        return max(shuffled, key=overdue_s).block if shuffled else None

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

    def _interval_s(
        self, parts: _Parts, surprising: list[Channel], is_content: bool, time_s: float
    ) -> float:
        if self.scans_fail:
            return parameters.PRIOR_WORTH_S
        stay, listened_s = self._outlook.stay, self._outlook.history.listened_s
        interval_s = max(_LEAST_INTERVAL_S, _INTERVAL_PER_AGE * listened_s)
        interval_s = min(interval_s, parameters.SCAN_INTERVAL_S)
        is_learning = any(0 < each.scans < _ENOUGH_SCANS for each in parts.wider)
        if stay and parts.home:
            is_learning |= time_s - stay.since_s < _COMPARED_S
        if is_content and not (self._choices.has_widths or is_learning):
            interval_s *= _SELDOM
        starts_s = [each.surprised_s or 0.0 for each in surprising]
        if stay and parts.given_up:
            starts_s.append(stay.since_s)
        if starts_s:
            soon_s = _INTERVAL_PER_TROUBLE * (time_s - max(starts_s))
            interval_s = min(interval_s, max(_LEAST_INTERVAL_S, soon_s))
        if stay and not is_content and (stay.in_trouble or (stay.no_room and stay.is_burst)):
            interval_s = min(interval_s, _INTERVAL_PER_TROUBLE * (time_s - stay.calm_s))
        return interval_s

    def _is_untried(self, channel: Channel) -> bool:
        return channel.read_s is None and channel.block.primary_mhz not in self._tried_s

    def _last_s(self, channel: Channel) -> float:
        return max(self._tried_s.get(channel.block.primary_mhz, 0.0), channel.read_s or 0.0)

    def _is_due(self, channel: Channel, time_s: float) -> bool:
        """For advice, a few scans a day are enough."""
        is_learning = channel.read_s is not None and not self.is_well_known(channel)
        is_old = time_s - self._last_s(channel) > _ADVICE_AGE_S
        return is_learning or is_old or self._is_untried(channel)

    def _parts_around(self, here: Block) -> _Parts:
        table, blocks = self._outlook.table, self._choices.blocks
        basis = (here, blocks, self._later, self._for_advice, self._home, self._outlook.stay)
        if self._parts is not None and self._parts[0] == basis:
            return self._parts[1]

        def parts_of(blocks: Iterable[Block], but: Iterable[int] = ()) -> list[Channel]:
            found = {part.block.primary_mhz: part for each in blocks for part in table.parts(each)}
            left_out = {here.primary_mhz, *but}
            return [part for mhz, part in found.items() if mhz not in left_out]

        own = [here] if any(block != here for block in (*blocks, *self._later)) else []
        usable = parts_of((*blocks, *self._later, *own))
        around = [block for block in (*self._for_advice, *self._later) if block.contains(here)]
        compared = (*self._for_advice, here) if self._for_advice else ()
        parts = _Parts(
            parts_of(own),
            parts_of((block for block in blocks if block.contains(here)), here.parts_mhz),
            usable,
            parts_of(around),
            parts_of(compared, (each.block.primary_mhz for each in usable)),
            parts_of([self._home] if self._home else [], here.parts_mhz),
        )
        self._parts = (basis, parts)
        return parts
