"""The names of the last release still import from where they were."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from apagent.moved import MOVED

RELEASED = {
    "apagent.core.candidates": "candidates is_legal has_radar needs_radar_check power_limit_dbm",
    "apagent.core.followers": "Wariness",
    "apagent.core.limits": "DAY_S LOOKS_PER_DAY SwitchLimits LookBudget",
    "apagent.core.moves": "Move Moves",
    "apagent.core.options": "Options",
    "apagent.core.choice": "Setting ChannelBelief Policy",
    "apagent.core.estimate": "Estimator",
    "apagent.core.explain": "explain_verdict explain_hold percent",
    "apagent.core.guided": "GuidedPolicy",
    "apagent.core.neighbours": "CARRIER_SENSE_DBM",
    "apagent.core.notices": "Notices",
    "apagent.core.policy": "make_policy",
    "apagent.core.senses": "Senses",
    "apagent.core.stations": "clients_of uplink_share",
    "apagent.core.survey": "clean_noise clean_signal busy_share SurveyMeter",
    "apagent.core.textbook": "TextbookPolicy",
    "apagent.core.verdict": "judge drowned_sinr_db",
    "apagent.daemon.tracefile": "TraceFile",
    "apagent.radio.replay": "ReplayRadio",
    "apagent.recorder": "record_radio WINDOW_S",
    "apagent.settingsfile": "read_settings settings_document SETTINGS_KEYS",
    "apagent.yamlfile": "parse_yaml read_yaml Node",
    "apagent.yamlnode": "Node repeated_key",
    "hil.air.commands.compare": "add_arguments run",
    "hil.air.commands.demo": "add_arguments run",
    "hil.air.commands.options": "add_shared scenario_from",
    "hil.air.commands.output": "print_study write_report",
    "hil.air.commands.simulate": "add_arguments run",
    "hil.air.commands.tune": "add_arguments run",
    "hil.air.commands.values": "number whole channels",
    "hil.air.tuning_trace": "trace_sampler",
}


@pytest.mark.parametrize("path", [path for path in MOVED if MOVED[path]])
def test_an_old_path_gives_the_very_same_objects(path):
    for name in RELEASED[path].split():
        homes = [vars(import_module(new)) for new in MOVED[path]]
        assert any(getattr(import_module(path), name) is home.get(name) for home in homes)


def test_a_name_set_through_an_old_path_has_its_effect(monkeypatch):
    monkeypatch.setattr("apagent.recorder.WINDOW_S", 0.25)
    assert import_module("apagent.trace.recorder").WINDOW_S == 0.25


def test_an_old_path_of_the_bench_works_as_the_first_import():
    script = "from hil.air.commands import values; print(values.__name__)"
    out = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[1])
    assert out.split() == [b"hil.values"]


def test_other_paths_still_fail():
    with pytest.raises(ModuleNotFoundError):
        import_module("apagent.core.nothing")
