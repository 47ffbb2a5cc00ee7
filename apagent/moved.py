"""Keeps the names that have moved importable from their old paths."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# A module that is gone, and those in which its names now are.
MOVED: dict[str, tuple[str, ...]] = {
    "apagent.core.candidates": ("apagent.core.guard.candidates",),
    "apagent.core.followers": ("apagent.core.guard.wariness",),
    "apagent.core.limits": ("apagent.core.guard.limits",),
    "apagent.core.moves": ("apagent.core.guard.moves",),
    "apagent.core.options": ("apagent.core.guard.options",),
}


class _OldPaths:
    """A finder and loader, which Python asks only after it has found no such file."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The default will do."""

    def exec_module(self, module: ModuleType) -> None:
        for path in MOVED[module.__name__]:
            names = vars(import_module(path))
            vars(module).update((name, names[name]) for name in names if not name.startswith("_"))


def install() -> None:
    sys.meta_path.append(_OldPaths())
