#!/usr/bin/python3 -BIS
"""Starts apagent from ../share/apagent, on Debian's libraries and none that pip put beside them."""

import os
import sys

LIBRARIES = "/usr/lib/python3/dist-packages"
OLDEST_PYROUTE2 = [0, 7, 9]


def has_old_pyroute2() -> bool:
    """Debian 12's imports well but lacks the parser hook, so every reply would look empty."""
    for name in os.listdir(LIBRARIES):
        if name.startswith("pyroute2-"):
            parts = name.split("-")[1].split(".")
            return [int(part) for part in parts if part.isdigit()] < OLDEST_PYROUTE2
    return False


prefix = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
sys.path += [os.path.join(prefix, "share", "apagent"), LIBRARIES]
if has_old_pyroute2():
    sys.modules["pyroute2"] = None  # type: ignore[assignment]  # iw then does the work

from apagent.cli import main  # noqa: E402

sys.exit(main())
