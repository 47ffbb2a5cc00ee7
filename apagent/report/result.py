"""Did it help? The answer in a sentence, with the figures behind it."""

from collections.abc import Sequence
from typing import Any

from apagent.core.decisions import Result
from apagent.core.explain.reasons import percent
from apagent.core.spectrum import Block
from apagent.daemon.history import HOUR_S, WEEK_S, History, Period
from apagent.daemon.status import span
from apagent.report.averages import average, rounded
from apagent.report.comparison import Comparison, compare, other_block
from apagent.report.moves import LEAST_DIFFERENCE, before_and_after, measure_moves

_LEAST_AWAY_S = HOUR_S
_BRIEF_S = 600  # radar checks, and moves that were undone
_SCANS_OVERDUE_S = 6 * HOUR_S  # by then, waiting longer is unlikely to bring enough
_CONFIDENCE_SIGMAS = 2
_ANSWERS = {  # for a real run, and for a dry one
    "gain": ("It helped", "It would have helped"),
    "no_gain": ("No clear gain", "It would have gained nothing clear"),
    "too_early": ("Too early to say whether it helped", "Too early to say whether it would help"),
    "not_compared": ("No fair comparison", "No fair comparison"),
    "loss": ("No gain", "It would have gained nothing"),
}


def no_result(text: str = "There is no history yet, so it is too early to say.") -> dict[str, Any]:
    return _result("no_history", text, dry_run=False)


def result_of(history: History) -> dict[str, Any]:
    """Only the time under the owner's present setting counts, and dry runs apart from real ones."""
    everything = list(history.periods())
    last = next((period for period in reversed(everything) if _owners_block(period)), None)
    if last is None or (home := _owners_block(last)) is None:
        return no_result()
    dry_run = last.under.dry_run
    periods = [
        period
        for period in everything
        if (_owners_block(period), period.under.dry_run) == (home, dry_run)
        and period.end_s > last.end_s - WEEK_S
    ]
    away = [period for period in periods if other_block(period)]
    if not away and _has_just_left(history, last):
        return _result(
            "too_early",
            f"{_ANSWERS['too_early'][dry_run]}: it has only just chosen a channel.",
            dry_run,
        )
    if not away:
        return _result("not_moved", _explain_stay(periods, home, dry_run), dry_run)
    away_s, comparison = _seconds(away), compare(away, history.scans())
    if away_s < _BRIEF_S and last.under.block == home and not dry_run:
        brief = f"in {span(_seconds(periods))} it has left your {home} for only {span(away_s)}"
        return _result("not_moved", f"No gain to show: {brief}.", dry_run, away_s)
    if comparison is None:
        outcome = "too_early" if away_s < _SCANS_OVERDUE_S else "not_compared"
        text = _explain_doubt(outcome, away_s, home, dry_run)
        if not dry_run:
            text += _explain_departure(history, everything, home, away[0].start_s)
    else:
        comparison = comparison.swapped() if dry_run else comparison
        outcome = _judge(comparison) if away_s >= _LEAST_AWAY_S else "too_early"
        text = f"{_ANSWERS[outcome][dry_run]}: {_explain_comparison(comparison, away, home)}"
    if last.under.block == home and not dry_run:
        text += " It is now back on your channel."
    return _result(outcome, text, dry_run, away_s, comparison)


def _owners_block(period: Period) -> Block | None:
    """None while off the air. A dry run leaves the radio where the owner has it."""
    return period.under.block if period.under.dry_run else period.under.block and period.under.home


def _has_just_left(history: History, last: Period) -> bool:
    """Nothing is measured on the new channel yet, as during a radar check."""
    return any(
        move.ours and move.result is not Result.FAILED and move.origin != move.target
        for move in history.moves
        if move.time_s > last.start_s
    )


def _judge(comparison: Comparison) -> str:
    # A narrower channel is nearly always quieter, so what counts is the free time and the width.
    gain = (1 - comparison.airtime) * comparison.width_ratio - (1 - comparison.other_airtime)
    doubt = max(LEAST_DIFFERENCE, _CONFIDENCE_SIGMAS * comparison.standard_error)
    return "gain" if gain >= doubt else "loss" if gain <= -doubt else "no_gain"


def _explain_comparison(comparison: Comparison, away: Sequence[Period], home: Block) -> str:
    picks = {p.under.pick if p.under.dry_run else p.under.block for p in away}
    where = str(picks.pop()) if len(picks) == 1 else "the channels that it chose"
    away_s = _seconds(away)
    sparse = 2 * comparison.hours * HOUR_S < away_s
    text = (
        f"over {span(away_s)}, others used {percent(comparison.airtime)} of the airtime on "
        f"{where}, against {percent(comparison.other_airtime)} on your {home} in the same hours"
    )
    text += f" (scanned in only {comparison.hours} of them)." if sparse else "."
    if comparison.width_ratio < 0.99:
        text += f" That allows for having {comparison.width_ratio:.0%} of your width, on average."
    return text


def _explain_stay(periods: Sequence[Period], home: Block, dry_run: bool) -> str:
    length = span(_seconds(periods))
    if any(period.under.block != home for period in periods):
        return f"No gain to show: in {length} only radar or hostapd took it off your {home}."
    airtime = average(periods, periods[0].start_s, periods[-1].end_s).foreign_airtime
    busy = "" if airtime is None else f", where others used {percent(airtime)} of the airtime"
    verb = "would not have moved" if dry_run else "has not moved"
    return f"No gain to show: in {length} it {verb} from your {home}{busy}."


def _explain_doubt(outcome: str, away_s: float, home: Block, dry_run: bool) -> str:
    verb = "would have been" if dry_run else "has been"
    text = f"it {verb} away from your {home} for {span(away_s)}"
    if away_s >= _LEAST_AWAY_S:
        other = "its choice" if dry_run else "that channel"
        text += f", with too few readings of {other} to compare the same hours"
    return f"{_ANSWERS[outcome][dry_run]}: {text}."


def _explain_departure(
    history: History, periods: Sequence[Period], home: Block, since_s: float
) -> str:
    """The next best thing to a comparison, though its two hours differ.

    It takes the first of the longest stays, as a radar check leaves the channel for only a moment.
    """
    text, longest_s = "", 0
    for measured in measure_moves(history.moves, periods):
        move = measured.move
        left = move.ours and move.result is Result.DONE and move.origin == home
        if left and move.time_s > since_s - HOUR_S and (airtimes := before_and_after(measured)):
            stay_s = round(measured.after.seconds) if measured.after else 0
            if not text or stay_s > longest_s:
                text, longest_s = f" At its move to {move.target}, others used {airtimes}.", stay_s
    return text


def _seconds(periods: Sequence[Period]) -> float:
    return sum(period.length_s for period in periods)


def _result(
    outcome: str,
    text: str,
    dry_run: bool,
    away_s: float = 0.0,
    comparison: Comparison | None = None,
) -> dict[str, Any]:
    return {
        "outcome": outcome,
        "text": text,
        "dry_run": dry_run,
        "away_s": round(away_s),
        "chosen_airtime": comparison and rounded(comparison.airtime),
        "home_airtime": comparison and rounded(comparison.other_airtime),
        "scans": comparison and comparison.scans,
    }
