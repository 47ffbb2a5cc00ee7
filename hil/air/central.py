"""The `central-airtime` yardstick: simulated annealing on the score itself, with full knowledge.

Moving an AP changes the score by what it suffers plus what it inflicts, so each pair of APs has
one weight: the load of each that the other hears. The best of several runs is kept. It plans at
full power, when APs boot, around those that are already on the air.
"""

from collections.abc import Sequence

import numba
import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array

from hil.air.air import CARRIER_SENSE_DBM
from hil.air.baselines import AtBoot
from hil.air.site import Floats, Ints

_SWEEPS = 2000
_RESTARTS = 8
_COOLING = 1e-3  # the last temperature over the first
_RESTART_UP_TO_APS = 500  # on a larger site, luck evens out within one run


class Central(AtBoot):
    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        air = self._air
        count, movable = len(air.site), np.array(aps, dtype=np.intp)
        on = np.array(air.on)
        on[movable] = True
        hearing = air.hearing
        counted = (hearing.dbm >= CARRIER_SENSE_DBM) & on[hearing.sender] & on[hearing.receiver]
        ends = (hearing.receiver[counted], hearing.sender[counted])
        suffered = csr_array((air.site.loads[ends[1]], ends), (count, count))
        pairs = csr_array(suffered + suffered.T)
        jam = np.zeros((count, len(air.channels.blocks))) if air.jam is None else air.jam
        choices, overlap = np.array(air.channels.choices), air.channels.overlap
        heat = 2 * float(pairs.data.mean()) if pairs.nnz and pairs.data.any() else 1e-3

        def run() -> Ints:
            blocks = np.array(air.block)
            blocks[movable] = self._rng.choice(choices, len(movable))
            links = (pairs.indptr.astype(np.intp), pairs.indices.astype(np.intp), pairs.data)
            _anneal(*links, overlap, jam, choices, movable, blocks, heat, self._rng)
            return blocks

        def score(blocks: Ints) -> float:
            shared = overlap[blocks[ends[0]], blocks[ends[1]]]
            return float(shared @ air.site.loads[ends[1]] + jam[movable, blocks[movable]].sum())

        restarts = _RESTARTS if len(aps) <= _RESTART_UP_TO_APS else 1
        best = min((run() for _ in range(restarts)), key=score)
        for ap in aps:
            air.place(ap, int(best[ap]))


@numba.njit(cache=True)
def _anneal(
    starts: Ints,
    others: Ints,
    weights: Floats,
    overlap: Floats,
    jam: Floats,
    choices: Ints,
    movable: Ints,
    blocks: Ints,
    heat: float,
    rng: Generator,
) -> None:
    for sweep in range(_SWEEPS):
        temperature = heat * _COOLING ** (sweep / _SWEEPS)
        for ap in movable:
            old, new = blocks[ap], choices[int(rng.random() * len(choices))]
            if new == old:
                continue
            rise = jam[ap, new] - jam[ap, old]
            for link in range(starts[ap], starts[ap + 1]):
                theirs = blocks[others[link]]
                rise += weights[link] * (overlap[new, theirs] - overlap[old, theirs])
            if rise <= 0 or rng.random() < np.exp(-rise / temperature):
                blocks[ap] = new
