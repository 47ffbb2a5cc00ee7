"""Fetches one of Debian's kernels into the user's cache. It is never installed on the host."""

import lzma
import os
import re
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from apagent.textfile import cause
from hil.radios.host import BenchError, cache_folder, output_of

DEFAULT = "default"
_LAYOUT = 2  # raise it when _MODULES or the folder's contents change
_XZ_MAGIC = b"\xfd7zXZ\0"
_PVH_NOTE = b"\x12\0\0\0Xen\0"
_MODULES = (
    *("virtio_pci", "9pnet_virtio", "9p"),
    *("ccm", "ctr", "cmac", "gcm", "ghash_generic"),  # for WPA2; no modprobe runs in the guest
    "mac80211_hwsim",
)


@dataclass(frozen=True, slots=True)
class Kernel:
    image: Path
    modules: Path  # a folder whose files load in the order of their names


def fetch(series: str | None = None) -> Kernel:
    """The kernel of a series such as "6.12"; else of $APAGENT_KERNEL; else Debian's usual one."""
    series = series or os.environ.get("APAGENT_KERNEL") or DEFAULT
    if series != DEFAULT and not re.fullmatch(r"\d+\.\d+", series):
        raise BenchError(f"{series!r} is not a kernel series. Name one like 6.12.")
    folder = cache_folder() / f"kernel-{series}-v{_LAYOUT}"
    if not folder.is_dir():
        try:
            _fill(folder, _package(series))
        except OSError as error:
            raise BenchError(
                f"cannot keep the guest's kernel in {folder.parent}: {cause(error)}. "
                "Set XDG_CACHE_HOME to a folder with 1 GB free."
            ) from error
    return Kernel(folder / "image", folder / "modules")


def _package(series: str) -> str:
    """The package that holds the image, which Debian's meta-packages point to."""
    prefix = "" if series == DEFAULT else re.escape(series) + r"\."
    offered = output_of("apt-cache", "search", "--names-only", r"^linux-image-([0-9.]+-)?amd64$")
    for meta in sorted((line.split()[0] for line in offered.splitlines()), key=len):
        depends = output_of("apt-cache", "depends", meta)
        if found := re.search(rf"Depends: (linux-image-(?=\d){prefix}\S+)", depends):
            return found[1]
    wanted = "kernel" if series == DEFAULT else f"{series} kernel"
    raise BenchError(f"apt offers no Debian {wanted} for the guest. Run: sudo apt-get update")


def _fill(folder: Path, package: str) -> None:
    print(f"Fetching {package} into {folder}, once", file=sys.stderr)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as name:
        work = Path(name)
        try:
            output_of("apt-get", "download", package, cwd=work)
        except BenchError as error:
            raise BenchError(f"{error}. If apt's lists are old: sudo apt-get update") from error
        output_of("dpkg-deb", "-x", next(work.glob("*.deb")), work / "tree")
        _pick(work / "tree", work / "picked")
        try:
            (work / "picked").rename(folder)
        except OSError:
            if not folder.is_dir():  # else another run was quicker
                raise


def _pick(tree: Path, target: Path) -> None:
    (target / "modules").mkdir(parents=True)
    image = next(tree.glob("boot/vmlinuz-*"))
    release = image.name.removeprefix("vmlinuz-")
    (target / "image").write_bytes(_unpacked(image.read_bytes()))
    base = tree if (tree / "lib/modules").is_dir() else tree / "usr"
    output_of("depmod", "-b", base, release)
    plan = output_of(
        "modprobe", "-C", os.devnull, "-d", base, "-S", release, "--show-depends", "-a", *_MODULES
    )
    paths = dict.fromkeys(re.findall(r"^insmod (.+\.ko(?:\.xz)?)", plan, re.MULTILINE))
    for number, path in enumerate(map(Path, paths)):
        code = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
        (target / "modules" / f"{number:02}-{path.name.removesuffix('.xz')}").write_bytes(code)


def _unpacked(image: bytes) -> bytes:
    """An emulated CPU takes seconds to unpack it. QEMU boots the bare kernel if it has PVH."""
    with suppress(ValueError, lzma.LZMAError):
        bare = lzma.LZMADecompressor().decompress(image[image.index(_XZ_MAGIC) :])
        if _PVH_NOTE in bare:
            return bare
    return image
