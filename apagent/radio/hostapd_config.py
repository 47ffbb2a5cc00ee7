"""Whether the owner told hostapd that the radio is outdoors, where STATUS does not say.

hostapd 2.10 reports no country. Its command line names its config files, though a sandbox may hide
both the process and the files. They hold passphrases, so nothing of them is kept but the one flag.
"""

import os
from contextlib import suppress
from pathlib import Path

from apagent.radio.status import is_outdoor

_MOST_BYTES = 1 << 18


def configured_outdoor(pid: int, interface: str) -> bool | None:
    """None if the file of this interface cannot be read, or does not say."""
    process = Path(f"/proc/{pid}")
    for word in _read(process / "cmdline").split("\0")[1:]:
        # `-b phy0:FILE` names a file too. A relative path starts where hostapd runs.
        for name in {word, word.partition(":")[2]} - {""}:
            lines = [line.strip() for line in _read(process / "cwd" / name).split("\n")]
            if f"interface={interface}" in lines:
                settings = dict(line.split("=", 1) for line in lines if "=" in line)
                return is_outdoor(settings.get("country3", ""))
    return None


def _read(path: Path) -> str:
    with suppress(OSError):
        if path.is_file():  # hostapd's other arguments may name a device or a pipe
            with path.open("rb") as file:
                return os.fsdecode(file.read(_MOST_BYTES))
    return ""
