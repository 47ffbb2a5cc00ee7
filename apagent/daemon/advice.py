"""The agent's advice, each with the lines that the owner can paste on this system."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from apagent.config import Config
from apagent.config.paste import country_lines, setting_lines, width_lines
from apagent.core.explain.advice import Advice
from apagent.core.readings import RadioState
from apagent.core.settings import Settings

_NIGHT = "03:00-05:00"


def describe_advice(
    advice: Iterable[Advice],
    config: Config,
    names: Collection[str],
    settings: Settings,
    state: RadioState | None,
) -> list[dict[str, Any]]:
    if state is None:
        return []
    keys = {} if settings.radar_channels else {"radar_channels": "true"}
    if not (settings.limits.restart_hours or state.abilities.background_radar_check):
        keys["limits.restart_hours"] = _NIGHT

    def lines(each: Advice) -> Sequence[str]:
        if each.kind == "width":
            return width_lines(config, names, each.block, state.modes)
        if each.kind == "restart_hours":
            return setting_lines(config, names, {"limits.restart_hours": _NIGHT})
        country = country_lines(config, names) if each.kind == "country" else []
        return [*country, *(setting_lines(config, names, keys) if keys else ())]

    return [
        {"kind": each.kind, "gain": round(each.gain, 2), "text": each.text, "paste": lines(each)}
        for each in advice
    ]
