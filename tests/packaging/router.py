"""A root file system that has only what OpenWrt would: busybox, iw and a small Python.

The programs are this machine's. The Python is cut up as OpenWrt's packages feed cuts it, in
lang/python/python3/files, and like that one it holds bytecode only.
"""

import importlib.util
import py_compile
import re
import shutil
import sys
import sysconfig
from pathlib import Path

import yaml

from hil.radios.host import program
from tests.packaging.tools import HERE, run

# What python3-light leaves to other packages.
SPLIT = {
    "python3-asyncio": "asyncio _asyncio",
    "python3-cgi": "cgi cgitb",
    "python3-codecs": "unicodedata _codecs_cn _codecs_hk _codecs_iso2022 _codecs_jp _codecs_kr "
    "_codecs_tw",
    "python3-ctypes": "ctypes _ctypes",
    "python3-dbm": "dbm _dbm _gdbm",
    "python3-decimal": "decimal _decimal",
    "python3-distutils": "distutils",
    "python3-email": "email",
    "python3-lib2to3": "lib2to3",
    "python3-logging": "logging",
    "python3-lzma": "lzma _lzma",
    "python3-multiprocessing": "multiprocessing _multiprocessing",
    "python3-ncurses": "curses _curses _curses_panel",
    "python3-openssl": "ssl _ssl _hashlib",
    "python3-pydoc": "doctest pydoc pydoc_data",
    "python3-readline": "readline",
    "python3-sqlite3": "sqlite3 _sqlite3",
    "python3-unittest": "unittest",
    "python3-urllib": "urllib",
    "python3-uuid": "uuid _uuid",
    "python3-venv": "venv ensurepip",
    "python3-webbrowser": "webbrowser",
    "python3-xml": "xml xmlrpc _elementtree pyexpat",
    "none": "idlelib test tkinter _tkinter turtledemo site-packages sitecustomize",
}
# Those that the scripts may use. OpenWrt's default busybox has them all.
APPLETS = "sh cat cp dirname kill mkdir mv rm sleep tar gzip touch".split()  # noqa: SIM905
STANDARD_LIBRARY = f"usr/lib/python{sys.version_info.major}.{sys.version_info.minor}"


def absent_modules(packages):
    """python3-urllib depends on python3-email."""
    present = {*packages, *(["python3-email"] if "python3-urllib" in packages else [])}
    return {name for key, names in SPLIT.items() if key not in present for name in names.split()}


def build_python(root, packages):
    """Puts usr/bin/python3 and its library in `root`. It runs there with or without chroot."""
    source, target = Path(sysconfig.get_path("stdlib")), root / STANDARD_LIBRARY
    absent = absent_modules(packages)
    for path in source.iterdir():
        if path.stem not in absent:
            _copy_bytecode(path, target)
    for extension in (source / "lib-dynload").glob("*.so"):
        if extension.name.partition(".")[0] not in absent:
            _copy(extension, target / "lib-dynload" / extension.name)
    if "python3-yaml" in packages:
        _copy_bytecode(Path(yaml.__file__).parent, target)
    # Some builds of Python have a few of them inside the interpreter.
    built_in = sorted(absent.intersection(sys.builtin_module_names))
    (target / "sitecustomize.py").write_text(
        f"import sys\nsys.modules.update(dict.fromkeys({built_in}))\n"
    )
    _copy(Path(sys.executable).resolve(), root / "usr/bin/python3")


def build_router(root, packages):
    build_python(root, packages)
    _copy(program("iw"), root / "usr/sbin/iw")
    _copy(program("busybox"), root / "bin/busybox")
    for applet in APPLETS:
        (root / "bin" / applet).symlink_to("busybox")
    _copy(HERE / "rc.common", root / "etc/rc.common")
    (root / "etc/openwrt_release").touch()
    programs = [root / "usr/bin/python3", root / "usr/sbin/iw", *root.rglob("*.so")]
    listed = run("ldd", *programs).stdout
    for library in set(re.findall(r"(/\S+) \(0x", listed)):
        name = Path(library).name
        _copy(library, root / ("lib64" if name.startswith("ld-linux") else "lib") / name)


def _copy_bytecode(path, folder):
    for source in path.rglob("*.py") if path.is_dir() else [path] * (path.suffix == ".py"):
        target = folder / source.relative_to(path.parent).with_suffix(".pyc")
        cached = Path(importlib.util.cache_from_source(source))
        if cached.exists() and cached.stat().st_mtime >= source.stat().st_mtime:
            _copy(cached, target)
        else:
            py_compile.compile(source, target)


def _copy(source, target):
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, target)
