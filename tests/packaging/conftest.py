import tarfile

import pytest

from apagent import __version__
from tests.packaging.tools import PREFIX, make, need, run


@pytest.fixture(scope="session")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    make("openwrt", BUNDLE_DIR=folder)
    return folder / "apagent-openwrt.tar.gz"


@pytest.fixture(scope="session")
def unpacked(bundle):
    with tarfile.open(bundle) as archive:
        archive.extraction_filter = lambda member, path: member
        archive.extractall(bundle.parent)
    return bundle.parent / "apagent-openwrt"


@pytest.fixture(scope="session")
def package(tmp_path_factory):
    need("dpkg-deb")
    folder = tmp_path_factory.mktemp("package")
    make("deb", DEB_DIR=folder)
    return folder / f"apagent_{__version__}_all.deb"


@pytest.fixture(scope="session")
def older_package(package, tmp_path_factory):
    """The same under a lower version, with a module that the present one lacks."""
    tree = tmp_path_factory.mktemp("older") / "tree"
    run("dpkg-deb", "--raw-extract", package, tree)
    control = tree / "DEBIAN/control"
    control.write_text(control.read_text().replace(f"Version: {__version__}", "Version: 0.0.1"))
    (tree / "usr/share/apagent/apagent/dropped").mkdir()
    (tree / "usr/share/apagent/apagent/dropped/__init__.py").touch()
    older = package.with_name("older.deb")
    run("dpkg-deb", "--root-owner-group", "-Zgzip", "--build", tree, older)
    return older


@pytest.fixture(scope="session")
def spy(tmp_path_factory):
    """A folder for PATH, whose systemctl only leaves a mark."""
    folder = tmp_path_factory.mktemp("spy")
    (folder / "systemctl").write_text(f"#!/bin/sh\ntouch {folder}/called\n")
    (folder / "systemctl").chmod(0o755)
    return folder


@pytest.fixture(scope="session")
def tree(tmp_path_factory, spy):
    root = tmp_path_factory.mktemp("installed") / "a root"
    make("install", DESTDIR=root, PREFIX=PREFIX, path=str(spy))
    return root.rename(root.with_name("root"))
