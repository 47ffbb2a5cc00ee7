"""How often switches have cost our clients an outage, which makes the next one dearer."""

from apagent.core.guard.limits import DAY_S
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot, number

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

    def forgive(self, block: Block, share: float, time_s: float) -> None:
        self._losses[block.primary_mhz] = (max(0.0, self.of(block, time_s) - share), time_s)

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


def _faded(size: float, then_s: float, time_s: float) -> float:
    return float(size * 0.5 ** (max(0.0, time_s - then_s) / _HALF_LIFE_S))
