"""Keeps the names that have moved importable from their old paths."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

# A module that is gone or has become a package, and those in which its names now are.
# A package that is gone lists none, as each of its modules has a row.
MOVED: dict[str, tuple[str, ...]] = {
    "apagent.core.candidates": ("apagent.core.guard.candidates",),
    "apagent.core.choice": ("apagent.core.policy.protocol",),
    "apagent.core.estimate": ("apagent.core.measure.estimate",),
    "apagent.core.explain": ("apagent.core.explain.reasons",),
    "apagent.core.followers": ("apagent.core.guard.wariness",),
    "apagent.core.guided": ("apagent.core.policy.guided",),
    "apagent.core.limits": ("apagent.core.guard.limits",),
    "apagent.core.moves": ("apagent.core.guard.moves",),
    "apagent.core.neighbours": ("apagent.core.measure.neighbours",),
    "apagent.core.notices": ("apagent.core.explain.notices",),
    "apagent.core.options": ("apagent.core.guard.options",),
    "apagent.core.policy": ("apagent.core.policy.factory",),
    "apagent.core.senses": ("apagent.core.measure.senses",),
    "apagent.core.stations": ("apagent.core.measure.stations",),
    "apagent.core.survey": ("apagent.core.measure.survey",),
    "apagent.core.textbook": ("apagent.core.policy.textbook",),
    "apagent.core.verdict": ("apagent.core.measure.verdict",),
    "apagent.daemon.tracefile": ("apagent.trace.tracefile",),
    "apagent.radio.replay": ("apagent.trace.replay",),
    "apagent.recorder": ("apagent.trace.recorder",),
    "apagent.settingsfile": ("apagent.config.settingsfile",),
    "apagent.yamlfile": ("apagent.config.yamlfile",),
    "apagent.yamlnode": ("apagent.config.yamlnode",),
    "hil.air.commands": (),
    "hil.air.commands.compare": ("hil.commands.compare",),
    "hil.air.commands.demo": ("hil.commands.demo",),
    "hil.air.commands.options": ("hil.commands.options",),
    "hil.air.commands.output": ("hil.commands.output",),
    "hil.air.commands.simulate": ("hil.commands.simulate",),
    "hil.air.commands.tune": ("hil.commands.tune",),
    "hil.air.commands.values": ("hil.values",),
    "hil.air.tuning_trace": ("hil.recordings.tuning_trace",),
}


class _OldPaths:
    """A finder and loader, which Python asks only after it has found no such file."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=not MOVED[name])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The default will do."""

    def exec_module(self, module: ModuleType) -> None:
        path = module.__name__
        if len(MOVED[path]) == 1:  # the very module, so that setting a name in it has its effect
            sys.modules[path] = import_module(MOVED[path][0])
        else:
            vars(module).update(_names(path))


def old_names(package: str) -> Callable[[str], object]:
    """A `__getattr__` for a package that has taken the place of a module."""

    def find(name: str) -> object:
        # Python also asks here before it imports a submodule.
        is_submodule = name.startswith("_") or find_spec(f"{package}.{name}") is not None
        if is_submodule or name not in _names(package):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return _names(package)[name]

    return find


def _names(old_path: str) -> dict[str, object]:
    modules = [vars(import_module(path)) for path in MOVED[old_path]]
    return {name: each[name] for each in modules for name in each if not name.startswith("_")}


def install() -> None:
    sys.meta_path.append(_OldPaths())
