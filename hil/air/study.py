"""Policies run on one site and the same seeds, and the tables that tell how they did."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from apagent.core.settings import POLICIES
from hil.air import figures, papers
from hil.air.airtime import Scenario
from hil.air.figures import EXPECTED, NS3, Figure, number
from hil.air.results import Assignment, Trial, mean, slowest, worst_tenth
from hil.air.statistics import centile, interval, summarise
from hil.air.trials import AnyScenario, run_each

Rows = figures.Rows
_REFERENCE = "acs-staggered"


@dataclass(frozen=True)
class Study:
    scenario: AnyScenario
    trials: dict[str, list[Trial]]  # by policy; the first is the one that a report shows in full

    @property
    def model(self) -> str:
        return self.scenario.model if isinstance(self.scenario, papers.PaperScenario) else "airtime"

    @property
    def policy(self) -> str:
        return next(iter(self.trials))

    @property
    def hours(self) -> float:
        return self.scenario.rounds * self.scenario.settings.round_seconds / 3600

    @property
    def reference(self) -> str | None:
        """The policy that the others are paired with: hostapd's selection, or else the last."""
        if len(self.trials) < 2 or self.model != "airtime":
            return None
        return _REFERENCE if _REFERENCE in self.trials else list(self.trials)[-1]

    @property
    def judged(self) -> bool:
        return self.trials[self.policy][0].judged is not None

    @property
    def owned(self) -> int | None:
        return self.scenario.owned if isinstance(self.scenario, Scenario) else None

    @property
    def region(self) -> str | None:
        return self.scenario.region if isinstance(self.scenario, Scenario) else None

    def description(self) -> str:
        site, trials = self.scenario.site, self.trials[self.policy]
        first, last = trials[0].seed, trials[-1].seed
        seeds = f"seed {first}" if first == last else f"seeds {first} to {last}"
        length = f"{'' if self.model == 'airtime' else 'at most '}{self.hours:.3g} h"
        air = f"{self.scenario.air.name} air, " if isinstance(self.scenario, Scenario) else ""
        text = (
            f"{site.title}: {len(site):,} simulated APs, {self.model} model, {air}{length} of "
            f"{self.scenario.settings.round_seconds:g} s rounds, {seeds}."
        )
        if self.region:
            text += f" Region: {self.region}."
        if self.owned:
            text += f" The figures are for one owner with {self.owned:,} of them; the others drift."
        return text

    def legend(self) -> str:
        if self.model != "airtime":
            return "Rounds run until every AP is satisfied. ± is a 95% confidence interval."
        text = (
            "Airtime is the share that others take from the mean AP: lower is better. Switches and "
            "scans are per AP. Outage is the time that the mean client had no link. "
            "± is a 95% confidence interval."
        )
        if self.reference:
            text += f" A change is from {self.reference}, paired by seed."
        return text

    def tables(self) -> list[tuple[str, Rows]]:
        """The policies side by side, under titles that say where each speed comes from."""
        if self.model != "airtime":
            return [("", self.policies())]
        tables = [
            ("Expected speed by the model, in Mbit/s, over the second half:", self.policies()),
            ("What it cost:", self._cost_rows()),
        ]
        if self.region:
            tables.append((figures.OUTAGE_TITLE, figures.outage_table(self.trials)))
        if self.judged:
            title = "Measured in ns-3 on the final plans, in Mbit/s and ms:"
            tables.insert(0, (title, figures.table(NS3, self.trials, self.reference)))
        return tables

    def policies(self) -> Rows:
        """A row for each policy."""
        return self._airtime_rows() if self.model == "airtime" else self._paper_rows()

    def before_and_after(self) -> Rows:
        """The first policy's start and end, as means over its trials."""
        trials = self.trials[self.policy]
        rows = []
        for label, moments in (
            ("before", [(trial.start, trial.start_costs) for trial in trials]),
            ("after", [(trial.end, trial.end_costs) for trial in trials]),
        ):
            numbers, counts = np.unique(moments[0][0].channels, return_counts=True)
            rows.append(
                [
                    label,
                    f"{np.mean([mean(costs) for _, costs in moments]):.3f}",
                    f"{np.mean([worst_tenth(costs) for _, costs in moments]):.3f}",
                    f"{np.mean([assignment.powers_dbm for assignment, _ in moments]):.1f} dBm",
                    ", ".join(f"{n}: {count}" for n, count in zip(numbers, counts, strict=True)),
                ]
            )
        cost = "airtime" if self.model == "airtime" else "unsatisfied"
        headings = ["", cost, "worst tenth", "mean power", f"APs by channel, seed {trials[0].seed}"]
        if speeds := [(t.expected.start, t.expected.end) for t in trials if t.expected]:
            headings[1:3] = ["expected\nMbit/s", "slowest\ntenth", cost]
            for row, moment in zip(rows, zip(*speeds, strict=True), strict=True):
                means = [np.mean([over(each) for each in moment]) for over in (mean, slowest)]
                row[1:3] = [*(f"{mbps:.1f}" for mbps in means), row[1]]
        return headings, rows

    def verdict(self) -> str:
        """On coverage in `airtime`, and from the separate checker in the papers' models."""
        trials = self.trials[self.policy]
        if isinstance(self.scenario, papers.PaperScenario):
            found = [papers.faults(self.scenario, trial.end) for trial in trials]
            first = next((f" One fault: {faults[0]}." for faults in found if faults), "")
            return f"The checker accepts {found.count([])} of {len(found)} assignments.{first}"
        lost, clients = sum(t.clients_uncovered for t in trials), sum(t.clients for t in trials)
        text = f"Clients that a lowered power left without coverage: {lost} of {clients:,}."
        if self.scenario.settings.power.max_reduction_db and set(self.trials) - set(POLICIES):
            text += " The agent may lower its power here, while the baselines keep theirs."
        every = [trial for each in self.trials.values() for trial in each]
        if crashes := sum(trial.judged.crashes for trial in every if trial.judged):
            text += f" Runs of ns-3 that crashed and were repeated: {crashes}."
        return text

    def assignment_rows(self) -> list[tuple[str, int, int, int]]:
        """Each AP's name, final channel and power, and switches, in the first trial."""
        trial = self.trials[self.policy][0]
        switches = (trial.early_switches_by_ap + trial.late_switches_by_ap).tolist()
        names, end = self.scenario.site.names, trial.end
        return list(zip(names, end.channels, end.powers_dbm, switches, strict=True))

    def document(self) -> dict[str, Any]:
        site = self.scenario.site
        head = {"site": site.title, "model": self.model, "hours": self.hours, "notes": site.notes}
        if isinstance(self.scenario, Scenario):
            head |= {"air": self.scenario.air.name, "managed": self.owned}
        if self.region:
            head["region"] = self.region
        return head

    def change_document(self, policy: str) -> dict[str, Any]:
        """Each figure's change from the reference's, as a share."""
        if self.reference is None:
            return {}
        pair = (self.trials[policy], self.trials[self.reference])
        changes = {figure.key: asdict(figure.gain(*pair)) for figure in self._figures()}
        return {key: {part: number(at) for part, at in c.items()} for key, c in changes.items()}

    def trial_documents(self, policy: str) -> list[dict[str, Any]]:
        names = self.scenario.site.names
        return [
            {
                "seed": trial.seed,
                **{figure.key: number(figure.of(trial)) for figure in self._figures()},
                "rounds": trial.rounds,
                "switches": trial.switches,
                "late_switches": trial.late_switches,
                "looks": trial.looks,
                "score": round(trial.score, 6),
                "late_score": round(trial.late_score, 6),
                "late_worst_tenth": round(worst_tenth(trial.late_costs), 6),
                "clients_uncovered": trial.clients_uncovered,
                "client_outage_s": round(trial.client_outage_s, 1),
                **({"managed": np.array(names)[trial.managed].tolist()} if self.owned else {}),
                **_outage_document(trial, names),
                "assignment": {name: _setting(trial.end, ap) for ap, name in enumerate(names)},
            }
            for trial in self.trials[policy]
        ]

    def _figures(self) -> tuple[Figure, ...]:
        return () if self.model != "airtime" else (*NS3, *EXPECTED) if self.judged else EXPECTED

    def _airtime_rows(self) -> Rows:
        headings, rows = figures.table(EXPECTED, self.trials, self.reference)
        for row, trials in zip(rows, self.trials.values(), strict=True):
            row.append(f"{summarise(trials, self.hours).score.mean:.3f}")
        return [*headings, "airtime"], rows

    def _cost_rows(self) -> Rows:
        rows = []
        for policy, trials in self.trials.items():
            summary = summarise(trials, self.hours)
            rows.append(
                [
                    policy,
                    f"{summary.early_switches.mean:.1f}",
                    f"{summary.late_switches_per_day.mean:.1f}",
                    f"{summary.looks.mean:.0f}",
                    f"{figures.outage_s_per_day(trials, self.hours):.0f}",
                ]
            )
        switches = ["switches,\nfirst half", "switches a day,\nsecond half"]
        return ["policy", *switches, "scans", "outage,\ns a day"], rows

    def _paper_rows(self) -> Rows:
        count = len(self.scenario.site)
        return ["policy", "settled", "median rounds", "95th centile", "switches/AP", "looks/AP"], [
            [
                policy,
                f"{sum(trial.rounds is not None for trial in trials)} of {len(trials)}",
                *(str(centile((t.rounds for t in trials), at) or "never") for at in (50, 95)),
                interval(trial.switches / count for trial in trials).text(1),
                interval(trial.looks / count for trial in trials).text(1),
            ]
            for policy, trials in self.trials.items()
        ]


def _setting(assignment: Assignment, ap: int) -> dict[str, int]:
    setting = {"channel": assignment.channels[ap], "power_dbm": assignment.powers_dbm[ap]}
    if assignment.widths_mhz:
        setting["width_mhz"] = assignment.widths_mhz[ap]
    return setting


def _outage_document(trial: Trial, names: Sequence[str]) -> dict[str, Any]:
    if (outages := trial.outages) is None:
        return {}
    keys = ("within_restart_hours", "outside", "outside_with_clients")
    seconds = np.column_stack([outages.within_s, outages.outside_s, outages.outside_with_clients_s])
    rows = zip(np.array(names)[trial.managed].tolist(), seconds.round(1).tolist(), strict=True)
    return {
        "ap_outage_s": {name: dict(zip(keys, row, strict=True)) for name, row in rows},
        "radars": outages.radars,
        "refusals": outages.refusals,
    }


def run_study(
    scenario: AnyScenario, policies: Sequence[str], seeds: Sequence[int], history: bool
) -> Study:
    scenarios = [replace(scenario, settings=replace(scenario.settings, policy=p)) for p in policies]
    trials = run_each(scenarios, seeds, "Simulating", history)
    return Study(scenario, dict(zip(policies, trials, strict=True)))
