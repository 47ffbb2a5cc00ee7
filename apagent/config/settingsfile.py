"""One radio's `Settings`, to and from the keys of a config file.

A key that is left out keeps the value it inherits. `auto` undoes an inherited value and leaves
the choice to the agent again.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

from apagent.config.yamlnode import Node
from apagent.core.settings import POLICIES, Settings, span_text
from apagent.core.spectrum import CHANNELS, WIDTHS_MHZ, channel_number

_Readers = Mapping[str, Callable[[Node], Any]]

_DAY_MINUTES = 24 * 60
_TIME = r"(\d{1,2})(?:[:.]([0-5]\d))?"
_SPAN = re.compile(rf"{_TIME}\s*(?:[-\u2013\u2014]|to)\s*{_TIME}", re.ASCII | re.IGNORECASE)
_WIDTH = re.compile(r"(?:v?ht|he|eht)?(\d{2,3})(?:\.0)?\s*(?:mhz)?", re.ASCII | re.IGNORECASE)
_OFF = ("off", "no", "false", "0", "disabled")
_NUMBERS = frozenset(number for numbers in CHANNELS.values() for number in numbers)


def _or_auto(read: Callable[[Node], Any]) -> Callable[[Node], Any]:
    def read_or_auto(node: Node) -> Any:
        return None if isinstance(node.value, str) and node.text().lower() == "auto" else read(node)

    return read_or_auto


def _channels(node: Node) -> tuple[int, ...]:
    words = [replace(item, value=word) for item in node.items() for word in item.text().split()]
    if not words:
        raise node.error("the list is empty. Name some channels, or write auto.")
    return tuple(dict.fromkeys(_channel(word) for word in words))


def _channel(node: Node) -> int:
    if re.fullmatch(r"\d+-\d+", node.text()):
        raise node.expected(
            "each channel by itself, as in " + node.spelled("[1, 6, 11]", "'1 6 11'")
        )
    number = node.integer()
    if number in _NUMBERS:
        return number
    if channel_number(number) in _NUMBERS:
        raise node.error(f"{number} is in MHz. Write its channel, {channel_number(number)}.")
    raise node.error(
        f"channel {number:g} does not exist. Use 1 to 14 on 2.4 GHz; every fourth of 36 to 64, "
        "100 to 144 and 149 to 177 on 5 GHz; every fourth of 1 to 233 on 6 GHz."
    )


def _span(node: Node) -> tuple[int, int]:
    match = _SPAN.fullmatch(node.text())
    if not match:
        raise node.expected("a span of the 24-hour clock, such as 09:00-17:00")
    start, end = (int(match[hour]) * 60 + int(match[hour + 1] or 0) for hour in (1, 3))
    if max(start, end) > _DAY_MINUTES:
        raise node.expected("times from 00:00 to 24:00")
    start %= _DAY_MINUTES
    if start == end:
        raise node.error("the span ends as it starts. For the whole day, write 00:00-24:00.")
    return start, end


def _spans(node: Node) -> tuple[tuple[int, int], ...]:
    """UCI has no empty list, hence `none`, and parts a list in one option by spaces."""
    words = [
        replace(item, value=word)
        for item in node.items()
        for word in re.split(r"(?<=\d)\s+(?=\d)", item.text())
    ]
    if [word.text().lower() for word in words] == ["none"]:
        return ()
    return tuple(_span(word) for word in words)


def _width_mhz(node: Node) -> int:
    """Also as hostapd and OpenWrt write it, such as HE40."""
    match = _WIDTH.fullmatch(node.text())
    if not match or int(match[1]) not in WIDTHS_MHZ:
        raise node.expected("20, 40, 80, 160, 320 or auto")
    return int(match[1])


def _mode(*options: str) -> Callable[[Node], str]:
    def read(node: Node) -> str:
        off = isinstance(node.value, str) and node.text().lower() in _OFF
        return "never" if off else node.choice(options)

    return read


_PLAIN: _Readers = {
    "policy": lambda node: node.choice(POLICIES),
    "channels": _or_auto(_channels),
    "radar_channels": Node.boolean,
    "min_width_mhz": _or_auto(_width_mhz),
    "outdoor": _or_auto(Node.boolean),
    "airtime_limit": _or_auto(lambda node: node.share(zero=False)),
    "sinr_target_db": lambda node: node.number(0, 60),
    "capture": _mode("auto", "always", "never"),
    "scan": _mode("auto", "never"),
    "restart_with_clients": Node.boolean,
}
_SECTIONS: Mapping[str, _Readers] = {
    "cfl": {
        "a": lambda node: node.number(high=1, above=0),
        "b": lambda node: node.number(high=1, above=0),
    },
    "power": {
        "max_reduction_db": lambda node: node.integer(0, 30),
        "step_db": lambda node: node.integer(1, 30),
        "client_floor_dbm": lambda node: node.integer(-100, -20),
    },
    "limits": {
        "switches_per_day": _or_auto(lambda node: node.integer(0, 86_400)),
        "min_dwell_minutes": lambda node: node.number(0, 30 * _DAY_MINUTES),
        "quiet_hours": _spans,
        "restart_hours": _spans,
    },
}


def joined_key_hints(sections: Mapping[str, Iterable[str]]) -> dict[str, str]:
    """For a nested key typed as the manual names it, `cfl.a`, or as UCI does, `cfl_a`."""
    return {
        f"{section}{joint}{key}": f"Write '{section}:', and '{key}:' indented on the next line."
        for section, keys in sections.items()
        for key in keys
        for joint in "._"
    }


SETTINGS_KEYS = (*_PLAIN, *_SECTIONS)
SETTINGS_HINTS = joined_key_hints(_SECTIONS) | {
    key: f"It belongs under '{section}:', indented."
    for section, readers in _SECTIONS.items()
    for key in readers
}


def read_settings(keys: Mapping[str, Node], base: Settings) -> Settings:
    """`base` with whatever `keys` says. Keys that are not SETTINGS_KEYS are the caller's."""

    def section(name: str) -> dict[str, Any]:
        readers = _SECTIONS[name]
        return _values(keys[name].fields(readers), readers) if name in keys else {}

    return replace(
        base,
        **_values(keys, _PLAIN),
        **section("cfl"),
        power=replace(base.power, **section("power")),
        limits=replace(base.limits, **section("limits")),
    )


def settings_document(settings: Settings) -> dict[str, Any]:
    """The settings under the keys of the file, with the policy's own values filled in."""
    switches = settings.effective_switches_per_day
    return {
        **{key: getattr(settings, key) for key in _PLAIN},
        "channels": "auto" if settings.channels is None else list(settings.channels),
        "min_width_mhz": settings.min_width_mhz or "auto",
        "outdoor": "auto" if settings.outdoor is None else settings.outdoor,
        "airtime_limit": settings.effective_airtime_limit,
        "cfl": {"a": settings.a, "b": settings.b},
        "power": asdict(settings.power),
        "limits": {
            "switches_per_day": "auto" if switches is None else switches,
            "min_dwell_minutes": settings.limits.min_dwell_minutes,
            "quiet_hours": [span_text(span) for span in settings.limits.quiet_hours],
            "restart_hours": [span_text(span) for span in settings.limits.restart_hours],
        },
    }


def _values(keys: Mapping[str, Node], readers: _Readers) -> dict[str, Any]:
    return {key: readers[key](node) for key, node in keys.items() if key in readers}
