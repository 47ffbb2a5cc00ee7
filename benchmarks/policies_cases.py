"""The sections of `benchmarks.policies` that try one case each. None of them needs ns-3."""

from dataclasses import replace
from statistics import fmean

import numpy as np

from apagent.core.settings import Settings
from apagent.core.spectrum import Band, channel_mhz
from benchmarks import policies_runs as runs
from benchmarks.policies_bench import Bench, Target, heading, site_in, table
from hil.air.airtime import Scenario
from hil.air.events import Events, PowerCut
from hil.air.lifelike import LIFELIKE, oven_day
from hil.air.papers import MODELS, PaperScenario
from hil.air.site import Site
from hil.air.statistics import centile

_PAPER_TRIALS_PER_SEED = 50
_OWNER_JAMS, _SITE_JAMS, _SITE_JAM_HOURS = 14, 2, 6.0
_RESTARTS = 3
_UNDISTURBED = replace(LIFELIKE, drift=False, ovens=False)


def replay(bench: Bench) -> None:
    heading(
        "A series of counters alone",
        f"{bench.owner_hours:g} h of what one AP hears on each channel, a row a minute and with no "
        f"beacons, imported as a trace and replayed. {bench.side_seeds} seeds on each site.",
    )
    scenarios = [bench.scenario(site, one_owner=True) for site in bench.sites]
    tasks = [(each, seed) for each in scenarios for seed in range(1, bench.side_seeds + 1)]
    ours, best = np.mean(bench.store.run(runs.replayed, tasks, "Replaying"), axis=0)
    figure = f"airtime over the best fixed channel's {best:.3f}"
    bench.check([Target("all", figure, _ratio(ours, best), "at most", 1.05)])


def oven(bench: Bench) -> None:
    heading(
        "An oven",
        "One AP is on channel 11, beside a neighbour with a load of 3%, while 1 and 6 carry 10%. "
        f"An oven fills half of channel 11 for 3 minutes, 3 times a day. {bench.seeds} seeds.",
    )
    rng = np.random.default_rng(1)
    ovens = [run for day in range(int(bench.hours / 24) + 1) for run in oven_day(day, (0,), rng)]
    room = _room((0.05, 11), (0.03, 11), (0.1, 1), (0.1, 6))
    scenario = _first_ap(bench, room, Events(interferers=tuple(ovens)))
    of = bench.simulated({p: scenario.with_policy(p) for p in ("guided", "installed")}, bench.seeds)
    ours, still = (fmean(trial.late_costs[0] for trial in trials) for trials in of.values())
    bench.check([Target("a room", "airtime over never moving", ours / still, "at most", 1.15)])


def jamming(bench: Bench) -> None:
    hours = min(_SITE_JAM_HOURS, bench.hours)
    heading(
        "A lasting jam",
        f"An interferer fills {runs.JAM_AIRTIME:.0%} of an AP's channel: at {_OWNER_JAMS} moments "
        f"of one owner's {bench.owner_hours:g} h, and at {_SITE_JAMS} moments of {hours:g} h with "
        f"all APs running the agent. An AP that stays for {runs.WATCH_S / 60:g} minutes counts as "
        f"infinite. {bench.seeds} seeds on each site.",
    )
    targets = []
    for who, tries, scenarios in (
        ("one owner", _OWNER_JAMS, [bench.scenario(site, one_owner=True) for site in bench.sites]),
        ("all APs", _SITE_JAMS, [replace(bench.scenario(s), hours=hours) for s in bench.sites]),
    ):
        tasks = [(each, seed, tries) for each in scenarios for seed in range(1, bench.seeds + 1)]
        left_s = np.concatenate(bench.store.run(runs.jams, tasks, "Jamming"))
        for percent, most_s in ((50, 180), (99, 600)):
            seconds = float(np.percentile(left_s, percent, method="inverted_cdf"))
            figure = f"seconds to leave, {percent}th centile"
            counts = f"{who}: {np.isfinite(left_s).sum()} of {len(left_s)} left"
            targets.append(Target(counts, figure, seconds, "at most", most_s))
    bench.check(targets)


def repeater(bench: Bench) -> None:
    heading(
        "A repeater",
        f"One AP, and a repeater with a load of 10% that follows it, for {bench.hours:g} h with "
        f"{_RESTARTS} power cuts. {bench.seeds} seeds.",
    )
    cuts_s = np.linspace(0, 3600 * bench.hours, _RESTARTS + 2)[1:-1].tolist()
    events = Events(power_cuts=tuple(PowerCut(at_s) for at_s in cuts_s))
    scenario = _first_ap(bench, _room((0.1, 1), (0.1, 1)), events)
    tasks = [(scenario, seed) for seed in range(1, bench.seeds + 1)]
    most = max(bench.store.run(runs.repeated, tasks, "Repeating"))
    bench.check([Target("a room", "the most switches in a run", most, "at most", 2)])


def papers(bench: Bench) -> None:
    count = _PAPER_TRIALS_PER_SEED * bench.seeds
    heading("The papers' models", f"{bench.street}, channels 1 to 11, {count} trials.")
    site, rows, medians = site_in(bench.folder, bench.street), [], {}
    for model in MODELS:
        for policy in ("cfl", "guided"):
            scenario = PaperScenario(site, model, Settings(policy=policy))
            tasks = [(scenario, range(first, first + 25)) for first in range(1, count, 25)]
            parts = bench.store.run(runs.paper_trials, tasks, model)
            done = [each for part in parts for each in part]
            centiles = [centile((rounds for rounds, _ in done), at) or np.inf for at in (50, 95)]
            medians[model, policy] = centiles[0]
            rows.append((model, policy, *centiles, f"{sum(ok for _, ok in done)} of {len(done)}"))
    table(("model", "policy", "median rounds", "95th centile", "checker accepts"), rows)
    fewer = medians["spacing", "cfl"] / medians["spacing", "guided"]
    bench.check([Target(bench.street, "spacing, cfl over guided, median", fewer, "at least", 2.5)])


def _room(*aps: tuple[float, int]) -> Site:
    """APs a few metres apart, each given by its load and channel."""
    loads, channels = zip(*aps, strict=True)
    return Site(
        "a room",
        tuple(f"ap{at}" for at in range(len(aps))),
        np.array([(3.0 * at, 0, 0) for at in range(len(aps))]),
        np.array(loads),
        tuple(channel_mhz(Band.GHZ_2_4, channel) for channel in channels),
    )


def _first_ap(bench: Bench, room: Site, events: Events) -> Scenario:
    return Scenario(room, hours=bench.hours, events=events, managed=(0,), air=_UNDISTURBED)


def _ratio(value: float, reference: float) -> float:
    return value / reference if reference else np.inf if value else 1.0
