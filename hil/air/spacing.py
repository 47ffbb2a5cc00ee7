"""The journal paper's `spacing` model: the nearer two APs are, the further apart their channels."""

import numpy as np

from hil.air.site import Flags, Ints, Site, pairs_within

_STEPS_M = (5.0, 10.0, 30.0)  # under these, at least 3, 2 and 1 channels apart
_LOOK_REACH_M = 20.0


def separations(site: Site) -> tuple[Ints, Ints, Ints]:
    """Each constrained pair once: its two APs, and the least difference of their channels."""
    return _pairs(site, _STEPS_M[-1])


class Spacing:
    def __init__(self, site: Site) -> None:
        self._first, self._second, self._least = separations(site)
        self._visible: list[list[tuple[int, int]]] = [[] for _ in site.names]
        for one, other, least in np.column_stack(_pairs(site, _LOOK_REACH_M)).tolist():
            self._visible[one].append((other, least))
            self._visible[other].append((one, least))
        self._channels: list[int] = []

    def judge(self, channels: Ints, powers_dbm: Ints) -> Flags:
        self._channels = channels.tolist()
        broken = np.abs(channels[self._first] - channels[self._second]) < self._least
        satisfied = np.ones(len(channels), dtype=np.bool_)
        satisfied[self._first[broken]] = satisfied[self._second[broken]] = False
        return satisfied

    def conflict_seen(self, ap: int, channel: int) -> bool:
        channels = self._channels
        return any(abs(channel - channels[other]) < least for other, least in self._visible[ap])


def _pairs(site: Site, under_m: float) -> tuple[Ints, Ints, Ints]:
    first, second, distance_m = pairs_within(site.positions_m, under_m)
    kept = distance_m < under_m
    least = len(_STEPS_M) - np.searchsorted(_STEPS_M, distance_m[kept], side="right")
    return first[kept], second[kept], least
