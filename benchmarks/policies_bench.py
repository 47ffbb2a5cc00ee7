"""What the sections of `benchmarks.policies` share: their runs, their tables and their targets."""

import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from apagent.core.settings import Settings
from benchmarks.policies_cost import Meter
from benchmarks.policies_store import Store
from hil.air.airtime import Scenario, run_trial
from hil.air.figures import EXPECTED, NS3, Figure
from hil.air.generate import is_generated
from hil.air.lifelike import LIFELIKE
from hil.air.results import Trial
from hil.air.site import Site, middle_of
from hil.air.sitefile import load_site
from hil.ns3.judge import Options
from hil.ns3.judging import judged

Row = Sequence[object]

_TESTS = {"at least": operator.ge, "over": operator.gt, "at most": operator.le}


@dataclass(frozen=True)
class Target:
    site: str
    figure: str
    value: float
    test: str  # one of _TESTS
    bound: float
    text: str = ""  # of the value, where it has an interval
    aim: bool = False  # to miss an aim is no failure

    @property
    def met(self) -> bool:
        return bool(_TESTS[self.test](self.value, self.bound))


@dataclass(frozen=True)
class Bench:
    folder: Path
    sites: dict[str, Site]
    street: str
    seeds: int
    side_seeds: int
    owners: int
    hours: float  # when all APs run the policy
    owner_hours: float
    rivals: tuple[str, ...]
    ns3: bool
    store: Store
    radar_sites: tuple[str, ...]
    radar_seeds: int
    tested: int | None  # the most APs of a plan that ns-3 tests
    ns3_cpu: Meter = field(default_factory=Meter)
    missed: list[Target] = field(default_factory=list)

    @property
    def figures(self) -> tuple[Figure, ...]:
        """Those on which the targets are judged: speed, the slowest tenth, and any delay."""
        return NS3 if self.ns3 else EXPECTED

    def scenario(self, site: str, policy: str = "guided", one_owner: bool = False) -> Scenario:
        hours, owned = (self.owner_hours, 1) if one_owner else (self.hours, None)
        return Scenario(self.sites[site], Settings(policy), hours, air=LIFELIKE, owned=owned)

    def simulated(self, scenarios: Mapping[str, Scenario], seeds: int) -> dict[str, list[Trial]]:
        tasks = [(each, seed) for each in scenarios.values() for seed in range(1, seeds + 1)]
        trials = iter(self.store.run(run_trial, tasks, tasks[0][0].site.title))
        return {label: [next(trials) for _ in range(seeds)] for label in scenarios}

    def trials(
        self, scenarios: Mapping[str, Scenario], seeds: int, options: Options | None = None
    ) -> dict[str, list[Trial]]:
        """Simulated, and then judged unless ns-3 is left out."""
        trials = self.simulated(scenarios, seeds)
        return self.judged(trials, options) if self.ns3 else trials

    def judged(
        self, trials: Mapping[str, list[Trial]], options: Options | None = None
    ) -> dict[str, list[Trial]]:
        every = [trial for each in trials.values() for trial in each]
        options = options or Options()
        options = replace(options, most_tested=self.tested or options.most_tested)
        with self.ns3_cpu.running():
            done = iter(judged(every, options, self.store.folder / "ns3"))
        return {label: [next(done) for _ in each] for label, each in trials.items()}

    def check(self, targets: Sequence[Target]) -> None:
        self.missed.extend(target for target in targets if not target.met and not target.aim)
        rows = [
            (
                target.site,
                target.figure,
                target.text or f"{target.value:.3g}",
                f"{target.test} {target.bound:g}{', an aim' if target.aim else ''}",
                "yes" if target.met else "**no**",
            )
            for target in targets
        ]
        table(("site", "figure", "measured", "target", "met"), rows)


def heading(title: str, method: str) -> None:
    print(f"## {title}\n\n{method}\n", flush=True)


def table(headings: Sequence[str], rows: Iterable[Row]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(str(cell).replace("\n", " ") for cell in row) + " |")
    print(flush=True)


def site_in(folder: Path, name: str) -> Site:
    if is_generated(name):
        return load_site(name)
    if part := re.fullmatch(r"(.+):(\d{1,9})", name, re.ASCII):
        return middle_of(site_in(folder, part[1]), int(part[2]))
    matrix = folder / f"{name}_rssi.csv"
    return load_site(folder / f"{name}.csv", matrix if matrix.exists() else None)
