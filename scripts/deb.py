"""Builds the Debian package in the folder that is named. It needs neither root nor a network.

The same sources give the same bytes. Every date is SOURCE_DATE_EPOCH, or else the last commit's.
"""

import gzip
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from email.utils import formatdate
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
DEB = PROJECT / "deb"
CONFFILE = "etc/apagent/apagent.yaml"
MAINTAINER_SCRIPTS = ("preinst", "postinst", "prerm", "postrm")
PAGES = ("configuration.md", "config-details.md", "monitoring.md", "troubleshooting.md")

Files = dict[str, bytes]  # by path from the root


def build(folder: Path) -> Path:
    if not shutil.which("dpkg-deb"):
        sys.exit("That needs dpkg-deb, from the package dpkg.")
    version = _find(r'^__version__ = "(.+)"', PROJECT / "apagent/__init__.py")
    date_s = _source_date_s()
    files = _program() | _documents(version, date_s)
    files |= _control_files(files, version)
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"apagent_{version}_all.deb"
    with tempfile.TemporaryDirectory() as work:
        tree, archive = Path(work, "tree"), Path(work, target.name)
        _lay_out(files, tree, date_s)
        words = ["dpkg-deb", "--root-owner-group", "-Zxz", "-z6", "--build", tree, archive]
        environment = {**os.environ, "SOURCE_DATE_EPOCH": str(date_s)}
        if subprocess.run(words, env=environment, stdout=subprocess.DEVNULL).returncode:
            sys.exit(1)  # it has said why
        shutil.copyfile(archive, target)
    return target


def _find(pattern: str, path: Path) -> str:
    return str(re.findall(pattern, path.read_text(), re.MULTILINE)[0])


def _source_date_s() -> int:
    if given := os.environ.get("SOURCE_DATE_EPOCH"):
        if not re.fullmatch(r"[0-9]{1,10}", given):
            sys.exit(f"SOURCE_DATE_EPOCH must be whole seconds since 1970, not {given!r}.")
        return int(given)
    if shutil.which("git") and (PROJECT / ".git").exists():
        words = ["git", "log", "-1", "--no-show-signature", "--format=%ct"]
        if committed := subprocess.run(words, cwd=PROJECT, capture_output=True).stdout:
            return int(committed)
    return int(max(path.stat().st_mtime for path in _sources()))  # as in an unpacked archive


def _sources() -> list[Path]:
    """All of apagent/, whatever the kind of file, but for what Python and editors leave."""
    return [
        path
        for path in (PROJECT / "apagent").rglob("*")
        if path.is_file()
        and not re.search(r"/\.|/__pycache__/|~$", path.relative_to(PROJECT).as_posix())
    ]


def _program() -> Files:
    unit = (PROJECT / "systemd/apagent.service").read_bytes()
    return {
        **{f"usr/share/apagent/{p.relative_to(PROJECT)}": p.read_bytes() for p in _sources()},
        "usr/bin/apagent": (DEB / "launcher.py").read_bytes(),
        "usr/lib/systemd/system/apagent.service": unit.replace(b"/usr/local/bin/", b"/usr/bin/"),
        "usr/share/python3/runtime.d/apagent.rtupdate": (DEB / "apagent.rtupdate").read_bytes(),
        CONFFILE: (PROJECT / "config/apagent.yaml").read_bytes(),
    }


def _documents(version: str, date_s: int) -> Files:
    maintainer = _find(r"^Maintainer: (.+)", DEB / "control")
    changelog = (
        f"apagent ({version}) unstable; urgency=medium\n\n"
        f"  * Version {version}. The git history of the source lists its changes.\n\n"
        f" -- {maintainer}  {formatdate(date_s).replace('-0000', '+0000')}\n"
    )
    day = time.strftime("%Y-%m-%d", time.gmtime(date_s))
    manual = (DEB / "apagent.8").read_text().replace("@VERSION@", version).replace("@DATE@", day)
    texts = {
        "usr/share/man/man8/apagent.8": manual.encode(),
        "usr/share/doc/apagent/changelog": changelog.encode(),
        **{f"usr/share/doc/apagent/{n}": (PROJECT / "docs" / n).read_bytes() for n in PAGES},
    }
    return {
        **{f"{name}.gz": gzip.compress(text, mtime=0) for name, text in texts.items()},
        "usr/share/doc/apagent/copyright": (DEB / "copyright").read_bytes(),
    }


def _control_files(files: Files, version: str) -> Files:
    size_kib = sum(-(-len(content) // 1024) for content in files.values())
    control = (DEB / "control").read_text()
    common = (DEB / "common.sh").read_text().split("\n", 2)[2]  # less its heading
    texts = {
        "control": control.replace("@VERSION@", version).replace("@SIZE_KIB@", str(size_kib)),
        "conffiles": f"/{CONFFILE}\n",
        "md5sums": "".join(
            f"{hashlib.md5(files[name], usedforsecurity=False).hexdigest()}  {name}\n"
            for name in sorted(files.keys() - {CONFFILE})
        ),
    }
    for name in MAINTAINER_SCRIPTS:
        texts[name] = (DEB / name).read_text().replace(". deb/common.sh\n", f"\n{common}")
    return {f"DEBIAN/{name}": text.encode() for name, text in texts.items()}


def _lay_out(files: Files, tree: Path, date_s: int) -> None:
    for name, content in files.items():
        (tree / name).parent.mkdir(parents=True, exist_ok=True)
        (tree / name).write_bytes(content)
    for path in (tree, *tree.rglob("*")):  # whatever the umask is
        path.chmod(0o755 if path.is_dir() or path.read_bytes().startswith(b"#!") else 0o644)
        os.utime(path, (date_s, date_s))


if __name__ == "__main__":
    try:
        print(f"Built {build(Path(sys.argv[1]))}")
    except OSError as error:
        sys.exit(f"The package was not built: {error}")
