"""The sections of `benchmarks.policies` that compare the clients' speed."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean

import numpy as np

from apagent.core.spectrum import Band
from benchmarks.policies_bench import Bench, Target, heading, table
from hil.air import figures
from hil.air.airtime import fixed_power
from hil.air.events import Events
from hil.air.results import Trial, slowest
from hil.air.site import FULL_POWER_DBM
from hil.ns3.judge import Options

Trials = Mapping[str, list[Trial]]

ACS = "acs-staggered"
_NIGHTLY = "acs-nightly"
_LEAST_GAINS_PERCENT = {"block60": (6, 15), "hcxy": (6, 15)}  # elsewhere it is to be no slower
_AIM_PERCENT = 10
# At 80 MHz a plan costs ns-3 several times what it does at 20, mostly for the speed tests.
_TESTED_AT_80_MHZ = 12
_JUDGES = {
    "detection at -90 dBm": Options(detection_dbm=-90),
    "Thompson sampling of rates": Options(rate_manager="thompson"),
}


def crowded(bench: Bench) -> None:
    heading("All APs run it", f"{bench.hours:g} h, {bench.seeds} seeds. Changes are from `{ACS}`.")
    policies = dict.fromkeys(("guided", ACS, *bench.rivals))
    of_sites = {
        site: bench.trials({name: bench.scenario(site, name) for name in policies}, bench.seeds)
        for site in bench.sites
    }
    show(bench, of_sites, ACS, bench.hours)
    targets = []
    for site, of in of_sites.items():
        speed, tenth = _LEAST_GAINS_PERCENT.get(site, (0, None))
        targets.append(gain_target(bench, site, of, ACS, "at least", speed))
        if tenth:
            targets.append(replace(targets[-1], bound=_AIM_PERCENT, aim=True))
            targets.append(gain_target(bench, site, of, ACS, "at least", tenth, figure=1))
            beaten = [rival for rival in ("acs-rebooted", _NIGHTLY) if rival in of]
            targets += [gain_target(bench, site, of, rival, "over") for rival in beaten]
        targets += _calm(site, of["guided"])
    bench.check(targets)


def alone(bench: Bench) -> None:
    heading(
        "One AP runs it",
        f"{bench.owner_hours:g} h, {bench.owners} seeds on each site. Each seed picks an AP, and "
        "the others drift. The slowest tenth is that of these owners. Changes are from `acs`, the "
        "choice at boot.",
    )
    # With one AP, the forms of hostapd's selection at boot are all the same.
    rivals = [rival for rival in bench.rivals if rival not in (ACS, "acs-rebooted")]
    policies = dict.fromkeys(("guided", "acs", *rivals))
    of_sites = {
        site: bench.trials({p: bench.scenario(site, p, True) for p in policies}, bench.owners)
        for site in bench.sites
    }
    pooled = {name: [t for of in of_sites.values() for t in of[name]] for name in policies}
    show(bench, {**of_sites, "all": pooled}, "acs", bench.owner_hours, one_owner=True)
    beaten = [rival for rival in ("acs", _NIGHTLY) if rival in pooled]
    gains = [gain_target(bench, "all", pooled, rival, "over") for rival in beaten]
    bench.check([*gains, *_calm("all", pooled["guided"])])


def five_ghz(bench: Bench) -> None:
    heading(
        "5 GHz",
        f"All APs, on the two blocks of 80 MHz without radar. {bench.seeds} seeds, each of which "
        f"picks up to {bench.tested or _TESTED_AT_80_MHZ} APs for ns-3 to test.",
    )
    of_sites, options = {}, Options(most_tested=_TESTED_AT_80_MHZ)
    for site in bench.sites:
        plain = replace(bench.scenario(site), band=Band.GHZ_5, width_mhz=80)
        pair = {"guided": plain, ACS: plain.with_policy(ACS)}
        of_sites[site] = bench.trials(pair, bench.seeds, options)
    show(bench, of_sites, ACS, bench.hours)
    bench.check([gain_target(bench, site, of, ACS, "at least") for site, of in of_sites.items()])


def judges(bench: Bench) -> None:
    heading("Other settings of ns-3", f"All APs, {bench.seeds} seeds.")
    if not bench.ns3:
        print("This needs ns-3.\n")
        return
    targets = []
    for site in [site for site in bench.sites if site in _LEAST_GAINS_PERCENT] or bench.sites:
        pair = {policy: bench.scenario(site, policy) for policy in ("guided", ACS)}
        for label, options in _JUDGES.items():
            of = bench.trials(pair, bench.seeds, options)
            targets.append(gain_target(bench, f"{site}, {label}", of, ACS, "over"))
    bench.check(targets)


def power(bench: Bench) -> None:
    heading("Free and fixed power", f"All APs, {bench.seeds} seeds. Coverage is -67 dBm.")
    of_sites, targets = {}, []
    for site in bench.sites:
        free = bench.scenario(site)
        pair = {"guided": free, "fixed power": replace(free, settings=fixed_power(free.settings))}
        of = of_sites[site] = bench.trials(pair, bench.seeds)
        lost = sum(trial.clients_uncovered for trial in of["guided"])
        figure = f"clients that lost coverage, of {sum(trial.clients for trial in of['guided'])}"
        targets += [
            gain_target(bench, site, of, "fixed power", "at least"),
            Target(site, figure, lost, "at most", 0),
        ]
    show(bench, of_sites, "fixed power", bench.hours)
    bench.check(targets)
    if bench.ns3:
        # Two runs end on different channels, which hides what the power itself does.
        print("In ns-3, against the same channels at full power:\n")
        rows = [(site, _gain_by_power(bench, of["guided"])) for site, of in of_sites.items()]
        table(("site", "change in speed, %"), rows)


def _gain_by_power(bench: Bench, trials: list[Trial]) -> str:
    at_full = [
        replace(trial, plan=replace(plan, powers_dbm=np.full(len(plan), float(FULL_POWER_DBM))))
        for trial in trials
        if (plan := trial.plan)
    ]
    return bench.figures[0].gain(trials, bench.judged({"full": at_full})["full"]).percent()


def no_looks(bench: Bench) -> None:
    heading("Without scans", f"All APs run `guided` with `scan: never`. {bench.seeds} seeds.")
    of_sites = {}
    for site in bench.sites:
        plain = bench.scenario(site)
        blind = replace(plain, settings=replace(plain.settings, scan="never"))
        of_sites[site] = bench.trials({"guided": blind, ACS: plain.with_policy(ACS)}, bench.seeds)
    show(bench, of_sites, ACS, bench.hours)
    bench.check([gain_target(bench, site, of, ACS, "over") for site, of in of_sites.items()])


def conditions(bench: Bench) -> None:
    heading("Unsynchronised clocks", f"All APs, {bench.side_seeds} seeds. There is no target.")
    of_sites = {}
    for site in bench.sites:
        plain = bench.scenario(site)
        skewed = replace(plain, events=Events(clock_skew_s=plain.settings.round_seconds))
        of_sites[site] = bench.trials({"unsynchronised": skewed, "guided": plain}, bench.side_seeds)
    show(bench, of_sites, "guided", bench.hours)


def show(
    bench: Bench,
    of_sites: Mapping[str, Trials],
    reference: str,
    hours: float,
    one_owner: bool = False,
) -> None:
    """ns-3's figures, and then the model's with what they cost."""
    for shown in dict.fromkeys((bench.figures, figures.EXPECTED)):
        by_model, rows = shown is figures.EXPECTED, []
        print("Expected by the model:\n" if by_model else "Measured in ns-3:\n")
        for site, of in of_sites.items():
            headings, cells = figures.table(shown, of, reference)
            for row, trials in zip(cells, of.values(), strict=True):
                if one_owner:
                    speed = shown[0].of
                    row[3:5] = _slowest_owners(
                        *(list(map(speed, t)) for t in (trials, of[reference]))
                    )
                rows.append([site, *row, *(_costs(trials, hours) if by_model else ())])
        table(["site", *headings, *(_COSTS if by_model else ())], rows)


def _slowest_owners(speeds_mbps: list[float], reference_mbps: list[float]) -> list[str]:
    ours, theirs = (slowest(np.array(each)) for each in (speeds_mbps, reference_mbps))
    change = (
        "" if speeds_mbps == reference_mbps or not theirs else f"{100 * (ours / theirs - 1):+.1f}"
    )
    return [f"{ours:.1f}", change]


_COSTS = ("airtime", "switches a day", "outage, s a day", "clients uncovered", "mean dBm")


def _costs(trials: list[Trial], hours: float) -> list[str]:
    powers_dbm = [np.array(trial.end.powers_dbm)[trial.managed].mean() for trial in trials]
    return [
        f"{fmean(trial.late_score for trial in trials):.3f}",
        f"{fmean(trial.settled_switches_per_day for trial in trials):.2f}",
        f"{figures.outage_s_per_day(trials, hours):.0f}",
        f"{sum(t.clients_uncovered for t in trials)} of {sum(t.clients for t in trials)}",
        f"{fmean(powers_dbm):.1f}",
    ]


def gain_target(
    bench: Bench, site: str, of: Trials, rival: str, test: str, percent: float = 0, figure: int = 0
) -> Target:
    measured = bench.figures[figure]
    gain = measured.gain(of["guided"], of[rival])
    name = f"{measured.heading} over {rival}, % {'in ns-3' if bench.ns3 else 'by the model'}"
    return Target(site, name.replace("\n", " "), 100 * gain.mean, test, percent, gain.percent())


def _calm(site: str, trials: list[Trial]) -> list[Target]:
    per_day = fmean(trial.settled_switches_per_day for trial in trials)
    target = Target(site, "switches per AP per day", per_day, "at most", 2)
    return [target, replace(target, bound=0.5, aim=True)]
