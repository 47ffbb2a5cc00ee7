"""The daemon's status in Prometheus's text format."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from apagent import __version__
from apagent.core.decisions import Mood
from apagent.textfile import printable

NAMED_NEIGHBOURS = 8  # each is a series, and strangers choose how many there are

_Sample = tuple[dict[str, object], float | None]

# Each metric's key in a radio's report, and its help text.
_PLAIN = {
    "rounds_total": ("rounds", "Rounds completed."),
    "last_round_timestamp_seconds": ("last_round_utc_s", "When the last round ended."),
    "switches_total": ("switches", "Confirmed channel switches."),
    "failed_switches_total": ("failed_switches", "Switches that were refused or not confirmed."),
    "undone_switches_total": ("undone_switches", "Switches taken back for the clients' sake."),
    "undone_power_steps_total": ("undone_power_steps", "Lower powers that cost a client's rate."),
    "client_outages_total": ("client_outages", "Times that a switch cut a client off."),
    "home_channel": ("home_channel", "The channel that the owner set."),
    "switches_last_day": ("switches_today", "Switches tried in the last 24 hours."),
    "looks_last_day": ("looks_today", "Looks at other channels in the last 24 hours."),
    "state_saved": ("state_saved", "0 while the state cannot be saved."),
    "channel": ("channel", "The primary channel's number."),
    "width_mhz": ("width_mhz", "The channel's width."),
    "power_dbm": ("power_dbm", "The transmit power."),
    "clients": ("clients", "Associated clients."),
    "foreign_airtime_ratio": ("foreign_airtime", "Share of the last round that others used."),
    "own_airtime_ratio": ("own_airtime", "Share of the last round that our networks used."),
    "noise_dbm": ("noise_dbm", "The noise floor."),
    "neighbours": ("neighbours_heard", "Other networks heard."),
}


def render_metrics(document: dict[str, Any]) -> str:
    lines = []
    for name, text, samples in _families(document):
        kind = "counter" if name.endswith("_total") else "gauge"
        lines += [f"# HELP apagent_{name} {text}", f"# TYPE apagent_{name} {kind}"]
        lines += (
            f"apagent_{name}{_labels(labels)} {value:.15g}"
            for labels, value in samples
            if value is not None
        )
    return "\n".join(lines) + "\n"


def _families(document: dict[str, Any]) -> Iterator[tuple[str, str, Iterable[_Sample]]]:
    """Each family's samples are to be read before the next family is asked for."""
    yield "up", "0 after a clean stop.", [({"version": __version__}, document["running"])]
    if not document["running"]:
        return
    yield "paused", "1 while paused.", [({}, document["paused"])]
    yield "config_ok", "0 after a refused reload.", [({}, not document["config_error"])]
    yield "clock_ok", "0 with no time source.", [({}, document["clock"] != "none")]
    radios = [({"radio": radio["name"]}, radio) for radio in document["radios"]]
    yield "radios", "Radios that it looks after.", [({}, len(radios))]
    yield (
        "radio_up",
        "1 while the access point is up and its rounds succeed.",
        (
            (labels, radio["phase"] == "up" and not (radio["error"] or radio["stuck"]))
            for labels, radio in radios
        ),
    )
    for name, (key, text) in _PLAIN.items():
        yield name, text, [(labels, radio[key]) for labels, radio in radios]
    yield (
        "bars",
        "Channels, or ranges of them, that are avoided as they harmed the clients.",
        ((labels, len(radio["bars"])) for labels, radio in radios),
    )
    yield (
        "verdict",
        "1 for the last round's verdict.",
        (
            ({**labels, "verdict": mood}, radio["verdict"] == mood)
            for labels, radio in radios
            for mood in Mood
        ),
    )
    yield (
        "neighbour_signal_dbm",
        "The signal of the strongest other networks.",
        (sample for labels, radio in radios for sample in _neighbours(labels, radio["neighbours"])),
    )


def _neighbours(labels: dict[str, Any], networks: list[dict[str, Any]]) -> Iterator[_Sample]:
    # One repeated series would make an exporter refuse the whole file.
    distinct = {network["bssid"]: network for network in reversed(networks[:NAMED_NEIGHBOURS])}
    for bssid, network in distinct.items():
        yield {**labels, "bssid": bssid, "ssid": network["ssid"]}, network["signal_dbm"]


def _labels(labels: dict[str, object]) -> str:
    pairs = ",".join(f'{key}="{_escaped(str(value))}"' for key, value in labels.items())
    return f"{{{pairs}}}" if pairs else ""


@lru_cache(maxsize=128)  # the same labels come round after round
def _escaped(text: str) -> str:
    return printable(text).replace("\\", "\\\\").replace('"', '\\"')
