"""The config file: what it may say, and what follows when it says nothing.

The keys of `Settings` stand at the top level, where they apply to every radio, and again in
each entry of `radios`, where they override it. `as_document` writes a config out in the shape
of the file, so its output can be read back. A UCI file is first given that shape too.
"""

import contextlib
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from apagent.config import wireless
from apagent.config.settingsfile import (
    SETTINGS_HINTS,
    SETTINGS_KEYS,
    joined_key_hints,
    read_settings,
    settings_document,
)
from apagent.config.source import Source
from apagent.config.ucifile import UciNode, looks_like_uci, parse_uci
from apagent.config.ucischema import as_tree, main_section
from apagent.config.wireless import WifiDevice, device_of
from apagent.config.yamlnode import MAX_BYTES, Node
from apagent.core.settings import Settings
from apagent.errors import UserError
from apagent.textfile import decode, printable, read_bytes, read_text

VERSION = 1
DEFAULT_PATH = "/etc/apagent/apagent.yaml"
UCI_PATH = "/etc/config/apagent"
BACKENDS = ("auto", "nl80211", "iw")
LOG_FORMATS = ("console", "json")
LOG_LEVELS = ("debug", "info", "warning", "error")
NTP_PORT = 123
SHORTEST_ROUND_S = 1.0

_FOLDER_KEYS = ("hostapd_dir", "state_dir", "runtime_dir")
_GLOBAL_KEYS = (
    *("version", "round_seconds", "radios", "backend", "metrics_file", "log", "ntp"),
    *_FOLDER_KEYS,
)
_TOP_HINTS = {
    **SETTINGS_HINTS,
    **joined_key_hints({"log": ("format", "level"), "ntp": ("servers",)}),
    "interface": "It belongs in an entry of 'radios'.",
}
_RADIO_HINTS = {
    **SETTINGS_HINTS,
    **dict.fromkeys(_GLOBAL_KEYS, "It applies to all radios, so it belongs at the top level."),
}
_NO_SETTING = re.compile(r"(---|version: *1)?")
_INTERFACE = re.compile(r"[^\s/:,]{1,32}")  # over the kernel's 15, for hostapd's _linkN sockets
_SERVER = re.compile(
    r"(?:(?P<name>[\w.-]{1,253})|\[(?P<v6>[\w:.%]+)\])(?::(?P<port>\d{1,5}))?"
    r"|(?P<bare_v6>[\da-f]*:[\da-f]*:[\w:.%]*)",
    re.ASCII,
)


@dataclass(frozen=True, slots=True)
class Server:
    host: str
    port: int = NTP_PORT

    def __str__(self) -> str:
        if self.port == NTP_PORT:
            return self.host
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _is_openwrt() -> bool:
    return os.path.exists("/etc/openwrt_release")


def _default_state_dir() -> str:
    # OpenWrt keeps /var in RAM.
    return "/etc/apagent/state" if _is_openwrt() else "/var/lib/apagent"


@dataclass(frozen=True, slots=True)
class Config:
    settings: Settings = field(default_factory=Settings)
    radios: tuple[tuple[str, Settings], ...] = ()  # by interface; with none, every radio
    backend: str = "auto"
    hostapd_dir: str = "/var/run/hostapd"
    state_dir: str = field(default_factory=_default_state_dir)
    runtime_dir: str = "/var/run/apagent"
    metrics_file: str | None = None
    log_format: str = "console"
    log_level: str = "info"
    ntp_servers: tuple[Server, ...] | None = None  # None takes the system's own
    wifi_devices: tuple[WifiDevice, ...] = ()  # OpenWrt's
    source: Source = field(default=Source(), compare=False)

    @property
    def round_seconds(self) -> float:
        return self.settings.round_seconds

    @property
    def on_openwrt(self) -> bool:
        return self.source.is_uci or bool(self.wifi_devices) or _is_openwrt()

    def settings_for(self, interfaces: Collection[str]) -> Settings | None:
        """The settings of the radio with these networks; None if it is to be left alone."""
        names = self.names(interfaces)
        listed = (settings for name, settings in self.radios if name in names)
        settings = next(listed, None) if self.radios else self.settings
        device = self.wifi_device(interfaces)
        return device.narrow(settings) if settings and device and device.restrictions else settings

    def wifi_device(self, interfaces: Collection[str]) -> WifiDevice | None:
        return device_of(self.wifi_devices, interfaces)

    def names(self, interfaces: Collection[str]) -> tuple[str, ...]:
        """What an entry of `radios` may call a radio: also `radio0`, on OpenWrt."""
        device = self.wifi_device(interfaces)
        return (*interfaces, device.name) if device else tuple(interfaces)

    def notes(self) -> list[str]:
        """What `as_document` does not show: the file in use, and what else narrows the choice."""
        return [self.source.text] + [
            f"{wireless.WIRELESS_PATH} allows {device.name} {device.restrictions}."
            for device in self.wifi_devices
            if device.restrictions
        ]


def load_config(path: str | os.PathLike[str] | None = None) -> Config:
    """Read a config in YAML or UCI. With no path it reads the default file, which may be absent."""
    source = default_source() if path is None else Source(os.fspath(path))
    config = Config()
    if source.path is not None:
        source = _parse(source, source.path)
        assert source.root and source.path
        config = read_config(source.root, os.path.dirname(os.path.abspath(source.path)))
    return replace(config, source=source, wifi_devices=wireless.read_wireless())


def default_source() -> Source:
    """The YAML file, unless it sets nothing and there is a UCI one.

    Earlier releases put a YAML file of comments on every router, and later ones add a UCI file.
    So neither counts for being there.
    """
    has_yaml, has_uci = _exists(DEFAULT_PATH), _exists(UCI_PATH)
    if has_uci and not (has_yaml and _has_settings(DEFAULT_PATH)):
        return Source(UCI_PATH, is_uci=True)
    if has_yaml:
        return Source(DEFAULT_PATH, ignored=UCI_PATH if has_uci else None)
    return Source(is_uci=_is_openwrt())


def load_folders(path: str | None = None) -> Config:
    """The defaults, with those folders that a faulty config still names clearly."""
    path = path or default_source().path or DEFAULT_PATH
    folders: dict[str, Any] = {}
    with contextlib.suppress(UserError):
        for line in read_text(path, MAX_BYTES, lenient=True).split("\n"):
            with contextlib.suppress(UserError):
                for key, node in _folder_in(line).items():
                    folders[key] = _path(node, os.path.dirname(os.path.abspath(path)))
    return Config(**folders)


def _folder_in(line: str) -> dict[str, Node]:
    if line.lower().replace("-", "_").startswith(_FOLDER_KEYS):
        return _parse_yaml(line, "").fields(_FOLDER_KEYS)
    if looks_like_uci(line):
        return parse_uci(f"config apagent\n{line}".encode(), "")[0].node.fields(_FOLDER_KEYS)
    return {}


def _exists(path: str) -> bool:
    try:
        os.lstat(path)
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError:
        pass  # reading it gives the proper message
    return True


def _has_settings(path: str) -> bool:
    """A file that cannot be read may have some."""
    try:
        text = read_text(path, MAX_BYTES, lenient=True)
    except UserError:
        return True
    return not all(
        _NO_SETTING.fullmatch(line.partition("#")[0].strip()) for line in text.split("\n")
    )


def _parse(source: Source, path: str) -> Source:
    data, name = read_bytes(path, MAX_BYTES), printable(path)
    text = decode(data, name, lenient=True)
    if not (os.path.abspath(path) == UCI_PATH or looks_like_uci(text)):
        return replace(source, root=_parse_yaml(text, name))
    sections = parse_uci(data, name)
    main = main_section(sections)
    top = main.node if main else UciNode({}, name, 1)
    _check_version(top)
    return replace(
        source,
        is_uci=True,
        main_section=(main.name or "@apagent[0]") if main else None,
        root=as_tree(top, sections, as_document(Config())),
    )


def _parse_yaml(text: str, source: str) -> Node:
    from apagent.config.yamlfile import parse_yaml  # a router on UCI is spared PyYAML

    return parse_yaml(text, source)


def read_config(root: Node, folder: str) -> Config:
    """The config in a document. Relative paths start at `folder`."""
    _check_version(root)
    keys = root.fields((*SETTINGS_KEYS, *_GLOBAL_KEYS), hints=_TOP_HINTS)
    base = Settings()
    if "round_seconds" in keys:
        base = Settings(round_seconds=keys["round_seconds"].number(SHORTEST_ROUND_S, 3600))
    settings = read_settings(keys, base)
    given: dict[str, Any] = {
        key: _path(keys[key], folder) for key in (*_FOLDER_KEYS, "metrics_file") if key in keys
    }
    if "metrics_file" in keys and not given["metrics_file"].endswith(".prom"):
        raise keys["metrics_file"].expected("a file name that ends in .prom, as exporters need")
    if "radios" in keys:
        given["radios"] = _radios(keys["radios"], settings)
    if "backend" in keys:
        given["backend"] = keys["backend"].choice(BACKENDS)
    if "log" in keys:
        choices = {"format": LOG_FORMATS, "level": LOG_LEVELS}
        for key, node in keys["log"].fields(choices).items():
            given[f"log_{key}"] = node.choice(choices[key])
    if "ntp" in keys and (servers := keys["ntp"].fields(["servers"]).get("servers")):
        given["ntp_servers"] = _servers(servers)
    return Config(settings, **given)


def as_document(config: Config) -> dict[str, Any]:
    """The effective config, in the shape of the file."""
    servers = config.ntp_servers
    return {
        "version": VERSION,
        "round_seconds": config.round_seconds,
        **settings_document(config.settings),
        "radios": [
            {"interface": name, **settings_document(settings)} for name, settings in config.radios
        ],
        "backend": config.backend,
        "hostapd_dir": config.hostapd_dir,
        "state_dir": config.state_dir,
        "runtime_dir": config.runtime_dir,
        "metrics_file": config.metrics_file,
        "log": {"format": config.log_format, "level": config.log_level},
        "ntp": {"servers": "auto" if servers is None else [str(server) for server in servers]},
    }


def _check_version(root: Node) -> None:
    """Comes first, since a later version's keys would otherwise be blamed as unknown."""
    for key, node in root.entries().items():
        if key.lower() == "version" and node.value is not None and node.integer(1) > VERSION:
            raise node.error(f"this apagent reads version {VERSION} only. Upgrade apagent.")


def _radios(node: Node, base: Settings) -> tuple[tuple[str, Settings], ...]:
    radios: dict[str, Settings] = {}
    for entry in node.items():
        if isinstance(entry.value, str):
            keys = {"interface": entry}
        else:
            _refuse_name_as_key(entry)
            keys = entry.fields(("interface", *SETTINGS_KEYS), ["interface"], _RADIO_HINTS)
        name = keys["interface"].text()
        if not _INTERFACE.fullmatch(name) or not name.isprintable():
            example = entry.spelled("'interface: wlan0'", "option interface 'phy0-ap0'")
            raise keys["interface"].expected(f"one interface's name, as in {example}")
        if name in radios:
            raise keys["interface"].error(f"{name} is listed twice. Keep one entry.")
        radios[name] = read_settings(keys, base)
    return tuple(radios.items())


def _refuse_name_as_key(entry: Node) -> None:
    first, node = next(iter(entry.entries().items()), ("", entry))
    if re.fullmatch(r"[a-z]{1,12}\d[\w.-]{0,19}", first, re.ASCII):
        remedy = f"Start each radio with '- interface: {first}'."
        raise replace(entry, line=node.line).error(f"unknown key '{first}'. {remedy}")


def _path(node: Node, folder: str) -> str:
    text = node.text()
    if not text or not text.isprintable():
        raise node.expected("a path")
    return os.path.normpath(os.path.join(folder, os.path.expanduser(text)))


def _servers(node: Node) -> tuple[Server, ...] | None:
    words = [(item, word) for item in node.items() for word in item.text().lower().split()]
    if [word for _, word in words] == ["auto"]:
        return None
    if [word for _, word in words] == ["none"]:  # UCI has no empty list
        return ()
    servers = []
    for item, word in words:
        if word in ("none", "never", "off", "no", "false", "0", "disabled"):
            raise item.error(
                "to ask no server, write " + item.spelled("'servers: []'", "only 'none'")
            )
        match = _SERVER.fullmatch(word)
        port = int(match["port"] or NTP_PORT) if match else 0
        if not match or not 0 < port < 65536:
            raise item.expected("a host or host:port")
        servers.append(Server(match["name"] or match["v6"] or match["bare_v6"], port))
    return tuple(dict.fromkeys(servers))
