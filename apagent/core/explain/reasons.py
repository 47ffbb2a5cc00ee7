"""The agent's fixed words in plain language, for logs and `status`."""

from apagent.core.decisions import Mood, Verdict

_UNKNOWN = {
    "no_survey": "the driver gives no usable survey counters, and there is no capture",
    "survey_reset": "the driver's survey counters ran backwards",
    "survey_frozen": "the driver's survey counters stand still",
    "survey_impossible": "the driver's survey counters give an impossible reading",
    "survey_stale": "the driver's survey counters may still be those of the last channel",
    "survey_unconfirmed": "the driver's survey counters leapt, and the next round must confirm it",
    "own_traffic_unknown": "the driver cannot tell our own traffic from that of others",
    "radio_down": "the access point is down",
    "radio_starting": "hostapd is starting the radio or checking for radar",
    "unsupported_layout": "the radio uses a band or channel layout that apagent does not steer",
    "moved": "the channel changed during the measurement",
}

_HOLDS = {
    "paused": "apagent is paused",
    "quiet_hours": "these are quiet hours",
    "daily_limit": "the day's switches are used up",
    "dwell": "the least time on this channel has not passed",
    "backoff": "the last switch did not happen, so the next one waits",
    "clients": "the driver cannot announce a switch, and clients are connected",
    "trial": "the last switch is on trial until every client has been heard",
    "polling": "it first asks the quiet clients whether they are there",
    "no_way_back": "coming back would take a radar check, and the trouble may yet pass",
    "no_candidates": "no other channel is allowed now",
}


def explain_verdict(verdict: Verdict) -> str:
    if verdict.value is None or verdict.threshold is None:
        return _UNKNOWN.get(verdict.reason, verdict.reason)
    if verdict.reason == "sinr":
        return (
            f"interference pulls a client down to {verdict.value:.0f} dB SINR, "
            f"under the target of {verdict.threshold:.0f} dB"
        )
    side = "within" if verdict.mood is Mood.SATISFIED else "over"
    return (
        f"others use {percent(verdict.value)} of the airtime, "
        f"{side} the limit of {percent(verdict.threshold)}"
    )


def explain_hold(held: str) -> str:
    return _HOLDS.get(held, held)


def percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{round(100 * share, 1):g}%"
