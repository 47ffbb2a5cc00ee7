"""What the system knows of its own clock: whether it is synchronised, and from which servers."""

import glob
import os
import re
import subprocess
import sys

from apagent.config import Server
from apagent.errors import UserError
from apagent.textfile import read_text

# busybox ntpd never tells the kernel, so on OpenWrt a hotplug hook keeps this file.
HOTPLUG_MARKER = "var/run/apagent/ntp-synchronised"
_TIMESYNCD_MARKER = "run/systemd/timesync/synchronized"
_TIME_ERROR = 5
_TRIAL = "import ctypes; ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512))"

_NTPD_LINE = r"^\s*(?:server|pool)\s+(\S+)"
_TIMESYNCD_LINE = r"^\s*(?:Fallback)?NTP\s*=(.*)"
_SERVER_FILES = {
    "etc/config/system": r"^\s*list\s+server\s+['\"]?([^'\"\s]+)",
    "run/chrony-dhcp/*.sources": _NTPD_LINE,
    "etc/chrony/sources.d/*.sources": _NTPD_LINE,
    "etc/chrony/chrony.conf": _NTPD_LINE,
    "etc/chrony.conf": _NTPD_LINE,
    "etc/ntpsec/ntp.conf": _NTPD_LINE,
    "etc/ntp.conf": _NTPD_LINE,
    "etc/systemd/timesyncd.conf.d/*.conf": _TIMESYNCD_LINE,
    "etc/systemd/timesyncd.conf": _TIMESYNCD_LINE,
}


class SystemTime:
    def __init__(self, root: str = "/") -> None:
        self._root = root
        self._may_ask_kernel: bool | None = None

    def synchronised(self) -> bool:
        if os.path.exists(os.path.join(self._root, HOTPLUG_MARKER)):
            return True
        if self._may_ask_kernel is None:
            self._may_ask_kernel = _adjtimex_is_harmless()
        verdict = _kernel_verdict() if self._may_ask_kernel else None
        if verdict is None:
            return os.path.exists(os.path.join(self._root, _TIMESYNCD_MARKER))
        return verdict

    def servers(self) -> tuple[Server, ...]:
        """The servers that the system's own time service is set to use. We ship none."""
        hosts: list[str] = []
        for pattern, line in _SERVER_FILES.items():
            for path in sorted(glob.glob(os.path.join(glob.escape(self._root), pattern))):
                try:
                    text = read_text(path, 2**18, lenient=True)
                except UserError:
                    continue
                hosts += " ".join(re.findall(line, text, re.MULTILINE)).split()
        # ntpd names its reference clocks 127.127.x.y.
        usable = (host for host in hosts if host.isascii() and not host.startswith("127.127."))
        return tuple(Server(host) for host in dict.fromkeys(usable))


def _adjtimex_is_harmless() -> bool:
    """A system call filter may kill whoever makes the call, so under one a child tries it first."""
    try:
        with open("/proc/self/status", "rb") as status:
            if re.search(rb"^Seccomp:\s*0$", status.read(), re.MULTILINE):
                return True
        command = [sys.executable, "-I", "-S", "-c", _TRIAL]
        return subprocess.run(command, capture_output=True, timeout=30).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


def _kernel_verdict() -> bool | None:
    """A struct of zeros only reads, and the return value says enough, so no layout is needed."""
    try:
        import ctypes

        state = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512))
    except (ImportError, OSError, AttributeError):
        return None
    return None if state < 0 else bool(state != _TIME_ERROR)
