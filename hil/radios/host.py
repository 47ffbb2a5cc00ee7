"""What the guest needs from the machine that it runs on."""

import os
import platform
import shutil
import subprocess
from pathlib import Path

from apagent.errors import UserError

FIRMWARE = Path("/lib/firmware")
SYSTEM_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

# Each program with its Debian package. The guest runs the host's own copies.
_PROGRAMS = {
    "qemu-system-x86_64": "qemu-system-x86",
    "hostapd": "hostapd",
    "wpa_supplicant": "wpasupplicant",
    "iw": "iw",
    "ip": "iproute2",
    "busybox": "busybox-static",
    "depmod": "kmod",
    "cpio": "cpio",
    "setpriv": "util-linux",
}


class BenchError(UserError):
    """The guest cannot start, or did not finish."""


def find_program(name: str) -> str | None:
    """Look in the sbin folders too, which an ordinary user's PATH lacks."""
    return shutil.which(name, path=f"{os.environ.get('PATH', '')}:{SYSTEM_PATH}")


def program(name: str) -> str:
    path = find_program(name)
    if path is None:
        raise BenchError(f"virtual radios need the program {name}, which is not installed")
    return path


def missing() -> str | None:
    """Why the guest cannot start here, with the remedy. None if it can."""
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        return "virtual radios need Debian on x86-64: the guest runs this machine's programs"
    packages = [package for name, package in _PROGRAMS.items() if not find_program(name)]
    if "busybox-static" not in packages and not _is_static(program("busybox")):
        packages.append("busybox-static")
    if not (FIRMWARE / "regulatory.db-debian").exists():
        packages.append("wireless-regdb")
    if not packages:
        return None
    return (
        "virtual radios need Debian packages that are not installed. "
        f"Run: sudo apt-get install --no-install-recommends {' '.join(packages)}"
    )


def require() -> None:
    reason = missing()
    if reason:
        raise BenchError(reason)


def has_kvm() -> bool:
    """Some cloud machines offer /dev/kvm without the CPU's support, and guests hang on it."""
    if os.environ.get("APAGENT_KVM") == "0" or not os.access("/dev/kvm", os.R_OK | os.W_OK):
        return False
    return not {"vmx", "svm"}.isdisjoint(Path("/proc/cpuinfo").read_text().split())


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "apagent"


def output_of(name: str, *arguments: str | Path, cwd: Path | None = None) -> str:
    """Run a tool of the host. Its failure becomes an error that quotes it."""
    words = [program(name), *map(str, arguments)]
    environment = {**os.environ, "LC_ALL": "C"}
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode:
        complaint = " ".join(done.stderr.split()[-60:])
        raise BenchError(f"'{' '.join(words)}' failed: {complaint}")
    return done.stdout


def _is_static(path: str) -> bool:
    with open(path, "rb") as file:
        return b"/ld-linux" not in file.read(4096)
