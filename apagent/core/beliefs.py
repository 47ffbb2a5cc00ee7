"""What an AP believes of one channel's airtime.

A belief is a mean foreign airtime and a doubt, the variance of that mean relative to its size.
Samples are merged as in a Kalman filter: each lowers the doubt, and time raises it again. Traffic
is bursty, so its noise grows with its size, and an empty channel is soon known for certain.
"""

import math

from apagent.core.spectrum import Block

LOOK_NOISE = 0.5  # relative variance of one look
ROUND_NOISE = 0.2  # and of one round spent on the channel
MOST_DOUBT = 4.0
_DRIFT_PER_ROUND = 8e-5
_SMALLEST_SCALE = 0.02  # airtime; keeps the error of an empty channel above nothing
_GUESS_NOISE = 3.0  # relative variance of a neighbour's guessed load

_DROWNED_CLIENT_COST = 0.3  # what a client under its SINR target weighs, as airtime
_LONGEST_BURST_S = 20.0
_SETTLED_S = 300.0  # after this long on a channel, a change must outlast any burst


class Belief:
    __slots__ = (
        "airtime",
        "at_s",
        "block",
        "doubt",
        "drowned",
        "known",
        "neighbours",
        "retry_s",
        "strays",
    )

    def __init__(self, block: Block) -> None:
        self.block = block
        self.known = False  # whether the airtime was ever measured, not just guessed
        self.airtime = 0.0
        self.drowned = False  # interference there pulls a client under its SINR target
        self.doubt = MOST_DOUBT
        self.at_s = 0.0
        self.neighbours: float | None = None  # radios in range there
        self.strays = (0.0, 0.0)  # the airtime and the radios that may have come since
        self.retry_s = -math.inf  # after a look that measured nothing

    @property
    def suffered(self) -> float:
        """A cost, in units of airtime."""
        return min(1.0, self.airtime + _DROWNED_CLIENT_COST * self.drowned)

    @property
    def scale(self) -> float:
        """The size that the doubt is relative to."""
        return self.airtime + _SMALLEST_SCALE

    def error(self, age_rounds: float) -> float:
        """The standard error of the airtime."""
        return math.sqrt(self.doubt + _DRIFT_PER_ROUND * age_rounds) * self.scale

    def start(self, airtime: float, doubt: float, time_s: float) -> None:
        """Forget all earlier samples."""
        self.known, self.airtime, self.doubt, self.at_s = True, airtime, doubt, time_s

    def add(self, airtime: float, noise: float, age_rounds: float, time_s: float) -> None:
        doubt = self.doubt + _DRIFT_PER_ROUND * age_rounds
        gain = doubt / (doubt + noise)
        self.airtime += gain * (airtime - self.airtime)
        self.doubt = gain * noise
        self.at_s = time_s

    def add_look(self, airtime: float, age_rounds: float, time_s: float) -> None:
        """A busy channel often looks idle for a moment, but an idle one never looks busy."""
        if self.known and airtime <= 6 * self.airtime + 0.2:
            self.add(airtime, LOOK_NOISE, age_rounds, time_s)
        else:
            self.start(airtime, LOOK_NOISE, time_s)

    def shift(self, load: float) -> None:
        """A neighbour with this guessed load came, or went if it is negative."""
        if self.known:
            self.airtime = min(1.0, max(0.0, self.airtime + load))
            self.suspect(load)

    def suspect(self, load: float) -> None:
        self.unsettle(_GUESS_NOISE * (load / self.scale) ** 2)

    def unsettle(self, doubt: float) -> None:
        self.doubt = min(MOST_DOUBT, self.doubt + doubt)


class Stay:
    """Feeds the rounds on the own channel to its belief, and tells a change from a burst.

    Rounds far from the mean are held back. If they go on, they replace the belief. An AP that
    has just arrived believes them at once; a settled one waits for any burst to pass.
    """

    __slots__ = (
        "_burst_rounds",
        "_round_s",
        "_sinr_rounds",
        "_sum",
        "belief",
        "outliers",
        "since_s",
    )

    def __init__(self, belief: Belief, since_s: float, round_s: float) -> None:
        self.belief = belief
        self.since_s = since_s
        self.outliers = 0  # rounds running that were far over the mean; negative for under
        self._sum = 0.0
        self._sinr_rounds = 0  # running, that were against the belief
        self._round_s = round_s
        self._burst_rounds = int(_LONGEST_BURST_S / round_s) + 2

    def add(self, airtime: float, time_s: float) -> int:
        """Returns 1 or -1 when the channel has become much busier or much quieter, else 0."""
        belief = self.belief
        if not belief.known:
            belief.start(airtime, ROUND_NOISE, time_s)
            return 0
        highest = 2 * belief.airtime + 0.03
        side = 1 if airtime > highest else -1 if airtime < belief.airtime / 3 - 0.01 else 0
        if side * self.outliers <= 0:
            self.outliers, self._sum = 0, 0.0
        if side:
            self.outliers += side
            self._sum += airtime
            rounds = abs(self.outliers)
            if rounds > int(self._burst_rounds * min(1.0, (time_s - self.since_s) / _SETTLED_S)):
                belief.start(self._sum / rounds, ROUND_NOISE / math.sqrt(rounds), time_s)
                self.outliers = 0
                return side
            if self.outliers > 1:
                return 0
            airtime = min(airtime, highest)
        belief.add(airtime, ROUND_NOISE, abs(time_s - belief.at_s) / self._round_s, time_s)
        return 0

    def add_sinr(self, drowned: bool) -> int:
        """Returns 1 or -1 when a client has lastingly gone under its target or over it, else 0."""
        self._sinr_rounds = self._sinr_rounds + 1 if drowned != self.belief.drowned else 0
        if self._sinr_rounds <= self._burst_rounds:
            return 0
        self.belief.drowned, self._sinr_rounds = drowned, 0
        return 1 if drowned else -1

    def is_settled(self, time_s: float) -> bool:
        return time_s - self.since_s >= _SETTLED_S
