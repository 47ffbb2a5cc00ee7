"""A repeater follows us to any channel, so its traffic is no reason to move.

One is known by its beacons, which came along on two switches in a row. Without beacons, both of
those channels turned out busier than their scans had shown.
"""

from apagent.core.policy import cost
from apagent.core.policy.neighbour_table import Channel, NeighbourTable
from apagent.core.policy.protocol import Frames

_SAME_SENDER_DB = 5
_SLACK = 1.5  # times its load, as its traffic varies


def airtime_in(frames: Frames, table: NeighbourTable) -> float:
    """A capture names no senders, so they are told apart by their signal."""
    levels_dbm = [each.signal_dbm for each in table.neighbours.values() if each.is_repeater]
    return sum(
        airtime
        for dbm, airtime in frames.by_signal
        if any(abs(dbm - level_dbm) <= _SAME_SENDER_DB for level_dbm in levels_dbm)
    )


def carried_cost(table: NeighbourTable, channel: Channel, shortfalls: tuple[float, float]) -> float:
    """Of the cost of the channel's unexplained airtime, what would come along."""
    heard = sum([each.load for each in table.neighbours.values() if each.is_repeater])
    left = max(0.0, channel.unexplained.load - _SLACK * max(0.0, min(shortfalls), heard))
    return cost.airtime_cost(channel.unexplained.load) - cost.airtime_cost(left)
