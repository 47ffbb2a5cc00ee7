"""The trials behind `benchmarks.policies`.

Each is kept on disk under a digest of the source code, so that sections share their runs and an
interrupted benchmark carries on where it stopped.
"""

import hashlib
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import joblib
import numpy as np

from hil.air import papers
from hil.air.airtime import Scenario, Simulation
from hil.air.events import Interferer
from hil.air.trials import run_all

Result = TypeVar("Result")

JAM_AIRTIME = 0.8
BURST_S = 20.0
WATCH_S = 600.0
PROBED_APS = 10
_ROOT = Path(__file__).resolve().parents[1]
_SOURCES = ("apagent/round.py", "apagent/core/*.py", "hil/air/*.py", "benchmarks/policies_runs.py")


class Store:
    def __init__(self, folder: Path) -> None:
        digest = hashlib.sha256()
        for pattern in _SOURCES:
            for path in sorted(_ROOT.glob(pattern)):
                digest.update(path.read_bytes())
        self._memory = joblib.Memory(folder / digest.hexdigest()[:16], verbose=0)

    def run(
        self, function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], label: str
    ) -> list[Result]:
        return run_all(self._memory.cache(function), tasks, label)


def paper_trials(scenario: papers.PaperScenario, seeds: range) -> list[tuple[int | None, bool]]:
    """Each trial's rounds, and whether the checker accepts where it ended."""
    trials = (papers.run_trial(scenario, seed) for seed in seeds)
    return [(trial.rounds, not papers.faults(scenario, trial.end)) for trial in trials]


@dataclass(frozen=True)
class Probes:
    alone_s: list[float]  # until an AP left a channel that only it heard jammed; infinite if never
    together_s: list[float]  # the same, with the channel jammed across the whole site
    moved_after_burst: list[bool]
    moved_anyway: list[bool]  # the same APs over the same time, with no burst


def probe(scenario: Scenario, seed: int) -> Probes:
    """Let a site settle, then try each disturbance on its own copy of it."""
    settled = Simulation(scenario, seed)
    for _ in range(scenario.rounds):
        settled.step()
    saved, now_s, air = pickle.dumps(settled), settled.time_s, settled.air
    channels = [air.channels.blocks[block].channel for block in air.block]
    aps = np.random.default_rng(seed).permutation(len(channels))[:PROBED_APS].tolist()

    def watch(watched: list[int], *sources: Interferer) -> list[float]:
        copy = pickle.loads(saved)
        copy.interferers = sources
        left_s: dict[int, float] = {}
        while copy.time_s < now_s + WATCH_S and len(left_s) < len(watched):
            copy.step()
            for ap in watched:
                if copy.air.block[ap] != air.block[ap]:
                    left_s.setdefault(ap, copy.time_s - now_s)
        return [left_s.get(ap, np.inf) for ap in watched]

    jams = [Interferer(channels[ap], JAM_AIRTIME, now_s, heard_by=(ap,)) for ap in aps]
    # Bursts start at different moments of a round, so most of them touch one round more.
    starts_s = now_s + np.arange(len(aps)) / len(aps) * scenario.settings.round_seconds
    bursts = [
        replace(jam, from_s=from_s, until_s=from_s + BURST_S)
        for jam, from_s in zip(jams, starts_s.tolist(), strict=True)
    ]
    sharing = [ap for ap, channel in enumerate(channels) if channel == jams[0].channel]
    return Probes(
        [watch([ap], jam)[0] for ap, jam in zip(aps, jams, strict=True)],
        watch(sharing, replace(jams[0], heard_by=None)),
        [watch([ap], burst)[0] < np.inf for ap, burst in zip(aps, bursts, strict=True)],
        [left_s < np.inf for left_s in watch(aps)],
    )
