"""OpenWrt's `iwinfo X scan`, and the JSON of `ubus call iwinfo scan` and `survey`.

The widths that iwinfo prints are of little use. Its HT width comes from the wrong byte of the
element, and the versions of 2021 and 2022 print "unknown" for all. The side of the secondary
channel and the centres are sound, so a network's block is taken from those.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from apagent.core.readings import SurveyCounters
from apagent.radio.iw_text import SurveyDump, integer, number
from hil.recordings.listing import ADDRESS, LONGEST_ROW, Listed, Listing

_OFFSETS = {"above": 1, "below": -1, "no secondary": 0}
_CELL = re.compile(rf"cell \d+ [-\u2013] address: ?({ADDRESS})?", re.IGNORECASE)
_NAME = re.compile(r'essid: ?(?:["\u201c](.*)["\u201d])?', re.IGNORECASE)
# The second spelling of each is that of `iwlist`, whose cells have the same heading.
_FIELD = re.compile(
    r"(?P<key>(?:primary |secondary )?channel(?: offset| width)?|(?:center )?frequency(?: [12])?"
    r"|signal(?: level)?) ?[:=] ?(?P<value>[^\s:]{1,20}(?: ghz| dbm| secondary| or| mhz)?)"
)
_OPERATION = re.compile(r"(ht|vht|he|eht) operation")
_RESULTS = re.compile(r'"results"\s*:\s*\[')
_DEVICE = re.compile(r"""device\\?["']?: ?\\?["']([\w.@-]{1,40})""")
_BETWEEN_ITEMS = re.compile(r"[\s,]*")
_TIMES = ("active_time", "busy_time", "tx_time", "rx_time")


def read_cells(lines: list[str]) -> Listing:
    cells: list[dict[str, str]] = []
    operation = ""
    for line in lines:
        spaced = " ".join(line[:LONGEST_ROW].split()).lower()
        if heading := _CELL.match(spaced):
            cells.append({"bssid": heading[1] or ""})
            operation = ""
        elif not cells:
            continue
        elif name := _NAME.match(line[:LONGEST_ROW]):
            cells[-1].setdefault("ssid", name[1] or "")
        elif section := _OPERATION.match(spaced):
            operation = f"{section[1]} "
        else:
            for found in _FIELD.finditer(spaced):
                cells[-1].setdefault(operation + found["key"], found["value"])
    return Listing([_from_cell(cell) for cell in cells], one_band=True)


def _from_cell(cell: dict[str, str]) -> Listed:
    frequency = cell.get("frequency", "").replace(",", ".")
    signal = cell.get("signal") or cell.get("signal level", "")
    operations = ["he", "eht"]
    if not cell.get("vht channel width", "").endswith(" or"):  # "20 or 40 MHz": HT tells which
        operations.append("vht")
    centres = (cell.get(f"{each} center frequency {n}") for each in operations for n in (1, 2))
    # A value without its unit was cut off, perhaps in the middle of its digits.
    return Listed(
        cell["bssid"],
        cell.get("ssid", ""),
        mhz=_mhz(1000 * (number(frequency) or 0)) if frequency.endswith("ghz") else None,
        channel=integer(cell.get("channel")),
        signal_dbm=number(signal) if signal.endswith("dbm") else None,
        secondary_offset=_OFFSETS.get(cell.get("ht secondary channel offset", "")),
        centre_channels=tuple(filter(None, map(integer, centres))),
    )


def read_replies(lines: list[str]) -> tuple[Listing, tuple[SurveyDump, ...]]:
    """Any number of ubus's replies, with prompts between them."""
    listing, dumps = Listing(one_band=True), []
    before, *replies = _RESULTS.split("\n".join(lines))
    for reply in replies:
        channels = []
        for item in _items(reply):
            if item is None:
                listing.unreadable += 1
            elif "bssid" in item:
                listing.entries.append(_from_item(item))
            elif "active_time" in item and _mhz(_whole(item, "mhz")):
                channels.append(item)
            elif "active_time" in item:
                listing.unreadable += 1
        if channels:
            devices = _DEVICE.findall(before[-LONGEST_ROW:])  # in the command, if it was pasted
            dumps.append(SurveyDump(devices[-1] if devices else "", _counters(channels)))
        before = reply
    return listing, tuple(dumps)


def _items(text: str) -> Iterator[dict[str, Any] | None]:
    """The objects of an array that is already open, then None if it is cut short or damaged."""
    decoder, at = json.JSONDecoder(strict=False), 0
    while (gap := _BETWEEN_ITEMS.match(text, at)) and not text.startswith("]", gap.end()):
        try:
            item, at = decoder.raw_decode(text, gap.end())
        except (ValueError, RecursionError):
            yield None
            return
        yield item if isinstance(item, dict) else None


def _from_item(item: dict[str, Any]) -> Listed:
    operations = [item.get("he_operation"), item.get("eht_operation")]
    if _whole(item.get("vht_operation"), "channel_width") != 40:
        operations.append(item.get("vht_operation"))
    centres = (_whole(each, f"center_freq_{n}") for each in operations for n in (1, 2))
    bssid = _text(item, "bssid")
    return Listed(
        bssid if re.fullmatch(ADDRESS, bssid) else "",
        _text(item, "ssid"),
        mhz=_mhz(_whole(item, "mhz")),
        channel=_whole(item, "channel"),
        signal_dbm=_signed(_whole(item, "signal"), 32),
        secondary_offset=_OFFSETS.get(_text(item.get("ht_operation"), "secondary_channel_offset")),
        centre_channels=tuple(filter(None, centres)),
    )


def _counters(items: list[dict[str, Any]]) -> tuple[SurveyCounters, ...]:
    """What a driver does not report comes as 0, so a time that is 0 everywhere is unknown."""
    reported = {key for key in _TIMES if any(_whole(item, key) for item in items)}
    channels = {}
    for item in items:
        active, busy, tx, rx = (_whole(item, key) if key in reported else None for key in _TIMES)
        mhz, noise_dbm = _whole(item, "mhz") or 0, _signed(_whole(item, "noise"), 8) or None
        channels[mhz] = SurveyCounters(mhz, active, busy, tx, rx, noise_dbm=noise_dbm)
    return tuple(channels.values())


def _mhz(value: float | None) -> int | None:
    return round(value) if value and 700 <= value <= 80_000 else None


def _signed(value: int | None, bits: int) -> int | None:
    return value - 2**bits if value is not None and 2 ** (bits - 1) <= value < 2**bits else value


def _whole(item: object, key: str) -> int | None:
    value = item.get(key) if isinstance(item, dict) else None
    if isinstance(value, str):
        return integer(value) if re.fullmatch(r"-?[0-9]{1,19}", value) else None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return round(value) if abs(value) < 2**64 else None


def _text(item: object, key: str) -> str:
    value = item.get(key) if isinstance(item, dict) else None
    return value if isinstance(value, str) else ""
