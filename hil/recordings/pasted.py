"""A tool's output after a trip through a terminal, a log, a mail or a forum.

This undoes the trip, and each tool's parser does the rest. `iw`'s are those of the `iw` back end.
"""

import html
import quopri
import re
from collections import defaultdict

from apagent.core.readings import Network, Station
from apagent.radio import iw_text
from hil.recordings import iwinfo, nmcli
from hil.recordings.findings import Findings
from hil.recordings.listing import Listing, add_listings
from hil.recordings.nmcli_terse import read_terse
from hil.recordings.surveys import read_dumps

_COLOURS = re.compile(r"\x1b\[[0-9;?]{0,20}[a-zA-Z]")
_MARKUP = re.compile(r"</?(?:br|p|pre|code|div|span)\b[^<>\n]{0,200}>", re.IGNORECASE)
_QUOTED_PRINTABLE = re.compile(r"^[> ]{0,20}=09|:=09|=20=20|=20Mbit/s", re.MULTILINE)
_QUOTING = re.compile(r"^[ \t]{0,20}(?:[A-Za-z]{1,4}>|[+#]|//)", re.MULTILINE)
_NAME_LINE = re.compile(r"^[^\n:]{0,80}\b(?:e?ssid\"?|mesh id):.*", re.IGNORECASE | re.MULTILINE)
# A value without its unit was cut off, perhaps in the middle of its digits.
_SURVEY_FIELD = re.compile(
    r"survey data from ?(?P<interface>[\w.@-]{0,40})"
    r"|(?P<key>frequency|noise|(?:extension )?channel (?:bss )?[a-z]{4,8} time) ?: ?"
    r"(?P<value>[-\u2212\u2013]?\d[\d.,' ]{0,30})(?P<unit>ms|dbm|mhz(?: ?\[in use\])?)",
    re.IGNORECASE,
)
_MARGIN = re.compile(r"^[\s>|`]+")
_GROUP_MARK = re.compile(r"[.,' ](?=\d{3}(?!\d))")
_HEADING = re.compile(r"(bss|station) (?:\S\S:){5}", re.IGNORECASE)
_STATION = re.compile(r"station (\S{17}) ?\(on ([^\s)]{1,40})\)", re.IGNORECASE)


def read_pasted(text: str, name: str) -> Findings | None:
    """Any mix of surveys, scans and station dumps. None if there is none of them."""
    text = _as_printed(text)
    lines = _unindented(text)
    replies, dumps = iwinfo.read_replies(lines)
    listings = [iwinfo.read_cells(lines), replies, nmcli.read_tables(lines)]
    listings.append(nmcli.read_multiline(lines))
    # In nmcli's rows nothing marks the name, which a stranger may have made to look like a survey.
    if not any(each.entries for each in listings) or "survey data from" in text.lower():
        dumps += iw_text.parse_survey(_survey_lines(text))
    networks = _latest_networks(_records_of("bss", text))
    stations = _stations_by_interface(_records_of("station", text))
    if not (dumps or networks or stations or any(each.entries for each in listings)):
        return None
    found = Findings(name, "survey", None, networks, read_dumps(dumps)[0], stations, dumps)
    add_listings(found, listings)
    found.kind = "survey" if dumps else "scan" if found.networks else "stations"
    return found


def read_headless(text: str, name: str) -> Listing:
    """`nmcli -t`. It has no mark of its own, so it is the last thing that a text is tried as."""
    return read_terse(_unindented(_as_printed(text)), name)


def _unindented(text: str) -> list[str]:
    return [_MARGIN.sub("", line) for line in text.split("\n")]


def _as_printed(text: str) -> str:
    unnamed = _NAME_LINE.sub("", text)  # strangers choose the names
    if _QUOTED_PRINTABLE.search(unnamed):
        text = quopri.decodestring(text.encode()).decode(errors="replace")
    if re.search(r"^(?:&gt;|&nbsp;)|<(?:pre|code|br)\b", unnamed, re.MULTILINE):
        # Decimal references can be of any length, and int() refuses the longest.
        text = html.unescape(re.sub(r"&#\d{9,}", "", _MARKUP.sub("\n", text)))
    return _QUOTING.sub("", _COLOURS.sub("", text)).replace("\u2212", "-")


def _survey_lines(text: str) -> str:
    """One field a line, however they were wrapped, run together or prefixed."""
    flowing = " ".join(filter(None, iw_text.clean_lines(_NAME_LINE.sub("", text))))
    lines = []
    for found in _SURVEY_FIELD.finditer(flowing):
        if found["key"] is None:
            lines.append(f"Survey data from {found['interface']}")
            continue
        value = found["value"].strip()
        if found["unit"].lower() == "ms":
            value = _GROUP_MARK.sub("", value)
        lines.append(f"{found['key']}: {value} {found['unit']}")
    return "\n".join(lines)


def _records_of(kind: str, text: str) -> str:
    """Both kinds have a `signal:` line, so one must not run on into the other."""
    kept, wanted = [], False
    for line in iw_text.clean_lines(text):
        if heading := _HEADING.match(line):
            wanted = heading[1].lower() == kind
        if wanted:
            kept.append(line)
    return "\n".join(kept)


def _latest_networks(text: str) -> tuple[Network, ...]:
    """A masked address may stand for several networks, so those are told apart by their names."""
    latest = {}
    for sighting in iw_text.parse_scan(text):
        network = sighting.network
        masked = re.search(r"[^0-9a-f:]", network.bssid)
        latest[network.bssid, network.mhz, network.ssid if masked else ""] = network
    return tuple(latest.values())


def _stations_by_interface(text: str) -> dict[str, tuple[Station, ...]]:
    interfaces = {address.lower(): interface for address, interface in _STATION.findall(text)}
    latest: defaultdict[str, dict[str, Station]] = defaultdict(dict)
    for station in iw_text.parse_stations(text):
        latest[interfaces.get(station.address, "")][station.address] = station
    return {interface: tuple(stations.values()) for interface, stations in latest.items()}
