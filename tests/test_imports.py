"""Imports go one way between folders. Lazy ones and those for type checking count too."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# A folder or module may import only those before it, so apagent never imports hil.
ORDER = {
    "apagent": (
        "moved __init__ errors textfile core config radio round trace daemon report doctor cli"
    ),
    "hil": "__init__ values air report recordings radios ns3 csp commands cli",
}
FOLDERS = [f"{package}.{name}" for package, names in ORDER.items() for name in names.split()]


def folder_of(name):
    package, inner, *_ = [*name.split("."), "__init__"]
    if package not in ORDER:
        return package
    return f"{package}.{'__init__' if inner.startswith('__') else inner}"


def imports(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def may_import(folder, other):
    if folder == "apagent.core":
        return other in (folder, "apagent.moved") or other in sys.stdlib_module_names
    return other.split(".")[0] not in ORDER or other in FOLDERS[: FOLDERS.index(folder) + 1]


def faults(root):
    for package in ORDER:
        for file in sorted((root / package).rglob("*.py")):
            path = file.relative_to(root)
            folder = folder_of(".".join(path.with_suffix("").parts))
            if folder not in FOLDERS:
                yield f"{folder} has no place in ORDER"
                continue
            for name in imports(file.read_bytes(), ".".join(path.parent.parts)):
                if not may_import(folder, folder_of(name)):
                    yield f"{path} imports {name}"


def test_imports_go_one_way():
    assert list(faults(ROOT)) == []


@pytest.mark.parametrize(
    ("path", "source", "name"),
    [
        ("apagent/radio/a.py", "from apagent.trace.air import Air", "apagent.trace.air.Air"),
        ("apagent/radio/a.py", "def later():\n    from apagent import trace", "apagent.trace"),
        ("apagent/radio/__init__.py", "from ..trace import air", "apagent.trace.air"),
        ("hil/air/a.py", "if TYPE_CHECKING:\n    import hil.ns3.judge", "hil.ns3.judge"),
        ("hil/ns3/a.py", "import apagent.recorder", "apagent.recorder"),  # an old path
        ("apagent/cli.py", "import hil", "hil"),
        ("apagent/core/guard/a.py", "import math, numpy", "numpy"),
        ("apagent/core/a.py", "from apagent import errors, moved", "apagent.errors"),
    ],
)
def test_an_import_the_wrong_way_is_found(tmp_path, path, source, name):
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).write_text(source)
    assert list(faults(tmp_path)) == [f"{path} imports {name}"]


def test_a_new_folder_needs_a_place(tmp_path):
    (tmp_path / "hil/new").mkdir(parents=True)
    (tmp_path / "hil/new/__init__.py").touch()
    assert list(faults(tmp_path)) == ["hil.new has no place in ORDER"]
