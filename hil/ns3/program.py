"""Builds speed_test.cc against the installed ns-3, once, into the user's cache."""

import fcntl
import hashlib
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from apagent.errors import UserError
from apagent.textfile import cause
from hil.radios.host import cache_folder

SOURCE = Path(__file__).with_name("speed_test.cc")
PACKAGES = ("libns3-dev", "g++")
# Named here, since Debian 12's pkg-config files for ns-3 are malformed.
_LIBRARIES = ("wifi", "propagation", "mobility", "network", "core")
_BEFORE_CPP20 = re.compile(r"\.(3\d|40)\b")  # in the names of ns-3.40's libraries, and older


class Ns3Error(UserError):
    """ns-3 is missing, or gave no result."""


def missing() -> str | None:
    """Why ns-3 cannot run here, with the remedy. None if it can."""
    if _library():
        return None
    return (
        "ns-3 needs Debian packages that are not installed. "
        f"Run: sudo apt-get install --no-install-recommends {' '.join(PACKAGES)}"
    )


def built() -> Path:
    """The program. Its name changes with the source and with the version of ns-3."""
    library = _library()
    if library is None:
        raise Ns3Error(missing())
    flags = [f"-std=c++{17 if _BEFORE_CPP20.search(library.name) else 20}", "-O1"]
    flags += [f"-lns3-{name}" for name in _LIBRARIES]
    digest = hashlib.sha256(SOURCE.read_bytes() + f"{library}{flags}".encode()).hexdigest()
    program = cache_folder() / f"ns3-speed-test-{digest[:16]}"
    try:
        if not program.exists():
            program.parent.mkdir(parents=True, exist_ok=True)
            with (program.parent / "ns3.lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                if not program.exists():
                    _compile(program, flags)
    except OSError as error:
        raise Ns3Error(
            f"cannot keep the ns-3 program in {program.parent}: {cause(error)}. "
            "Set XDG_CACHE_HOME to a folder that you can write to."
        ) from error
    return program


def _library() -> Path | None:
    """The file that g++ would link for ns-3's WiFi. Its name holds the version."""
    if not shutil.which("g++"):
        return None
    command = ["g++", "-print-file-name=libns3-wifi.so"]
    found = Path(subprocess.run(command, capture_output=True, text=True).stdout.strip())
    return found.resolve() if found.is_absolute() else None


def _compile(program: Path, flags: list[str]) -> None:
    print(f"Building the ns-3 program into {program.parent}, once", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=program.parent) as folder:
        fresh = Path(folder, program.name)
        command = ["g++", str(SOURCE), "-o", str(fresh), *flags]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            lines = done.stderr.splitlines() or [f"g++ ended with status {done.returncode}"]
            complaint = next((line for line in lines if "error" in line), lines[-1])
            raise Ns3Error(
                f"cannot build {SOURCE.name} against this ns-3: {complaint.strip()}. "
                f"It is tested with Debian 12's packages {' and '.join(PACKAGES)}."
            )
        fresh.replace(program)
