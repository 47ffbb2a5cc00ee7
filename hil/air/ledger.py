"""The books of an `airtime` trial, kept from the air itself and never from an agent's word.

Costs change only when the air does, so they are worked out then, and weighted by how many rounds
they stood.
"""

import numpy as np

from hil.air.air import Air
from hil.air.results import OFF, Assignment, History, Trial, mean, worst_tenth
from hil.air.site import Flags, Floats, Ints

_SAMPLES = 720


class Ledger:
    def __init__(self, air: Air, rounds: int, round_s: float, history: bool) -> None:
        count = len(air.site)
        self._air = air
        self._half = rounds // 2
        self._round_s = round_s
        self._numbers = np.array([block.channel for block in air.channels.blocks])
        self._blocks = np.array(air.block)
        self._switches = np.zeros((2, count), dtype=np.intp)  # first and second half
        self._last_switch = np.zeros(count, dtype=np.intp)
        self._late_sum, self._late_rounds = np.zeros(count), np.zeros(count)
        self._since = 0
        self.lowest_power_dbm = np.array(air.power_dbm)
        self._read()
        self._start, self._start_costs = self._assignment(), self._costs
        self._sample_every = -(-rounds // _SAMPLES) if history else 0
        self._samples: list[tuple[float, Ints, float, float]] = []

    @property
    def worst_cost(self) -> float:
        return float(np.fmax.reduce(self._costs))

    def booted(self) -> None:
        """Where an AP comes up is not a switch."""
        self._blocks = np.array(self._air.block)

    def count_switches(self, rounds_done: int) -> None:
        blocks = np.array(self._air.block)
        moved = blocks != self._blocks
        self._switches[int(rounds_done > self._half)] += moved
        self._last_switch[moved] = rounds_done
        self._blocks = blocks

    def enter(self, rounds_done: int) -> None:
        """Call between rounds."""
        if self._version != self._air.version:
            self.count_switches(rounds_done)
            self._weigh(rounds_done)
            self._read()
        if self._sample_every and rounds_done % self._sample_every == 0:
            self._sample(rounds_done)

    def close(self, rounds_done: int, seed: int, settled: int | None, managed: Flags) -> Trial:
        self.count_switches(rounds_done)
        self._weigh(rounds_done)
        self._read()
        history = None
        if self._sample_every:
            self._sample(rounds_done)
            history = History(*(np.array(column) for column in zip(*self._samples, strict=True)))
        late_costs = self._late_sum / np.where(self._late_rounds > 0, self._late_rounds, np.nan)
        early, late = self._switches.copy()
        return Trial(
            seed=seed,
            rounds=settled,
            start=self._start,
            end=self._assignment(),
            start_costs=self._start_costs,
            end_costs=self._costs,
            late_costs=late_costs,
            early_switches_by_ap=early,
            late_switches_by_ap=late,
            last_switch_by_ap=self._last_switch.copy(),
            managed=managed,
            history=history,
        )

    def _read(self) -> None:
        air = self._air
        self._version = air.version
        self._on = np.array(air.on)
        self._costs: Floats = np.where(self._on, air.mean_foreign(), np.nan)
        np.minimum(self.lowest_power_dbm, air.power_dbm, out=self.lowest_power_dbm)

    def _weigh(self, rounds_done: int) -> None:
        stood = rounds_done - max(self._since, self._half)
        if stood > 0:
            self._late_sum += np.where(self._on, self._costs * stood, 0)
            self._late_rounds += self._on * stood
        self._since = rounds_done

    def _sample(self, rounds_done: int) -> None:
        channels = np.where(self._on, self._numbers[self._blocks], OFF)
        hours = rounds_done * self._round_s / 3600
        self._samples.append((hours, channels, mean(self._costs), worst_tenth(self._costs)))

    def _assignment(self) -> Assignment:
        return Assignment(
            tuple(self._numbers[self._air.block].tolist()), tuple(self._air.power_dbm)
        )
