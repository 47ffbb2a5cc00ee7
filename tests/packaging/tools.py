import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

HERE = Path(__file__).parent
PROJECT = HERE.parents[1]
PACKAGES = (PROJECT / "openwrt/packages").read_text().split()
PREFIX = "/opt/apagent"  # the guest's /usr is read-only
CONFIG = "etc/apagent/apagent.yaml"


def run(*words, status=0, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def need(program):
    in_ci = os.environ.get("CI", "").lower() in ("true", "1")
    give_up = pytest.fail if in_ci else pytest.skip
    return shutil.which(program) or give_up(f"{program} is not installed")


def make(target, *, status=0, path=None, **variables):
    """The libraries come from this Python's own, so the tests need no network."""
    assert target in ("deb", "openwrt") or variables["DESTDIR"], "never install on this machine"
    variables = {"PYTHON": sys.executable, "LIBRARIES": sysconfig.get_path("purelib"), **variables}
    words = [f"{name}={value}" for name, value in variables.items()]
    environment = {"PATH": os.pathsep.join(filter(None, (path, os.environ["PATH"])))}
    return run(need("make"), "-s", "-C", PROJECT, target, *words, status=status, env=environment)


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}
