"""Builds the OpenWrt bundle. It holds source, which suits every CPU and every Python from 3.11."""

import re
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

from collect import PROJECT, collect

# These are in no feed. A later release might need a module that a small Python lacks.
LIBRARIES = ("ntplib==0.4.0", "structlog==26.1.0")
LUCI_RESOURCES = "files/www/luci-static/resources/apagent"


def build(folder: Path) -> Path:
    (version,) = re.findall(r'__version__ = "(.*)"', (PROJECT / "apagent/__init__.py").read_text())
    target = folder / "apagent-openwrt.tar.gz"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as work:
        top = Path(work, "apagent-openwrt")
        collect(top / "files/usr", LIBRARIES)
        ignore = shutil.ignore_patterns("Makefile", "__pycache__")
        shutil.copytree(PROJECT / "openwrt", top, ignore=ignore, dirs_exist_ok=True)
        (top / "version").write_text(f"{version}\n")
        for name in ("chart.js", "chart.css"):  # LuCI's page draws the report's chart
            shutil.copy(PROJECT / "apagent/report" / name, top / LUCI_RESOURCES)
        with tarfile.open(Path(work, target.name), "w:gz", format=tarfile.GNU_FORMAT) as archive:
            archive.add(top, top.name, filter=_as_root)
        Path(work, target.name).replace(target)
    return target


def _as_root(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid = member.gid = 0
    member.uname = member.gname = "root"
    member.mode = 0o755 if member.mode & 0o100 else 0o644
    return member


if __name__ == "__main__":
    try:
        bundle = build(Path(sys.argv[1]))
    except OSError as error:
        sys.exit(f"Cannot build the bundle: {error}")
    print(f"Built {bundle} ({bundle.stat().st_size / 1000:.0f} kB). To install it:")
    print(f"  ssh root@ROUTER 'tar -xzf - -C /tmp && sh /tmp/apagent-openwrt/install.sh' <{bundle}")
