import shutil
import sys
import zipfile

import pytest

from tests.packaging.tools import PROJECT, files_in, run

PACKAGES = ("apagent", "hil")
BUILD = "import sys, setuptools.build_meta as backend; backend.build_wheel(sys.argv[1])"


def test_the_wheel_holds_every_module_and_data_file(tmp_path):
    pytest.importorskip("setuptools", "70.1")
    source = tmp_path / "source"
    for package in PACKAGES:
        ignore = shutil.ignore_patterns("__pycache__", ".*", "*~")
        shutil.copytree(PROJECT / package, source / package, ignore=ignore)
    wanted = files_in(source)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(PROJECT / name, source)
    run(sys.executable, "-c", BUILD, tmp_path, cwd=source)

    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted
        (points,) = (name for name in wheel.namelist() if name.endswith("entry_points.txt"))
        assert wheel.read(points).decode().split()[1::3] == ["apagent", "apagent-hil"]
    assert "hil/radios/scenarios/three-neighbours.yaml" in wanted
