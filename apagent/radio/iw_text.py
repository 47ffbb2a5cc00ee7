"""Read what `iw` prints about surveys, stations, scans and interfaces.

The text may come straight from `iw` or by way of a forum post, so indentation, letter case and
mail quoting carry no meaning, and lines that are not understood are skipped. Nothing here raises:
text of another kind gives an empty result.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile

from apagent.core.readings import Network, Station, SurveyCounters
from apagent.core.spectrum import WIDTHS_MHZ
from apagent.radio.driver import Interface, Link, Role, Sighting
from apagent.radio.frames import elements, widths
from apagent.radio.frames.elements import printable
from apagent.radio.frames.widths import Claim
from apagent.radio.signal_level import station_signal_dbm

_ADDRESS = r"((?:[0-9a-z*?]{2}:){5}[0-9a-z*?]{2})"  # people mask digits with x, * or ?
_NUMBER = re.compile(r"-?[0-9]{1,20}(?![0-9])(\.[0-9]{1,9})?")
_STATION = re.compile(rf"station {_ADDRESS}", re.IGNORECASE)
_STATION_WORDS = re.compile("station|signal|inactive|[rt]x |authorized|connected|link")
_LINK = re.compile(r"link [0-9]+")
_BSS = re.compile(rf"bss {_ADDRESS}", re.IGNORECASE)
_UNKNOWN_ELEMENT = re.compile(r"unknown (ie|extension id) \(([0-9]{1,3})\)")
_SURVEY = re.compile(r"survey data from ?(\S*)", re.IGNORECASE)
_CHANNEL = re.compile(r"\d+ \(([0-9]{1,6})[0-9.]* MHz\)(?:, width: (\S+))?(?:.*?center1: (\S+))?")
_ROLES = {
    "AP": Role.AP,
    "AP/VLAN": Role.VLAN,
    "monitor": Role.MONITOR,
    "managed": Role.PEER,
    "mesh point": Role.PEER,
    "IBSS": Role.PEER,
    "P2P-client": Role.PEER,
}
_MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")


@dataclass(frozen=True, slots=True)
class SurveyDump:
    interface: str  # empty when the heading was cut off
    channels: tuple[SurveyCounters, ...]


def clean_lines(text: str) -> Iterator[str]:
    """Each line without its indentation, bullet and quoting."""
    for line in text.splitlines():
        yield " ".join(line.split()).lstrip("\ufeff>|*` ")


def number(text: str | None) -> float | None:
    """The number that a value starts with."""
    match = _match_number(text)
    return float(match[0]) if match else None


def integer(text: str | None) -> int | None:
    """The same, exact for 64-bit counters, and without its fraction."""
    match = _match_number(text)
    return int(match[0].partition(".")[0]) if match else None


def _match_number(text: str | None) -> re.Match[str] | None:
    if not text:
        return None
    return _NUMBER.match(text if text.isascii() else text.translate(_MINUS_SIGNS))


def _field(line: str) -> tuple[str, str]:
    key, _, value = line.partition(":")
    return key.strip().lower(), value.strip()


def parse_survey(text: str) -> tuple[SurveyDump, ...]:
    """`iw dev X survey dump`. A new dump starts with another interface or a repeated frequency."""
    dumps: list[tuple[str, dict[int, SurveyCounters]]] = []
    for interface, fields in _survey_entries(text):
        mhz = integer(fields["frequency"])
        if mhz is None:
            continue
        if not dumps or dumps[-1][0] != interface or mhz in dumps[-1][1]:
            dumps.append((interface, {}))
        dumps[-1][1][mhz] = SurveyCounters(
            mhz,
            active_ms=integer(fields.get("channel active time")),
            busy_ms=integer(fields.get("channel busy time")),
            tx_ms=integer(fields.get("channel transmit time")),
            rx_ms=integer(fields.get("channel receive time")),
            bss_rx_ms=integer(fields.get("channel bss receive time")),
            noise_dbm=integer(fields.get("noise")),
            in_use="in use" in fields["frequency"].lower(),
        )
    return tuple(SurveyDump(name, tuple(channels.values())) for name, channels in dumps)


def _survey_entries(text: str) -> list[tuple[str, dict[str, str]]]:
    entries: list[tuple[str, dict[str, str]]] = []
    interface = ""
    fields: dict[str, str] = {}
    for line in clean_lines(text):
        key, value = _field(line)
        if heading := _SURVEY.search(line):
            interface, fields = heading[1], {}
        elif key == "frequency" and "mhz" in value.lower():
            fields = {key: value}
            entries.append((interface, fields))
        else:
            fields.setdefault(key, value)
    return entries


def _records(text: str, heading: re.Pattern[str]) -> list[tuple[str, list[tuple[str, str]]]]:
    """Split text at headings that hold an address."""
    records: list[tuple[str, list[tuple[str, str]]]] = []
    for line in clean_lines(text):
        if match := heading.match(line):
            records.append((match[1].lower(), []))
        elif records:
            records[-1][1].append(_field(line))
    return records


def parse_stations(text: str) -> tuple[Station, ...]:
    """`iw dev X station dump`, without those that have not been let in."""
    # Half of the lines are of no use, and a round reads every client twice.
    wanted = "\n".join(filter(_STATION_WORDS.search, text.lower().splitlines()))
    records = ((address, _totals(pairs)) for address, pairs in _records(wanted, _STATION))
    return tuple(
        Station(
            address,
            signal_dbm=station_signal_dbm(
                integer(fields.get("signal")), integer(fields.get("signal avg"))
            ),
            inactive_ms=integer(fields.get("inactive time")),
            rx_duration_us=integer(fields.get("rx duration")),
            rx_bytes=integer(fields.get("rx bytes")),
            rx_packets=integer(fields.get("rx packets")),
            rx_rate_mbps=number(fields.get("rx bitrate")),
            connected_s=integer(fields.get("connected time")),
            tx_rate_mbps=number(fields.get("tx bitrate")),
            tx_packets=integer(fields.get("tx packets")),
            tx_retries=integer(fields.get("tx retries")),
        )
        for address, fields in records
        if fields.get("authorized") != "no"
    )


def _totals(pairs: list[tuple[str, str]]) -> dict[str, str]:
    """A multi-link client's totals come first. Each link then repeats the keys."""
    return dict(takewhile(lambda pair: not _LINK.match(pair[0]), pairs))


def parse_scan(text: str) -> tuple[Sighting, ...]:
    """`iw dev X scan`."""
    sightings = []
    for bssid, pairs in _records(text, _BSS):
        fields = dict(reversed(pairs))  # the kernel's own lines come before the stranger's elements
        mhz = integer(fields.get("freq"))
        if mhz is None:
            continue
        signal = fields.get("signal", "")
        signal_dbm = number(signal) if "dbm" in signal.lower() else None
        ages = (integer(value) for key, value in pairs if key == "last seen" and "ms" in value)
        ssid = _unescape(fields.get("ssid", ""))
        network = Network(bssid, mhz, signal_dbm, ssid, *widths.widest(mhz, _claims(pairs, mhz)))
        sightings.append(Sighting(network, next(ages, None)))
    return tuple(sightings)


def _unescape(ssid: str) -> str:
    escaped = ssid.encode(errors="replace")
    raw = re.sub(rb"\\x([0-9a-f]{2})", lambda match: bytes([int(match[1], 16)]), escaped)
    return printable(raw[:32])


def _claims(pairs: list[tuple[str, str]], mhz: int) -> Iterator[Claim]:
    fields = {key: value.lower() for key, value in reversed(pairs)}
    offset = fields.get("secondary channel offset")
    if offset in ("above", "below") and fields.get("sta channel width") != "20 mhz":
        yield widths.ht_claim(mhz, above=offset == "above")
    for at, (key, value) in enumerate(pairs):
        if key != "channel width":
            continue
        below = [pair for pair in pairs[at + 1 : at + 5] if pair[0].startswith("center freq")]
        first, second, *_ = *(integer(centre) or 0 for _, centre in below), 0, 0
        width = 160 if value.startswith("80+80") else integer(value) or 0
        # The VHT element gives a code, and the HE and EHT elements give MHz.
        yield (widths.six_ghz_claim if width >= 20 else widths.vht_claim)(width, first, second)
    yield from elements.claims(_undecoded_elements(fields), mhz)


def _undecoded_elements(fields: dict[str, str]) -> dict[int, bytes]:
    """With -u, an iw that is older than an element prints its bytes."""
    found = {}
    for key, value in fields.items():
        if match := _UNKNOWN_ELEMENT.fullmatch(key):
            with suppress(ValueError):
                found[int(match[2]) + (0 if match[1] == "ie" else 256)] = bytes.fromhex(value)
    return found


@lru_cache(maxsize=1)  # it seldom changes, and is the same for every radio
def parse_interfaces(text: str) -> tuple[Interface, ...]:
    """`iw dev`, or `iw dev X info`."""
    records: list[tuple[dict[str, str], list[dict[str, str]]]] = []  # each with its links
    wiphy = "0"
    fields: dict[str, str] = {}
    for line in clean_lines(text):
        key, _, value = line.partition(" ")
        if key.startswith("phy#"):
            wiphy, fields = key[4:], {}
        elif key == "Interface":
            fields = {"name": value, "wiphy": wiphy}
            records.append((fields, []))
        elif key == "Unnamed/non-netdev":
            fields = {}
        elif line.startswith("- link") and records:
            fields = {"addr": line.partition(" addr ")[2]}
            records[-1][1].append(fields)
        else:
            fields[key] = value
    return tuple(_interface(fields, links) for fields, links in records if "type" in fields)


def _link(fields: dict[str, str]) -> Link:
    channel = _CHANNEL.match(fields.get("channel", ""))
    return Link(fields["addr"].lower(), int(channel[1]) if channel else None)


def _interface(fields: dict[str, str], links: list[dict[str, str]]) -> Interface:
    channel = _CHANNEL.match(fields.get("channel", ""))
    mhz, width, centre = channel.groups() if channel else (None, None, None)
    return Interface(
        name=fields["name"],
        index=integer(fields.get("ifindex")) or 0,
        wiphy=integer(fields["wiphy"]) or 0,
        role=_ROLES.get(fields["type"], Role.OTHER),
        address=fields.get("addr", "").lower(),
        has_ssid="ssid" in fields,
        mhz=integer(mhz),
        width_mhz=next((known for known in WIDTHS_MHZ if width == str(known)), None),
        centre_mhz=integer(centre),
        power_dbm=integer(fields.get("txpower")),
        links=tuple(map(_link, links)),
    )
