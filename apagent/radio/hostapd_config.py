"""What the owner told hostapd, where STATUS does not say.

Its command line names its config files, though a sandbox may hide both the process and the files.
They hold passphrases, so nothing of them is kept but a few flags.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from apagent.radio.status import is_outdoor

_MOST_BYTES = 1 << 18


@dataclass(frozen=True, slots=True)
class RadarConfig:
    ieee80211h: bool
    background_radar: bool
    vht160: bool  # and not 80+80


def configured_outdoor(pid: int, interface: str) -> bool | None:
    """For hostapd 2.10, which reports no country. None if the file is hidden, or does not say."""
    return is_outdoor(_settings(interface, *_named_files(pid)).get("country3", ""))


def configured_radar(pid: int, interface: str, generated: Path) -> RadarConfig | None:
    """None if the file is hidden. OpenWrt hands hostapd a `generated` one while it runs."""
    settings = _settings(interface, *_named_files(pid), generated)
    if not settings:
        return None
    return RadarConfig(
        ieee80211h=_is_on(settings.get("ieee80211h", "")),
        background_radar=_is_on(settings.get("enable_background_radar", "")),
        vht160="[VHT160]" in settings.get("vht_capab", "")
        and "80PLUS80" not in settings["vht_capab"],
    )


def _is_on(value: str) -> bool:
    """As C's atoi reads it."""
    return value.lstrip().lstrip("0")[:1].isdigit()


def _named_files(pid: int) -> Iterator[Path]:
    process = Path(f"/proc/{pid}")
    for word in _read(process / "cmdline").split("\0")[1:]:
        # `-b phy0:FILE` names a file too. A relative path starts where hostapd runs.
        for name in {word, word.partition(":")[2]} - {""}:
            yield process / "cwd" / name


def _settings(interface: str, *paths: Path) -> dict[str, str]:
    """Those of the first file that sets up this interface."""
    for path in paths:
        lines = [line.strip() for line in _read(path).split("\n")]
        if f"interface={interface}" in lines:
            return dict(line.split("=", 1) for line in lines if "=" in line)
    return {}


def _read(path: Path) -> str:
    with suppress(OSError):
        if path.is_file():  # hostapd's other arguments may name a device or a pipe
            with path.open("rb") as file:
                return os.fsdecode(file.read(_MOST_BYTES))
    return ""
