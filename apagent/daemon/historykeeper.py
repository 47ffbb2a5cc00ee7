"""Adds each round to a radio's history, and saves that now and then."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from apagent.core.agent import Summary
from apagent.core.decisions import Result
from apagent.core.guard.moves import Move
from apagent.core.measure.estimate import Estimator
from apagent.core.measure.stations import clients_of
from apagent.core.measure.survey import clean_signal
from apagent.core.readings import Network, Observation, Phase
from apagent.core.spectrum import Block
from apagent.daemon.boot import Moment
from apagent.daemon.history import Circumstances, History, Means, Period, Scan
from apagent.daemon.historyfile import SavedHistory, read_history, write_history
from apagent.daemon.log import Log
from apagent.round import Round
from apagent.textfile import cause

LONGEST_PERIOD_S = 600.0
SAVE_EVERY_S = 60.0
_PERIODS_OF_A_YOUNG_HISTORY = 60  # so that the first minutes already make a chart
_GAP_ROUNDS = 1.9  # from one round's end to the next, which a missed round makes 2
_SLACK_S = 0.1  # each restart puts a timeline forward by a little
_MOST_MBPS = 50_000  # more is a driver's fault, and would not fit the record
_LONGEST_WHY, _LONGEST_SSID = 500, 128


def boot_time_s() -> float:
    """Unlike the monotonic clock, it counts a suspend, which is a gap in the history."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


class HistoryKeeper:
    def __init__(
        self,
        path: str,
        log: Log,
        utc_s: Callable[[], float],
        *,
        dry_run: bool = False,
        clock_s: Callable[[], float] = boot_time_s,
        moment: Callable[[], Moment] = Moment.now,
    ) -> None:
        self._path, self._log, self._dry_run = path, log, dry_run
        self._utc_s, self._clock_s, self._moment = utc_s, clock_s, moment
        self._history, self._origin_s = History(), 0.0
        # The agent's own is not at hand, and a scan is read by what earlier rounds have shown.
        self._estimator = Estimator()
        self._period: _OpenPeriod | None = None
        self._known_moves: tuple[Move, ...] = ()
        self._saved_s = 0.0
        try:
            if saved := read_history(path):
                age_s = saved.age_s(moment(), utc_s()) + 0.01  # uptime comes in hundredths
                self._history, self._origin_s = saved.history, saved.time_s + age_s - clock_s()
        except (OSError, ValueError) as error:
            message = f"Starting a new history, as {path} does not open: {cause(error)}."
            log.say("warning", "history_ignored", message, path=path)

    def catch_up(self, moves: Sequence[Move], agent_s: float, booted_s: float) -> None:
        """Take the moves of the agent's saved state that a crash kept out of the history.

        `agent_s` and `booted_s` are the present and the boot, on the timeline of the moves.
        """
        self._known_moves = tuple(moves)
        last, shift_s = self._history.last_period(), self._time_s() - agent_s - _SLACK_S
        for move in moves:
            if move.time_s >= booted_s and (last is None or move.time_s + shift_s > last.end_s):
                self._add_move(move, move.time_s + shift_s)

    def add(self, played: Round, summary: Summary, round_s: float) -> None:
        """Call it as the round ends."""
        history, now_s, period = self._history, self._time_s(), self._period
        last = history.last_period()
        start_s = max(now_s - round_s, last.end_s) if last else now_s - round_s
        if period and now_s - period.end_s <= _GAP_ROUNDS * round_s:
            start_s = period.end_s
        now_s = max(now_s, start_s)

        # Others moved the radio before this round's readings, and apagent after them.
        revised, new = self._take_moves(summary.moves)
        for move in new:
            if not move.ours:
                self._add_move(move, start_s)
        state = played.observation.state
        block = state.block if state.phase is Phase.UP else None
        pick = self._pick([move for move in summary.moves if not (move.ours and move in new)])
        under = Circumstances(block, summary.home, pick, played.tick.paused, self._dry_run)
        is_new = False
        if period is None or period.is_closed or (period.end_s, period.under) != (start_s, under):
            period = self._period = _OpenPeriod(start_s, self._period_s(start_s), under)
            is_new = True
        period.add(_readings(played), now_s)
        history.add_period(period.so_far(), replace_last=not is_new)
        self._add_scan(played, (start_s + now_s) / 2)
        self._add_neighbours(played.observation, now_s)
        for move in new:
            if move.ours:
                self._add_move(move, now_s)
                period.is_closed = True
        if is_new or new or revised or now_s >= self._saved_s + SAVE_EVERY_S:
            self.save()

    def save(self) -> None:
        self._saved_s = now_s = self._time_s()
        self._history.trim(now_s)
        try:
            saved = SavedHistory(self._history, now_s, self._utc_s(), self._moment())
            write_history(self._path, saved)
        except OSError as error:
            message = f"Cannot write the history to {self._path}: {cause(error)}."
            self._log.sparingly("warning", "history_not_written", message, path=self._path)

    def _time_s(self) -> float:
        return self._origin_s + self._clock_s()

    def _period_s(self, now_s: float) -> float:
        first = self._history.first_period()
        age_s = now_s - first.start_s if first else 0.0
        return min(age_s / _PERIODS_OF_A_YOUNG_HISTORY, LONGEST_PERIOD_S)

    def _take_moves(self, moves: tuple[Move, ...]) -> tuple[bool, list[Move]]:
        """Whether the last known move has turned out otherwise, and the moves that are new."""
        known, self._known_moves = self._known_moves, moves
        new = [] if moves == known else [move for move in moves if move not in known]
        if not (new and known and replace(new[0], result=known[-1].result) == known[-1]):
            return False, new
        kept = self._history.moves
        if kept and (kept[-1].origin, kept[-1].target) == (new[0].origin, new[0].target):
            kept[-1] = replace(kept[-1], result=new[0].result)
        return True, new[1:]

    def _add_move(self, move: Move, time_s: float) -> None:
        self._history.moves.append(replace(move, time_s=time_s, why=move.why[:_LONGEST_WHY]))

    def _pick(self, moves: Sequence[Move]) -> Block | None:
        """By the agent's own record of moves, which outlasts the week."""
        for move in reversed(moves):
            if move.result is (Result.SKIPPED if self._dry_run else Result.DONE) or not move.ours:
                return move.target if move.ours else None
        return None

    def _add_scan(self, played: Round, time_s: float) -> None:
        observation, look = played.observation, played.observation.look
        if played.decision.estimate is None or observation.state.block is None:
            return
        self._estimator.estimate(observation)
        # On the own channel a scan would count our clients, and the round has measured it.
        if look and look.mhz != observation.state.block.primary_mhz:
            airtime, _ = self._estimator.read_look(look, observation.state.abilities.survey)
            if airtime is not None:
                self._history.add_scan(Scan(time_s, look.mhz, min(airtime, 1.0)))

    def _add_neighbours(self, observation: Observation, time_s: float) -> None:
        look = observation.look
        for source in (observation.capture, look and look.capture, look):
            if source and source.networks:
                self._history.hear(map(_cleaned, source.networks), time_s)


class _OpenPeriod:
    def __init__(self, start_s: float, longest_s: float, under: Circumstances) -> None:
        self.start_s = self.end_s = start_s
        self.under = under
        self.is_closed = False
        self._longest_s = longest_s
        self._sums = [0.0] * len(Means._fields)
        self._seconds = [0.0] * len(Means._fields)

    def add(self, readings: Means, end_s: float) -> None:
        length_s, self.end_s = end_s - self.end_s, end_s
        self.is_closed = end_s - self.start_s >= self._longest_s
        for index, reading in enumerate(readings):
            if reading is not None:
                self._sums[index] += reading * length_s
                self._seconds[index] += length_s

    def so_far(self) -> Period:
        pairs = zip(self._sums, self._seconds, strict=True)
        means = Means._make(total / seconds if seconds else None for total, seconds in pairs)
        airtime_s, _, down_s, up_s, _, _ = self._seconds
        length_s = self.end_s - self.start_s
        return Period(self.start_s, length_s, airtime_s, max(down_s, up_s), self.under, means)


def _readings(played: Round) -> Means:
    observation, estimate = played.observation, played.decision.estimate
    if estimate is None:
        return Means(None, None, None, None, None, None)
    stations = observation.stations[1] if observation.stations else ()
    # An idle client's rate is that of its last frame, which may be from another channel.
    active = [s for s, client in zip(stations, clients_of(stations), strict=True) if client.active]
    power_dbm = observation.state.power_dbm
    return Means(
        estimate.foreign_airtime,
        None if estimate.foreign_airtime is None else estimate.own_airtime,
        _mean_mbps([station.tx_rate_mbps for station in active]),
        _mean_mbps([station.rx_rate_mbps for station in active]),
        observation.state.clients,
        power_dbm if power_dbm is not None and abs(power_dbm) <= 100 else None,
    )


def _mean_mbps(rates_mbps: list[float | None]) -> float | None:
    known = [rate for rate in rates_mbps if rate and 0 < rate <= _MOST_MBPS]
    return sum(known) / len(known) if known else None


def _cleaned(network: Network) -> Network:
    signal_dbm = network.signal_dbm
    signal_dbm = clean_signal(round(signal_dbm)) if signal_dbm and abs(signal_dbm) < 200 else None
    return replace(network, ssid=network.ssid[:_LONGEST_SSID], signal_dbm=signal_dbm)
