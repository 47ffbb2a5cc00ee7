"""Whether clients follow our switches, and how wary that makes us.

Some clients ignore an announced switch, and some cannot use a channel at all. The AP keeps such
a client listed for minutes, so one that was active before and is silent after counts as lost too.
"""

from apagent.core.decisions import Client
from apagent.core.limits import DAY_S
from apagent.core.readings import Station
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot, number

_GRACE_ROUNDS = 12
_HALF_LIFE_S = 3 * DAY_S
_FORGOTTEN = 0.01


class Wariness:
    """For each channel, the shares of our clients that were lost on moving there, fading."""

    def __init__(self) -> None:
        self._losses: dict[int, tuple[float, float]] = {}  # by primary MHz: (size, when)

    def __bool__(self) -> bool:
        return bool(self._losses)

    def add(self, block: Block, share: float, time_s: float) -> None:
        self._losses[block.primary_mhz] = (self.of(block, time_s) + share, time_s)

    def of(self, block: Block, time_s: float) -> float:
        loss = self._losses.get(block.primary_mhz)
        return _faded(*loss, time_s) if loss else 0.0

    def of_switching(self, time_s: float) -> float:
        total = sum(_faded(size, then_s, time_s) for size, then_s in self._losses.values())
        if total < _FORGOTTEN:
            self._losses.clear()
        return total

    def snapshot(self) -> Snapshot:
        return {str(mhz): list(loss) for mhz, loss in self._losses.items()}

    def restore(self, data: Snapshot) -> None:
        self._losses = {
            int(mhz): (number(size, 0, 1e6), number(then_s)) for mhz, (size, then_s) in data.items()
        }


class RollCall:
    """Ticks off, after one switch, the clients that were there before it."""

    def __init__(self, target: Block, clients: tuple[Client, ...], time_s: float) -> None:
        self.target = target
        self.expected = len(clients)
        self.missing = {client.address: client.active for client in clients}
        self._time_s = time_s
        self._rounds_left = _GRACE_ROUNDS

    def call(self, stations: tuple[Station, ...], time_s: float) -> bool:
        """Take one station dump, read after `time_s`. True when the roll call is over."""
        self._rounds_left -= 1
        since_ms = 1000 * (time_s - self._time_s)
        for station in stations:
            was_active = self.missing.get(station.address)
            spoke = station.inactive_ms is None or station.inactive_ms < since_ms
            if was_active is not None and (spoke or not was_active):
                del self.missing[station.address]
        return not self.missing or self._rounds_left <= 0


def _faded(size: float, then_s: float, time_s: float) -> float:
    return float(size * 0.5 ** (max(0.0, time_s - then_s) / _HALF_LIFE_S))
