import tarfile

import pytest

from tests.packaging.tools import PREFIX, make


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
