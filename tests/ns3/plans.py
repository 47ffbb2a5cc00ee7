"""Small plans whose right answers can be worked out by hand."""

import numpy as np

from apagent.core.spectrum import Band, blocks_at, channel_mhz
from hil.air.site import FULL_POWER_DBM, Hearing
from hil.air.speed import FixedPlan


def plan(channels, heard_dbm=None, client_dbm=-45, loads=0, power_dbm=FULL_POWER_DBM, **rest):
    """`heard_dbm` is one level for every pair, or levels by (receiver, sender)."""
    count, width_mhz = len(channels), rest.pop("width_mhz", 20)
    if not isinstance(heard_dbm, dict):
        pairs = [(a, b) for a, b in np.ndindex(count, count) if a != b and heard_dbm]
        heard_dbm = dict.fromkeys(pairs, heard_dbm)
    ends = np.array(list(heard_dbm), dtype=np.intp).reshape(-1, 2).T
    mhz = [channel_mhz(Band.GHZ_2_4 if number < 15 else Band.GHZ_5, number) for number in channels]
    return FixedPlan(
        Hearing(*ends, np.array(list(heard_dbm.values()), dtype=float)).audible(),
        np.full(count, loads, dtype=float),
        tuple(blocks_at(each, width_mhz)[0] for each in mhz),
        np.full(count, power_dbm, dtype=float),
        np.full(count, rest.pop("on", True), dtype=bool),
        np.full(count, client_dbm, dtype=float),
        **rest,
    )
