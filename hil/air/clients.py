"""The clients of a simulated AP: one to four, in its own room or a room or two away.

They stay where they are and are always active. An AP hears a client at that client's own power,
which it cannot know; what the client hears follows the AP's power.
"""

from dataclasses import dataclass

from numpy.random import Generator

from apagent.core.readings import Station
from hil.air.air import address
from hil.air.site import FULL_POWER_DBM, path_loss_db

COVERAGE_DBM = -67  # the usual design level for voice and video
_MOST_CLIENTS = 4
_DISTANCE_M = (2.0, 12.0)
_EXPONENT = 3.5
_SHADOW_DB = 4.0
_CLIENT_POWER_DBM = (12.0, 18.0)


@dataclass(frozen=True, slots=True)
class Clients:
    stations: tuple[Station, ...]
    loss_db: tuple[float, ...]

    def uncovered(self, power_dbm: int) -> int:
        """How many a lowered power leaves under the coverage level."""
        if power_dbm >= FULL_POWER_DBM:
            return 0
        return sum(power_dbm - loss_db < COVERAGE_DBM for loss_db in self.loss_db)


def draw_clients(count: int, rng: Generator) -> list[Clients]:
    shape = (count, _MOST_CLIENTS)
    loss_db = path_loss_db(rng.uniform(*_DISTANCE_M, shape), _EXPONENT)
    loss_db += rng.normal(0, _SHADOW_DB, shape)
    signal_dbm = (rng.uniform(*_CLIENT_POWER_DBM, shape) - loss_db).round().astype(int).tolist()
    return [
        Clients(
            tuple(Station(address(ap, at + 1), signal_dbm[ap][at], 20) for at in range(number)),
            tuple(loss_db[ap, :number].tolist()),
        )
        for ap, number in enumerate(rng.integers(1, _MOST_CLIENTS + 1, count).tolist())
    ]
