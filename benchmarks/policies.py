"""Measures `guided` against its targets and the baselines, and prints Markdown tables.

    python -m benchmarks.policies SITES_FOLDER [--only SECTION...] [--seeds N] [--hours H]

The folder holds NAME.csv and NAME_rssi.csv for each site, and street81.csv. A site's name may
also be a generated one, such as flats:60:1. Everything here is simulated.
"""

import argparse
import platform
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import joblib
import numpy as np

from apagent.core.settings import Settings
from apagent.core.spectrum import Band
from apagent.errors import UserError
from benchmarks.policies_runs import BURST_S, JAM_AIRTIME, WATCH_S, Store, paper_trials, probe
from hil.air.airtime import BASELINES, Scenario, fixed_power, run_trial
from hil.air.commands import values
from hil.air.events import Events
from hil.air.generate import is_generated
from hil.air.papers import MODELS, PaperScenario
from hil.air.results import Trial
from hil.air.site import Site
from hil.air.sitefile import load_site
from hil.air.statistics import Summary, centile, interval, summarise

Row = Sequence[object]

_BLIND = "guided, scan: never"
_ACS = "acs-staggered"
_TARGETS = ("site", "figure", "measured", "target", "met")
_LATE, _EARLY = "switches per AP per day, second half", "switches per AP, first half"
_SETTLE_HOURS = 4.0
_PAPER_TRIALS_PER_SEED = 50
_LONE_APS_PER_SEED = 3


@dataclass(frozen=True)
class Bench:
    folder: Path
    sites: dict[str, Site]
    street: str
    seeds: int
    side_seeds: int
    hours: float
    store: Store

    def scenario(self, site: str, policy: str = "guided") -> Scenario:
        settings = fixed_power(Settings(channels=(1, 6, 11)))
        if policy == _BLIND:
            return Scenario(self.sites[site], replace(settings, scan="never"), self.hours)
        return Scenario(self.sites[site], replace(settings, policy=policy), self.hours)

    def trials(self, scenario: Scenario, seeds: int) -> list[Trial]:
        tasks = [(scenario, seed) for seed in range(1, seeds + 1)]
        return self.store.run(run_trial, tasks, f"{scenario.site.title} {scenario.settings.policy}")

    def summary(self, scenario: Scenario, seeds: int) -> Summary:
        return summarise(self.trials(scenario, seeds), self.hours)


def crowded(bench: Bench) -> None:
    _heading(
        "Crowded air",
        f"Channels 1, 6 and 11, fixed power, {bench.seeds} seeds ({bench.side_seeds} for `cfl`, "
        "which never rests and so varies little between seeds).",
    )
    policies: list[Row] = []
    targets: list[Row] = []
    for site in bench.sites:
        of = {
            policy: bench.summary(
                bench.scenario(site, policy), bench.side_seeds if policy == "cfl" else bench.seeds
            )
            for policy in ("guided", "cfl", *BASELINES)
        }
        policies += [(site, policy, *_figures(summary)) for policy, summary in of.items()]
        guided, score = of["guided"], {policy: each.score.mean for policy, each in of.items()}
        rival = min(set(of) - {"guided", "central"}, key=lambda policy: (score[policy], policy))
        ratio = {policy: _ratio(score["guided"], theirs) for policy, theirs in score.items()}
        worst = _ratio(guided.worst_tenth.mean, of[_ACS].worst_tenth.mean)
        targets += [
            _at_most(site, f"score over {_ACS}", ratio[_ACS], 0.85),
            _under(site, f"score over the best rival, {rival}", ratio[rival], 1),
            _at_most(site, "score over central (an aim)", ratio["central"], 1.1),
            _at_most(site, f"worst tenth over {_ACS}", worst, 1),
            *_switch_targets(site, guided),
        ]
    _table(("site", "policy", *_FIGURES), policies)
    _table(_TARGETS, targets)


def no_looks(bench: Bench) -> None:
    _heading("Without looks", f"The same with `scan: never`, {bench.seeds} seeds.")
    figures: list[Row] = []
    targets: list[Row] = []
    for site in bench.sites:
        blind, acs = (bench.summary(bench.scenario(site, p), bench.seeds) for p in (_BLIND, _ACS))
        figures.append((site, *_figures(blind)))
        targets += [
            _under(site, f"score over {_ACS}", _ratio(blind.score.mean, acs.score.mean), 1),
            _at_most(site, _LATE, blind.late_switches_per_day.mean, 3),
        ]
    _table(("site", *_FIGURES), figures)
    _table(_TARGETS, targets)


def papers(bench: Bench) -> None:
    count = _PAPER_TRIALS_PER_SEED * bench.seeds
    _heading("The papers' models", f"{bench.street}, channels 1 to 11, {count} trials.")
    site, rows, rounds = _site(bench.folder, bench.street), [], {}
    for model in MODELS:
        for policy in ("cfl", "guided"):
            scenario = PaperScenario(site, model, Settings(policy=policy))
            tasks = [(scenario, range(first, first + 25)) for first in range(1, count, 25)]
            done = [each for part in bench.store.run(paper_trials, tasks, model) for each in part]
            centiles = [centile((rounds for rounds, _ in done), at) or np.inf for at in (50, 95)]
            rounds[model, policy] = centiles
            rows.append((model, policy, *centiles, f"{sum(ok for _, ok in done)} of {len(done)}"))
    _table(("model", "policy", "median rounds", "95th centile", "checker accepts"), rows)
    median, tail = np.divide(rounds["spacing", "cfl"], rounds["spacing", "guided"])
    _table(
        _TARGETS,
        [
            _at_least(bench.street, "spacing, cfl over guided, median", median, 2.5),
            _at_least(bench.street, "spacing, cfl over guided, 95th centile", tail, 4),
        ],
    )


def jamming(bench: Bench) -> None:
    settle_hours = min(_SETTLE_HOURS, bench.hours)
    _heading(
        "Jamming and bursts",
        f"{bench.seeds} seeds. After {settle_hours:g} h, an interferer fills "
        f"{JAM_AIRTIME:.0%} of a sampled AP's channel, for good or for {BURST_S:g} s, and the AP "
        f"is watched for {WATCH_S / 60:g} minutes. Each try has its own copy of the site.",
    )
    targets: list[Row] = []
    for site in bench.sites:
        scenario = replace(bench.scenario(site), hours=settle_hours)
        tasks = [(scenario, seed) for seed in range(1, bench.seeds + 1)]
        probes = bench.store.run(probe, tasks, site)
        alone = [left_s for each in probes for left_s in each.alone_s]
        together = [left_s for each in probes for left_s in each.together_s]
        for who, times_s in (("one AP", alone), ("the whole site", together)):
            left = f"{np.isfinite(times_s).sum()} of {len(times_s)} left"
            figure = f"median seconds to leave, jammed at {who} ({left})"
            targets.append(_at_most(site, figure, float(np.median(times_s)), 120, digits=0))
        moved = np.concatenate([each.moved_after_burst for each in probes])
        anyway = np.concatenate([each.moved_anyway for each in probes])
        figure = f"moves after {len(moved)} bursts, besides {np.sum(moved & anyway)} made anyway"
        targets.append(_at_most(site, figure, int(np.sum(moved & ~anyway)), 0, digits=0))
    _table(_TARGETS, targets)


def alone(bench: Bench) -> None:
    most = _LONE_APS_PER_SEED * bench.seeds
    _heading(
        "One agent alone",
        f"Up to {most} APs of each site take a turn, each on its own seed. The others stay on "
        "their installed channel, or on a random one. Figures are that AP's own foreign airtime.",
    )
    figures: list[Row] = []
    targets: list[Row] = []
    for name, site in bench.sites.items():
        aps = np.linspace(0, len(site) - 1, min(most, len(site))).round().astype(int).tolist()
        costs = {}
        for policy in ("guided", "acs"):
            tasks = [(replace(bench.scenario(name, policy), managed=(ap,)), ap + 1) for ap in aps]
            trials = bench.store.run(run_trial, tasks, name)
            costs[policy] = np.array([trial.late_costs[trial.managed][0] for trial in trials])
        guided, acs = costs["guided"], costs["acs"]
        difference = interval(guided - acs).text(4)
        figures.append((name, len(aps), f"{guided.mean():.4f}", f"{acs.mean():.4f}", difference))
        targets.append(_under(name, "guided over acs", _ratio(guided.mean(), acs.mean()), 1))
    _table(("site", "APs", "guided", "acs", "difference"), figures)
    _table(_TARGETS, targets)


def conditions(bench: Bench) -> None:
    _heading(
        "Unsynchronised clocks, and a daily load cycle",
        f"{bench.seeds} seeds. The busy hour has nine times the quiet one's load.",
    )
    figures: list[Row] = []
    targets: list[Row] = []
    for site in bench.sites:
        plain = bench.scenario(site)
        usual, skewed, daily = (
            bench.summary(replace(plain, events=events), bench.seeds)
            for events in (
                Events(),
                Events(clock_skew_s=plain.settings.round_seconds),
                Events(daily_cycle=True),
            )
        )
        labelled = (("neither", usual), ("unsynchronised", skewed), ("daily cycle", daily))
        figures += [(site, label, *_figures(summary)) for label, summary in labelled]
        ratio = _ratio(skewed.score.mean, usual.score.mean)
        targets += [
            _at_most(site, "unsynchronised: score over synchronised", ratio, 1.1),
            *_switch_targets(site, skewed, "unsynchronised: "),
            *_switch_targets(site, daily, "daily cycle: "),
        ]
    _table(("site", "condition", *_FIGURES), figures)
    _table(_TARGETS, targets)


def power(bench: Bench) -> None:
    _heading("Power free", f"{bench.seeds} seeds. Coverage is -67 dBm at the client.")
    figures: list[Row] = []
    targets: list[Row] = []
    for site in bench.sites:
        plain = bench.scenario(site)
        freed = replace(plain, settings=replace(plain.settings, power=Settings().power))
        trials = bench.trials(freed, bench.seeds)
        free, fixed = summarise(trials, bench.hours), bench.summary(plain, bench.seeds)
        figures.append(
            (site, *_figures(free), f"{np.mean([t.end.powers_dbm for t in trials]):.1f}")
        )
        lost, clients = sum(t.clients_uncovered for t in trials), sum(t.clients for t in trials)
        targets += [
            _under(site, "score over fixed power", _ratio(free.score.mean, fixed.score.mean), 1),
            _at_most(site, f"clients that lost coverage, of {clients}", lost, 0, digits=0),
        ]
    _table(("site", *_FIGURES, "mean dBm, from 18"), figures)
    _table(_TARGETS, targets)


def five_ghz(bench: Bench) -> None:
    _heading(
        "5 GHz",
        f"{bench.side_seeds} seeds, fixed power, the default channels (none with radar): four at "
        "40 MHz and two at 80 MHz. A site's matrix is used as it is. There is no target.",
    )
    rows: list[Row] = []
    for site in bench.sites:
        for width_mhz in (40, 80):
            for policy in ("guided", _ACS, "openwifi", "central"):
                settings = fixed_power(Settings(policy=policy))
                scenario = Scenario(bench.sites[site], settings, bench.hours, Band.GHZ_5, width_mhz)
                summary = bench.summary(scenario, bench.side_seeds)
                rows.append((site, width_mhz, policy, *_figures(summary)))
    _table(("site", "MHz", "policy", *_FIGURES), rows)


SECTIONS: dict[str, Callable[[Bench], None]] = {
    section.__name__.replace("_", "-"): section
    for section in (crowded, no_looks, papers, jamming, alone, conditions, power, five_ghz)
}
_FIGURES = ("score", "worst tenth", _EARLY, _LATE, "looks per AP")


def _figures(summary: Summary) -> Row:
    return (
        summary.score.text(3),
        summary.worst_tenth.text(3),
        f"{summary.early_switches.mean:.2f}",
        f"{summary.late_switches_per_day.mean:.2f}",
        f"{summary.looks.mean:.0f}",
    )


def _switch_targets(site: str, summary: Summary, when: str = "") -> list[Row]:
    return [
        _at_most(site, when + _LATE, summary.late_switches_per_day.mean, 2),
        _at_most(site, when + _EARLY, summary.early_switches.mean, 5),
    ]


def _ratio(value: float, reference: float) -> float:
    return value / reference if reference else np.inf if value else 1.0


def _at_most(site: str, figure: str, value: float, most: float, digits: int = 3) -> Row:
    return site, figure, f"{value:.{digits}f}", f"at most {most:g}", _met(value <= most)


def _under(site: str, figure: str, value: float, bound: float) -> Row:
    return site, figure, f"{value:.3f}", f"under {bound:g}", _met(value < bound)


def _at_least(site: str, figure: str, value: float, least: float) -> Row:
    return site, figure, f"{value:.2f}", f"at least {least:g}", _met(value >= least)


def _met(met: bool) -> str:
    return "yes" if met else "**no**"


def _heading(title: str, method: str) -> None:
    print(f"## {title}\n\n{method}\n", flush=True)


def _table(headings: Sequence[str], rows: Iterable[Row]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def _site(folder: Path, name: str) -> Site:
    if is_generated(name):
        return load_site(name)
    matrix = folder / f"{name}_rssi.csv"
    return load_site(folder / f"{name}.csv", matrix if matrix.exists() else None)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add, count = parser.add_argument, values.whole(1, 1000)
    add("folder", type=Path, help="where the named sites are")
    add("--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="the sections to run")
    add("--sites", nargs="+", default=("block60", "hcxy", "syl"), metavar="NAME")
    add("--street", default="street81", metavar="NAME", help="the site of the papers' models")
    add("--seeds", type=count, default=10)
    add("--side-seeds", type=count, default=2, help="for cfl and 5 GHz")
    add("--hours", type=values.number(0, 1000, above=True), default=24.0)
    add("--cache", type=Path, default=Path("build/benchmark"), help="where finished runs are kept")
    args = parser.parse_args(argv)
    try:
        sites = {name: _site(args.folder, name) for name in args.sites}
        side_seeds, store = min(args.side_seeds, args.seeds), Store(args.cache)
        bench = Bench(args.folder, sites, args.street, args.seeds, side_seeds, args.hours, store)
        print(
            f"Simulated, with the shipped defaults: {args.hours:g} h of "
            f"{Settings().round_seconds:g} s rounds, seeds from 1. Scores are means over the "
            "second half, ± their 95% confidence interval; lower is better. "
            f"Python {platform.python_version()}, {joblib.cpu_count()} cores.\n"
        )
        for name in args.only:
            started_s = time.monotonic()
            SECTIONS[name](bench)
            print(f"{name} took {time.monotonic() - started_s:.0f} s", file=sys.stderr)
    except UserError as error:
        print(f"benchmark: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
