"""Boots a guest with virtual radios and runs one command in it, as root.

The guest has no disk and no network device. It sees the host's /usr, this Python and this
project read-only, and one scratch folder writable, each at the path that it has on the host.
So `sys.executable` and absolute paths mean the same on both sides. All else is in memory.
"""

import compileall
import importlib.util
import math
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hil.radios import host, initramfs, kernel
from hil.radios.host import BenchError

# Compiling these under emulation would take minutes, so the host does it.
_IMPORTED_IN_GUEST = ("apagent", "hil", "pyroute2", "scapy", "structlog", "yaml")
_PROJECT = Path(__file__).resolve().parents[2]
# Fixed addresses let the emulator reuse translated code from one process to the next.
_KERNEL_OPTIONS = (
    "console=ttyS0 quiet panic=-1 mitigations=off nokaslr no_timer_check tsc=reliable "
    "norandmaps cryptomgr.notests init_on_alloc=0 audit=0 apparmor=0 selinux=0 net.ifnames=0 "
    "firmware_class.path=/firmware"
)
_OUT_OF_TIME = "the job is out of time"  # what init.sh tells the console
# The guest keeps its own time limit. The host's is for a kernel that hangs, and allows for an
# emulated clock that runs this much slower than its own.
_SLOWEST_CLOCK = 20


def inside() -> bool:
    """Whether this process runs in the guest."""
    return os.environ.get("APAGENT_GUEST") == "1"


@dataclass(frozen=True, slots=True)
class Outcome:
    status: int
    output: str  # standard output and error together


@dataclass(frozen=True, slots=True)
class Guest:
    scratch: Path  # writable; gets output.log, console.log and kernel.log
    radios: int = 2  # wlan0, wlan1, ... on phy0, phy1, ...
    timeout_s: float = 120  # by the guest's clock
    kernel: str | None = None  # a series, as for kernel.fetch
    systemd: bool = False  # boot systemd as PID 1, and run the command as a service
    shares: Sequence[Path] = ()  # more host folders to see, read-only
    files: Mapping[str, str] = field(default_factory=dict)  # texts to put in, by absolute path
    environment: Mapping[str, str] = field(default_factory=dict)

    def run(
        self,
        command: Sequence[str | Path],
        cwd: Path | None = None,
        on_line: Callable[[str], None] | None = None,
    ) -> Outcome:
        """Boot, run and stop. `on_line` gets each line of output as it is written."""
        host.require()
        image = kernel.fetch(self.kernel)
        _compile_imports()
        scratch = self.scratch.resolve()
        scratch.mkdir(parents=True, exist_ok=True)
        (scratch / "status").unlink(missing_ok=True)
        (scratch / "output.log").write_bytes(b"")
        folders = [*_outermost([*_system_folders(), *self.shares]), scratch]
        files = {
            **self.files,
            "/bench/mounts": _mount_table(folders),
            initramfs.JOB: self._job(command, cwd or scratch, scratch),
        }
        with tempfile.TemporaryDirectory() as work:
            archive = Path(work, "initramfs")
            initramfs.pack(archive, image, self._settings(), files)
            self._boot(_qemu(image, archive, folders), scratch, on_line)
        status = _text(scratch / "status").strip()
        if not status:
            console = _text(scratch / "console.log").strip().splitlines()
            if any(_OUT_OF_TIME in line for line in console):
                raise self._stopped(scratch)
            telling = [line for line in console if "Oops" in line or "panic" in line] or console
            raise BenchError(
                f"the guest stopped early: {' / '.join(telling[-3:])} (see {scratch}/console.log)"
            )
        return Outcome(int(status), _text(scratch / "output.log"))

    def pytest(self, *selection: str | Path, root: Path = _PROJECT) -> Outcome:
        """Run pytest inside, from the folder `root`."""
        options = ["-p", "no:cacheprovider", "-p", "pytest_mock", "--tb=short", "--durations=5"]
        python = ["env", "PYTEST_DISABLE_PLUGIN_AUTOLOAD=1", sys.executable]
        return self.run([*python, "-m", "pytest", *options, *selection], cwd=root)

    def _settings(self) -> dict[str, object]:
        init = f"/bench/busybox sh {initramfs.JOB}"
        if self.systemd:
            init = "/usr/lib/systemd/systemd --unit=bench.service --show-status=no"
        return {"RADIOS": self.radios, "DEADLINE": math.ceil(self.timeout_s), "INIT": init}

    def _job(self, command: Sequence[str | Path], cwd: Path, scratch: Path) -> str:
        environment = {
            "APAGENT_GUEST": "1",
            "HOME": "/root",
            "LANG": "C.UTF-8",
            "PATH": f"{Path(sys.executable).parent}:{host.SYSTEM_PATH}",
            "PYTHONDONTWRITEBYTECODE": "1",
            "PYTHONPATH": os.pathsep.join(_import_path()),
            "PYTHONUNBUFFERED": "1",
            **self.environment,
        }
        assignments = [f"{name}={value}" for name, value in environment.items()]
        words = shlex.join(["/usr/bin/env", "-i", *assignments, *map(str, command)])
        return (
            f"cd {shlex.quote(str(scratch))}\n"
            f"(cd {shlex.quote(str(cwd))} && exec {words}) </dev/null >>output.log 2>&1\n"
            "echo $? >status\n"
            "/bench/busybox dmesg >kernel.log\n"
            "exec /bench/busybox reboot -f\n"  # which ends QEMU
        )

    def _boot(self, qemu: list[str], scratch: Path, on_line: Callable[[str], None] | None) -> None:
        deadline = time.monotonic() + _SLOWEST_CLOCK * self.timeout_s
        with (scratch / "console.log").open("wb") as console:
            process = subprocess.Popen(
                qemu, stdin=subprocess.DEVNULL, stdout=console, stderr=subprocess.STDOUT
            )
        try:
            with (scratch / "output.log").open("rb") as output:
                rest, running = b"", True
                while running:
                    time.sleep(0.1)
                    running = process.poll() is None
                    *lines, rest = (rest + output.read()).split(b"\n")
                    for line in lines if on_line else ():
                        assert on_line
                        on_line(line.decode(errors="replace"))
                    if running and time.monotonic() > deadline:
                        raise self._stopped(scratch)
        finally:
            process.kill()
            process.wait()

    def _stopped(self, scratch: Path) -> BenchError:
        return BenchError(f"the guest was stopped after {self.timeout_s:g} s (see {scratch})")


def _qemu(image: kernel.Kernel, archive: Path, folders: Sequence[Path]) -> list[str]:
    words = [host.program("setpriv"), "--pdeathsig", "KILL"]  # it never outlives this process
    words += [host.program("qemu-system-x86_64"), "-nodefaults", "-no-user-config", "-no-reboot"]
    words += _processor()
    # Some wheels need x86-64-v2; wider vector units are slow to emulate.
    words += ["-cpu", "Nehalem,+rdrand", "-m", "1536"]
    words += ["-nic", "none", "-display", "none", "-serial", "stdio"]
    words += ["-kernel", str(image.image), "-initrd", str(archive), "-append", _KERNEL_OPTIONS]
    for number, folder in enumerate(folders):
        path = str(folder).replace(",", ",,")
        access = "" if number == len(folders) - 1 else ",readonly=on"
        words += [
            "-virtfs",
            f"local,path={path},mount_tag=share{number},security_model=none,multidevs=remap{access}",
        ]
    return words


def _processor() -> list[str]:
    if host.has_kvm():  # QEMU takes the first that works
        cores = min(4, len(os.sched_getaffinity(0)))
        return ["-accel", "kvm", "-accel", "tcg,thread=multi", "-smp", str(cores)]
    # While this CPU works, its clock counts instructions, of 2 ns each. So a slow or busy host
    # makes a run longer, but makes no beacon, round or reply late.
    return ["-accel", "tcg", "-icount", "shift=1,sleep=on"]


def _mount_table(folders: Sequence[Path]) -> str:
    """The last folder is the scratch folder, which the host reads while the guest writes."""
    options = ["ro,cache=loose"] * (len(folders) - 1) + ["rw"]
    return "".join(f"share{n} {options[n]} {folder}\n" for n, folder in enumerate(folders))


def _import_path() -> list[str]:
    """Where this process found its packages, if a fresh Python would not look there."""
    prefixes = (sys.prefix, sys.base_prefix)
    folders = dict.fromkeys([_PROJECT, *(folder.parent for folder in _package_folders())])
    return [str(path) for path in folders if not any(map(path.is_relative_to, prefixes))]


def _package_folders() -> list[Path]:
    specs = map(importlib.util.find_spec, _IMPORTED_IN_GUEST)
    return [Path(spec.origin).parent for spec in specs if spec and spec.origin]


def _system_folders() -> list[Path]:
    folders = ["/usr", "/etc/alternatives", sys.prefix, sys.base_prefix, *_import_path()]
    link = Path(sys.executable)
    while link.is_symlink():  # a venv's python is a chain of links
        link = Path(os.path.normpath(link.parent / link.readlink()))
        folders.append(str(link.parent))
    return [Path(folder) for folder in folders if folder != "/bin" and os.path.isdir(folder)]


def _outermost(folders: Iterable[Path]) -> list[Path]:
    """Each folder by its given and its real path, less those inside another."""
    paths = {path for folder in folders for path in (folder.absolute(), folder.resolve())}
    return sorted(path for path in paths if not paths.intersection(path.parents))


def _compile_imports() -> None:
    for folder in _package_folders():
        if os.access(folder, os.W_OK):
            compileall.compile_dir(folder, quiet=2)


def _text(path: Path) -> str:
    return path.read_text(errors="replace") if path.exists() else ""
