"""The `try-random` baseline, after OpenWiFi's rrmd.

An AP averages its channel's busy time, its own traffic included. Over the limit, it moves to one
other channel at random and averages there for as long. It keeps the better of the two and cools
down. APs start at random moments, since APs that all try together learn nothing.
"""

from collections.abc import Sequence

from numpy.random import Generator

from apagent.core.decisions import Plan, Tick
from hil.air.air import Air
from hil.air.baselines import Tuning
from hil.air.clients import Clients
from hil.air.lifelike import seeded
from hil.air.radio import SimulatedRadio


class TryRandom:
    measures = True

    def __init__(self, air: Air, rng: Generator, tuning: Tuning, round_s: float) -> None:
        self._air = air
        self._rng = rng
        self._limit = tuning.busy_limit
        self._measure_rounds = max(1, round(tuning.measure_s / round_s))
        self._cool_rounds = round(tuning.cool_down_s / round_s)
        self._round = 0
        self._round_s = round_s
        self._radio_rng = seeded(rng)
        self._radios: dict[int, SimulatedRadio] = {}
        self._busy_sum: dict[int, float] = {}
        self._due: dict[int, int] = {}  # the round that ends each AP's measurement
        self._left: dict[int, tuple[int, float]] = {}  # of those on trial: the old block, its busy

    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        for ap in aps:
            self._air.place(ap, start[ap])
            self._radios[ap] = SimulatedRadio(self._air, ap, Clients((), ()), self._radio_rng)
            self._left.pop(ap, None)
            self._measure(ap, after_rounds=int(self._rng.integers(self._cool_rounds + 1)))

    def step(self, tick: Tick) -> None:
        self._round += 1
        for ap, due in self._due.items():
            if ap in self._air.silent:
                self._due[ap] += 1
            elif due - self._round < self._measure_rounds and self._air.on[ap]:
                self._busy_sum[ap] += self._busy(ap)
                if due == self._round:
                    self._judge(ap, self._busy_sum[ap] / self._measure_rounds)

    def looks(self) -> int:
        return 0

    def _busy(self, ap: int) -> float:
        survey = self._radios[ap].measure(Plan(), self._round_s).survey
        assert survey is not None
        start, end = survey
        return ((end.busy_ms or 0) - (start.busy_ms or 0)) / (1000 * self._round_s)

    def _judge(self, ap: int, busy: float) -> None:
        air = self._air
        others = [choice for choice in air.channels.choices if choice != air.block[ap]]
        if ap in self._left:
            old_block, old_busy = self._left.pop(ap)
            if old_busy < busy:
                self._radios[ap].switch(air.channels.blocks[old_block])
            self._measure(ap, after_rounds=self._cool_rounds)
            return
        if busy > self._limit and others:
            self._left[ap] = (air.block[ap], busy)
            self._radios[ap].switch(air.channels.blocks[others[self._rng.integers(len(others))]])
        self._measure(ap, after_rounds=0)

    def _measure(self, ap: int, after_rounds: int) -> None:
        self._busy_sum[ap] = 0
        self._due[ap] = self._round + after_rounds + self._measure_rounds
