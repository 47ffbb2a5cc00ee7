"""What one radio's thread tells the world, as the JSON object that `status` and metrics show."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from apagent.core.agent import Summary
from apagent.core.decisions import Decision, Mood, Result, Verdict
from apagent.core.explain.reasons import explain_hold, explain_verdict
from apagent.core.readings import Network, RadioState
from apagent.core.spectrum import channel_number
from apagent.round import Round

MOST_NEIGHBOURS = 32  # the strongest; anyone can invent more

Report = dict[str, Any]


def state_after(played: Round) -> RadioState:
    """How the radio is set once the round's confirmed changes are in."""
    state, decision = played.observation.state, played.decision
    if decision.switch and played.switch_outcome and played.switch_outcome.result is Result.DONE:
        state = replace(state, block=decision.switch.target)
    if played.power_outcome and played.power_outcome.power_dbm is not None:
        state = replace(state, power_dbm=played.power_outcome.power_dbm)
    return state


def describe_state(state: RadioState | None) -> Report:
    block = state and state.block
    return {
        "phase": state and state.phase.value,
        "driver": state and state.driver,
        "channel": block and block.channel,
        "mhz": block and block.primary_mhz,
        "width_mhz": block and block.width_mhz,
        "power_dbm": state and state.power_dbm,
        "clients": state and state.clients,
    }


def describe_decision(decision: Decision | None) -> Report:
    decision = decision or Decision(Verdict(Mood.UNKNOWN, "not_measured"))
    verdict, estimate = decision.verdict, decision.estimate
    explanation = "nothing is measured yet"
    if verdict.reason != "not_measured":
        explanation = explain_verdict(verdict)
    if decision.held:
        explanation += f"; no switch, as {explain_hold(decision.held)}"
    if decision.switch:
        explanation += "; that was before the last move"
    return {
        "verdict": verdict.mood.value,
        "reason": verdict.reason,
        "value": _rounded(verdict.value),
        "threshold": verdict.threshold,
        "held": decision.held,
        "explanation": explanation,
        "foreign_airtime": estimate and _rounded(estimate.foreign_airtime),
        "own_airtime": estimate and _rounded(estimate.own_airtime),
        "noise_dbm": estimate and _rounded(estimate.noise_dbm),
    }


def describe_summary(
    summary: Summary, utc_of: Callable[[float], float | None], now_s: float = 0.0
) -> Report:
    """`utc_of` turns the agent's times, of which `now_s` is the present, into UTC."""
    strongest = sorted(summary.neighbours, key=_weakness)[:MOST_NEIGHBOURS]
    return {
        "owner_power_dbm": summary.owner_power_dbm,
        "switches_today": summary.switches_today,
        "looks_today": summary.looks_today,
        "candidates": sorted({block.channel for block in summary.candidates}),
        "neighbours_heard": len(summary.neighbours),
        "neighbours": [
            {
                "bssid": network.bssid,
                "ssid": network.ssid,
                "channel": channel_number(network.mhz),
                "signal_dbm": _rounded(network.signal_dbm),
            }
            for network in strongest
        ],
        "beliefs": [
            {
                "channel": belief.block.channel,
                "foreign_airtime": _rounded(belief.foreign_airtime),
                "neighbours": _rounded(belief.neighbours),
                "age_s": round(belief.age_s),
            }
            for belief in summary.beliefs
        ],
        "moves": [
            {
                "utc_s": utc_of(move.time_s),
                "from_channel": move.origin.channel,
                "to_channel": move.target.channel,
                "from_width_mhz": move.origin.width_mhz,
                "to_width_mhz": move.target.width_mhz,
                "ours": move.ours,
                "result": move.result.value,
                "why": move.why,
                "undo": move.undo,
            }
            for move in summary.moves
        ],
        "home_channel": summary.home and summary.home.channel,
        "home_width_mhz": summary.home and summary.home.width_mhz,
        "on_trial": summary.on_trial,
        "bars": [
            {
                "first_channel": channel_number(bar.low_mhz),
                "last_channel": channel_number(bar.high_mhz),
                "left_s": round(bar.until_s - now_s),
                "provisional": bar.provisional,
                "reason": bar.harm.value,
                "clients": list(bar.clients),
                "why": bar.why,
            }
            for bar in summary.bars
        ],
        "power_undos": [
            {"utc_s": utc_of(undo.time_s), "power_dbm": undo.power_dbm, "why": undo.why}
            for undo in summary.power_undos
        ],
        "radar_plan": summary.radar_plan,
        "radar_avoided": [
            {"channel": channel_number(mhz), "left_s": round(until_s - now_s)}
            for mhz, until_s in summary.radar_avoided
        ],
        "undone_switches": summary.undone_switches,
        "undone_power_steps": summary.undone_power_steps,
        "client_outages": summary.client_outages,
    }


def _weakness(network: Network) -> float:
    return 200 if network.signal_dbm is None else -network.signal_dbm


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4)
