"""Read the channel rules from `iw phy X info` and `iw phy X channels`.

The first lists commands, modes and each channel's main flags. Only the second has the widths and
the radar state. Either will do, and the two may simply be joined.
"""

import re
from dataclasses import replace

from apagent.core.readings import ChannelRule, Dfs
from apagent.core.spectrum import band_of
from apagent.radio.driver import Phy
from apagent.radio.iw_text import clean_lines

_FREQUENCY = re.compile(r"([0-9]{3,5})(?:\.[0-9]+)? mhz \[-?[0-9]+\](.*)")
_POWER = re.compile(r"(?:\(|maximum tx power: )(-?[0-9]{1,3})[.0-9]* dbm")
_CHECK_TIME = re.compile(r"dfs cac time: ([0-9]{1,7}) ms")
_DFS_STATES = {"unavailable": Dfs.BARRED, "available": Dfs.CLEARED}
_DETAILS = ("maximum tx power", "no ir", "radar detection", "channel widths", "dfs ", "indoor")


def parse_phy(text: str) -> Phy:
    """One wiphy. Of several, the last one's word on a frequency holds."""
    lines = [line.lower() for line in clean_lines(text)]
    notes = _notes_by_mhz(lines)
    listed = {(band_of(mhz), width) for mhz, note in notes.items() for width in _widths(note)}
    rules = []
    for mhz, note in sorted(notes.items()):
        # iw leaves out a width that the band lacks altogether, and all widths on 6 GHz.
        offered = {width for band, width in listed if band is band_of(mhz)}
        rules.append(_with_widths(_rule(mhz, note), offered - _widths(note)))
    return Phy(
        tuple(rules),
        announces="channel_switch" in lines if "supported commands:" in lines else None,
        monitors="monitor" in lines if "supported interface modes:" in lines else None,
        scans_as_ap="device supports ap scan." in lines if "supported commands:" in lines else None,
        several_radios="supported wiphy radios:" in lines and "idx 1:" in lines,
        detects_radar=_detects_radar(lines),
        offloads_radar=any(line.startswith("[ dfs_offload ]") for line in lines),
        background_radar=any(line.startswith("[ radar_background ]") for line in lines),
    )


def _detects_radar(lines: list[str]) -> bool | None:
    if any("radar detect widths" in line for line in lines):
        return True
    listed = ("valid interface combinations:", "interface combinations are not supported")
    return False if any(heading in lines for heading in listed) else None


def _notes_by_mhz(lines: list[str]) -> dict[int, str]:
    """All that is said about each frequency, a line for each thing."""
    notes: dict[int, list[str]] = {}
    current: list[str] = []
    for line in lines:
        if match := _FREQUENCY.match(line):
            current = notes[int(match[1])] = [match[2]]
        elif line.startswith(_DETAILS):
            current.append(line)
        elif line:
            current = []
    return {mhz: "\n".join(note) for mhz, note in notes.items()}


def _rule(mhz: int, note: str) -> ChannelRule:
    if "disabled" in note:
        return ChannelRule(mhz, disabled=True)
    dfs, check_s = Dfs.NONE, None
    if "radar detection" in note:
        state = re.search(r"dfs state: (\w+)", note)
        dfs = _DFS_STATES.get(state[1] if state else "", Dfs.NEEDS_CHECK)
        check_ms = _CHECK_TIME.search(note)
        check_s = (int(check_ms[1]) // 1000 or None) if check_ms else None
    power = _POWER.search(note)
    no_ir = any(words in note for words in ("no ir", "passive scan", "no ibss"))
    power_dbm = int(power[1]) if power else None
    indoor = "indoor" in note or None
    return ChannelRule(
        mhz, power_dbm, no_ir=no_ir, dfs=dfs, no_outdoor=indoor, radar_check_s=check_s
    )


def _widths(note: str) -> set[str]:
    match = re.search(r"channel widths:(.*)", note)
    return set(match[1].split()) if match else set()


def _with_widths(rule: ChannelRule, barred: set[str]) -> ChannelRule:
    if rule.disabled:
        return rule
    return replace(
        rule,
        no_20mhz="20mhz" in barred,
        no_ht40_minus="ht40-" in barred,
        no_ht40_plus="ht40+" in barred,
        no_80mhz="vht80" in barred,
        no_160mhz="vht160" in barred,
    )
