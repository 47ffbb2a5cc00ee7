"""When a radio may not switch or look, whatever its policy wants."""

from collections import deque

from apagent.core.decisions import Tick
from apagent.core.settings import Settings
from apagent.core.stored import Snapshot, number

DAY_S = 86_400
_FIRST_BACKOFF_ROUNDS = 6
_LONGEST_BACKOFF_S = 7200

LOOKS_PER_DAY = 500
_LOOK_BURST = 300  # learning is worth most at the start
_LOOK_RESERVE = 30  # kept for when the channel turns bad


def is_within(spans: tuple[tuple[int, int], ...], minute: int) -> bool:
    if not spans:
        return False
    return any((minute - start) % 1440 < ((end - start) % 1440 or 1440) for start, end in spans)


class SwitchLimits:
    """An attempt counts unless the radio is known to have refused it."""

    def __init__(self) -> None:
        self._times_s: deque[float] = deque()
        self._last_s: float | None = None
        self._before_last_s: float | None = None
        self._failures = 0
        self._retry_s = 0.0

    def hold(self, tick: Tick, settings: Settings) -> str | None:
        """The word for what forbids a switch now, or None."""
        if tick.paused:
            return "paused"
        limits = settings.limits
        if is_within(limits.quiet_hours, tick.local_minute):
            return "quiet_hours"
        most = settings.effective_switches_per_day
        if most is not None and len(self._times_s) >= most and self.today(tick.time_s) >= most:
            return "daily_limit"
        if self._last_s is not None and tick.time_s - self._last_s < 60 * limits.min_dwell_minutes:
            return "dwell"
        return "backoff" if self.is_backing_off(tick.time_s) else None

    def is_backing_off(self, time_s: float) -> bool:
        return bool(self._failures) and time_s < self._retry_s

    def today(self, time_s: float) -> int:
        while self._times_s and self._times_s[0] < time_s - DAY_S:
            self._times_s.popleft()
        return len(self._times_s)

    def count(self, time_s: float) -> None:
        self.today(time_s)
        self._times_s.append(time_s)
        self._before_last_s, self._last_s = self._last_s, time_s

    def refund(self) -> None:
        """The last attempt changed nothing."""
        if self._times_s and self._times_s[-1] == self._last_s:
            self._times_s.pop()
            self._last_s = self._before_last_s

    def arrived(self, time_s: float) -> None:
        """Someone else's move starts the least time on a channel too."""
        self._last_s = time_s

    def succeeded(self) -> None:
        self._failures = 0

    def failed(self, time_s: float, round_seconds: float) -> None:
        wait_s = _FIRST_BACKOFF_ROUNDS * round_seconds * 2 ** min(self._failures, 12)
        self._failures += 1
        self._retry_s = time_s + min(wait_s, _LONGEST_BACKOFF_S)

    def snapshot(self) -> Snapshot:
        return {"times_s": list(self._times_s), "last_s": self._last_s}

    def restore(self, data: Snapshot) -> None:
        self._times_s = deque(sorted(number(time_s) for time_s in data["times_s"]))
        self._last_s = None if data["last_s"] is None else number(data["last_s"])


class LookBudget:
    """A bucket whose size plus a day's refill is LOOKS_PER_DAY, so no 24 hours hold more."""

    def __init__(self) -> None:
        self._left = float(_LOOK_BURST)
        self._at_s = 0.0
        self._times_s: deque[float] = deque(maxlen=LOOKS_PER_DAY)

    def allows(self, time_s: float, urgent: bool) -> bool:
        return self._left_at(time_s) >= (1 if urgent else _LOOK_RESERVE)

    def spend(self, time_s: float) -> None:
        self._left, self._at_s = self._left_at(time_s) - 1, time_s
        self._times_s.append(time_s)

    def today(self, time_s: float) -> int:
        """Since the daemon started, if that is less than a day."""
        return sum(then_s > time_s - DAY_S for then_s in self._times_s)

    def snapshot(self) -> Snapshot:
        return {"left": self._left, "at_s": self._at_s}

    def restore(self, data: Snapshot) -> None:
        self._left = min(number(data["left"], 0), _LOOK_BURST)
        self._at_s = number(data["at_s"])

    def _left_at(self, time_s: float) -> float:
        refill = max(0.0, time_s - self._at_s) * (LOOKS_PER_DAY - _LOOK_BURST) / DAY_S
        return min(self._left + refill, _LOOK_BURST)
