"""The rounds on the present channel: whether it is as usual, or in trouble that has lasted.

The worse the trouble, and the less the neighbours' busy spells explain it, the sooner it counts.
"""

from dataclasses import dataclass
from math import inf

from apagent.core.policy import parameters
from apagent.core.policy.cost import Usual, taken_share
from apagent.core.policy.neighbour_table import Channel
from apagent.core.spectrum import Block

# Patience is earned: it is at most these shares of the time on the channel, and of the AP's age.
_PATIENCE_PER_STAY, _PATIENCE_PER_AGE = 1 / 8, 1 / 3


@dataclass(slots=True)
class History:
    """Means over all that the AP has heard on its own channels."""

    listened_s: float = 0.0
    own_load: float = 0.0
    airtime: float = 0.0
    swing: float = 0.0  # of the present airtime around that

    def add(self, now: float, own: float, round_s: float) -> None:
        self.listened_s = min(self.listened_s + round_s, parameters.MEMORY_S)
        gain = round_s / self.listened_s
        self.own_load += gain * (own - self.own_load)
        self.airtime += gain * (now - self.airtime)
        self.swing += gain * (abs(now - self.airtime) - self.swing)

    @property
    def spell_factor(self) -> float:
        """Air that has always been steady has no busy spells to blame."""
        return 1 + (parameters.SPELL_FACTOR - 1) * min(1.0, 2 * self.swing / (self.airtime or 1))


class Stay:
    def __init__(
        self, block: Block, channel: Channel, time_s: float, expected: float | None, moved: bool
    ) -> None:
        """`moved`: the radio has just come here, rather than the agent restarted."""
        self.block = block
        self.channel = channel  # its primary one
        self.since_s = self.calm_s = time_s
        self.own_airtime = 0.0
        self.no_room = self.is_burst = False
        self.is_wifi = True  # most of the foreign airtime, by the last capture
        self.repeater_share = 0.0  # of that airtime, likewise
        self.shortfall = 0.0  # how much busier than `expected` its first minutes were
        self.refused: set[Block] = set()  # to which a switch from here did not happen
        self._expected, self._moved = expected, moved
        self._lasted = 0.0  # as a share of what it takes
        self._listened_s = self._alike_s = 0.0

    @property
    def in_trouble(self) -> bool:
        return self._lasted >= 1

    def add(
        self, airtime: float, own: float, usual: Usual, history: History, round_s: float
    ) -> None:
        self._listened_s, was_burst = self._listened_s + round_s, self.is_burst
        if self._expected is not None and self._listened_s <= max(round_s, parameters.LASTING_S):
            error = airtime - self._expected - self.shortfall
            self.shortfall += error * round_s / self._listened_s
        self._judge(airtime * (1 - self.repeater_share), own, usual, history, round_s)
        gain = min(1.0, round_s / min(parameters.NOW_S, self._listened_s))
        self.own_airtime += gain * (own - self.own_airtime)
        # A burst and the calm around it owe each other nothing.
        self._alike_s = self._alike_s + round_s if self.is_burst == was_burst else round_s
        self.channel.now += max(gain, round_s / self._alike_s) * (airtime - self.channel.now)
        if not self.in_trouble:
            self.calm_s = self.channel.read_s or self.calm_s
        elif (self.channel.read_s or 0) - self.calm_s > parameters.PRIOR_WORTH_S:
            self.is_burst = False  # it is becoming the usual

    def _judge(
        self, airtime: float, own: float, usual: Usual, history: History, round_s: float
    ) -> None:
        no_room = taken_share(airtime, own) >= parameters.NO_ROOM_SHARE
        if not no_room and airtime >= parameters.NO_ROOM_SHARE * (1 - own):
            return  # we filled this round ourselves, so it cannot show that a jam has ended
        self.no_room = no_room
        surprising = airtime > usual.peak_airtime
        explained = self.is_wifi and airtime < history.spell_factor * usual.base_airtime
        earned_s = _PATIENCE_PER_STAY * self._listened_s if self._moved else inf
        patience_s = min(parameters.NO_ROOM_S, earned_s)
        jammed = self.no_room and (not explained or patience_s < round_s / 2)
        if jammed:
            self._lasted += round_s / patience_s
        elif self.no_room or surprising:
            earned_s = _PATIENCE_PER_AGE * history.listened_s
            self._lasted += round_s / min(parameters.LASTING_S, earned_s)
        elif airtime > 2 * usual.airtime + parameters.SURPRISE_AIRTIME:
            self._lasted += round_s / parameters.PRIOR_WORTH_S
        else:
            self._lasted /= 2
        self._lasted = min(self._lasted, 1.9)  # so that one usual round ends it
        self.is_burst = jammed or surprising or (self.is_burst and self._lasted > 0.1)
