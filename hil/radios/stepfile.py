"""Reads the steps of a scenario file."""

import shlex
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from apagent.config.yamlnode import Node
from hil.radios import emitters, values
from hil.radios.scenario import ApPlan, Conditions, Numbers, Step

_LONGEST_S = 86_400
_WITHIN_S = 90.0
_CONDITIONS: dict[str, Callable[[Node], Numbers | str | bool]] = {
    **dict.fromkeys(("channel", "width", "power_dbm", "client_signal_dbm"), values.numbers),
    **dict.fromkeys(("switches", "looks", "monitors", "channels_used"), values.numbers),
    **dict.fromkeys(("client_width", "outages", "radar_checks"), values.numbers),
    **dict.fromkeys(("apart", "traffic"), Node.boolean),
    "mode": lambda node: node.choice(("ht", "vht")),
    "verdict": lambda node: node.choice(("satisfied", "unsatisfied", "unknown")),
    **dict.fromkeys(("logged", "not_logged"), lambda node: node.text().lower()),
}
_VERBS = {
    "agent": ("start", "stop", "kill", "reload", "duplicate"),
    "hostapd": ("start", "stop", "kill", "freeze", "thaw"),
    "interface": ("remove", "add"),
    "radar": ("now",),
}
# The keys that may stand beside each kind of step.
_KINDS = {
    "until": ("ap", "rounds", "seconds", "within"),
    "hold": ("ap", "rounds", "seconds"),
    "jam": ("ap", "airtime", "signal_dbm"),
    "radar": ("ap",),
    "clock": (),
    "move": ("ap", "client"),
    "agent": ("ap", "args"),
    "hostapd": ("ap", "channel", "width"),
    "interface": ("ap",),
    "shell": ("ap",),
    "random": ("seconds",),
}
_ALL_KEYS = tuple(dict.fromkeys([*_KINDS, *(key for keys in _KINDS.values() for key in keys)]))
_HINTS = dict.fromkeys(_CONDITIONS, "It is a condition, so it belongs inside 'until' or 'hold'.")
_CONDITION_HINTS = dict.fromkeys(_KINDS["until"], "It belongs beside 'until' or 'hold'.")


class StepReader:
    def __init__(self, aps: Sequence[ApPlan], routers_with_agents: Collection[str]) -> None:
        self._aps = {ap.name: ap for ap in aps}
        self._steered = [ap.name for ap in aps if ap.router in routers_with_agents]

    def steps(self, node: Node) -> tuple[Step, ...]:
        if not isinstance(node.value, tuple) or not node.items(split=False):
            raise node.expected("a list of steps, each starting with '- '")
        return tuple(map(self._step, node.items(split=False)))

    def _step(self, node: Node) -> Step:
        kinds = [key for key in node.fields(_ALL_KEYS, hints=_HINTS) if key in _KINDS]
        if len(kinds) > 1:
            raise node.error(f"{' and '.join(kinds)} are two steps. Start each with '- '.")
        if not kinds:
            raise node.error(f"a step needs one of {', '.join(_KINDS)}, with a value")
        kind = kinds[0]
        keys = node.fields((kind, *_KINDS[kind]))
        step = Step(kind, node.line, self._chosen(kind, keys.get("ap")))
        if kind in ("until", "hold"):
            return self._wait(step, keys)
        if kind in _VERBS:
            return self._action(step, keys)
        if kind == "jam":
            return _jam(replace(step, local="ap" in keys), keys)
        if kind == "clock":
            return replace(step, minute=values.minute_of_day(keys["clock"]))
        if kind == "move":
            return self._move(step, keys)
        if kind == "shell":
            return replace(step, verb=keys["shell"].text())
        node.fields(("random", "seconds"), required=["seconds"])
        episodes = tuple(map(self.steps, keys["random"].items(split=False)))
        if not episodes:
            raise keys["random"].expected("a list of lists of steps")
        return replace(step, episodes=episodes, seconds=keys["seconds"].number(1, _LONGEST_S))

    def _chosen(self, kind: str, node: Node | None) -> tuple[str, ...]:
        allowed = self._steered if kind == "agent" else list(self._aps)
        if node is None:
            return tuple(self._steered or allowed)
        if not (names := tuple(dict.fromkeys(item.choice(allowed) for item in node.items()))):
            raise node.expected("the name of an AP")
        return names

    def _wait(self, step: Step, keys: dict[str, Node]) -> Step:
        node = keys[step.kind]
        given = node.fields(_CONDITIONS, hints=_CONDITION_HINTS)
        conditions: Conditions = {key: _CONDITIONS[key](value) for key, value in given.items()}
        rounds = keys["rounds"].integer(1, 10_000) if "rounds" in keys else 0
        seconds = keys["seconds"].number(high=_LONGEST_S, above=0) if "seconds" in keys else 0.0
        if not (rounds or seconds or (conditions and step.kind == "until")):
            raise node.error("say for how long, with 'rounds' or 'seconds' beside it")
        unsteered = [name for name in step.aps if name not in self._steered]
        if unsteered and (rounds or {"verdict", "logged", "not_logged"} & set(conditions)):
            raise node.error(f"{unsteered[0]} runs no agent, so it has no rounds and no log")
        within_s = seconds + _WITHIN_S
        if "within" in keys:
            within_s = keys["within"].number(high=_LONGEST_S, above=seconds)
        return replace(
            step, conditions=conditions, rounds=rounds, seconds=seconds, within_s=within_s
        )

    def _action(self, step: Step, keys: dict[str, Node]) -> Step:
        node = keys[step.kind]
        step = replace(step, verb=node.choice(_VERBS[step.kind]))
        if step.kind == "radar":
            self._only_ap(step, node)
        if not step.aps:
            raise node.error("no AP of this scenario runs an agent")
        for key in ("args", "channel", "width"):
            if key in keys and step.verb != "start":
                raise keys[key].error("it goes only with 'start'")
        if "args" in keys:
            return replace(step, arguments=_words(keys["args"]))
        if "channel" not in keys and "width" not in keys:
            return step
        before = self._only_ap(step, node).block
        mhz = values.mhz(keys["channel"]) if "channel" in keys else before.primary_mhz
        block = values.block(mhz, keys.get("width"), before.width_mhz)
        if block is None:
            raise keys["channel"].error(f"it cannot be {before.width_mhz} MHz wide. Add 'width'.")
        return replace(step, block=block)

    def _move(self, step: Step, keys: dict[str, Node]) -> Step:
        ap = self._only_ap(step, keys["move"])
        if not ap.clients:
            raise keys["move"].error(f"{ap.name} has no client to move")
        client = keys["client"].integer(1, len(ap.clients)) if "client" in keys else 1
        return replace(step, to=values.point(keys["move"]), client=client - 1)

    def _only_ap(self, step: Step, node: Node) -> ApPlan:
        if len(step.aps) != 1:
            raise node.error("name one AP for this step, with 'ap' beside it")
        return self._aps[step.aps[0]]


def _jam(step: Step, keys: dict[str, Node]) -> Step:
    node = keys["jam"]
    if isinstance(node.value, str) and node.text().lower() in ("off", "none", "false", "no"):
        return step
    share = keys["airtime"].share(zero=False) if "airtime" in keys else 0.5
    signal_dbm = keys["signal_dbm"].integer(-100, -1) if "signal_dbm" in keys else -55
    if isinstance(node.value, dict):
        if "airtime" in keys:
            raise keys["airtime"].error("each channel has its own share here. Remove this.")
        shares = {
            values.mhz(replace(entry, value=channel)): entry.share(zero=False)
            for channel, entry in node.entries().items()
        }
    else:
        shares = dict.fromkeys(map(values.mhz, node.items()), share)
    noise = (emitters.noise(mhz, share, signal_dbm) for mhz, share in shares.items())
    return replace(step, emitters=tuple(noise))


def _words(node: Node) -> tuple[str, ...]:
    if isinstance(node.value, tuple):
        return tuple(item.text() for item in node.items(split=False))
    try:
        return tuple(shlex.split(node.text()))
    except ValueError as error:
        raise node.error("a quote is not closed") from error
