"""The fields of `nmcli dev wifi`: what each one's values look like, and what they tell."""

import re
from collections.abc import Mapping
from contextlib import suppress

from apagent.radio.iw_text import integer
from hil.recordings.listing import ADDRESS, Listed

# Field names are the same in every language. Modes, units and "yes" are translated.
_MHZ = r"\s?(?:MHz|МГц)"
_CIPHERS = r"(?:pair_\w+|group_\w+|psk|sae|owe\w*|802\.1X|wpa-eap[\w-]*)"
_FLAGS = rf"\([^()]+\)|{_CIPHERS}(?: {_CIPHERS})*"
_SECURITY = r"(?:WEP|WPA\d?|802\.1X|OWE(?:-TM)?|Enterprise)"
PATTERNS = {
    "NAME": r"AP\[\d+\]",
    "IN-USE": r"\*",
    "BSSID": ADDRESS,
    "FREQ": rf"\d{{4,5}}{_MHZ}",
    "BANDWIDTH": rf"\d{{1,3}}{_MHZ}",
    "BAND": r"\d(?:[.,]\d)?\s?GHz",
    "RATE": r"\d{1,5}\s?[^\s\d:/]{1,8}/[^\s:]{1,8}",
    "BARS": r"[*_\u2582-\u2588]{1,4}",
    "SECURITY": rf"{_SECURITY}(?: {_SECURITY})*",
    "WPA-FLAGS": _FLAGS,
    "RSN-FLAGS": _FLAGS,
    "DBUS-PATH": r"/org/\S+",
    "MODE": r"Infra\w*|Ad-Hoc|Mesh|N/A",
    "ACTIVE": r"yes|no",
    "DEVICE": r"wl[\w.-]+",
    "CHAN": r"\d{1,3}",
    "SIGNAL": r"\d{1,3}",
    "SSID-HEX": r"(?:[0-9A-F]{2})+",
    "SSID": r".*",
}
NOTHING = "--"


def is_wifi_list(fields: list[str]) -> bool:
    """Whether they are fields of this command, and tell something of use."""
    return (
        1 < len(fields) == len(set(fields))
        and all(field in PATTERNS for field in fields)
        and any(field in fields for field in ("CHAN", "FREQ", "SIGNAL"))
    )


def listed(values: Mapping[str, str]) -> Listed:
    def valid(field: str) -> str:
        value = values.get(field, "").strip()
        return value if re.fullmatch(PATTERNS[field], value) else ""

    ssid = values.get("SSID", "")
    if "FREQ" in values and "CHAN" not in values and re.fullmatch("'.*'", ssid):
        ssid = ssid[1:-1]  # the versions before CHAN put it in quotes
    if "SSID" not in values:
        with suppress(ValueError):
            ssid = bytes.fromhex(valid("SSID-HEX")).decode(errors="backslashreplace")
    percent = integer(valid("SIGNAL"))
    return Listed(
        valid("BSSID"),
        "" if ssid == NOTHING else ssid,
        mhz=integer(valid("FREQ")),
        channel=integer(valid("CHAN")),
        signal_percent=percent if percent is not None and percent <= 100 else None,
        width_mhz=integer(valid("BANDWIDTH")),
    )
