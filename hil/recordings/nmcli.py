"""`nmcli dev wifi` as a table, or with one field a line, with any choice of fields.

Pasting loses the table's alignment, and so do names in wide characters. A row is therefore
matched against what its header's fields look like, and the name is what lies between them.
"""

import re

from hil.recordings.listing import LONGEST_ROW, Listing
from hil.recordings.nmcli_fields import NOTHING, PATTERNS, is_wifi_list, listed

_LIKE_A_ROW = re.compile(r"\s\d{1,3}\s|:[0-9A-F]{2}:")  # a row, rather than a prompt or prose
_PROPERTY = re.compile(r"(?:AP\[\d+\]\.)?([A-Z-]{3,9}|\*):\s*(.*)")
_MAY_BE_BLANK = ("IN-USE", "BARS", "SECURITY", "SSID")
_FEW_WORDS = r"\S++(?: \S++){0,3}?"
_IN_A_TABLE = PATTERNS | {
    "BSSID": rf"{PATTERNS['BSSID']}|<[^<>]*>|\[[^\[\]]*\]|\S+",  # people hide it in many ways
    "MODE": r"[^\s\d]+",
    "ACTIVE": r"[^\s\d]+",
    "DEVICE": r"\S+",
    "BARS": r"[^\sA-Za-z0-9-]+",
    "SSID": r"\S(?:.{0,130}?\S)??",
}


def read_tables(lines: list[str]) -> Listing:
    listing = Listing()
    fields: list[str] = []
    row = None
    for line in lines:
        if len(line) > LONGEST_ROW:
            continue
        if header := _header(line):
            fields, row = header, _row_pattern(header, cut=line.rstrip().endswith(">"))
        elif row and (found := row.fullmatch(f"{line} ")):
            values = (value or "" for value in found.groups())
            listing.entries.append(listed(dict(zip(fields, values, strict=True))))
        elif row and _LIKE_A_ROW.search(line):
            listing.unreadable += 1
    return listing


def _header(line: str) -> list[str] | None:
    """A pager marks with `>` where it cut the lines, which may be inside a heading."""
    line = line.rstrip()
    fields = ["IN-USE" if word == "*" else word for word in line.removesuffix(">").upper().split()]
    if line.endswith(">") and fields and fields[-1] not in PATTERNS:
        stump = fields.pop()
        fields += ["SIGNAL"] if "SIGNAL".startswith(stump) and len(stump) > 1 else []
    known = [field for field in fields if field in PATTERNS]
    unknown = len(fields) - len(known)  # of a later version, or translated by an early one
    return fields if is_wifi_list(known) and unknown <= min(2, len(known) - 2) else None


def _row_pattern(fields: list[str], cut: bool) -> re.Pattern[str]:
    cells = [rf"(?:({NOTHING}|{_IN_A_TABLE.get(field, _FEW_WORDS)})\s++)" for field in fields]
    blank = [field in _MAY_BE_BLANK for field in fields]
    blank[-1] |= cut
    pattern = "".join(cell + "?" * optional for cell, optional in zip(cells, blank, strict=True))
    return re.compile(pattern + ".*" * cut)


def read_multiline(lines: list[str]) -> Listing:
    """Also the `AP[1].SSID:` lines of `nmcli -f AP dev show`."""
    records: list[dict[str, str]] = [{}]
    for line in lines:
        found = _PROPERTY.fullmatch(line[:LONGEST_ROW])
        field = found and ("IN-USE" if found[1] == "*" else found[1])
        if found and field and field in PATTERNS:
            if field in records[-1]:
                records.append({})
            records[-1][field] = found[2].rstrip()
    entries = (listed(record) for record in records if is_wifi_list(list(record)))
    return Listing([each for each in entries if each.mhz or each.channel or each.signal_percent])
