"""The clients of a simulated AP: one to four, in its own room or a room or two away.

An AP hears a client at that client's own power, which it cannot know; what the client hears
follows the AP's power. The first client is the one whose speed is judged.
"""

from collections.abc import Sequence
from math import inf

import numpy as np
from numpy.random import Generator

from apagent.core.readings import Station
from hil.air.air import address
from hil.air.client import COVERAGE_DBM, Client, Habits, draw_habits
from hil.air.lifelike import seeded
from hil.air.site import FULL_POWER_DBM, Floats, path_loss_db

_MOST_CLIENTS = 4
_DISTANCE_M = (2.0, 12.0)
_EXPONENT = 3.5
_SHADOW_DB = 4.0
_CLIENT_POWER_DBM = (12.0, 18.0)
_LIFELIKE_JUDGED_DBM = (-70.0, -45.0)  # from the next room to the far end of a home


class Clients:
    """`stations` and `loss_db` have each client at its usual place."""

    def __init__(
        self,
        stations: tuple[Station, ...],
        loss_db: tuple[float, ...],
        habits: Sequence[Habits] = (),
    ) -> None:
        self.stations = stations
        self.loss_db = loss_db
        self.each = [
            Client(*traits)
            for traits in zip(stations, loss_db, habits or [Habits()] * len(stations), strict=True)
        ]
        self._next_s = 0.0

    def uncovered(self, power_dbm: int) -> int:
        """How many a lowered power leaves under the coverage level, at their usual places."""
        if power_dbm >= FULL_POWER_DBM:
            return 0
        return sum(power_dbm - loss_db < COVERAGE_DBM for loss_db in self.loss_db)

    def advance(self, time_s: float) -> None:
        if time_s >= self._next_s:
            self._next_s = min((client.advance(time_s) for client in self.each), default=inf)

    def any_at_home(self, time_s: float) -> bool:
        self.advance(time_s)
        return any(client.at_home for client in self.each)

    def follow(
        self,
        time_s: float,
        channel: int | None,
        power_dbm: int,
        restarted: bool,
        silent: bool = False,
    ) -> None:
        """The AP is now set like this. It has no channel while it is off, but has while silent."""
        for client in self.each:
            client.follow(time_s, channel, power_dbm, restarted, silent)
        self._next_s = time_s

    def hear(self, floor_dbm: float, width_mhz: int) -> None:
        """Set the noise and interference that their rates follow."""
        for client in self.each:
            client.hear(floor_dbm, width_mhz)

    def listed(self, time_s: float) -> tuple[Station, ...]:
        """A station dump."""
        self.advance(time_s)
        return tuple([client.station(time_s) for client in self.each if client.listed])

    def exchange(
        self, time_s: float, sent: int, received: int, retry_share: float, polled: Sequence[str]
    ) -> tuple[str, ...]:
        """Share a window's frames among the active clients. Returns the polled that answered."""
        self.advance(time_s)
        active = [client for client in self.each if client.active]
        for client in active:
            client.count(sent // len(active) + 1, received // len(active) + 1, retry_share)
        if not polled:
            return ()
        return tuple(c.address for c in self.each if c.address in polled and c.answer(time_s))


def draw_clients(
    count: int, rng: Generator, client_dbm: Floats | None = None, lifelike: bool = False
) -> list[Clients]:
    """An AP that has a level in `client_dbm` gets one client, which hears it at that level."""
    shape = (count, _MOST_CLIENTS)
    loss_db = path_loss_db(rng.uniform(*_DISTANCE_M, shape), _EXPONENT)
    loss_db += rng.normal(0, _SHADOW_DB, shape)
    powers_dbm = rng.uniform(*_CLIENT_POWER_DBM, shape)
    numbers = rng.integers(1, _MOST_CLIENTS + 1, count)
    if lifelike:
        loss_db[:, 0] = FULL_POWER_DBM - rng.uniform(*_LIFELIKE_JUDGED_DBM, count)
    if client_dbm is not None:
        given = ~np.isnan(client_dbm)
        loss_db[given, 0], numbers[given] = FULL_POWER_DBM - client_dbm[given], 1
    signal_dbm = (powers_dbm - loss_db).round().astype(int).tolist()
    habits = seeded(rng)
    return [
        Clients(
            tuple(Station(address(ap, at + 1), signal_dbm[ap][at], 20) for at in range(number)),
            tuple(loss_db[ap, :number].tolist()),
            [draw_habits(habits) for _ in range(number)] if lifelike else (),
        )
        for ap, number in enumerate(numbers.tolist())
    ]
