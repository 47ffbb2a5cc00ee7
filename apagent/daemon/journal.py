"""One radio's rounds as log events.

Every round is one `decision` event. It shows at the usual level if something was changed or the
verdict is news, and at `debug` otherwise. In crowded air a settled AP flips between verdicts all
day, so each verdict is news less and less often.
"""

from apagent.core.decisions import Notice, Outcome, Result
from apagent.core.explain.reasons import explain_hold, explain_verdict
from apagent.daemon.log import Log
from apagent.round import Round
from apagent.textfile import sentence

# Endings of a notice's word.
_WORRYING = ("_failed", "_lost", "_ignored", "_left_out", "_slower", "_barred", "_rejoined")
_NEVER_LEFT_OUT = ("switch_undone", "power_undone", "channel_barred", "bar_lifted")


class Journal:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._verdict_said = ""
        self._failure_said = False

    def round(self, played: Round, round_utc_s: float) -> None:
        if self._failure_said:
            self._failure_said = False
            self._log.say("info", "radio_recovered", "The radio answers again.")
        for notice in played.notices:
            self.notice(notice)
        decision, facts = played.decision, _facts(played, round_utc_s)
        outcomes = [outcome for outcome in (played.switch_outcome, played.power_outcome) if outcome]
        results = {outcome.result for outcome in outcomes}
        level = "warning" if Result.FAILED in results else "info"
        message = _describe(played)
        verdict = f"{decision.verdict.mood} {decision.verdict.reason} {decision.held}"
        if decision.switch or Result.DONE in results:
            self._log.say(level, "decision", message, **facts)
            self._verdict_said = "" if decision.switch else verdict
            return
        # A power that cannot be given back is asked for again in every round.
        topic = "power" if decision.power else verdict
        news = decision.power or verdict != self._verdict_said
        if news and self._log.sparingly(level, "decision", message, topic, **facts):
            self._verdict_said = verdict
        else:
            self._log.say("debug", "decision", message, **facts)

    def notice(self, notice: Notice) -> None:
        level = "warning" if notice.event.endswith(_WORRYING) else "info"
        if notice.event in _NEVER_LEFT_OUT:
            self._log.say(level, notice.event, sentence(notice.text))
        else:
            self._log.sparingly(level, notice.event, sentence(notice.text), notice.text)

    def failure(self, cause: str) -> None:
        message = f"Leaving the radio alone for now: {cause}."
        self._failure_said |= self._log.sparingly("warning", "radio_failed", message)

    def power_restored(self, outcome: Outcome) -> None:
        if outcome.result is Result.DONE:
            message = "The power is back at the owner's level."
            self._log.say("info", "power_restored", message, power_dbm=outcome.power_dbm)
        elif outcome.result is Result.FAILED:
            message = f"Cannot make sure that the power is at the owner's level: {outcome.detail}."
            self._log.say("warning", "power_not_restored", message)


def _describe(played: Round) -> str:
    decision, block = played.decision, played.observation.state.block
    parts = []
    if (switch := decision.switch) and played.switch_outcome:
        verbs = ("Restarted on", "restart on") if switch.restart else ("Switched to", "switch to")
        parts.append(_change(*verbs, str(switch.target), switch.why, played.switch_outcome))
    if (power := decision.power) and played.power_outcome:
        verbs = ("Set the power to", "set the power to")
        parts.append(_change(*verbs, f"{power.power_dbm} dBm", power.why, played.power_outcome))
    if parts:
        return " ".join(parts)
    where = f"Staying on {block}" if block else "Waiting"
    held = f" No switch, as {explain_hold(decision.held)}." if decision.held else ""
    return f"{where}: {explain_verdict(decision.verdict)}.{held}"


def _change(did: str, do: str, what: str, why: str, outcome: Outcome) -> str:
    if outcome.result is Result.DONE:
        return f"{did} {what}: {why}."
    if outcome.result is Result.SKIPPED:
        return f"Would {do} {what} ({outcome.detail.partition(':')[0]}): {why}."
    return f"Could not {do} {what}: {outcome.detail}. The reason to try: {why}."


def _facts(played: Round, round_utc_s: float) -> dict[str, object]:
    decision, state = played.decision, played.observation.state
    verdict, switch = decision.verdict, decision.switch
    action = "power" if decision.power else "stay"
    if switch:
        action = "restart" if switch.restart else "switch"
    return {
        "action": action,
        "verdict": verdict.mood.value,
        "reason": verdict.reason,
        "value": verdict.value and round(verdict.value, 4),
        "threshold": verdict.threshold,
        "held": decision.held,
        "channel": state.block and state.block.channel,
        "width_mhz": state.block and state.block.width_mhz,
        "power_dbm": state.power_dbm,
        "to_channel": switch and switch.target.channel,
        "to_power_dbm": decision.power and decision.power.power_dbm,
        "switch_result": played.switch_outcome and played.switch_outcome.result.value,
        "power_result": played.power_outcome and played.power_outcome.result.value,
        "round_utc_s": round_utc_s,
    }
