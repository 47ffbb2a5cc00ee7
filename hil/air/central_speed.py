"""The `central` yardstick: simulated annealing on expected speed, with full knowledge.

It seeks the highest mean speed of the APs that it manages, at full power and mean loads. It plans
when APs boot, around those that are on the air, and again each midnight if others have moved.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numba
import numpy as np
from numpy.random import Generator

from apagent.core.decisions import Tick
from hil.air import speed
from hil.air.air import Air
from hil.air.baselines import AtBoot, Tuning
from hil.air.events import DAY_S
from hil.air.site import Floats, Ints

_SWEEPS = 1000
_RESTARTS = 6
_HEAT = 0.1  # the first temperature, as a share of the mean AP's speed when alone
_COOLING = 1e-3  # the last temperature over the first
_RESTART_UP_TO_APS = 500  # on a larger site, luck evens out within one run

# Not cached on disk, where numba would miss a change to the model in another file.
_compiled: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit
_share_left = _compiled(speed.share_left)


class SpeedCentral(AtBoot):
    def __init__(
        self, air: Air, rng: Generator, tuning: Tuning, plan: Callable[[], speed.FixedPlan]
    ) -> None:
        super().__init__(air, rng, tuning)
        self._plan = plan
        self._managed = np.zeros(len(air.site), dtype=np.bool_)
        self._planned: list[int] = []
        self._next_s = float(DAY_S)

    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        self._managed[list(aps)] = True
        for ap in aps:
            self._air.place(ap, self._air.channels.choices[0])
        self._improve(np.array(aps, dtype=np.intp))

    def step(self, tick: Tick) -> None:
        if tick.time_s >= self._next_s:
            self._next_s += DAY_S
            movable = np.flatnonzero(self._managed & self._air.on)
            if len(movable) and self._air.block != self._planned:
                self._improve(movable)

    def _improve(self, movable: Ints) -> None:
        air, plan = self._air, replace(self._plan(), jam=None)
        count, receiver, sender = len(plan), plan.hearing.receiver, plan.hearing.sender
        overlaps, levels = np.unique(air.channels.overlap, return_inverse=True)
        levels = levels.reshape(air.channels.overlap.shape)
        terms = np.array([speed.contention(plan, overlap) for overlap in overlaps.tolist()])
        jam = np.zeros((count, len(levels))) if air.jam is None else speed.jam_contention(air.jam)
        lone_mbps = speed.lone_mbps(plan) * self._managed
        by_sender = np.argsort(sender, kind="stable")
        heard = np.searchsorted(receiver, np.arange(count + 1))
        hearing_it = np.searchsorted(sender[by_sender], np.arange(count + 1))
        links = (receiver, sender, heard, by_sender, hearing_it)
        choices = np.array(air.channels.choices)
        heat = _HEAT * max(1.0, float(lone_mbps[self._managed].mean()))

        def contention(blocks: Ints) -> Floats:
            costs = terms[levels[blocks[receiver], blocks[sender]], np.arange(len(sender))]
            total: Floats = np.bincount(receiver, costs, count) + jam[np.arange(count), blocks]
            return total

        def run() -> Ints:
            blocks = np.array(air.block)
            blocks[movable] = self._rng.choice(choices, len(movable))
            model = (terms, levels, jam, lone_mbps, contention(blocks))
            _anneal(*links, *model, choices, movable, blocks, heat, self._rng)
            return blocks

        restarts = _RESTARTS if len(movable) <= _RESTART_UP_TO_APS else 1
        plans = [np.array(air.block), *(run() for _ in range(restarts))]  # a tie moves nothing
        best = max(plans, key=lambda blocks: lone_mbps @ speed.share_left(contention(blocks)))
        for ap in movable.tolist():
            air.place(ap, int(best[ap]))
        self._planned = list(air.block)


@_compiled
def _anneal(
    receiver: Ints,
    sender: Ints,
    heard: Ints,  # where each receiver's links begin
    by_sender: Ints,
    hearing_it: Ints,  # where each sender's links begin in `by_sender`
    terms: Floats,  # by level of overlap and link
    levels: Ints,  # by two blocks
    jam: Floats,
    lone_mbps: Floats,
    totals: Floats,
    choices: Ints,
    movable: Ints,
    blocks: Ints,
    heat: float,
    rng: Generator,
) -> None:
    trial = totals.copy()
    for sweep in range(_SWEEPS):
        temperature = heat * _COOLING ** (sweep / _SWEEPS)
        for ap in movable:
            old, new = blocks[ap], choices[int(rng.random() * len(choices))]
            if new == old:
                continue
            trial[ap] = jam[ap, new]
            for link in range(heard[ap], heard[ap + 1]):
                trial[ap] += terms[levels[new, blocks[sender[link]]], link]
            gain = lone_mbps[ap] * (_share_left(trial[ap]) - _share_left(totals[ap]))
            links = by_sender[hearing_it[ap] : hearing_it[ap + 1]]
            for link in links:
                other = receiver[link]
                row = levels[blocks[other]]
                trial[other] = totals[other] + terms[row[new], link] - terms[row[old], link]
                gain += lone_mbps[other] * (_share_left(trial[other]) - _share_left(totals[other]))
            if gain >= 0 or rng.random() < np.exp(gain / temperature):
                blocks[ap], totals[ap] = new, trial[ap]
                for link in links:
                    totals[receiver[link]] = trial[receiver[link]]
