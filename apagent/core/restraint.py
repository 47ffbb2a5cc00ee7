"""How much better another channel must seem before it is worth a switch.

A new AP in a crowd whose members also move will try a channel that seems no better. That shakes a
building out of its first arrangement, as heat does in annealing. Over some hours it comes to ask
for a clear gain, a busy AP sooner than an idle one, so that the large loads settle first and the
small ones fit around them.

Each switch raises the price of the next, which ends the chases that one-sided hearing starts. A
busy AP pays more: neighbours that it cannot hear have arranged themselves around it.
"""

import math
from dataclasses import dataclass

from apagent.core.stored import Snapshot, number

OWN_AIRTIME_ROUNDS = 1000  # averaged over
_YOUTH_S = 40_000
_HASTE_PER_OWN_AIRTIME = 18.0
_SWITCH_HALF_LIFE_S = 120_000
_MOST_MARGIN = 0.6
_MARGIN_PER_LOSS = 0.3  # for having lost all clients in one switch
_GROWN_GAIN, _GAIN_PER_SWITCH = 0.18, 0.1  # as shares of the own airtime
_MOST_OWN_GAIN = 0.25  # a jam must still be worth leaving
_SWITCHES_TO_COOL = 4.8


@dataclass(frozen=True, slots=True, kw_only=True)
class Caution:
    errors: float  # standard errors added to another channel's cost
    grown_margin: float  # margins are shares of the cost here
    margin_per_switch: float
    heat: float  # the most that is taken off the margin in a moving crowd
    least_gain: float  # gains are airtimes
    gain_per_switch_squared: float


class Restraint:
    def __init__(self) -> None:
        self.own_airtime = 0.0
        self.own_rounds = 0
        self._born_s: float | None = None
        self._switches = 0.0
        self._switched_s = 0.0

    def begin(self, time_s: float) -> None:
        if self._born_s is None:
            self._born_s = time_s

    def add_own_airtime(self, airtime: float) -> None:
        if self.own_rounds < OWN_AIRTIME_ROUNDS:
            self.own_rounds += 1
        self.own_airtime += (airtime - self.own_airtime) / self.own_rounds

    def count_switch(self, time_s: float) -> None:
        self._switches, self._switched_s = self._recent_switches(time_s) + 1, time_s

    def youth(self, time_s: float) -> float:
        """From 1 at the first round towards 0."""
        assert self._born_s is not None
        age_s = max(0.0, time_s - self._born_s) * (1 + _HASTE_PER_OWN_AIRTIME * self.own_airtime)
        return 1 / (1 + (age_s / _YOUTH_S) ** 2)

    def bars(
        self, caution: Caution, cost: float, crowd: float, losses: float, time_s: float
    ) -> tuple[float, float]:
        """What another channel's cost must pass under to be better, and to be worth a trial."""
        youth, switches = self.youth(time_s), self._recent_switches(time_s)
        margin = caution.grown_margin * (1 - youth) + caution.margin_per_switch * switches
        margin += _MARGIN_PER_LOSS * losses
        own_gain = self.own_airtime * (_GROWN_GAIN * (1 - youth) + _GAIN_PER_SWITCH * switches)
        gain = caution.least_gain + caution.gain_per_switch_squared * switches * switches
        bar = cost * (1 - min(margin, _MOST_MARGIN)) - gain - min(own_gain, _MOST_OWN_GAIN)
        # An AP that has lost clients in a switch makes none on trial.
        heat_left = max(0.0, 1 - switches / _SWITCHES_TO_COOL - losses)
        return bar, bar + cost * caution.heat * crowd * youth * heat_left

    def snapshot(self) -> Snapshot:
        return {"born_s": self._born_s, "switches": self._switches, "switched_s": self._switched_s}

    def restore(self, data: Snapshot) -> None:
        self._born_s = None if data["born_s"] is None else number(data["born_s"])
        self._switches = number(data["switches"], 0, 1e6)
        self._switched_s = number(data["switched_s"])

    def _recent_switches(self, time_s: float) -> float:
        age_s = max(0.0, time_s - self._switched_s)
        return self._switches * math.exp2(-age_s / _SWITCH_HALF_LIFE_S)
