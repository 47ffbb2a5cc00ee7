"""`apagent-hil replay`: the real agent on a trace, closed loop, at a desk."""

import json
import math
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from apagent.config import Config, load_config
from apagent.core.decisions import Mood, Result
from apagent.core.settings import POLICIES, Settings
from apagent.core.spectrum import CHANNELS
from apagent.errors import UserError
from apagent.round import Round
from apagent.textfile import printable
from apagent.trace.contents import Contents, survey_trace
from hil import values
from hil.recordings import desk
from hil.recordings.rerun import rerun, same_decision
from hil.report.terminal import say

_FEWEST_ROUNDS, _MOST_ROUNDS = 360, 10_000_000
_LONGEST_DEFAULT_S = 31 * 86400
_MOST_MOVES = 1000
_MOST_MOVES_SHOWN = 20


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("trace", metavar="TRACE", help="from apagent record, run --record or apagent-hil import")
    add("--radio", metavar="NAME", help="default: each radio in the trace")
    add("--seed", metavar="S", type=values.whole(0, 2**64), help="default: as recorded, or 0")
    add("--config", metavar="F", help="the daemon's config; default: the recorded settings")
    add("--policy", type=str.lower, choices=POLICIES)
    add("--channels", metavar="1,6,11", type=values.channels, help="the candidates")
    add(
        "--start-channel",
        metavar="N",
        type=values.whole(1, 233),
        help="start a fresh agent there; default: where the trace was recorded",
    )
    add(
        "--rounds",
        metavar="N",
        type=values.whole(1, _MOST_ROUNDS),
        help="run a fresh agent for this long, repeating the trace; default: once through",
    )
    add("--json", action="store_true", help="print one JSON document")


def run(args: Namespace) -> int:
    config = load_config(args.config) if args.config else None
    for channel in args.channels or ():
        if not any(channel in numbers for numbers in CHANNELS.values()):
            raise UserError(f"--channels: channel {channel} does not exist")
    contents = survey_trace(args.trace)
    radios = {
        name: _sum_up(_rounds(contents, name, config, args), desk.recorded_channels(contents, name))
        for name in _radios(contents, args)
    }
    compared = [radio for radio in radios.values() if radio["recorded_rounds"]]
    reproduced = all(
        radio["recorded_rounds"] == radio["same_verdicts"] == radio["same_decisions"]
        for radio in compared
    )
    if args.json:
        document = {
            "reproduced": reproduced if compared else None,
            "cut_short": contents.cut_short,
            "radios": radios,
        }
        print(json.dumps(document, indent=2))
        return 0
    if contents.cut_short:
        say("The trace is cut short; what came before is played.")
    for name, radio in radios.items():
        _print(name, radio)
    return 0


def _radios(contents: Contents, args: Namespace) -> list[str]:
    """Channels on the command line are meant for the radios of their band."""
    names = desk.playable_radios(contents, args.radio)
    if args.channels:
        if not (fitting := desk.radios_for(contents, names, args.channels)):
            listed = printable(" or ".join(names))
            raise UserError(f"--channels: none of them is in the band of {listed}")
        names = fitting
    if args.start_channel:  # if it fits none, the first radio says why
        names = desk.radios_for(contents, names, [args.start_channel]) or names
    return names


def _rounds(
    contents: Contents, name: str, config: Config | None, args: Namespace
) -> Iterator[tuple[Round | None, Round]]:
    def adjust(settings: Settings) -> Settings:
        if config:
            # A trace names radios, and a config their interfaces, so a lone entry is taken.
            lone = config.radios[0][1] if len(config.radios) == 1 else config.settings
            settings = config.settings_for([name]) or lone
        policy, channels = args.policy or settings.policy, args.channels or settings.channels
        return replace(settings, policy=policy, channels=channels)

    held = contents.radios[name]
    if held.start and held.rounds and not (args.rounds or args.start_channel):
        return rerun(contents, name, args.seed, adjust)
    settings = adjust(held.start.settings if held.start else Settings())
    once_through = math.ceil(min(held.duration_s, _LONGEST_DEFAULT_S) / settings.round_seconds)
    rounds = args.rounds or min(max(_FEWEST_ROUNDS, once_through), _MOST_ROUNDS)
    played = desk.play(contents, name, settings, args.seed or 0, rounds, args.start_channel)
    return ((None, each) for each in played)


def _sum_up(
    rounds: Iterator[tuple[Round | None, Round]], recorded_channels: tuple[int, ...]
) -> dict[str, Any]:
    counts: Counter[str] = Counter()
    moves: list[dict[str, Any]] = []
    first_channel = channel = power_dbm = None
    for recorded, played in rounds:
        counts["rounds"] += 1
        decision, state = played.decision, played.observation.state
        counts[decision.verdict.mood] += 1
        if recorded:
            counts["recorded_rounds"] += 1
            counts["same_verdicts"] += recorded.decision.verdict == decision.verdict
            counts["same_decisions"] += same_decision(recorded, played)
        channel = state.block.channel if state.block else None
        first_channel, power_dbm = first_channel or channel, state.power_dbm
        for change, outcome in (
            (decision.power, played.power_outcome),
            (decision.switch, played.switch_outcome),
        ):
            if change is None or outcome is None:
                continue
            to_channel, to_dbm = channel, power_dbm
            if change is decision.switch:
                to_channel = change.target.channel
                counts["switches"] += outcome.result is Result.DONE
            elif change is decision.power:
                to_dbm = change.power_dbm
            if outcome.result is Result.DONE:
                channel, power_dbm = to_channel, to_dbm
            if len(moves) < _MOST_MOVES:
                move = {"round": counts["rounds"], "channel": to_channel, "power_dbm": to_dbm}
                moves.append({**move, "result": outcome.result, "why": change.why})
    keys = ("rounds", "switches", "recorded_rounds", "same_verdicts", "same_decisions")
    return {
        **{key: counts[key] for key in keys},
        "verdicts": {mood: counts[mood] for mood in Mood},
        "recorded_channels": recorded_channels,
        "start_channel": first_channel,
        "channel": channel,
        "power_dbm": power_dbm,
        "moves": moves,
    }


def _print(name: str, radio: dict[str, Any]) -> None:
    say(f"{name}: {radio['rounds']} rounds, from channel {radio['start_channel']}")
    for move in radio["moves"][:_MOST_MOVES_SHOWN]:
        result = "" if move["result"] is Result.DONE else f" ({move['result']})"
        setting = _setting(move)
        say(f"  round {move['round']}: to {setting}{result}: {move['why']}")
    if len(radio["moves"]) > _MOST_MOVES_SHOWN:
        say("  and more, which --json lists")
    verdicts = ", ".join(f"{count} {mood}" for mood, count in radio["verdicts"].items())
    say(f"  ends on {_setting(radio)}; switches: {radio['switches']}; rounds: {verdicts}")
    if radio["recorded_rounds"]:
        say(
            f"  of {radio['recorded_rounds']} recorded rounds, {radio['same_verdicts']} have the "
            f"same verdict and {radio['same_decisions']} the same decision"
        )
    if radio["channel"] and radio["channel"] not in radio["recorded_channels"]:
        known = ", ".join(map(str, radio["recorded_channels"])) or "none"
        say(f"  channel {radio['channel']} is unknown. The trace has the airtime of: {known}")


def _setting(where: dict[str, Any]) -> str:
    power = "" if where["power_dbm"] is None else f" at {where['power_dbm']} dBm"
    return f"channel {where['channel']}{power}" if where["channel"] else "no channel"
