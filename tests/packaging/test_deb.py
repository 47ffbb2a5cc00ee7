"""The Debian package, built and installed under a root of its own. test_services.py runs it."""

import argparse
import gzip
import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from apagent import cli
from tests.packaging.dpkg import dpkg, make_database
from tests.packaging.tools import CONFIG, HERE, PROJECT, files_in, make, need, run

DEBIAN_LIBRARIES = Path("/usr/lib/python3/dist-packages")
UNIT = "usr/lib/systemd/system/apagent.service"
OWN_UNIT = "etc/systemd/system/apagent.service"
LINK = "etc/systemd/system/multi-user.target.wants/apagent.service"
KEPT = {CONFIG: "policy: cfl\n", "var/lib/apagent/state-phy0.json": "{}"}


@pytest.fixture(scope="module")
def contents(package):
    run("dpkg-deb", "--raw-extract", package, package.parent / "contents")
    return package.parent / "contents"


@pytest.fixture
def root(tmp_path, package):
    make_database(tmp_path / "var/lib/dpkg", package)
    (tmp_path / "run").mkdir()
    return tmp_path


@pytest.fixture
def checkout(tmp_path):
    """A copy of what the build reads, with no git history."""
    for name in ("apagent", "config", "deb", "docs", "mk", "scripts", "systemd"):
        shutil.copytree(PROJECT / name, tmp_path / name, copy_function=shutil.copyfile)
    shutil.copy(PROJECT / "Makefile", tmp_path)
    return tmp_path


def write(root, texts):
    for name, text in texts.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


def read(root, names):
    return {name: (root / name).read_text() for name in names}


def installed(root):
    """Its files, less the records of dpkg and its helper."""
    return {name for name in files_in(root) if not re.match("var/lib/(dpkg|systemd)/", name)}


def link(root, name, target):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    (root / name).symlink_to(target)


def install_from_source(root, tree, prefix="/usr/local", enabled=True):
    """What `make install` leaves, without the seconds that it spends on the libraries."""
    unit = f"{prefix[1:]}/lib/systemd/system/apagent.service" if "usr" in prefix else OWN_UNIT
    files = {
        f"{prefix[1:]}/{name}": (tree / "opt/apagent" / name).read_text()
        for name in ("bin/apagent", "lib/apagent/apagent/cli.py")
    }
    files[unit] = (tree / OWN_UNIT).read_text().replace("/opt/apagent", prefix)
    write(root, KEPT | files)
    if enabled:
        link(root, LINK, f"/{unit}")


def test_lintian_finds_no_error(package):
    run(need("lintian"), "--no-cfg", "--fail-on", "error", package)


def test_the_scripts_pass_shellcheck(contents):
    scripts = [*contents.glob("DEBIAN/p*"), *contents.rglob("*.rtupdate"), HERE / "writable-usr.sh"]
    run(need("shellcheck"), "--exclude=SC2034", *scripts)  # each gets all the shared variables


def test_it_holds_every_file_of_the_program_and_the_same_bytes_from_any_checkout(checkout):
    write(checkout, {"apagent/a/b.css": "", "apagent/cli.py~": "", "apagent/.cli.py.swp": ""})
    words = [need("make"), "-C", checkout, "deb", f"PYTHON={sys.executable}"]
    run(*words, "SOURCE_DATE_EPOCH=1700000000", "DEB_DIR=first")
    for path in checkout.rglob("*.py"):
        path.chmod(0o700)
        os.utime(path, (5, 5))
    run(*words, "SOURCE_DATE_EPOCH=1700000000", "TZ=XYZ-14", "LC_ALL=C", umask=0o077)
    (first,), (second,) = checkout.glob("first/*"), checkout.glob("build/*")
    assert first.read_bytes() == second.read_bytes()

    run("dpkg-deb", "--extract", first, checkout / "out")
    wanted = {name for name in files_in(PROJECT / "apagent") if "__pycache__" not in name}
    assert files_in(checkout / "out/usr/share/apagent/apagent") == {*wanted, "a/b.css"}


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ("PATH=/nowhere", "That needs dpkg-deb"),
        ("PYTHON=/nowhere", "That needs Python 3.11"),
        ("SOURCE_DATE_EPOCH=today", "whole seconds"),
        ("DEB_DIR=Makefile", "File exists"),
    ],
)
def test_a_build_that_cannot_be_done_says_why(checkout, variable, message):
    python = f"PYTHON={sys.executable}"
    done = run(need("make"), "-s", "-C", checkout, "deb", python, variable, status=2)
    cause, _ = done.stderr.splitlines()  # make adds a line
    assert message in cause


def test_the_manual_page_covers_every_command_and_flag_and_no_other(contents):
    page = gzip.decompress((contents / "usr/share/man/man8/apagent.8.gz").read_bytes()).decode()
    page = page.replace("\\-", "-")

    def described(text):
        return set(re.findall(r"(?<![\w-])--?[a-z-]+", " ".join(re.findall(r"\.TP\n(.*)", text))))

    def flags(parser):
        return {flag for action in parser._actions for flag in action.option_strings}

    parser = cli._parser()
    (commands,) = (a.choices for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    common = described(page.partition(".SH COMMANDS")[0])
    assert common == flags(parser) | {"--config"}
    sections = re.findall(r"(?ms)^\.SS (\S+)(.*?)(?=^\.S[SH] )", page)
    assert {name: described(text) for name, text in sections} == {
        name: flags(command) - common for name, command in commands.items()
    }


def test_the_log_works_on_debians_structlog_and_the_clock_on_its_ntplib(package, tmp_path):
    """Both are older than what pip is asked for."""
    for name in ("structlog", "ntplib.py"):
        (tmp_path / name).symlink_to((DEBIAN_LIBRARIES / name).resolve(strict=True))
    words = [sys.executable, "-B", "-m", "pytest", "-p", "no:cacheprovider", "-m", "not radios"]
    tests = ["tests/daemon/test_log.py", "tests/daemon/test_clock.py"]
    run(*words, *tests, cwd=PROJECT, env={**os.environ, "PYTHONPATH": str(tmp_path)})


@pytest.mark.parametrize(("version", "usable"), [("0.7.2", False), ("0.7.11", True)])
def test_the_command_hides_a_pyroute2_that_is_too_old(tmp_path, version, usable):
    launcher = (PROJECT / "deb/launcher.py").read_text()
    texts = {
        "bin/apagent": launcher.replace(str(DEBIAN_LIBRARIES), str(tmp_path / "debian")),
        "share/apagent/apagent/cli.py": "def main(): import pyroute2",
        "debian/pyroute2/__init__.py": "",
        f"debian/pyroute2-{version}.dist-info/METADATA": "",
    }
    write(tmp_path, texts)
    done = run(sys.executable, "-BIS", tmp_path / "bin/apagent", status=0 if usable else 1)
    assert usable or "import of pyroute2 halted" in done.stderr


def test_install_upgrade_remove_and_purge(root, package, older_package):
    dpkg(root, "--install", older_package)
    assert (root / LINK).is_symlink()
    assert list(root.glob("usr/share/apagent/apagent/core/__pycache__/agent.*.pyc"))
    write(root, KEPT)
    (root / LINK).unlink()
    assert not dpkg(root, "--install", package).stderr
    assert not (root / LINK).is_symlink()
    assert not (root / "usr/share/apagent/apagent/dropped").exists()
    done = run(root / "usr/bin/apagent", "check-config", root / CONFIG, "--json", cwd="/")
    assert json.loads(done.stdout)["policy"] == "cfl"
    page = run(root / "usr/bin/apagent", "report", "--config", root / CONFIG, "-o", "-").stdout
    assert "<style" in page and "<script" in page
    dpkg(root, "--remove", "apagent")
    assert read(root, installed(root)) == KEPT
    dpkg(root, "--purge", "apagent")
    assert not list(root.rglob("*apagent*"))


@pytest.mark.parametrize(
    ("prefix", "enabled"),
    [("/usr/local", True), ("/usr/local", False), ("/usr", True), ("/opt/apagent", False)],
)
def test_it_takes_over_from_make_install(root, tree, package, contents, prefix, enabled):
    install_from_source(root, tree, prefix, enabled)
    (root / CONFIG).chmod(0o600)
    done = dpkg(root, "--install", package)
    assert f"Took over from the copy in {prefix}," in done.stdout and not done.stderr
    assert read(root, KEPT) == KEPT and (root / CONFIG).stat().st_mode & 0o777 == 0o600
    others = {name for name in installed(root) - files_in(contents) if "__pycache__" not in name}
    assert others | {CONFIG} == {*KEPT, *[LINK] * enabled}
    assert not enabled or os.readlink(root / LINK) == f"/{UNIT}"
    assert not dpkg(root, "--verify", "apagent").stdout.replace(f"??5?????? c /{CONFIG}\n", "")

    dpkg(root, "--install", package)
    assert read(root, KEPT) == KEPT and (root / LINK).is_symlink() == enabled


def test_the_owners_changes_to_the_unit_follow_the_command(root, tree, package):
    install_from_source(root, tree)
    edit = "ExecStart={}/bin/apagent run --dry-run\nExecStop=/usr/local/bin/apagent-mail\n"
    names = (OWN_UNIT, f"{OWN_UNIT}.d/override.conf")
    write(root, dict.fromkeys(names, edit.format("/usr/local")))
    done = dpkg(root, "--install", package)
    assert read(root, names) == dict.fromkeys(names, edit.format("/usr"))
    assert f"{OWN_UNIT} is used in place of the package's own" in done.stderr


def test_a_config_alone_is_kept_and_a_masked_service_is_not_enabled(root, package):
    write(root, KEPT)
    link(root, OWN_UNIT, os.devnull)
    dpkg(root, "--install", package)
    assert read(root, KEPT) == KEPT and not (root / LINK).is_symlink()


@pytest.mark.parametrize("ending", ["--purge", "--remove"])
def test_an_install_that_was_never_finished_costs_nothing(root, tree, package, ending):
    install_from_source(root, tree)
    before = read(root, installed(root) - {LINK})
    dpkg(root, "--unpack", package)
    dpkg(root, ending, "apagent")
    assert read(root, before) == before and (root / LINK).is_symlink()
    assert not (root / f"{OWN_UNIT}.d").exists()
    dpkg(root, "--install", package)
    assert read(root, KEPT) == KEPT


def test_a_failed_unpacking_changes_nothing(root, tree, package):
    install_from_source(root, tree)
    before = installed(root)
    (root / "var/lib/dpkg/info/iw.list").write_text("/usr/bin/apagent\n")
    write(root, {"usr/bin/apagent": ""})
    assert "trying to overwrite" in dpkg(root, "--install", package, status=1).stderr
    assert installed(root) == {*before, "usr/bin/apagent"} and read(root, KEPT) == KEPT


def test_it_refuses_a_config_that_needs_a_newer_pyroute2(root, tree, package):
    install_from_source(root, tree)
    write(root, {CONFIG: "backend: nl80211\n"})
    before = installed(root)
    assert "Set 'backend: auto'" in dpkg(root, "--install", package, status=1).stderr
    assert installed(root) == before


@pytest.mark.parametrize("target", ["install", "uninstall"])
def test_make_refuses_to_touch_an_installed_package(root, package, target):
    dpkg(root, "--unpack", package)
    before = files_in(root)
    done = make(target, DESTDIR=root, PREFIX="/usr", status=2)
    assert "The Debian package apagent is installed" in done.stderr
    assert files_in(root) == before
