"""`nmcli -t dev wifi` and `nmcli -g`: values between colons, with no header.

The fields are those of the command, if it was pasted too, or nmcli's usual ones. Otherwise each
column is told by its values. Only CHAN and SIGNAL look alike; if they stay in doubt, it asks.
"""

import re
from collections import Counter
from itertools import permutations

from apagent.core.spectrum import CHANNELS, channel_number
from apagent.errors import UserError
from apagent.radio.iw_text import integer
from hil.recordings.listing import ADDRESS, LONGEST_ROW, Listing
from hil.recordings.nmcli_fields import NOTHING, PATTERNS, is_wifi_list, listed

_USUAL = ["IN-USE", "BSSID", "SSID", "MODE", "CHAN", "RATE", "SIGNAL", "BARS", "SECURITY"]
_USUAL_WITHOUT_BSSID = [field for field in _USUAL if field != "BSSID"]
_COMMAND = re.compile(r"""nmcli\s.{0,80}?(?:-t?[fg]|--fields|--get-values)\s+["']?([\w,-]+)""")
_VALUE = re.compile(rf"({ADDRESS}(?=:)|(?:\\.|[^:\\])*+):")  # `-e no` leaves an address bare
_ESCAPE = re.compile(r"\\(.)")
_TIME_OF_DAY = re.compile(r"(?<!\d)[0-2]\d:[0-5]\d:[0-5]\d(?!\d)")
_TRANSLATED = ("MODE", "ACTIVE", "DEVICE", "BARS", "SECURITY")
_NUMBERS = ("CHAN", "SIGNAL")
_ALL_CHANNELS = frozenset(channel for channels in CHANNELS.values() for channel in channels)


def read_terse(lines: list[str], name: str) -> Listing:
    rows = []
    commanded: list[str] = []
    for line in lines:
        if len(line) > LONGEST_ROW:
            continue
        if command := _COMMAND.search(line):
            commanded = command[1].upper().split(",")
        elif ":" in line and len(row := _VALUE.findall(f"{line}:")) <= len(PATTERNS):
            rows.append([_ESCAPE.sub(r"\1", each) if "\\" in each else each for each in row])
    for fields in (commanded, _USUAL, _USUAL_WITHOUT_BSSID):
        if is_wifi_list(fields) and (listing := _listing(rows, fields)).entries:
            return listing
    widths = Counter(len(row) for row in rows if any(map(str.isdigit, row)) or len(row) > 2)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    if width < 2:
        return Listing()
    inferred = _inferred([row for row in rows if len(row) == width], name)
    return _listing(rows, inferred) if inferred else Listing()


def _listing(rows: list[list[str]], fields: list[str]) -> Listing:
    listing = Listing()
    for row in rows:
        if len(row) == len(fields) and all(map(_fits, fields, row)):
            listing.entries.append(listed(dict(zip(fields, row, strict=True))))
        elif len(row) > 2:
            listing.unreadable += 1
    return listing


def _fits(field: str, value: str) -> bool:
    if not field or field in _TRANSLATED:
        return True
    if value.strip() in ("", NOTHING):
        return field not in (*_NUMBERS, "RATE", "FREQ")
    return bool(re.fullmatch(PATTERNS[field], value.strip()))


def _inferred(rows: list[list[str]], name: str) -> list[str] | None:
    """Each column's field, or "" where it does not matter. None if this is some other text."""
    columns = list(zip(*rows, strict=True))
    fields = [_look_of(column) for column in columns]
    numbers = [at for at, field in enumerate(fields) if field == "CHAN"]
    telling = any(field in fields for field in ("FREQ", "RATE", "BARS", "SECURITY", "BSSID"))
    times = all(_TIME_OF_DAY.search(":".join(row)) for row in rows)
    if len(numbers) > 2 or not (telling or (len(numbers) == 2 and not times)):
        return None
    frequencies = columns[fields.index("FREQ")] if "FREQ" in fields else ()
    orders = [
        order
        for order in permutations(_NUMBERS, len(numbers))
        if all(_may_be(f, columns[at], frequencies) for f, at in zip(order, numbers, strict=True))
    ]
    if len(orders) > 1:  # nmcli lists the strongest first
        orders = [
            order
            for order in orders
            if "SIGNAL" not in order or _falls(columns[numbers[order.index("SIGNAL")]])
        ]
        if len(orders) != 1:
            raise UserError(
                f"{name}: this looks like `nmcli -t`, but CHAN cannot be told from SIGNAL. "
                "Put the command on the first line, or run it without -t."
            )
    if not orders:
        return None
    for field, at in zip(orders[0], numbers, strict=True):
        fields[at] = field
    # A column of free text after the name is a translated mode, or some such.
    fields = [field if fields.index(field) == at else "" for at, field in enumerate(fields)]
    return fields if is_wifi_list([field for field in fields if field]) else None


def _look_of(column: tuple[str, ...]) -> str:
    values = {value.strip() for value in column} - {"", NOTHING}
    if not values:
        return ""
    return next(
        field
        for field, pattern in PATTERNS.items()
        if field == "SSID" or all(re.fullmatch(pattern, value) for value in values)
    )


def _may_be(field: str, column: tuple[str, ...], frequencies: tuple[str, ...]) -> bool:
    values = [integer(value) or 0 for value in column]
    if frequencies:
        is_channel = values == [channel_number(integer(value) or 0) for value in frequencies]
        return is_channel if field == "CHAN" else not is_channel and max(values) <= 100
    return _ALL_CHANNELS.issuperset(values) if field == "CHAN" else max(values) <= 100


def _falls(column: tuple[str, ...]) -> bool:
    values = [integer(value) or 0 for value in column]
    return values == sorted(values, reverse=True)
