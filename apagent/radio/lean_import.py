"""Import one part of a package without the rest.

pyroute2's `__init__` loads all that it offers, down to an SQL database and a process pool: 9 MB or
more, where we use one socket class.
"""

import importlib
import importlib.util
import sys
import threading
from typing import Any

_lock = threading.Lock()  # each radio opens on a thread of its own


def defer_package(name: str) -> None:
    """Make submodules importable now, and run `__init__` only if one of its names is used."""
    with _lock:
        if name in sys.modules:
            return
        spec = importlib.util.find_spec(name)
        if spec is None or spec.loader is None:
            return  # the import itself will say so
        package, loader = importlib.util.module_from_spec(spec), spec.loader

        def attribute(key: str) -> Any:
            if importlib.util.find_spec(f"{name}.{key}"):
                return importlib.import_module(f"{name}.{key}")
            del package.__dict__["__getattr__"]
            loader.exec_module(package)
            return getattr(package, key)

        package.__dict__["__getattr__"] = attribute
        sys.modules[name] = package
