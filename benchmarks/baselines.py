"""Sweeps the settings of the baselines that have any, on one generated site of each kind.

The air is lifelike. Expected speeds are given over those of `central`, so that each site weighs
the same, and the fastest come first.
"""

import argparse
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from apagent.core.settings import Settings
from hil.air.airtime import Scenario
from hil.air.baselines import Tuning
from hil.air.generate import generate
from hil.air.lifelike import LIFELIKE
from hil.air.trials import run_each

_SITES = (("flats", 1), ("flats", 2), ("office", 1), ("houses", 1))
_GRIDS: dict[str, dict[str, tuple[Any, ...]]] = {
    "openwifi": {"openwifi_weakest_dbm": (-90, -85, -82, -79, -75, -70)},
    "try-random": {
        "busy_limit": (0.05, 0.15, 0.3),
        "measure_s": (60.0, 300.0),
        "cool_down_s": (900.0, 3600.0, 10800.0),
    },
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--hours", type=float, default=24.0)
    args = parser.parse_args()
    sites = [generate(kind, seed=seed) for kind, seed in _SITES]

    def measure(policy: str, tuning: Tuning) -> np.ndarray:
        """A row of speed and switches for each site. Those that choose once need one round."""
        hours, seeds = (args.hours if policy == "try-random" else 0.001), args.seeds
        scenarios = [
            Scenario(site, Settings(policy), hours, tuning=tuning, air=LIFELIKE) for site in sites
        ]
        runs = run_each(scenarios, range(1, seeds + 1), policy)
        rows = [[(t.expected_mbps, t.settled_switches_per_day) for t in run] for run in runs]
        return np.mean(rows, axis=1)

    yardstick = measure("central", Tuning())[:, 0]
    for policy, grid in _GRIDS.items():
        rows = []
        for point in product(*grid.values()):
            tuning = replace(Tuning(), **dict(zip(grid, point, strict=True)))
            speeds, switches = measure(policy, tuning).T
            rows.append((np.mean(speeds / yardstick), switches.mean(), point))
        print(f"## {policy}\n\n| {' | '.join(grid)} | speed over central | switches a day |")
        print("|---" * (len(grid) + 2) + "|")
        for ratio, per_day, point in sorted(rows, reverse=True):
            print(f"| {' | '.join(f'{v:g}' for v in point)} | {ratio:.3f} | {per_day:.1f} |")
        print(flush=True)


if __name__ == "__main__":
    main()
