"""Networks as tools other than `iw` list them, and what is made of the facts that they leave out.

A list may lack addresses, frequencies, widths or levels in dBm. Each gap gets one note.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from hashlib import blake2s

from apagent.core.readings import Network
from apagent.core.spectrum import CHANNELS, WIDTHS_MHZ, Band, blocks_at, channel_mhz, channel_number
from apagent.radio.frames.elements import printable
from hil.recordings.captures import MAX_NETWORKS
from hil.recordings.findings import Findings

ADDRESS = r"(?:[0-9a-fA-FxX*?]{2}[:-]){5}[0-9a-fA-FxX*?]{2}"  # people mask digits with x, * or ?
LONGEST_ROW = 2000  # characters; no tool prints as many about one network


@dataclass(frozen=True, slots=True)
class Listed:
    """One network, with None or nothing for what the tool left out."""

    bssid: str = ""
    ssid: str = ""
    mhz: int | None = None
    channel: int | None = None
    signal_dbm: float | None = None
    signal_percent: int | None = None
    width_mhz: int | None = None
    # Of its operation elements: the side of the secondary channel, and each centre that they name.
    secondary_offset: int | None = None
    centre_channels: tuple[int, ...] = ()


@dataclass(slots=True)
class Listing:
    entries: list[Listed] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unreadable: int = 0  # rows
    one_band: bool = False  # as a scan by one of a router's radios is


def add_listings(found: Findings, listings: Iterable[Listing]) -> None:
    """Add their networks and notes. A network that is listed again counts as it was last seen."""
    latest: dict[tuple[str, int, str], tuple[Network, Listed]] = {}
    unreadable = 0
    for listing in listings:
        found.notes += listing.notes
        unreadable += listing.unreadable
        on_6ghz = listing.one_band and any(_only_on_6ghz(entry) for entry in listing.entries)
        twins: Counter[str] = Counter()
        for entry in listing.entries:
            network = _network(entry, _mhz(entry, on_6ghz), twins)
            masked = "x" in network.bssid
            latest[network.bssid, network.mhz, network.ssid if masked else ""] = network, entry
    kept = list(latest.values())[:MAX_NETWORKS]
    found.networks += tuple(network for network, _ in kept)
    found.signals_percent |= {
        network: entry.signal_percent for network, entry in kept if entry.signal_percent is not None
    }
    found.notes += _gaps(kept)
    if unreadable:
        found.notes.append(f"rows that are cut short or cannot be read, left out: {unreadable}")
    if len(latest) > MAX_NETWORKS:
        found.notes.append(f"only {MAX_NETWORKS} networks are listed, the limit")


def _network(entry: Listed, mhz: int, twins: Counter[str]) -> Network:
    ssid = printable(entry.ssid.encode(errors="replace"))
    bssid = re.sub(r"[*?]", "x", entry.bssid.lower().replace("-", ":"))
    if not bssid:  # everything downstream tells networks apart by their addresses
        key = f"{mhz} {ssid}"
        twins[key] += 1
        bssid = "xx:" + blake2s(f"{twins[key]} {key}".encode(), digest_size=5).digest().hex(":")
    is_level = entry.signal_dbm is not None and -120 <= entry.signal_dbm < 0
    return Network(bssid, mhz, entry.signal_dbm if is_level else None, ssid, *_span(entry, mhz))


def _mhz(entry: Listed, on_6ghz: bool) -> int:
    """0 if it is unknown."""
    if entry.mhz:
        return entry.mhz
    channel = entry.channel or 0
    if channel in CHANNELS[Band.GHZ_6] and (on_6ghz or _only_on_6ghz(entry)):
        return channel_mhz(Band.GHZ_6, channel)
    if 1 <= channel <= 14:
        return channel_mhz(Band.GHZ_2_4, channel)
    # Some countries have 5 GHz channels off the usual grid.
    return channel_mhz(Band.GHZ_5, channel) if 32 <= channel <= 196 else 0


def _only_on_6ghz(entry: Listed) -> bool:
    if entry.mhz or entry.channel not in CHANNELS[Band.GHZ_6]:
        return False
    if entry.channel in CHANNELS[Band.GHZ_2_4]:
        return (entry.width_mhz or 0) > 40
    return entry.channel not in CHANNELS[Band.GHZ_5] or entry.width_mhz == 320


def _span(entry: Listed, mhz: int) -> tuple[int, int | None]:
    """Width and centre. Each centre belongs to one width, so the widest block named is the one."""
    for width_mhz in reversed(WIDTHS_MHZ[1:]):
        blocks = blocks_at(mhz, width_mhz)
        for block in blocks:
            named = channel_number(block.centre_mhz) in entry.centre_channels
            if named or (width_mhz == 40 and block.secondary_offset == entry.secondary_offset):
                return width_mhz, block.centre_mhz
        if blocks and width_mhz == entry.width_mhz:
            return width_mhz, blocks[0].centre_mhz if len(blocks) == 1 else None
    return 20, None


def _gaps(kept: list[tuple[Network, Listed]]) -> list[str]:
    counts: Counter[str] = Counter()
    for network, entry in kept:
        has_width = entry.width_mhz or entry.secondary_offset is not None or entry.centre_channels
        band_assumed = (
            not entry.mhz and entry.channel in CHANNELS[Band.GHZ_6] and network.mhz < 5925
        )
        gaps = {
            "with a signal in percent, which is no level in dBm and goes into no trace": (
                entry.signal_percent is not None
            ),
            "with no BSSID, given a stand-in that starts with xx": not entry.bssid,
            "on no known channel": not network.mhz,
            "with no frequency and a channel number that 6 GHz also has, taken as 2.4 or 5 GHz": (
                band_assumed and not entry.centre_channels and entry.secondary_offset is None
            ),
            "that state no width, taken as 20 MHz": network.mhz and not has_width,
            "whose width could lie to either side, counted on the primary channel alone": (
                network.width_mhz > 20 and network.centre_mhz is None
            ),
        }
        counts.update(gap for gap, applies in gaps.items() if applies)
    return [f"networks {gap}: {count}" for gap, count in counts.items()]
