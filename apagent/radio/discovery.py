"""Find the radios that hostapd serves, from its folder of control sockets.

There is a socket for each network, and each one's STATUS lists all the networks of its radio.
A radio is named after its wiphy, which stays the same when hostapd restarts or networks change.
"""

import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from apagent.radio import links
from apagent.radio.hostapd import Absent, Hostapd
from apagent.radio.protocol import RadioError
from apagent.radio.status import Status

HOSTAPD_DIR = Path("/var/run/hostapd")

_LINK_SOCKET = re.compile(r"(.+)_(link[0-9]+)")
_OPENWRT_PART = re.compile(r"\.([0-9]+)-")  # phy0.1-ap0 is on the second radio of phy0
_TIMEOUT_S = 1.0


@dataclass(frozen=True, slots=True)
class FoundRadio:
    name: str  # safe as a file name
    interfaces: tuple[str, ...]  # the main one first
    socket: Path


@dataclass(frozen=True, slots=True)
class Discovery:
    radios: tuple[FoundRadio, ...]
    problems: tuple[str, ...]


def is_link_socket(path: Path) -> bool:
    """Whether it controls one link of a multi-link (MLO) network."""
    return _LINK_SOCKET.fullmatch(path.name) is not None


def network_socket(main: Path, interface: str) -> Path:
    """The socket of another network of the radio at `main`."""
    link = _LINK_SOCKET.fullmatch(main.name)
    name = os.path.basename(interface)
    same_link = main.parent / f"{name}_{link[2]}" if link else None
    return same_link if same_link and same_link.exists() else main.parent / name


def names_one_of_several_radios(status: Status) -> bool:
    """OpenWrt calls the second radio of phy0 `phy0.1`."""
    return re.search(r"\.[0-9]+$", status.phy) is not None


def wiphy_name(status: Status, path: Path) -> str:
    """hostapd does not know it before the radio's first start."""
    interface = status.networks[0].interface if status.networks else path.name
    return _file_safe(status.phy or links.phy_name(interface) or interface)


def discover(folder: Path = HOSTAPD_DIR) -> Discovery:
    try:
        paths = _sockets(folder)
    except FileNotFoundError:
        problem = f"{folder} does not exist: start hostapd with ctrl_interface={folder}"
        return Discovery((), (problem,))
    except OSError as error:
        remedy = ": run as root" if isinstance(error, PermissionError) else ""
        return Discovery((), (f"cannot read {folder} ({error.strerror}){remedy}",))
    answers, problems = _ask(paths)
    if not answers and not problems:
        problems.append(f"no hostapd listens in {folder}: start it with ctrl_interface={folder}")
    names = [_name(status, path) for path, status in answers]
    uses = Counter(names)
    radios = []
    for name, (path, status) in zip(names, answers, strict=True):
        interfaces = tuple(bss.interface for bss in status.networks)
        unique = name if uses[name] == 1 else f"{name}.{_file_safe(interfaces[0])}"
        radios.append(FoundRadio(unique, interfaces, path))
    return Discovery(tuple(sorted(radios, key=lambda radio: radio.name)), tuple(problems))


def _sockets(folder: Path) -> list[Path]:
    """Link sockets come first, as a multi-link network's plain socket stands for any one link."""
    paths = (path for path in folder.iterdir() if path.name != "global" and path.is_socket())
    return sorted(paths, key=lambda path: (not is_link_socket(path), path.name))


def _ask(paths: list[Path]) -> tuple[list[tuple[Path, Status]], list[str]]:
    answers: list[tuple[Path, Status]] = []
    problems: list[str] = []
    covered: set[str] = set()
    radios: set[tuple[str, str]] = set()
    for path in paths:
        if path.name in covered:
            continue
        try:
            status = Hostapd(path, _TIMEOUT_S).status()
        except Absent:
            continue  # left behind by a hostapd that was killed
        except RadioError as error:
            problems.append(str(error))
            continue
        if not status.networks:
            problems.append(f"hostapd at {path} lists no network")
            continue
        covered.update(bss.interface for bss in status.networks)
        first = status.networks[0]
        if (first.interface, first.bssid) not in radios:
            radios.add((first.interface, first.bssid))
            # Some events go only to the first network's socket.
            main = path.with_name(_file_safe(first.interface))
            answers.append((main if main in paths and not is_link_socket(path) else path, status))
    return answers, problems


def _name(status: Status, path: Path) -> str:
    wiphy = wiphy_name(status, path)
    if link := _LINK_SOCKET.fullmatch(path.name):
        return f"{wiphy}.{link[2]}"
    part = _OPENWRT_PART.match(status.networks[0].interface.removeprefix(wiphy))
    return f"{wiphy}.{part[1]}" if part else wiphy


def _file_safe(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.-]|^\.", "_", name)[:64]
