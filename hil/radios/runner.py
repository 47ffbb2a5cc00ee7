"""Runs scenarios, one after another in one guest, and collects their results."""

import json
import pickle
import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hil.radios.guest import Guest
from hil.radios.host import BenchError
from hil.radios.scenario import PATIENCE_S, Scenario, Setup, Step

Result = dict[str, Any]


def run_scenarios(
    scenarios: Sequence[Scenario],
    guest: Guest,
    setup: Setup | None = None,
    say: Callable[[str], None] | None = None,
) -> dict[str, Result]:
    """Results by name. The logs of each scenario are in the scratch folder, under its name."""
    scratch = guest.scratch.resolve()
    for scenario in scenarios:
        (scratch / scenario.name).mkdir(parents=True)
        for path in map(Path, scenario.files):
            shutil.copyfile(path, scratch / scenario.name / path.name)
    (scratch / "job.pickle").write_bytes(pickle.dumps((tuple(scenarios), setup or Setup())))
    timeout_s = PATIENCE_S + sum(3 * PATIENCE_S + _longest_s(each.steps) for each in scenarios)
    guest = replace(guest, radios=scenarios[0].radios, timeout_s=timeout_s)
    try:
        output = guest.run([sys.executable, "-m", "hil.radios.inside"], on_line=say).output
        trouble = "the bench stopped: " + "".join(output.strip().splitlines()[-1:])
    except BenchError as error:
        if not (scratch / scenarios[0].name / "bench.log").exists():
            raise  # it never started
        trouble = str(error)
    finally:
        (scratch / "job.pickle").unlink()
    return {scenario.name: _result(scratch / scenario.name, trouble) for scenario in scenarios}


def _result(folder: Path, trouble: str) -> Result:
    path = folder / "result.json"
    if path.exists():
        return {**json.loads(path.read_text()), "logs": str(folder)}
    unknown: Result = {"client_disconnects": None, "aps": {}}
    return {"passed": False, **unknown, "failures": [trouble], "logs": str(folder)}


def _longest_s(steps: Iterable[Step]) -> float:
    """Each step has its own time limit, so this one matters only if the guest hangs."""
    return sum(
        step.seconds + max(map(_longest_s, step.episodes))
        if step.episodes
        else (step.within_s or PATIENCE_S) + 10 * step.rounds
        for step in steps
    )
