"""Go through the router and each of its radios."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from apagent import __version__
from apagent.config import Config
from apagent.config.paste import has_entry, setting_lines
from apagent.daemon.crew import without_hostapd_remedy
from apagent.daemon.systemtime import SystemTime
from apagent.daemon.worker import names_of
from apagent.doctor import system
from apagent.doctor.findings import Finding, Grade, Section
from apagent.doctor.masking import Mask
from apagent.doctor.radio import Subject, check_radio
from apagent.errors import UserError
from apagent.radio.discovery import Discovery, FoundRadio, discover
from apagent.radio.driver import Driver
from apagent.radio.hostapd import Hostapd
from apagent.radio.iw import IwDriver
from apagent.radio.opening import open_driver
from apagent.radio.protocol import RadioError
from apagent.radio.real import RealRadio


def examine(config: Config) -> tuple[list[Section], Mask]:
    """The findings, and the mask for the names in them."""
    mask, rights = Mask(), system.read_rights()
    discovery = discover(Path(config.hostapd_dir))
    for radio in discovery.radios:
        mask.learn((*radio.interfaces, radio.name))
    mask.learn(name for name, _ in config.radios)
    with suppress(OSError):
        mask.learn(sorted(set(os.listdir(config.hostapd_dir)) - {"global"}))

    radios = []
    try:
        with closing(open_driver(config.backend)) as driver:
            backend = Finding("back end", Grade.OK, _describe_backend(driver))
            for radio in discovery.radios:
                findings = tuple(_examine_radio(radio, config, driver, rights, mask))
                radios.append(Section(f"{radio.name} ({', '.join(radio.interfaces)})", findings))
    except UserError as error:
        backend = Finding("back end", Grade.BLOCKED, str(error), "it steers no radio")
    router = (
        Finding("config", Grade.OK, " ".join(config.notes())),
        backend,
        *_check_discovery(discovery, config),
        system.check_rights(rights),
        *system.check_folders(config),
        system.check_clock(config, SystemTime()),
    )
    return [Section(_versions(), router), *radios], mask


def _versions() -> str:
    kernel = os.uname()
    release = kernel.release.partition("-")[0]  # a home-built kernel's suffix may be a name
    python = ".".join(map(str, sys.version_info[:3]))
    return f"apagent {__version__}, Python {python}, Linux {release} on {kernel.machine}"


def _describe_backend(driver: Driver) -> str:
    if isinstance(driver, IwDriver):
        return "iw, with a plain packet socket for captures"
    from importlib import metadata

    def installed(package: str) -> str:
        try:
            return f"{package} {metadata.version(package)}"
        except metadata.PackageNotFoundError:
            return f"no record of {package}"

    return f"nl80211 ({installed('pyroute2')}, {installed('scapy')})"


def _check_discovery(discovery: Discovery, config: Config) -> Iterator[Finding]:
    for problem in discovery.problems:
        yield _no_hostapd(problem, config)
    known = {radio: config.names(names_of(radio)) for radio in discovery.radios}
    served = {name for names in known.values() for name in names}
    spare = [radio for radio, names in known.items() if config.settings_for(names) is None]
    for name, _ in config.radios:
        if name not in served:
            text = f"the config lists {name}, which no hostapd in {config.hostapd_dir} serves"
            where = "in /etc/config/wireless" if config.on_openwrt else "in hostapd"
            fix, paste = f"switch it on {where}, or correct the name in apagent's config", []
            if len(spare) == 1 and has_entry(config, name):
                paste = setting_lines(config, [name], {"interface": spare[0].interfaces[0]})
            yield Finding("hostapd", Grade.BLOCKED, text, "it waits for that radio", fix, paste)


def _no_hostapd(problem: str, config: Config) -> Finding:
    effect, usual_dir = "it waits, and keeps trying", Config().hostapd_dir
    if (text := without_hostapd_remedy(problem, config)) is None:
        return Finding("hostapd", Grade.BLOCKED, problem, effect)
    if config.hostapd_dir != usual_dir:
        paste = setting_lines(config, (), {"hostapd_dir": usual_dir})
        return Finding("hostapd", Grade.BLOCKED, text, effect, "use OpenWrt's folder", paste)
    fix = "give a network a passphrase and enable it in /etc/config/wireless, then start the WiFi"
    return Finding("hostapd", Grade.BLOCKED, text, effect, fix, ["wifi up"])


def _examine_radio(
    found: FoundRadio, config: Config, driver: Driver, rights: system.Rights, mask: Mask
) -> Iterator[Finding]:
    settings = config.settings_for(names_of(found))
    if settings is None:
        yield Finding(
            "config", Grade.OFF, "the config lists only other radios, so it is left alone"
        )
        return
    try:
        version = Hostapd(found.socket).request("GET version")
        which = f"version {version[:40]}" if version[:1].isdigit() else "it"
        yield Finding("hostapd", Grade.OK, f"{which} answers at {found.socket}")
        layout, state, phy = RealRadio(found, driver, threading.Event()).inspect()
    except RadioError as error:
        yield Finding("reading", Grade.BLOCKED, str(error), "it tries again in every round")
        return
    mask.learn(interface.name for interface in layout.siblings)
    yield from check_radio(
        Subject(layout, state, phy, settings, rights, config, names_of(found)), driver
    )
