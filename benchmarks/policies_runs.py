"""The trials behind `benchmarks.policies` that are more than a plain run."""

import io
import pickle
import tempfile
from argparse import ArgumentParser
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

import numpy as np

from apagent.trace.contents import survey_trace
from hil.air import papers
from hil.air.airtime import Scenario, Simulation
from hil.air.events import Interferer
from hil.air.site import Floats
from hil.recordings import desk
from hil.recordings.commands import import_

JAM_AIRTIME = 0.85
WATCH_S = 900.0
SERIES_STEP_S = 60


def paper_trials(scenario: papers.PaperScenario, seeds: range) -> list[tuple[int | None, bool]]:
    """Each trial's rounds, and whether the checker accepts where it ended."""
    trials = (papers.run_trial(scenario, seed) for seed in seeds)
    return [(trial.rounds, not papers.faults(scenario, trial.end)) for trial in trials]


def jams(scenario: Scenario, seed: int, tries: int) -> list[float]:
    """The seconds that APs take to leave a jammed channel; infinite for one that stays.

    At moments spread over the run, a copy of the site has one managed AP's channel jammed.
    """
    simulation, rng = Simulation(scenario, seed), np.random.default_rng(seed)
    left_s = []
    for share in (np.arange(tries) + rng.random(tries)) / tries:
        while simulation.round < share * scenario.rounds:
            simulation.step()
        copy = pickle.loads(pickle.dumps(simulation))
        managed, air, from_s = list(copy.strategy.agents), copy.air, copy.time_s
        block = air.block[rng.choice(managed)]
        copy.interferers = (Interferer(air.channels.blocks[block].channel, JAM_AIRTIME, from_s),)
        staying = [ap for ap in managed if air.block[ap] == block]
        while staying and copy.time_s < from_s + WATCH_S:
            copy.step()
            left_s += [copy.time_s - from_s for ap in staying if air.block[ap] != block]
            staying = [ap for ap in staying if air.block[ap] == block]
        left_s += [np.inf] * len(staying)
    return left_s


def repeated(scenario: Scenario, seed: int) -> int:
    """The switches of the first AP, when the second is a repeater that follows it everywhere."""
    simulation = Simulation(scenario, seed)
    air = simulation.air
    for _ in range(scenario.rounds):
        simulation.step()
        if air.on[1] and air.block[1] != air.block[0]:
            air.place(1, air.block[0])
    return simulation.result().switches


def replayed(scenario: Scenario, seed: int) -> tuple[float, float]:
    """The agent's foreign airtime on a series of counters, and that of the best fixed channel."""
    mhz, busy = _series(scenario, seed)
    rows = [
        f"{step * SERIES_STEP_S},{channel_mhz},{step * SERIES_STEP_S * 1000},{busy_ms:.0f},0"
        for step, totals_ms in enumerate(np.cumsum([0 * busy[0], *busy], 0) * SERIES_STEP_S * 1000)
        for channel_mhz, busy_ms in zip(mhz, totals_ms, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        series, trace = Path(folder, "series.csv"), Path(folder, "trace.jsonl")
        series.write_text("\n".join(["time,freq,cat,cbt,ctt", *rows]))
        import_.add_arguments(parser := ArgumentParser())
        with redirect_stdout(io.StringIO()):
            import_.run(parser.parse_args([str(series), "-o", str(trace)]))
        contents = survey_trace(trace)
        rounds = desk.play(
            contents, desk.pick_radio(contents), scenario.settings, seed, scenario.rounds
        )
        met = [
            busy[int(at.tick.time_s / SERIES_STEP_S) % len(busy), mhz.index(block.primary_mhz)]
            for at in rounds
            if (block := at.state.block)
        ]
    return float(np.mean(met)), float(busy.mean(axis=0).min())


def _series(scenario: Scenario, seed: int) -> tuple[list[int], Floats]:
    """The candidate channels, and by step and channel the airtime that the owner's AP hears."""
    settings = replace(scenario.settings, policy="installed", round_seconds=SERIES_STEP_S)
    scenario = replace(scenario, settings=settings)
    simulation = Simulation(scenario, seed)
    air, busy = simulation.air, []
    ap, choices = simulation.managed.index(True), list(air.channels.choices)
    for _ in range(scenario.rounds):
        simulation.step()
        air.draw_loads(air.present_loads())
        views = (air.view(ap, block) for block in choices)
        heard = [sum(air.loads[other] * part for other, _, part in view.loud) for view in views]
        busy.append(np.minimum(1, heard if air.jam is None else heard + air.jam[ap, choices]))
    return [air.channels.blocks[block].primary_mhz for block in choices], np.array(busy)
