"""Which power level to use: a lower one only while that is free for every client.

The signal predicts whether a client keeps its rate, and the rate itself then has the last word.
The allowed level rises at once, and falls a step at a time after a calm spell.
"""

import math

from apagent.core.decisions import Estimate
from apagent.core.settings import Settings

_CLIENT_POWER_DBM = 20  # assumed high, which makes the path look long and errs towards more power
_TOP_RATE_DBM = -58  # what the highest rate needs at 20 MHz, in quiet air
_TOP_RATE_DB_PER_DOUBLING = 4
_MARGIN_DB = 3
_KEPT_RATE = 0.93  # of that at full power; the smallest step between two rates is a tenth
_FIRST_WAIT_ROUNDS = 6
_LONGEST_WAIT_ROUNDS = 720
_WAIT_AFTER_COST_ROUNDS, _LONGEST_WAIT_AFTER_COST_ROUNDS = 360, 8640
_FORGIVING_ROUNDS = 360


def power_for_dbm(heard_dbm: float, estimate: Estimate, clients: int, full_dbm: int) -> float:
    """The power at which every client hears `heard_dbm`; infinite if one cannot be measured."""
    known = estimate.clients or ()
    signals_dbm = [client.signal_dbm for client in known if client.signal_dbm is not None]
    if len(signals_dbm) < max(clients, len(known)):
        return math.inf
    if not signals_dbm:
        return -math.inf
    return heard_dbm + max(_CLIENT_POWER_DBM, full_dbm) - min(signals_dbm)


def coverage_dbm(estimate: Estimate, settings: Settings) -> float:
    """The least that a client should hear."""
    return max(settings.power.client_floor_dbm, estimate.interference_dbm + settings.sinr_target_db)


def top_rate_dbm(estimate: Estimate, width_mhz: int) -> float:
    """What a client should hear to keep the highest rate, with a margin."""
    rise_db = max(0.0, estimate.interference_dbm - estimate.noise_dbm)
    wider_db = _TOP_RATE_DB_PER_DOUBLING * math.log2(width_mhz / 20)
    return _TOP_RATE_DBM + wider_db + rise_db + _MARGIN_DB


class PowerLevel:
    def __init__(self) -> None:
        self._full_power_mbps: dict[str, float] = {}  # by client
        self._wait_rounds = _FIRST_WAIT_ROUNDS
        self._calm_rounds = 0  # since the last change, with a lower level allowed
        self._good_rounds = 0  # in a row, in which the power did not have to be full

    def changed(self) -> None:
        self._calm_rounds = 0

    def forget_rates(self) -> None:
        self._full_power_mbps, self._calm_rounds = {}, 0

    def note_rates(self, rates_mbps: dict[str, float], listed: set[str]) -> None:
        """Take in the clients' rates at full power."""
        kept = {a: mbps for a, mbps in self._full_power_mbps.items() if a in listed}
        self._full_power_mbps = kept | rates_mbps

    def has_unknown_rate(self, rates_mbps: dict[str, float]) -> bool:
        return not rates_mbps.keys() <= self._full_power_mbps.keys()

    def cost(self, rates_mbps: dict[str, float]) -> str | None:
        """What the lower power has cost, in words, if anything. It then waits much longer."""
        for address, now_mbps in rates_mbps.items():
            full_mbps = self._full_power_mbps.get(address, 0.0)
            if now_mbps < _KEPT_RATE * full_mbps:
                wait_rounds = max(2 * self._wait_rounds, _WAIT_AFTER_COST_ROUNDS)
                self._wait_rounds = min(wait_rounds, _LONGEST_WAIT_AFTER_COST_ROUNDS)
                return (
                    f"the rate of client {address}, less retries, fell from {full_mbps:.0f} to "
                    f"{now_mbps:.0f} Mbit/s"
                )
        return None

    def had_to_return(self) -> None:
        """Each time we were wrong, wait twice as long, so that the power does not flap."""
        if self._wait_rounds < _LONGEST_WAIT_ROUNDS:
            self._wait_rounds = min(2 * self._wait_rounds, _LONGEST_WAIT_ROUNDS)
        self._good_rounds = 0

    def lowest_dbm(self, power_dbm: int, full_dbm: int, least_dbm: float, step_db: int) -> int:
        """The lowest level for the next round, given the least that would do."""
        spare_db = full_dbm - min(least_dbm, full_dbm)
        lowest_dbm = full_dbm - step_db * int(spare_db // step_db)
        self._good_rounds = self._good_rounds + 1 if lowest_dbm < full_dbm else 0
        if self._good_rounds > 2 * self._wait_rounds + _FORGIVING_ROUNDS:
            self._wait_rounds = max(self._wait_rounds // 2, _FIRST_WAIT_ROUNDS)
            self._good_rounds = 0
        if lowest_dbm >= power_dbm:
            self._calm_rounds = 0
            return lowest_dbm
        self._calm_rounds += 1
        steps_down = -(-(full_dbm - power_dbm) // step_db)
        if self._calm_rounds >= self._wait_rounds:
            steps_down += 1
        return max(lowest_dbm, full_dbm - step_db * max(0, steps_down))
