"""`iw`'s output after a trip through a terminal, a log, a mail or a forum.

This undoes the trip, and the parsers that the `iw` back end uses do the rest.
"""

import html
import quopri
import re
from collections import defaultdict

from apagent.core.readings import Network, Station
from apagent.radio import iw_text
from hil.recordings.findings import Findings
from hil.recordings.surveys import read_dumps

_COLOURS = re.compile(r"\x1b\[[0-9;?]{0,20}[a-zA-Z]")
_MARKUP = re.compile(r"</?(?:br|p|pre|code|div|span)\b[^<>\n]{0,200}>", re.IGNORECASE)
_QUOTED_PRINTABLE = re.compile(r"^[> ]{0,20}=09|:=09", re.MULTILINE)
_QUOTING = re.compile(r"^[ \t]{0,20}(?:[A-Za-z]{1,4}>|[+#]|//)", re.MULTILINE)
_NAME_LINE = re.compile(r"^[^\n:]{0,80}\b(?:ssid|mesh id):.*", re.IGNORECASE | re.MULTILINE)
# A value without its unit was cut off, perhaps in the middle of its digits.
_SURVEY_FIELD = re.compile(
    r"survey data from ?(?P<interface>[\w.@-]{0,40})"
    r"|(?P<key>frequency|noise|(?:extension )?channel (?:bss )?[a-z]{4,8} time) ?: ?"
    r"(?P<value>[-\u2212\u2013]?\d[\d.,' ]{0,30})(?P<unit>ms|dbm|mhz(?: ?\[in use\])?)",
    re.IGNORECASE,
)
_GROUP_MARK = re.compile(r"[.,' ](?=\d{3}(?!\d))")
_HEADING = re.compile(r"(bss|station) (?:\S\S:){5}", re.IGNORECASE)
_STATION = re.compile(r"station (\S{17}) ?\(on ([^\s)]{1,40})\)", re.IGNORECASE)


def read_pasted(text: str, name: str) -> Findings | None:
    """Any mix of survey dumps, scans and station dumps. None if there is none of them."""
    text = _as_printed(text)
    dumps = iw_text.parse_survey(_survey_lines(text))
    networks = _latest_networks(_records_of("bss", text))
    stations = _stations_by_interface(_records_of("station", text))
    if not (dumps or networks or stations):
        return None
    kind = "survey" if dumps else "scan" if networks else "stations"
    return Findings(name, kind, None, networks, read_dumps(dumps)[0], stations, dumps)


def _as_printed(text: str) -> str:
    unnamed = _NAME_LINE.sub("", text)  # strangers choose the names
    if _QUOTED_PRINTABLE.search(unnamed):
        text = quopri.decodestring(text.encode()).decode(errors="replace")
    if re.search(r"^(?:&gt;|&nbsp;)|<(?:pre|code|br)\b", unnamed, re.MULTILINE):
        # Decimal references can be of any length, and int() refuses the longest.
        text = html.unescape(re.sub(r"&#\d{9,}", "", _MARKUP.sub("\n", text)))
    return _QUOTING.sub("", _COLOURS.sub("", text))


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
