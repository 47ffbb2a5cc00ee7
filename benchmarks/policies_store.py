"""Keeps finished trials on disk, so that sections share them and a benchmark can be resumed.

A result is stored under all that bears on it: its arguments, which hold the site's content, every
file that its function imports, near or far, and the versions of Python and the libraries. A
baseline runs none of the agent's code, so a change there leaves its results valid. ns-3's results
are kept by `hil.ns3`, under the plan itself, the C++ source and the version of ns-3.
"""

import ast
import hashlib
import platform
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from importlib import metadata
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar

import joblib

from hil.air.airtime import BASELINES, Scenario, run_trial
from hil.air.trials import run_all

Result = TypeVar("Result")

ROOT = Path(__file__).resolve().parents[1]
AGENT_MODULES = frozenset(("apagent.core.agent", "apagent.round"))


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def run(
        self, function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], label: str
    ) -> list[Result]:
        return run_all(_recall, [(self.folder, function, task) for task in tasks], label)


def sources(root: Path, module: str, left_out: frozenset[str] = frozenset()) -> list[Path]:
    """The files under `root` that a module needs, with any data files that lie beside them."""
    found: set[Path] = set()
    seen, waiting = set(left_out), [module]
    while waiting:
        name = waiting.pop()
        if not name or name in seen:
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        stem = root.joinpath(*name.split("."))
        for path in (stem.with_suffix(".py"), stem / "__init__.py"):
            if path.is_file():
                found.add(path)
                waiting += _imports(path, ".".join(path.parent.relative_to(root).parts))
    beside = (path for folder in {path.parent for path in found} for path in folder.iterdir())
    data = {path for path in beside if path.is_file() and path.suffix != ".py"}
    return sorted(found | {path for path in data if not path.name.startswith(".")})


def digest(root: Path, module: str, left_out: frozenset[str] = frozenset()) -> str:
    libraries = sorted({f"{each.name} {each.version}" for each in metadata.distributions()})
    whole = hashlib.sha256(repr((sys.version, platform.machine(), libraries)).encode())
    for path in sources(root, module, left_out):
        whole.update(repr((path.relative_to(root).as_posix(), path.read_bytes())).encode())
    return whole.hexdigest()[:16]


# Each worker reads the source as it starts, since it may have been edited since the run began.
_loaded_digest = cache(digest)


def _recall(folder: Path, function: Callable[..., Result], task: tuple[Any, ...]) -> Result:
    scenario = task[0]
    rival = isinstance(scenario, Scenario) and scenario.settings.policy in BASELINES
    left_out = AGENT_MODULES if rival and function is run_trial else frozenset()
    key = _loaded_digest(ROOT, function.__module__, left_out)
    result: Result = joblib.Memory(folder / key, verbose=0).cache(function)(*task)
    return result


def _imports(path: Path, package: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)
