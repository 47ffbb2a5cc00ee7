"""Each move with the hour before and the hour after it, as measured."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from apagent.core.decisions import Result
from apagent.core.explain.reasons import percent
from apagent.core.guard.moves import Move
from apagent.daemon.history import HOUR_S, Means, Period
from apagent.daemon.status import span
from apagent.report.averages import average, overlap_s

LEAST_DIFFERENCE = 0.03  # of airtime; less is nothing that a client would notice
_SLACK_S = 0.01  # lengths are stored with less precision than times


@dataclass(frozen=True, slots=True)
class Hour:
    """Up to an hour on one channel. Another move, or the history's end, cuts it short."""

    seconds: float
    means: Means


@dataclass(frozen=True, slots=True)
class MeasuredMove:
    move: Move
    before: Hour | None
    after: Hour | None
    off_air_s: float  # straight after it, as for a radar check


def measure_moves(moves: Sequence[Move], periods: Sequence[Period]) -> list[MeasuredMove]:
    done_s = [move.time_s for move in moves if move.result is Result.DONE]
    starts_s = [period.start_s for period in periods]

    def hour(start_s: float, end_s: float) -> Hour | None:
        near = periods[max(0, bisect_left(starts_s, start_s) - 1) : bisect_left(starts_s, end_s)]
        near = [p for p in near if p.under.block and overlap_s(p, start_s, end_s) > _SLACK_S]
        seconds = sum(overlap_s(period, start_s, end_s) for period in near)
        return Hour(seconds, average(near, start_s, end_s)) if near else None

    def off_air_s(start_s: float, end_s: float) -> float:
        later = periods[bisect_left(starts_s, start_s - _SLACK_S) : bisect_left(starts_s, end_s)]
        return sum(p.length_s for p in takewhile(lambda p: p.under.block is None, later))

    measured = []
    for move in moves:
        time_s = move.time_s
        start_s = max([time_s - HOUR_S, *(other_s for other_s in done_s if other_s < time_s)])
        end_s = min([time_s + HOUR_S, *(other_s for other_s in done_s if other_s > time_s)])
        after = hour(time_s, end_s) if move.result is Result.DONE else None
        measured.append(MeasuredMove(move, hour(start_s, time_s), after, off_air_s(time_s, end_s)))
    return measured


def explain_move(measured: MeasuredMove) -> str:
    outage = f" The radio was off the air for about {span(measured.off_air_s)}."
    return _explain_change(measured) + (outage if measured.off_air_s >= 1 else "")


def _explain_change(measured: MeasuredMove) -> str:
    if measured.move.result is not Result.DONE:
        return "It failed." if measured.move.result is Result.FAILED else "It was not carried out."
    before, after = measured.before, measured.after
    if not (before and after and (airtimes := before_and_after(measured))):
        return "Too little was measured to compare before and after."
    text = f"Others used {airtimes}"
    change = (after.means.foreign_airtime or 0) - (before.means.foreign_airtime or 0)
    # Rounds measure the primary channel, so they say nothing of a change of width alone.
    if measured.move.origin.primary_mhz != measured.move.target.primary_mhz:
        text += ", so there was no gain in airtime" if change > -LEAST_DIFFERENCE else ""
    rates_mbps = before.means.down_mbps, after.means.down_mbps
    if None not in rates_mbps:
        text += ". The rate to clients was {:.0f} Mb/s before and {:.0f} after".format(*rates_mbps)
    return text + "."


def before_and_after(measured: MeasuredMove) -> str | None:
    before, after = measured.before, measured.after
    if before is None or after is None:
        return None
    if before.means.foreign_airtime is None or after.means.foreign_airtime is None:
        return None
    return (
        f"{percent(before.means.foreign_airtime)} of the airtime in the {_length(before)} before "
        f"and {percent(after.means.foreign_airtime)} in the {_length(after)} after"
    )


def _length(hour: Hour) -> str:
    return "hour" if hour.seconds > 0.97 * HOUR_S else span(hour.seconds)
