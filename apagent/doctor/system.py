"""Checks that hold for the whole router: permissions, folders and the clock."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from apagent.config import Config
from apagent.config.paste import setting_lines
from apagent.daemon.systemtime import SystemTime
from apagent.doctor.findings import Finding, Grade

AS_ROOT = "run it as root, or as the installed service"

_NET_ADMIN, _NET_RAW = 12, 13
_START_SYSNTPD = ("uci set system.ntp.enabled='1'", "uci commit system", "service sysntpd restart")


@dataclass(frozen=True, slots=True)
class Rights:
    net_admin: bool
    net_raw: bool


def read_rights(status: Path = Path("/proc/self/status")) -> Rights:
    try:
        match = re.search(rb"^CapEff:\s*([0-9a-f]+)", status.read_bytes(), re.MULTILINE)
    except OSError:
        match = None
    if match is None:
        return Rights(os.geteuid() == 0, os.geteuid() == 0)
    held = int(match[1], 16)
    return Rights(bool(held >> _NET_ADMIN & 1), bool(held >> _NET_RAW & 1))


def check_rights(rights: Rights) -> Finding:
    held = {"CAP_NET_ADMIN": rights.net_admin, "CAP_NET_RAW": rights.net_raw}
    missing = " and ".join(name for name, has in held.items() if not has)
    if not missing:
        return Finding("permissions", Grade.OK, "it has CAP_NET_ADMIN and CAP_NET_RAW")
    effect = "no captures" if rights.net_admin else "no captures, looks or power changes"
    return Finding("permissions", Grade.LIMITED, f"it lacks {missing}", effect, AS_ROOT)


def check_folders(config: Config) -> tuple[Finding, Finding]:
    forgets = "a reboot forgets recent switches and what was learnt"
    mute = "the power is never lowered, and there is no status"
    return (
        _check_folder(config, "state", forgets),
        _check_folder(config, "runtime", mute),
    )


def _check_folder(config: Config, kind: str, effect: str) -> Finding:
    folder, usual = getattr(config, f"{kind}_dir"), getattr(Config(), f"{kind}_dir")
    nearest = Path(folder).absolute()
    while not os.path.lexists(nearest):
        nearest = nearest.parent
    if os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK):
        return Finding(kind, Grade.OK, f"it may write to {folder}")
    fix = f"{AS_ROOT}, or set {kind}_dir to a folder that it may write to"
    paste = setting_lines(config, (), {f"{kind}_dir": usual}) if folder != usual else []
    return Finding(kind, Grade.LIMITED, f"it cannot write to {folder}", effect, fix, paste)


def check_clock(config: Config, system: SystemTime) -> Finding:
    if system.synchronised():
        return Finding("clock", Grade.OK, "the system clock is synchronised")
    servers = system.servers() if config.ntp_servers is None else config.ntp_servers
    if servers:
        effect = f"it takes the time from an NTP server ({len(servers)} listed, none asked now)"
    else:
        effect = "it carries on, with rounds that may be out of step with the neighbours'"
    key = "ntp_servers" if config.source.is_uci else "ntp.servers"
    return Finding(
        "clock",
        Grade.LIMITED,
        "the system clock is not known to be synchronised",
        effect,
        "run an NTP client (chrony, systemd-timesyncd, or OpenWrt's sysntpd)"
        + ("" if servers else f", or list a server under {key}"),
        _START_SYSNTPD if config.on_openwrt else (),
    )
