"""Packs the guest's first file system: busybox, modules, a small /etc and the job to run."""

import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from hil.radios.host import FIRMWARE, program
from hil.radios.kernel import Kernel

JOB = "/bench/job"

_ETC = {
    # `network` is the user that OpenWrt runs hostapd as.
    "/etc/passwd": "root:x:0:0::/root:/bin/sh\nnetwork:x:101:101::/:/bin/false\n"
    "nobody:x:65534:65534::/:/bin/false\n",
    "/etc/group": "root:x:0:\nnetwork:x:101:\nnetdev:x:102:\nnogroup:x:65534:\n",
    "/etc/hosts": "127.0.0.1 localhost\n",
    "/etc/machine-id": "0123456789abcdef0123456789abcdef\n",
    "/etc/systemd/system/bench.service": "[Unit]\nFailureAction=poweroff-immediate\n"
    f"[Service]\nExecStart=/bench/busybox sh {JOB}\n",
}


def pack(
    target: Path, kernel: Kernel, settings: Mapping[str, object], files: Mapping[str, str]
) -> None:
    """`settings` are variables for init.sh; `files` are texts by their paths in the guest."""
    variables = "".join(f"{name}={shlex.quote(str(value))}\n" for name, value in settings.items())
    with tempfile.TemporaryDirectory() as name:
        tree = Path(name)
        for path, text in {**_ETC, **files, "/bench/settings": variables}.items():
            _place(tree / "root" / path.lstrip("/"), text.encode(errors="surrogateescape"))
        busybox = Path(program("busybox")).read_bytes()
        _place(tree / "bin/busybox", busybox)
        _place(tree / "root/bench/busybox", busybox)
        _place(tree / "init", Path(__file__).with_name("init.sh").read_bytes())
        if Path("/etc/ld.so.cache").exists():
            shutil.copyfile("/etc/ld.so.cache", tree / "root/etc/ld.so.cache")
        for database in ("regulatory.db", "regulatory.db.p7s"):
            # Debian's kernels trust the copy that Debian signed.
            content = (FIRMWARE / f"{database}-debian").read_bytes()
            _place(tree / "firmware" / database, content)
            _place(tree / "root/firmware" / database, content)
        shutil.copytree(kernel.modules, tree / "modules")
        _archive(tree, target)


def _place(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    path.chmod(0o755 if content.startswith((b"#!", b"\x7fELF")) else 0o644)


def _archive(tree: Path, target: Path) -> None:
    paths = sorted(tree.rglob("*"))
    for folder in filter(Path.is_dir, paths):
        folder.chmod(0o755)  # whatever the user's umask
    names = "".join(f"{path.relative_to(tree)}\n" for path in paths)
    with target.open("wb") as file:
        words = [program("cpio"), "--create", "--format=newc", "--owner=0:0", "--quiet"]
        subprocess.run(words, cwd=tree, input=names.encode(), stdout=file, check=True)
