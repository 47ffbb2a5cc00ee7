"""The books of an `airtime` trial, kept from the air itself and never from an agent's word.

Costs change only when the air does, so they are worked out then, and weighted by how many rounds
they stood. Expected speed takes longer to work out, so it is sampled.
"""

from collections.abc import Callable

import numpy as np

from hil.air.air import Air
from hil.air.events import DAY_S
from hil.air.results import OFF, Assignment, History, Speeds, Trial, mean, slowest, worst_tenth
from hil.air.site import Flags, Floats, Ints
from hil.air.speed import FixedPlan, expected_mbps

_SAMPLES = 720
_LATE_SPEED_SAMPLES = 100


class Ledger:
    def __init__(
        self,
        air: Air,
        rounds: int,
        round_s: float,
        history: bool,
        plan: Callable[[], FixedPlan] | None = None,
        counted: Flags | None = None,
    ) -> None:
        """`plan` gives the site as it stands. The figures are those of the `counted` APs."""
        count = len(air.site)
        self._plan = plan
        self._counted = np.ones(count, dtype=np.bool_) if counted is None else counted
        self._settled_from = min(rounds // 2, round(DAY_S / round_s))
        self._settled_switches = np.zeros(count, dtype=np.intp)
        self._speed_every = -(-rounds // (2 * _LATE_SPEED_SAMPLES))
        self._speed_sum, self._speed_samples = np.zeros(count), np.zeros(count)
        self._air = air
        self._half = rounds // 2
        self._round_s = round_s
        self._numbers = np.array([block.channel for block in air.channels.blocks])
        self._blocks = np.array(air.block)
        self._switches = np.zeros((2, count), dtype=np.intp)  # first and second half
        self._last_switch = np.zeros(count, dtype=np.intp)
        self._late_sum, self._late_rounds = np.zeros(count), np.zeros(count)
        self._since = 0
        self._read()
        self._start, self._start_costs = self._assignment(), self._costs
        self._start_speeds = self._speeds()
        self._sample_every = -(-rounds // _SAMPLES) if history else 0
        self._samples: list[tuple[float, Ints, float, float, float, float]] = []

    def booted(self) -> None:
        """Where an AP comes up is not a switch."""
        self._blocks = np.array(self._air.block)

    def count_switches(self, rounds_done: int) -> None:
        blocks = np.array(self._air.block)
        moved = blocks != self._blocks
        self._switches[int(rounds_done > self._half)] += moved
        if rounds_done > self._settled_from:
            self._settled_switches += moved
        self._last_switch[moved] = rounds_done
        self._blocks = blocks

    def enter(self, rounds_done: int) -> None:
        """Call between rounds."""
        if self._version != self._air.version:
            self.count_switches(rounds_done)
            self._weigh(rounds_done)
            self._read()
        if rounds_done >= self._half and (rounds_done - self._half) % self._speed_every == 0:
            self._speed_sum += np.nan_to_num(self._speeds())
            self._speed_samples += self._on & self._counted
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
        late_speeds = self._speed_sum / np.where(self._speed_samples, self._speed_samples, np.nan)
        early, late = self._switches * managed
        settled_days = max(1, rounds_done - self._settled_from) * self._round_s / DAY_S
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
            last_switch_by_ap=self._last_switch * managed,
            managed=managed,
            history=history,
            expected=Speeds(self._start_speeds, self._speeds(), late_speeds),
            plan=self._plan() if self._plan else None,
            settled_switches_per_day=mean(self._settled_switches[managed] / settled_days),
        )

    def _read(self) -> None:
        air = self._air
        self._version = air.version
        self._on = np.array(air.on)
        self._costs: Floats = np.where(self._on & self._counted, air.mean_foreign(), np.nan)
        self.worst_cost = float(np.fmax.reduce(self._costs))
        self._known_speeds: Floats | None = None

    def _speeds(self) -> Floats:
        if self._known_speeds is None:
            speeds = expected_mbps(self._plan()) if self._plan else np.nan
            self._known_speeds = np.where(self._on & self._counted, speeds, np.nan)
        return self._known_speeds

    def _weigh(self, rounds_done: int) -> None:
        stood = rounds_done - max(self._since, self._half)
        if stood > 0:
            known = self._on & self._counted
            self._late_sum += np.where(known, self._costs * stood, 0)
            self._late_rounds += known * stood
        self._since = rounds_done

    def _sample(self, rounds_done: int) -> None:
        channels = np.where(self._on, self._numbers[self._blocks], OFF)
        hours = rounds_done * self._round_s / 3600
        costs, speeds = self._costs, self._speeds()
        self._samples.append(
            (hours, channels, mean(costs), worst_tenth(costs), mean(speeds), slowest(speeds))
        )

    def _assignment(self) -> Assignment:
        air, channels = self._air, self._air.channels
        widths_mhz = tuple(channels.blocks[block].width_mhz for block in air.block)
        return Assignment(
            tuple(self._numbers[air.block].tolist()),
            tuple(air.power_dbm),
            widths_mhz if channels.abilities.width else None,
        )
