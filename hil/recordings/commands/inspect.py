"""`apagent-hil inspect`: what a capture, dump, series or trace holds."""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from apagent.core.explain.reasons import percent
from apagent.core.measure.survey import clean_signal
from apagent.core.readings import Network
from apagent.core.spectrum import band_of, channel_number
from hil.recordings.files import read_file
from hil.recordings.findings import Findings
from hil.report.terminal import print_table, say

_MOST_ROWS = 200  # of a table on the terminal
_UNITS = (("days", 86400), ("h", 3600), ("min", 60))


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="pcap, pcapng, the output of iw, iwinfo, ubus or nmcli, the CSV of airodump-ng or "
        "Kismet, CSV of survey counters, or a trace; - is standard input",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def run(args: Namespace) -> int:
    document = _document(read_file(args.file))
    if args.json:
        print(json.dumps(document, indent=2))
    else:
        _print(document)
    return 0


def _document(found: Findings) -> dict[str, Any]:
    percents = found.signals_percent
    networks = sorted(
        found.networks,
        key=lambda each: (-(each.signal_dbm or -999), -percents.get(each, -1), each.bssid),
    )
    return {
        "kind": found.kind,
        "frames": found.frames,
        "channels": [
            {
                "radio": channel.radio,
                "mhz": channel.mhz,
                "in_use": channel.in_use,
                "noise_dbm": channel.noise_dbm,
                "busy": _rounded(channel.busy),
                "foreign": _rounded(channel.foreign),
                "seconds": _rounded(channel.seconds),
                "note": channel.note,
            }
            for channel in found.channels
        ],
        "networks": [
            {
                "bssid": network.bssid,
                "channel": channel_number(network.mhz) or None,
                "mhz": network.mhz or None,
                "width_mhz": network.width_mhz,
                "signal_dbm": network.signal_dbm,
                "ssid": network.ssid,
                "band": band_of(network.mhz),
                **_spectrum(network),
                "signal_percent": percents.get(network),
            }
            for network in networks
        ],
        "stations": [
            {"radio": radio, "address": each.address, "signal_dbm": clean_signal(each.signal_dbm)}
            for radio, stations in found.stations.items()
            for each in stations
        ],
        "notes": found.notes,
    }


def _spectrum(network: Network) -> dict[str, Any]:
    block = network.block
    if block is None or block.width_mhz != network.width_mhz:
        return {"centre_mhz": None, "covers": None}
    return {
        "centre_mhz": block.centre_mhz,
        "covers": [channel_number(block.parts_mhz[at]) for at in (0, -1)],
    }


def _print(document: dict[str, Any]) -> None:
    counts = {key: len(document[key]) for key in ("channels", "networks", "stations")}
    facts = [f"{key}: {count}" for key, count in counts.items() if count]
    if document["frames"] is not None:
        facts.insert(0, f"frames: {document['frames']}")
    say(f"{document['kind'].capitalize()}. {', '.join(facts).capitalize()}")
    for note in document["notes"]:
        say(f"Note: {note}.")
    channels = [
        {
            "Radio": each["radio"],
            "Channel": f"{channel_number(each['mhz']) or ''}{' (in use)' * each['in_use']}",
            "MHz": each["mhz"],
            "Noise": _level(each["noise_dbm"]),
            "Busy": _share(each["busy"]),
            "Foreign": _share(each["foreign"]),
            "Mean of": _duration(each["seconds"]),
            "Note": each["note"],
        }
        for each in document["channels"]
    ]
    networks = [
        {
            "Network": each["bssid"],
            "Channel": each["channel"] or "",
            "Band": f"{each['band']} GHz" if each["band"] else "",
            "Width": f"{each['width_mhz']} MHz",
            "Covers": _covers(each["covers"]),
            "Signal": _level(each["signal_dbm"]) or _percent(each["signal_percent"]),
            "Name": each["ssid"],
        }
        for each in document["networks"]
    ]
    stations = [
        {"Station": each["address"], "Radio": each["radio"], "Signal": _level(each["signal_dbm"])}
        for each in document["stations"]
    ]
    for rows in filter(None, (channels, networks, stations)):
        headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
        say()
        print_table(headings, ([row[heading] for heading in headings] for row in rows[:_MOST_ROWS]))
        if len(rows) > _MOST_ROWS:
            say(f"and {len(rows) - _MOST_ROWS} more, which --json lists")


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 6)


def _share(share: float | None) -> str:
    return "unknown" if share is None else percent(share)


def _level(dbm: float | None) -> str:
    return "" if dbm is None else f"{dbm:g} dBm"


def _percent(signal_percent: int | None) -> str:
    return "" if signal_percent is None else f"{signal_percent}%"


def _covers(ends: list[int] | None) -> str:
    return f"{ends[0]} to {ends[1]}" if ends and ends[0] != ends[1] else ""


def _duration(seconds: float | None) -> str:
    if not seconds:
        return ""
    unit, size_s = next((unit for unit in _UNITS if seconds >= 2 * unit[1]), ("s", 1))
    return f"{seconds / size_s:.3g} {unit}"
