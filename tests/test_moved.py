"""The names of the last release still import from where they were."""

from importlib import import_module

import pytest

from apagent.moved import MOVED

RELEASED = {
    "apagent.core.candidates": "candidates is_legal has_radar needs_radar_check power_limit_dbm",
    "apagent.core.followers": "Wariness",
    "apagent.core.limits": "DAY_S LOOKS_PER_DAY SwitchLimits LookBudget",
    "apagent.core.moves": "Move Moves",
    "apagent.core.options": "Options",
}


@pytest.mark.parametrize("path", MOVED)
def test_an_old_path_gives_the_very_same_objects(path):
    for name in RELEASED[path].split():
        homes = [vars(import_module(new)) for new in MOVED[path]]
        assert any(getattr(import_module(path), name) is home.get(name) for home in homes)


def test_other_paths_still_fail():
    with pytest.raises(ModuleNotFoundError):
        import_module("apagent.core.nothing")
