"""When the radio may go off the air: with no client, or with idle ones in the owner's hours."""

from apagent.core.decisions import Estimate, Tick
from apagent.core.guard.limits import DAY_S, is_within
from apagent.core.readings import Observation
from apagent.core.settings import Settings
from apagent.core.stored import Snapshot, number

REJOIN_S = 15  # about what clients take to find the AP again
_MOST_AWAY_S, _WEEK_S = 240, 7 * DAY_S
_CALM_ROUNDS = 30  # also the time that clients get to join after a boot
_LEAST_CALM_S, _MOST_CALM_S = 60.0, 300.0
_IDLE_PACKETS_PER_S = 10  # a call has 50 each way, in next to no airtime
_IDLE_AIRTIME = 0.02  # where the driver counts no packets


class Restarts:
    def __init__(self) -> None:
        self._idle_rounds = self._empty_rounds = 0
        self._in_hours = False
        self._calm_rounds: float = _CALM_ROUNDS
        self._away: list[tuple[float, float]] = []  # (when, seconds), while it had clients

    def review(
        self, tick: Tick, observation: Observation, estimate: Estimate, settings: Settings
    ) -> None:
        hours, round_s = settings.limits.restart_hours, settings.round_seconds
        self._calm_rounds = min(max(_CALM_ROUNDS, _LEAST_CALM_S / round_s), _MOST_CALM_S / round_s)
        self._empty_rounds = 0 if observation.state.clients else self._empty_rounds + 1
        self._idle_rounds = (
            self._idle_rounds + 1 if hours and _is_idle(observation, estimate) else 0
        )
        self._in_hours = is_within(hours, tick.local_minute)
        if self._away and tick.time_s - self._away[0][0] > _WEEK_S:
            del self._away[0]

    @property
    def has_stayed_empty(self) -> bool:
        return self._empty_rounds >= self._calm_rounds

    @property
    def is_open(self) -> bool:
        """Whether these are restart hours, and the clients have been idle."""
        return self._in_hours and self._idle_rounds >= self._calm_rounds

    def may_interrupt(self, tick: Tick, settings: Settings, check_s: int) -> bool:
        """Whether the clients may be cut off for a restart, and a radar check this long."""
        return self.is_open and self.affords(check_s) and _fits_the_hours(tick, settings, check_s)

    def may_check(self, tick: Tick, settings: Settings, check_s: int) -> bool:
        """An owner who named hours gets no check outside them, since a client may just come."""
        if not self.has_stayed_empty:
            return self.may_interrupt(tick, settings, check_s)
        return not settings.limits.restart_hours or _fits_the_hours(tick, settings, check_s)

    def affords(self, check_s: int) -> bool:
        """A weather channel that the owner asked for takes a whole week's allowance."""
        spent_s = sum(away_s for _, away_s in self._away)
        return not spent_s or spent_s + check_s + REJOIN_S <= _MOST_AWAY_S

    def interrupted(self, time_s: float, check_s: int) -> None:
        self._away.append((time_s, check_s + REJOIN_S))
        self._idle_rounds = 0

    def refund(self, time_s: float) -> None:
        """The restart of that round did not happen."""
        self._away = [each for each in self._away if each[0] != time_s]

    def radio_down(self) -> None:
        """Clients that were cut off are not gone, and get their time to come back."""
        self._idle_rounds = self._empty_rounds = 0

    def snapshot(self) -> Snapshot:
        return {"away": list(map(list, self._away))}

    def restore(self, data: Snapshot) -> None:
        self._away = [(number(time_s), number(away_s, 0)) for time_s, away_s in data["away"]]


def _fits_the_hours(tick: Tick, settings: Settings, check_s: int) -> bool:
    """The round began a little while ago, and the outage must end within the hours too."""
    minutes = int((2 * settings.round_seconds + check_s + REJOIN_S) // 60) + 1
    span = range(tick.local_minute, tick.local_minute + minutes + 1)
    return all(is_within(settings.limits.restart_hours, minute) for minute in span)


def _is_idle(observation: Observation, estimate: Estimate) -> bool:
    if not observation.state.clients:
        return True
    if observation.stations is None or not observation.window_s:
        return False
    before = {station.address: station for station in observation.stations[0]}
    for now in observation.stations[1]:
        first = before.get(now.address)
        if first is None:
            return False  # someone has just turned it on
        pairs = ((first.rx_packets, now.rx_packets), (first.tx_packets, now.tx_packets))
        packets = [last - start for start, last in pairs if start is not None and last is not None]
        if max(packets, default=0) > _IDLE_PACKETS_PER_S * observation.window_s:
            return False
        if not packets and estimate.own_airtime > _IDLE_AIRTIME:
            return False
    return True
