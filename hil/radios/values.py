"""The kinds of value that a scenario file holds."""

import math
import re
from dataclasses import replace

from apagent.config.yamlnode import Node
from apagent.core.spectrum import CHANNELS, Band, Block, blocks_at, channel_mhz
from hil.radios.scenario import Numbers, Point

_FARTHEST_M = 10_000


def point(node: Node) -> Point:
    items = node.items()
    if len(items) != 2:
        raise node.expected("two numbers in metres, such as [10, 2.5]")
    x, y = (item.number(-_FARTHEST_M, _FARTHEST_M) for item in items)
    return x, y


def mhz(node: Node) -> int:
    channel = node.integer()
    for band in (Band.GHZ_2_4, Band.GHZ_5):
        if channel in CHANNELS[band] and channel != 14:
            return channel_mhz(band, channel)
    raise node.expected("a channel from 1 to 13, or one on 5 GHz such as 36")


def block(primary_mhz: int, width: Node | None, usual_width_mhz: int = 20) -> Block | None:
    """None if the usual width does not fit. A width that was typed and does not is an error."""
    width_mhz = int(width.choice(("20", "40", "80"))) if width else usual_width_mhz
    blocks = blocks_at(primary_mhz, width_mhz)
    if width and not blocks:
        raise width.error(f"this channel cannot be {width_mhz} MHz wide")
    return blocks[0] if blocks else None


def numbers(node: Node) -> Numbers:
    if not (items := node.items()):
        raise node.expected("a number, a list, or a range such as 1..3 or 2..")
    return Numbers(tuple(map(_span, items)))


def channels(node: Node) -> Numbers:
    """Such as `12, 13` or `149..`."""
    known = (*CHANNELS[Band.GHZ_2_4], *CHANNELS[Band.GHZ_5])
    for item in node.items():
        if not any(channel in numbers(item) for channel in known):
            raise item.expected("a channel, or a range of them such as 149..165")
    return numbers(node)


def channel_list(node: Node) -> tuple[int, ...]:
    listed = channels(node)
    return tuple(c for c in (*CHANNELS[Band.GHZ_2_4], *CHANNELS[Band.GHZ_5]) if c in listed)


def minute_of_day(node: Node) -> int:
    match = re.fullmatch(r"([01]?[0-9]|2[0-3])[:.]([0-5][0-9])", node.text())
    if not match:
        raise node.expected("a time of day, such as 03:00")
    return 60 * int(match[1]) + int(match[2])


def _span(node: Node) -> tuple[float, float]:
    first, dots, last = node.text().replace("\u2026", "..").partition("..")
    if not dots:
        return node.number(), node.number()
    low = replace(node, value=first).number() if first else -math.inf
    high = replace(node, value=last).number() if last else math.inf
    if low > high or last.startswith(".") or not (first or last):
        raise node.expected("a range from the lower number to the higher, such as 1..3")
    return low, high


def plain(node: Node) -> object:
    """As lists, dictionaries and text."""
    if isinstance(node.value, dict):
        return {key: plain(child) for key, child in node.value.items()}
    return [plain(child) for child in node.value] if isinstance(node.value, tuple) else node.value
