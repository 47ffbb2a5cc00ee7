"""A week of what one radio measured, in bounded memory.

Rounds are averaged into periods, each on one setting. Off-channel scans are kept singly, as there
are at most 500 a day. Both are packed records, since an object for each would take ten times the
memory. Times are on a timeline that never steps, and become UTC only when they are shown.
"""

import math
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from apagent.core.guard.moves import Move
from apagent.core.readings import Network
from apagent.core.spectrum import Block

HOUR_S = 3600
WEEK_S = 7 * 24 * HOUR_S
MOST_PERIODS = 3000  # a week takes 1000, and each move or gap one more
MOST_SCANS = 4000
MOST_MOVES = 200
MOST_NEIGHBOURS = 128

_PERIOD = struct.Struct("<dfff9H2?6e")
_SCAN = struct.Struct("<dHe")


class Circumstances(NamedTuple):
    """What all rounds of a period have in common."""

    block: Block | None  # None while it is off the air
    home: Block | None
    pick: Block | None  # where apagent's last move led, or in a dry run would have
    paused: bool
    dry_run: bool


class Means(NamedTuple):
    """None is what no round measured. Rates are means over the active clients."""

    foreign_airtime: float | None
    own_airtime: float | None
    down_mbps: float | None
    up_mbps: float | None
    clients: float | None
    power_dbm: float | None


class Period(NamedTuple):
    start_s: float
    length_s: float
    airtime_s: float  # how much of it had a known airtime
    rates_s: float  # and an active client with a known rate
    under: Circumstances
    means: Means

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s


class Scan(NamedTuple):
    time_s: float
    mhz: int
    foreign_airtime: float


class Sighting(NamedTuple):
    time_s: float
    network: Network


class Records:
    """Packed records, oldest first, each starting with its time.

    The buffer never grows or moves, as that would leave holes in the heap.
    """

    def __init__(self, layout: struct.Struct, most: int) -> None:
        self._layout = layout
        self._buffer = memoryview(bytearray(most * layout.size))
        self._length = 0

    @property
    def packed(self) -> memoryview:
        return self._buffer[: self._length]

    def pieces(self, records: int) -> Iterator[memoryview]:
        size = records * self._layout.size
        return (self.packed[at : at + size] for at in range(0, self._length, size))

    def extend(self, packed: bytes) -> None:
        """If it is full, the oldest make room. Raises ValueError."""
        if len(packed) % self._layout.size or len(packed) > len(self._buffer):
            raise ValueError("not whole records")
        self._drop_bytes(self._length + len(packed) - len(self._buffer))
        self._buffer[self._length : self._length + len(packed)] = packed
        self._length += len(packed)

    def drop_last(self) -> None:
        self._length = max(0, self._length - self._layout.size)

    def drop_before(self, time_s: float) -> None:
        offset = 0
        while offset < self._length and self._layout.unpack_from(self._buffer, offset)[0] < time_s:
            offset += self._layout.size
        self._drop_bytes(offset)

    def _drop_bytes(self, count: int) -> None:
        if count > 0:
            self._buffer[: self._length - count] = self._buffer[count : self._length]
            self._length -= count


class History:
    def __init__(self) -> None:
        self.period_records = Records(_PERIOD, MOST_PERIODS)
        self.scan_records = Records(_SCAN, MOST_SCANS)
        self.moves: list[Move] = []
        self.neighbours: dict[str, Sighting] = {}

    def periods(self) -> Iterator[Period]:
        return map(_unpack, _PERIOD.iter_unpack(self.period_records.packed))

    def scans(self) -> Iterator[Scan]:
        return map(Scan._make, _SCAN.iter_unpack(self.scan_records.packed))

    def first_period(self) -> Period | None:
        return next(self.periods(), None)

    def last_period(self) -> Period | None:
        packed = self.period_records.packed[-_PERIOD.size :]
        return _unpack(_PERIOD.unpack(packed)) if packed else None

    def add_period(self, period: Period, *, replace_last: bool = False) -> None:
        packed = _pack(period)
        if replace_last:
            self.period_records.drop_last()
        self.period_records.extend(packed)

    def add_scan(self, scan: Scan) -> None:
        self.scan_records.extend(_SCAN.pack(*scan))

    def hear(self, networks: Iterable[Network], time_s: float) -> None:
        """Anyone can invent networks, so the strongest of those heard in the last day stay."""

        def worth(sighting: Sighting) -> tuple[bool, float]:
            return sighting.time_s > time_s - 24 * HOUR_S, sighting.network.signal_dbm or -200

        for network in networks:
            self.neighbours[network.bssid] = Sighting(time_s, network)
        if len(self.neighbours) > MOST_NEIGHBOURS:
            kept = sorted(self.neighbours.values(), key=worth)[-MOST_NEIGHBOURS:]
            self.neighbours = {sighting.network.bssid: sighting for sighting in kept}

    def trim(self, now_s: float) -> None:
        """Periods stay an hour longer, as the oldest move needs its hour before."""
        since_s = now_s - WEEK_S
        self.period_records.drop_before(since_s - HOUR_S)
        self.scan_records.drop_before(since_s)
        self.moves = [move for move in self.moves[-MOST_MOVES:] if move.time_s >= since_s]
        self.neighbours = {k: v for k, v in self.neighbours.items() if v.time_s >= since_s}


def _pack(period: Period) -> bytes:
    blocks = (block or Block(0, 0, 0) for block in period.under[:3])
    return _PERIOD.pack(
        *period[:4],
        *(mhz for b in blocks for mhz in (b.primary_mhz, b.width_mhz, b.centre_mhz)),
        *period.under[3:],
        *(math.nan if mean is None else mean for mean in period.means),
    )


def _unpack(fields: tuple[float, ...]) -> Period:
    block, home, pick = (
        Block(*map(int, fields[at : at + 3])) if fields[at] else None for at in (4, 7, 10)
    )
    under = Circumstances(block, home, pick, bool(fields[13]), bool(fields[14]))
    means = Means._make(mean if math.isfinite(mean) else None for mean in fields[15:])
    return Period(fields[0], fields[1], fields[2], fields[3], under, means)
