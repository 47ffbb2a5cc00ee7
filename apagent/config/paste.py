"""The lines that an owner pastes to change a setting, in the form that their system takes.

`names` are a radio's: its interfaces', and perhaps its own. Comments start with `#`, and the last
line puts the change into effect.
"""

import os
import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence

from apagent import config as schema
from apagent.config import Config
from apagent.config.settingsfile import SETTINGS_KEYS
from apagent.config.yamlnode import Node
from apagent.core.spectrum import Band, Block, channel_number

_UCI_FOLDER = "/etc/config"
_FIXED_AT_START = frozenset(("backend", "hostapd_dir", "state_dir", "runtime_dir"))
_OPER_CHWIDTH = {20: 0, 40: 0, 80: 1, 160: 2, 320: 9}
_OP_CLASS_6_GHZ = {20: 131, 40: 132, 80: 133, 160: 134, 320: 137}


def setting_lines(config: Config, names: Collection[str], values: Mapping[str, str]) -> list[str]:
    """Sets apagent's keys, given as in `{"limits.restart_hours": "03:00-05:00"}`.

    They go to the radio's own entry if it has one, since that overrides the top level.
    """
    for_radios = all(key.partition(".")[0] in ("interface", *SETTINGS_KEYS) for key in values)
    entry = _entry_of(config, names) if for_radios else None
    lines = list((_uci_lines if config.source.is_uci else _yaml_lines)(config, entry, values))
    device = config.wifi_device(names)
    if device and device.excludes_radar and values.get("radar_channels") == "true":
        lines += [_uci("delete", f"wireless.{device.name}.acs_exclude_dfs"), "uci commit wireless"]
    reload = "service apagent reload" if config.on_openwrt else "sudo systemctl reload apagent"
    if not _FIXED_AT_START.isdisjoint(values):
        reload = reload.replace("reload", "restart")
    return [*lines, reload if config.source.is_uci else f"# Then run: {reload}"]


def country_lines(config: Config, names: Collection[str]) -> list[str]:
    comment = "# In place of XX, write your country's code, such as DE or US."
    if config.on_openwrt:
        return [comment, *wireless_lines(config, names, {"country": "XX"})]
    return [comment, *_hostapd_lines(["country_code=XX", "ieee80211d=1", "ieee80211h=1"])]


def width_lines(
    config: Config, names: Collection[str], block: Block, modes: Sequence[str]
) -> list[str]:
    """Puts the radio on `block`. `modes` are those that it runs, such as ("ht", "vht")."""
    later = [mode for mode in ("vht", "he", "eht") if mode in modes]
    if block.band is Band.GHZ_2_4 and "vht" in later:
        later.remove("vht")
    if block.width_mhz > 40 and not later:
        later = ["vht"]
    if config.on_openwrt:
        htmode = f"{later[-1] if later else 'ht'}{block.width_mhz}".upper()
        return wireless_lines(config, names, {"channel": str(block.channel), "htmode": htmode})
    lines = [f"channel={block.channel}"]
    if block.band is Band.GHZ_6:
        lines.append(f"op_class={_OP_CLASS_6_GHZ[block.width_mhz]}")
    elif block.width_mhz == 20:
        lines.append("# Take [HT40+] and [HT40-] out of ht_capab.")
    else:
        lines.append("# Keep the other flags of ht_capab, and any of vht_capab.")
        lines.append(f"ht_capab=[HT40{'+' if block.secondary_offset > 0 else '-'}]")
        lines += ["vht_capab=[VHT160]"] * (block.width_mhz == 160)
        lines += ["ieee80211n=1"] * ("ht" not in modes)
        lines += ["ieee80211ac=1"] * ("vht" in later and "vht" not in modes)
    for mode in later:
        width_mhz, centre_mhz = block.width_mhz, block.centre_mhz
        if width_mhz == 320 and mode != "eht":  # they use the half that has the primary
            width_mhz, centre_mhz = (
                160,
                centre_mhz + (80 if block.primary_mhz > centre_mhz else -80),
            )
        lines.append(f"{mode}_oper_chwidth={_OPER_CHWIDTH[width_mhz]}")
        lines.append(f"{mode}_oper_centr_freq_seg0_idx={channel_number(centre_mhz)}")
    return _hostapd_lines(lines)


def wireless_lines(config: Config, names: Collection[str], values: Mapping[str, str]) -> list[str]:
    """Sets options of the radio's `wifi-device` on OpenWrt. An empty value removes one."""
    device = config.wifi_device(names)
    lines = [] if device else ["# In place of RADIO, write its name in `wifi status`."]
    for option, value in values.items():
        address = f"wireless.{device.name if device else 'RADIO'}.{option}"
        lines.append(_uci("set", address, value) if value else _uci("delete", address))
    return [*lines, "uci commit wireless", "wifi reload; service apagent reload"]


def has_entry(config: Config, name: str) -> bool:
    """Whether `setting_lines` would change the entry of this very name."""
    interface = _child(_entry_of(config, [name]), "interface")
    return interface is not None and interface.text() == name


def _hostapd_lines(lines: list[str]) -> list[str]:
    where = "# In this radio's hostapd.conf, in place of any lines with the same keys:"
    return [where, *lines, "# Then run: sudo systemctl restart hostapd"]


def _entries(config: Config) -> list[Node]:
    """Those of `radios` that are more than a name."""
    radios = _child(config.source.root, "radios")
    return [entry for entry in (radios.items() if radios else ()) if isinstance(entry.value, dict)]


def _entry_of(config: Config, names: Collection[str]) -> Node | None:
    known = config.names(names)
    name = next((name for name, _ in config.radios if name in known), None)
    for entry in _entries(config):
        if (interface := _child(entry, "interface")) and interface.text() == name:
            return entry
    return None


def _child(node: Node | None, key: str) -> Node | None:
    """Also one that has no value, as that may not be repeated either."""
    entries = node.entries() if node and isinstance(node.value, dict) else {}
    return next((n for typed, n in entries.items() if typed.lower().replace("-", "_") == key), None)


def _uci(verb: str, address: str, value: str | None = None, folder: str = _UCI_FOLDER) -> str:
    words = ["uci", *(["-c", folder] if folder != _UCI_FOLDER else []), verb, address]
    quoted = "" if value is None else "='" + value.replace("'", "'\\''") + "'"
    return shlex.join(words) + quoted


def _uci_lines(config: Config, entry: Node | None, values: Mapping[str, str]) -> Iterator[str]:
    source = config.source
    folder, package = os.path.split(os.path.abspath(source.path or schema.UCI_PATH))
    section = source.main_section or "main"
    if entry is not None:
        section = f"@radio[{_entries(config).index(entry)}]"
    elif source.main_section is None:
        if source.path is None:
            yield f"touch {schema.UCI_PATH}"
        yield _uci("set", f"{package}.main", "apagent", folder)
    for key, value in values.items():
        typed = entry or source.root
        for part in key.split("."):
            typed = _child(typed, part)
        option = (typed and typed.name) or key.replace(".", "_")
        word = {"true": "1", "false": "0"}.get(value, value)
        yield _uci("set", f"{package}.{section}.{option}", word, folder)
    yield _uci("commit", package, folder=folder)


def _yaml_lines(config: Config, entry: Node | None, values: Mapping[str, str]) -> Iterator[str]:
    """A key may not be repeated, so each line says whether it is new or replaces one."""
    path, top = config.source.path or schema.DEFAULT_PATH, entry or config.source.root
    groups: dict[str, dict[str, str]] = {}
    for dotted, value in values.items():
        section, _, key = dotted.rpartition(".")
        groups.setdefault(section, {})[key] = value
    said = None
    for section, keys in groups.items():
        parent = _child(top, section) if section else None
        for index, (key, value) in enumerate(keys.items()):
            where, indent = _place(key, parent, None if section and not parent else top, entry)
            if where != said:
                yield f"# In {path}, {where}:"
            said = where
            if section and not parent:
                if index == 0:
                    yield f"{indent}{section}:"
                indent += "  "
            yield f"{indent}{key}: {value}"


def _place(key: str, section: Node | None, top: Node | None, entry: Node | None) -> tuple[str, str]:
    """Where a key's line goes, and its indent."""
    if old := _child(section or top, key):
        return f"in place of {key} at line {old.line}", " " * old.column
    if section:
        inner = next(iter(section.entries().values()), None)
        column = inner.column if inner else section.column + 2
        inside = "inside the { } of" if inner and inner.line == section.line else "below"
        return f"{inside} line {section.line}", " " * column
    if entry and (interface := _child(entry, "interface")):
        return f"in the radio's entry, below line {interface.line}", " " * interface.column
    return "at the end", ""
