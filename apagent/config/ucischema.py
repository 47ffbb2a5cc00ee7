"""Gives a UCI config the shape of the YAML one, so that the same readers check both.

`config apagent` is the top level, and each `config radio` an entry of `radios`. Nested keys are
joined by `_`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from apagent.config.settingsfile import SETTINGS_KEYS
from apagent.config.ucifile import Section, UciNode
from apagent.config.yamlnode import Node
from apagent.textfile import printable

_Paths = Mapping[str, tuple[str, ...]]  # by option, the keys that lead to it in YAML

_SWITCH = "To turn apagent off, run: service apagent stop; service apagent disable"


def main_section(sections: list[Section]) -> Section | None:
    mains = [section for section in sections if section.type == "apagent"]
    if len(mains) > 1:
        raise mains[1].node.error(
            f"'config apagent' is repeated from line {mains[0].line}. Keep one."
        )
    return mains[0] if mains else None


def as_tree(main: Node, sections: list[Section], shape: Mapping[str, Any]) -> Node:
    """`shape` is any document with every key of the config."""
    paths = _paths(shape)
    radio_paths = {option: path for option, path in paths.items() if path[0] in SETTINGS_KEYS}
    radio_paths["interface"] = ("interface",)
    hints = {"enabled": _SWITCH, "disabled": _SWITCH}
    hints |= {path[1]: f"Did you mean '{option}'?" for option, path in paths.items() if path[1:]}
    top = _nested(main, paths, {**hints, "interface": "It belongs in a 'config radio' section."})
    hints |= dict.fromkeys(paths, "It applies to all radios, so it belongs in 'config apagent'.")
    radios = top["radios"].items() if "radios" in top else []
    for section in sections:
        if section.type == "radio":
            keys = _nested(section.node, radio_paths, hints)
            if section.name:
                keys.setdefault("interface", replace(section.node, value=section.name))
            radios.append(replace(section.node, value=keys))
        elif section.type != "apagent":
            raise section.node.error(
                f"unknown section type '{printable(section.type, 40)}'. "
                "Write config apagent 'main', or config radio."
            )
    if radios:
        top["radios"] = UciNode(tuple(radios), main.source, radios[0].line)
    return replace(main, value=top)


def _paths(shape: Mapping[str, Any]) -> _Paths:
    paths: list[tuple[str, ...]] = []
    for key, value in shape.items():
        paths += [(key, inner) for inner in value] if isinstance(value, dict) else [(key,)]
    return {"_".join(path): path for path in paths}


def _nested(section: Node, paths: _Paths, hints: Mapping[str, str]) -> dict[str, Node]:
    keys: dict[str, Node] = {}
    for option, node in section.fields(paths, hints=hints).items():
        key, *inner = paths[option]
        if inner:
            group = keys.setdefault(key, UciNode({}, node.source, node.line))
            group.entries()[inner[0]] = node
        else:
            keys[key] = node
    return keys
