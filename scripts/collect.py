"""Lays out the router's program under a prefix: bin/apagent, and all its code in lib/apagent.

pip fetches the libraries, unless the variable LIBRARIES names a folder that already holds them.
Nothing is written to the checkout or to pip's cache.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Sequence
from importlib import metadata, util
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]


def collect(prefix: Path, requirements: Sequence[str], interpreter: str | None = None) -> None:
    library = prefix / "lib/apagent"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(PROJECT / "apagent", library / "apagent", ignore=ignore)
    with tempfile.TemporaryDirectory(dir=prefix) as work:
        folder = os.environ.get("LIBRARIES") or _fetch(requirements, Path(work))
        for requirement in requirements:
            _copy_library(re.split(r"[^\w.-]", requirement)[0], folder, library)

    launcher = (PROJECT / "scripts/launcher.py").read_text()
    if interpreter:  # without `site`, as nothing comes from the system's packages
        launcher = f"#!{interpreter} -BIS\n" + launcher.partition("\n")[2]
    (prefix / "bin").mkdir()
    (prefix / "bin/apagent").write_text(launcher)
    for path in prefix.rglob("*"):  # whatever the clone's umask was
        path.chmod(0o755 if path.is_dir() or path.parent == prefix / "bin" else 0o644)


def _fetch(requirements: Sequence[str], work: Path) -> str:
    python, environment = sys.executable, {**os.environ, "TMPDIR": str(work.resolve())}
    if not util.find_spec("pip"):
        python = str(work / "venv/bin/python")
        venv = [sys.executable, "-m", "venv", str(work / "venv")]
        if subprocess.run(venv, capture_output=True, env=environment).returncode:
            sys.exit("This Python has no pip. On Debian: sudo apt-get install python3-pip")
    options = ["--quiet", "--no-cache-dir", "--no-compile", "--no-deps", "--prefer-binary"]
    options += ["--disable-pip-version-check", "--target", str(work / "libraries")]
    environment["PIP_ROOT_USER_ACTION"] = "ignore"
    pip = [python, "-B", "-m", "pip", "install", *options, *requirements]
    if subprocess.run(pip, env=environment).returncode:
        sys.exit("pip could not fetch the libraries. With no network, set LIBRARIES=FOLDER.")
    return str(work / "libraries")


def _copy_library(name: str, folder: str, target: Path) -> None:
    """Its code and its metadata, which holds the licence."""
    found = next(iter(metadata.distributions(name=name, path=[folder])), None)
    if found is None or not found.files:
        sys.exit(f"{folder} does not hold {name}. Fill it with: pip install --target FOLDER {name}")
    for file in found.files:
        # PyYAML's C part is not used, and without it the tree suits any CPU.
        if file.parts[0] not in ("..", "bin") and file.suffix not in (".pyc", ".so"):
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file.locate(), target / file)


if __name__ == "__main__":
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    collect(Path(sys.argv[1]), project["dependencies"], sys.argv[2])
