"""What the owner allows each radio in OpenWrt's /etc/config/wireless.

A `wifi-device` names its hardware and not its interfaces, so it is tied to a radio the way that
OpenWrt does it: by the wiphy's name, its path in sysfs, or its address.
"""

import os
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from apagent.config.ucifile import Section, parse_uci
from apagent.config.yamlnode import MAX_BYTES, Node
from apagent.core.settings import Settings
from apagent.textfile import read_bytes

WIRELESS_PATH = "/etc/config/wireless"
SYSFS = "/sys/class"

_LAST_CHANNEL = 233
# phy0, or phy0.1 for the second radio of one wiphy, at the start of a radio's or interface's name.
_WIPHY = re.compile(r"(\w+?\d+)(?:\.(\d{1,2})(?!\d))?(?:$|[.-])", re.ASCII)


@dataclass(frozen=True, slots=True)
class WifiDevice:
    name: str  # as `uci` addresses it
    channels: tuple[int, ...] | None = None
    excludes_radar: bool = False
    phy: str = ""
    path: str = ""
    macaddr: str = ""
    radio: str = ""  # its number, on a wiphy with several
    interfaces: tuple[str, ...] = ()  # those that the owner named

    @property
    def restrictions(self) -> str:
        """In words. Empty if there are none."""
        parts = [f"only channels {_ranges(self.channels)}"] if self.channels else []
        return " and ".join(parts + ["no radar channels"] * self.excludes_radar)

    def narrow(self, settings: Settings) -> Settings:
        return replace(
            settings,
            permitted_channels=self.channels,
            radar_channels=settings.radar_channels and not self.excludes_radar,
        )


def read_wireless() -> tuple[WifiDevice, ...]:
    """The devices that are switched on. None where there is no such file."""
    if not os.path.exists(WIRELESS_PATH):
        return ()
    sections = parse_uci(read_bytes(WIRELESS_PATH, MAX_BYTES), WIRELESS_PATH)
    devices = [section for section in sections if section.type == "wifi-device"]
    return tuple(
        _device(section, section.name or f"@wifi-device[{index}]", sections)
        for index, section in enumerate(devices)
        if not _is_disabled(section)
    )


def device_of(devices: Sequence[WifiDevice], names: Collection[str]) -> WifiDevice | None:
    """The device of the radio that has these names: its interfaces', and perhaps its own."""
    if not devices:
        return None
    wiphy, part = _wiphy_of(names)
    devices = [device for device in devices if not part or device.radio in ("", part)]
    present = _listed(f"{SYSFS}/ieee80211")
    for matches in (
        [device for device in devices if not set(device.interfaces).isdisjoint(names)],
        [device for device in devices if _names_wiphy(device, wiphy)],
    ):
        if len(matches) == 1:
            return matches[0]
    # Where the hardware does not tell, OpenWrt numbers its devices as the kernel does its wiphys.
    usual = "radio" + (part or re.sub(r"^.*\D", "", wiphy))
    for device in devices:
        elsewhere = any(_names_wiphy(device, other) for other in present if other != wiphy)
        if device.name == usual and not elsewhere:
            return device
    return None


def _device(section: Section, name: str, sections: list[Section]) -> WifiDevice:
    networks = (
        other
        for other in sections
        if other.type == "wifi-iface" and other.text("device") == name and not _is_disabled(other)
    )
    channels, no_radar = section.options.get("channels"), section.options.get("acs_exclude_dfs")
    return WifiDevice(
        name,
        _channels(channels) if channels else None,
        no_radar.boolean() if no_radar else False,
        section.text("phy"),
        section.text("path"),
        section.text("macaddr").lower(),
        section.text("radio").replace("-1", ""),
        tuple(filter(None, (network.text("ifname") for network in networks))),
    )


def _is_disabled(section: Section) -> bool:
    return section.text("disabled") in ("1", "true")  # netifd knows no other word for it


def _channels(node: Node) -> tuple[int, ...] | None:
    channels: set[int] = set()
    for item in node.items():
        for word in re.sub(r" ?- ?", "-", item.text()).lower().split():
            match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", word, re.ASCII)
            if match and int(match[1]) <= int(match[2] or match[1]):
                channels.update(range(int(match[1]), int(match[2] or match[1]) + 1))
            elif word != "auto":
                raise replace(item, value=word).expected("a channel or a range, such as 36-48")
    return tuple(sorted(channels.intersection(range(1, _LAST_CHANNEL + 1)))) or None


def _ranges(channels: tuple[int, ...]) -> str:
    firsts = (channel for channel in channels if channel - 1 not in channels)
    lasts = (channel for channel in channels if channel + 1 not in channels)
    return ", ".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True))


def _wiphy_of(names: Collection[str]) -> tuple[str, str]:
    """Its name, and the radio's number if the wiphy has several."""
    guesses = [match for name in names if (match := _WIPHY.match(name))]
    present = _listed(f"{SYSFS}/ieee80211")
    guesses.sort(key=lambda m: (m[1] not in present, not m[1].startswith("phy"), m[2] is None))
    for name in names:
        with suppress(OSError, ValueError):
            wiphy = os.path.basename(os.readlink(f"{SYSFS}/net/{name}/phy80211"))
            return wiphy, next((m[2] for m in guesses if m[1] == wiphy and m[2]), "")
    return (guesses[0][1], guesses[0][2] or "") if guesses else ("", "")


def _names_wiphy(device: WifiDevice, wiphy: str) -> bool:
    folder = f"{SYSFS}/ieee80211/{wiphy}"
    if device.phy and (device.phy == wiphy or device.phy in _listed(f"{SYSFS}/ieee80211")):
        return device.phy == wiphy
    if device.path:
        return _path_of(folder).endswith(device.path)
    return bool(device.macaddr) and device.macaddr == _content(f"{folder}/macaddress")


def _path_of(folder: str) -> str:
    """The second wiphy of one piece of hardware has `+1` after its path."""

    def index(wiphy: str) -> int:
        return int(_content(f"{wiphy}/index") or 0)

    hardware = os.path.realpath(f"{folder}/device")
    siblings = (f"{hardware}/ieee80211/{name}" for name in _listed(f"{hardware}/ieee80211"))
    earlier = sum(index(sibling) < index(folder) for sibling in siblings)
    return f"{hardware}+{earlier}" if earlier else hardware


def _listed(folder: str) -> list[str]:
    with suppress(OSError, ValueError):
        return os.listdir(folder)
    return []


def _content(path: str) -> str:
    with suppress(OSError, ValueError), open(path, encoding="ascii") as file:
        return file.read().strip()
    return ""
