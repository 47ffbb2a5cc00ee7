"""One simulated client: where it is, whether it has a link, and what the AP's dump shows of it.

A plain client stays put, is always active and follows every announced switch. The habits of
lifelike clients are all assumed. A client's comings and goings have a random stream of their own,
so they are the same under every policy.
"""

from dataclasses import dataclass
from functools import cache
from math import floor, inf
from random import Random

from apagent.core.readings import Station
from hil.air.channels import RADAR_CHANNELS
from hil.air.site import FULL_POWER_DBM
from hil.air.speed import rate_mbps

COVERAGE_DBM = -67  # the usual design level for voice and video
RECONNECT_S = 15.0  # to miss the beacons, scan and associate again
LISTED_S = 300.0  # hostapd's ap_max_inactivity: how long it lists a silent client
_LINK_DBM = -85  # under this a client drops its link
_GRACE_S = 60.0  # for the AP to raise its power when a client turns up further away
_ACTIVE_MS = 20
_LOWEST_SINR_DB = 5.0  # a link that stands has one of the lowest rates

_PORTABLE, _IGNORE_ANNOUNCEMENTS, _FEW_CHANNELS = 0.4, 0.1, 0.1  # shares of all clients
_RARE_CHANNELS = frozenset((12, 13, *RADAR_CHANNELS))
_PLACE_SIGMA_DB = 6.0
_IN_USE, _ASLEEP, _AWAY = "in use", "asleep", "away"
_NEXT_ODDS = {_IN_USE: 0.6, _ASLEEP: 0.3, _AWAY: 0.1}
_MEAN_S = {_IN_USE: 1800.0, _ASLEEP: 3600.0, _AWAY: 4 * 3600.0}


@dataclass(frozen=True, slots=True)
class Habits:
    portable_seed: int | None = None  # a portable client moves, sleeps and leaves
    follows_announcements: bool = True
    unusable_channels: frozenset[int] = frozenset()


def draw_habits(rng: Random) -> Habits:
    return Habits(
        rng.getrandbits(64) if rng.random() < _PORTABLE else None,
        rng.random() >= _IGNORE_ANNOUNCEMENTS,
        _RARE_CHANNELS if rng.random() < _FEW_CHANNELS else frozenset(),
    )


class Client:
    def __init__(self, usual: Station, loss_db: float, habits: Habits) -> None:
        self.address = usual.address
        self.linked = self.active = self.listed = False
        self.outage_s = 0.0  # at home, with its AP on the air, and without a link
        self.lost_coverage = False  # ever, by a lowered power
        self._habits = habits
        self._usual_loss_db = self._loss_db = loss_db
        self._usual_signal_dbm = self._signal_dbm = usual.signal_dbm or 0
        self._rng = None if habits.portable_seed is None else Random(habits.portable_seed)
        self._doing = _IN_USE
        self._changes_s = self._rng.expovariate(1 / _MEAN_S[_IN_USE]) if self._rng else inf
        self._channel: int | None = None
        self._power_dbm = FULL_POWER_DBM
        self._floor_dbm, self._width_mhz, self._rate_mbps = 0.0, 20, 0.0
        self._now_s = self._heard_s = self._joined_s = self._rejoins_s = 0.0
        self._uncovered_s = self._next_s = inf
        self._cut_off = False
        self._sent = self._received = 0
        self._retries = 0.0

    def advance(self, time_s: float) -> float:
        """Live until `time_s`. Returns when something will next happen."""
        while self._next_s <= time_s:
            self._pass(self._next_s)
            if self._changes_s <= self._now_s:
                self._do_something_else()
            self._settle()
        self._pass(time_s)
        return self._next_s

    @property
    def at_home(self) -> bool:
        return self._doing != _AWAY

    def follow(
        self,
        time_s: float,
        channel: int | None,
        power_dbm: int,
        restarted: bool,
        silent: bool = False,
    ) -> None:
        self.advance(time_s)
        if self._channel is None or channel is None or restarted or silent:
            self.linked = self.listed = False
        switched = self._channel is not None and channel != self._channel
        if restarted or (switched and not (self.linked and self._habits.follows_announcements)):
            self.linked, self._rejoins_s = False, time_s + RECONNECT_S
        if silent:
            self._rejoins_s = inf
        elif self._rejoins_s == inf:  # the AP lost its power during a check
            self._rejoins_s = time_s
        if power_dbm < self._power_dbm:
            self._uncovered_s = time_s
        self._channel, self._power_dbm = channel, power_dbm
        self._settle()

    def hear(self, floor_dbm: float, width_mhz: int) -> None:
        self._floor_dbm, self._width_mhz = floor_dbm, width_mhz
        sinr_db = max(_LOWEST_SINR_DB, self._power_dbm - self._loss_db - floor_dbm)
        self._rate_mbps = _rate_mbps(floor(2 * sinr_db) / 2, width_mhz)

    def count(self, sent: int, received: int, retry_share: float) -> None:
        self._sent += sent
        self._received += received
        self._retries += sent * retry_share

    def answer(self, time_s: float) -> bool:
        """To a null frame, which wakes even a sleeping client."""
        if self.linked:
            self._heard_s = time_s
        return self.linked

    def station(self, time_s: float) -> Station:
        return Station(
            self.address,
            self._signal_dbm,
            _ACTIVE_MS if self.active else int(1000 * self._silent_s(time_s)),
            None,
            None,
            self._received,
            None,
            int(time_s - self._joined_s),
            self._rate_mbps,
            self._sent,
            int(self._retries),
        )

    def _silent_s(self, time_s: float) -> float:
        """hostapd polls a client before it drops it, and one that only sleeps answers."""
        silent_s = time_s - self._heard_s
        return silent_s % LISTED_S if self.linked else silent_s

    def _pass(self, time_s: float) -> None:
        if self._cut_off:
            self.outage_s += time_s - self._now_s
        if self.linked:
            self._heard_s = time_s if self.active else time_s - self._silent_s(time_s)
        self._now_s = time_s

    def _do_something_else(self) -> None:
        assert self._rng is not None
        (self._doing,) = self._rng.choices(list(_NEXT_ODDS), list(_NEXT_ODDS.values()))
        self._changes_s += self._rng.expovariate(1 / _MEAN_S[self._doing])
        if self._doing == _IN_USE:
            # It is never taken to where even full power would not reach it.
            furthest_db = max(self._usual_loss_db, FULL_POWER_DBM - _LINK_DBM)
            self._loss_db = min(furthest_db, self._rng.gauss(self._usual_loss_db, _PLACE_SIGMA_DB))

    def _settle(self) -> None:
        """Work out the link from where the client and its AP now are."""
        now_s, hears_dbm = self._now_s, self._power_dbm - self._loss_db
        wanted = self.at_home and self._channel is not None
        lowered = wanted and self._power_dbm < FULL_POWER_DBM
        usable = self._channel not in self._habits.unusable_channels
        reached = not lowered or hears_dbm >= _LINK_DBM
        linked = wanted and usable and reached and now_s >= self._rejoins_s
        if linked and not self.linked:
            self._joined_s = self._heard_s = now_s
            self._sent = self._received = 0
            self._retries = 0.0
        self.linked, self.active = linked, linked and self._doing == _IN_USE
        self._cut_off = wanted and not linked
        self.listed = linked or (self.listed and now_s < self._heard_s + LISTED_S)
        if self.active:
            self._signal_dbm = self._usual_signal_dbm - round(self._loss_db - self._usual_loss_db)
        self.hear(self._floor_dbm, self._width_mhz)

        uncovered = lowered and hears_dbm < COVERAGE_DBM
        self._uncovered_s = min(self._uncovered_s, now_s + _GRACE_S) if uncovered else inf
        self.lost_coverage |= self._uncovered_s <= now_s
        unlisted_s = inf if linked or not self.listed else self._heard_s + LISTED_S
        timers_s = (self._rejoins_s, self._uncovered_s, unlisted_s)
        self._next_s = min([self._changes_s, *(at_s for at_s in timers_s if at_s > now_s)])


@cache
def _rate_mbps(sinr_db: float, width_mhz: int) -> float:
    return round(float(rate_mbps(sinr_db, width_mhz)), 1)
