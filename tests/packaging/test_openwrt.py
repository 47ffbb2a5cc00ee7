import os
import re

import pytest

from apagent.config import Config, load_config
from tests.packaging import router
from tests.packaging.tools import CONFIG, HERE, PACKAGES, PROJECT, files_in, need, run

HOOK = "etc/hotplug.d/ntp/25-apagent"
UCI = "etc/config/apagent"
PLUGIN = "usr/libexec/rpcd/apagent"
LUCI = {
    PLUGIN,
    *(f"usr/share/{folder}/luci-app-apagent.json" for folder in ("rpcd/acl.d", "luci/menu.d")),
    "www/luci-static/resources/view/apagent.js",
    *(
        f"www/luci-static/resources/apagent/{name}"
        for name in ("chart.js", "chart.css", "settings.js", "state.js")
    ),
}
PATH_ONLY = {"PATH": os.environ["PATH"]}
IMPORT_ALL = """
import importlib, pkgutil, sys
sys.path.insert(0, sys.argv[1])
import apagent
modules = [module.name for module in pkgutil.walk_packages(apagent.__path__, "apagent.")]
for name in modules + sys.argv[2:]:
    try:
        importlib.import_module(name)
    except ImportError:
        print(name)
from apagent.trace.pseudonyms import Pseudonyms
Pseudonyms()
"""


@pytest.fixture(scope="module")
def small_python(tmp_path_factory):
    root = tmp_path_factory.mktemp("python")
    router.build_python(root, PACKAGES)
    return root / "usr/bin/python3"


@pytest.fixture
def install(unpacked, small_python, tmp_path):
    def call(*flags, status=0, destdir=tmp_path):
        path = os.pathsep.join((str(small_python.parent), os.environ["PATH"]))
        words = (need("busybox"), "ash", unpacked / "install.sh", *flags)
        return run(*words, status=status, env={"PATH": path, "DESTDIR": str(destdir)})

    return call


def test_the_bundle_is_small_and_carries_its_libraries_licences(bundle, unpacked):
    assert bundle.stat().st_size <= 500_000
    library = unpacked / "files/usr/lib/apagent"
    code = {path.name for path in library.iterdir() if path.suffix != ".dist-info"}
    assert code == {"apagent", "ntplib.py", "structlog"}
    for name in ("ntplib", "structlog"):
        texts = [path.read_text() for path in library.glob(f"{name}-*/**/LICENSE*")]
        assert any("Permission is hereby granted" in text for text in texts)


def test_the_declared_packages_suffice_for_every_module(unpacked, small_python):
    absent = {"pyroute2", "scapy", *router.absent_modules(PACKAGES)} - {"sitecustomize"}
    library = unpacked / "files/usr/lib/apagent"
    done = run(small_python, "-BIc", IMPORT_ALL, library, *absent - {"site-packages"})
    assert set(done.stdout.split()) == absent - {"site-packages"} | {"apagent.radio.nl80211"}


def test_the_feed_declares_the_same_packages():
    declared = re.search(r"^\s+DEPENDS:=(.*)", (PROJECT / "openwrt/Makefile").read_text(), re.M)
    assert declared[1].split() == [f"+{name}" for name in ("iw", *PACKAGES)]


def test_install_upgrade_and_removal_under_ash(install, tmp_path):
    install()
    assert load_config(tmp_path / UCI) == Config()
    assert files_in(tmp_path) > LUCI and CONFIG not in files_in(tmp_path)
    assert list((tmp_path / "usr/lib/apagent/structlog/__pycache__").iterdir())
    for program in ("usr/bin/apagent", "etc/init.d/apagent", PLUGIN):
        assert os.access(tmp_path / program, os.X_OK)
    kept = (tmp_path / "lib/upgrade/keep.d/apagent").read_text().splitlines()
    assert {"/etc/apagent/", f"/{UCI}"} < set(kept)

    stale, state = tmp_path / "usr/lib/apagent/stale.py", "etc/apagent/state/state-phy0.json"
    stale.touch()
    (tmp_path / state).parent.mkdir(parents=True)
    (tmp_path / state).touch()
    (tmp_path / CONFIG).write_text("polcy: cfl\n")
    before = files_in(tmp_path)
    assert "line 1" in install(status=1).stderr
    assert files_in(tmp_path) == before

    (tmp_path / CONFIG).write_text("policy: cfl\n")
    (tmp_path / UCI).write_text("config apagent\noption polcy cfl\n")
    assert "line 2" in install(status=1).stderr

    (tmp_path / UCI).write_text("config apagent\noption scan never\n")
    install()
    assert not stale.exists()
    install("--uninstall")
    assert files_in(tmp_path) == {CONFIG, UCI, state}
    assert load_config(tmp_path / UCI).settings.scan == "never"
    assert (tmp_path / CONFIG).read_text() == "policy: cfl\n"


def test_the_installer_refuses_an_unknown_flag(install, tmp_path):
    assert "Usage" in install("--dry-run", status=1).stderr
    assert not files_in(tmp_path)


def test_the_shipped_configs_examples_are_good(unpacked, tmp_path):
    text = (unpacked / "files" / UCI).read_text()
    (tmp_path / "apagent").write_text(re.sub(r"(?m)^#(?=\t|config)", "", text))
    ((_, settings),) = load_config(tmp_path / "apagent").radios
    assert settings.radar_channels and settings.channels == (1, 11)


def test_a_change_of_either_file_reloads(unpacked):
    script = 'procd_add_reload_trigger() { echo "$*"; }; . "$0"; service_triggers'
    done = run(need("busybox"), "ash", "-c", script, unpacked / "files/etc/init.d/apagent")
    assert done.stdout.split() == ["apagent", "wireless"]


def test_the_ntp_hook_follows_ntpd(unpacked, tmp_path):
    hook = tmp_path / "hook"
    hook.write_text((unpacked / "files" / HOOK).read_text().replace("/var/run", str(tmp_path)))
    for action, stratum, synchronised in [
        ("step", "16", False),
        ("stratum", "3", True),
        ("unsync", "3", False),
        ("periodic", "2", True),
        ("periodic", "", False),
    ]:
        run(need("busybox"), "ash", "-c", f". {hook}", env={"ACTION": action, "stratum": stratum})
        assert (tmp_path / "apagent/ntp-synchronised").exists() == synchronised


def test_the_scripts_pass_shellcheck():
    scripts = [*PROJECT.glob("scripts/*install*.sh"), HERE / "rc.common"]
    ours = ("install.sh", "files/etc/init.d/apagent", f"files/{HOOK}")
    run(need("shellcheck"), *scripts, *(PROJECT / "openwrt" / name for name in ours))


SDK = {
    "rules.mk": "INCLUDE_DIR=$(TOPDIR)\nINSTALL_DIR=mkdir -p\nCP=cp -fpR\nTAR=tar\n"
    "PKG_BUILD_DIR=$(TOPDIR)/build\nPKG_INSTALL_DIR=$(TOPDIR)/staged\n",
    "package.mk": "",
    "feeds/packages/lang/python/python3-package.mk": "all:\n\t$(Build/Prepare)\n"
    "\t$(Build/Compile)\n\t$(call Py3Package/apagent/install,$(TOPDIR)/root)\n"
    "\t$(call Package/luci-app-apagent/install,$(TOPDIR)/luci)\n"
    "\t@echo $(PKG_VERSION)\n",
}


def test_the_feeds_recipes_give_a_program_that_runs_as_bytecode(bundle, small_python, tmp_path):
    """A few lines stand in for the SDK, which then packs usr/lib/apagent without its source."""
    for name, text in SDK.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "apagent").symlink_to(PROJECT / "openwrt")
    variables = (f"TOPDIR={tmp_path}", f"APAGENT_BUNDLE={bundle}")
    version = run(need("make"), "-s", "-C", tmp_path / "apagent", *variables, env=PATH_ONLY).stdout
    root = tmp_path / "root"
    assert files_in(tmp_path / "luci") == LUCI and LUCI.isdisjoint(files_in(root))
    assert {CONFIG, UCI, HOOK, "etc/init.d/apagent", "lib/upgrade/keep.d/apagent"} < files_in(root)
    (tmp_path / "staged/usr/lib").rename(root / "usr/lib")
    run(small_python, "-m", "compileall", "-qb", root / "usr/lib")
    for source in list(root.rglob("*.py")):
        source.unlink()
    assert run(small_python, root / "usr/bin/apagent", "--version").stdout == f"apagent {version}"
    for config in (CONFIG, UCI):
        run(small_python, root / "usr/bin/apagent", "check-config", root / config)
