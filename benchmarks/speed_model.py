"""Does expected speed rank plans as ns-3 does?

    python -m benchmarks.speed_model FOLDER    the sites block60, hcxy and syl
    python -m benchmarks.speed_model --fit     the model's constants, from generated sites

Each plan meets the same few draws of clients, shadowing and traffic, and counts by its mean over
them. ns-3's results are kept in build/ns3, so a change to the model costs no new run.
"""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import Progress
from scipy.optimize import least_squares
from scipy.sparse import csr_array
from scipy.stats import spearmanr

from apagent.core.spectrum import Band, Block, blocks_at
from apagent.errors import UserError
from hil.air import speed
from hil.air.air import CARRIER_SENSE_DBM
from hil.air.site import FULL_POWER_DBM, SENSITIVITY_DBM, Floats, Ints, Site
from hil.air.sitefile import load_site
from hil.air.speed import FixedPlan
from hil.ns3.judge import Judgement, judge

SITES = ("block60", "hcxy", "syl")
TARGET = 0.8
CLIENT_DBM = (-70, -45)
CACHE = Path(__file__).resolve().parents[1] / "build" / "ns3"
NARROW = tuple(Block(mhz, 20, mhz) for mhz in (2412, 2437, 2462))
ELEVEN = tuple(Block(mhz, 20, mhz) for mhz in range(2412, 2463, 5))
WIDE = tuple(blocks_at(mhz, 80)[0] for mhz in (5180, 5260))
# A generated site, its blocks, and a factor on its loads.
FITTED_ON = (
    *((f"{kind}:40:{seed}", NARROW, 1) for kind in ("flats", "office") for seed in (11, 12, 13)),
    ("houses:40:11", NARROW, 1),
    ("street:40:11", NARROW, 2),
    ("office:24:14", NARROW, 3),
    ("flats:30:14", ELEVEN, 1),
    ("flats:20:15", WIDE, 2),
)


def descend(site: Site, band: Band, weakest_dbm: float, choices: int, seed: int) -> Ints:
    """Of ten random starts, the best after each AP has moved until no move lowers the airtime."""
    hearing, rng = site.hearing_on(band), np.random.default_rng(seed)
    suffered = csr_array(
        (
            site.loads[hearing.sender] * (hearing.dbm >= weakest_dbm),
            (hearing.receiver, hearing.sender),
        ),
        (len(site), len(site)),
    )
    weights = (suffered + suffered.T).toarray()
    plans = rng.integers(choices, size=(10, len(site)))
    for chosen in plans:
        for ap in np.tile(rng.permutation(len(site)), 10):
            chosen[ap] = np.bincount(chosen, weights[ap], choices).argmin()
    return min(plans, key=lambda chosen: weights[chosen[:, None] == chosen].sum())


def make_plans(site: Site, blocks: Sequence[Block]) -> dict[str, FixedPlan]:
    """Plans from bad to good. None is made with the model that they test."""
    count, band, rng = len(site), blocks[0].band, np.random.default_rng(0)
    plans = {}

    def add(name: str, chosen: Ints, lower_db: Floats | float = 0) -> None:
        plans[name] = FixedPlan(
            site.hearing_on(band),
            site.loads,
            tuple(blocks[at] for at in chosen),
            np.full(count, FULL_POWER_DBM) - lower_db,
            np.ones(count, dtype=bool),
            np.zeros(count),
        )

    good = [
        (f"good {seed + 1}, to {dbm} dBm", descend(site, band, dbm, len(blocks), seed))
        for seed in range(4)
        for dbm in (CARRIER_SENSE_DBM, SENSITIVITY_DBM)
    ]
    add("random 1", rng.integers(len(blocks), size=count))
    add(
        "random 2, mixed power",
        rng.integers(len(blocks), size=count),
        3 * rng.integers(4, size=count),
    )
    for (_, chosen), share in zip(good, (0.2, 0.4), strict=False):
        stray = rng.integers(len(blocks), size=count)
        add(f"{share:.0%} redrawn", np.where(rng.random(count) < share, stray, chosen))
    add("3 dB lower", good[0][1], 3)
    add("6 dB lower", good[1][1], 6)
    add("mixed power", good[2][1], 3 * rng.integers(4, size=count))
    for name, chosen in good:
        add(name, chosen)
    return plans


def distinct(plans: dict[str, FixedPlan]) -> dict[str, FixedPlan]:
    """On a small site searches end alike, and a repeated plan would flatter the correlation."""
    names = {}
    for name, plan in plans.items():
        names.setdefault((plan.overlaps().tobytes(), plan.powers_dbm.tobytes()), name)
    return {name: plans[name] for name in names.values()}


def with_clients(plan: FixedPlan, seed: int) -> FixedPlan:
    client_dbm = np.random.default_rng([seed, 1]).uniform(*CLIENT_DBM, len(plan))
    return replace(plan, client_dbm=client_dbm, seed=seed)


def airtime_score(plan: FixedPlan) -> float:
    hearing = plan.hearing
    loud = hearing.dbm + plan.gains_db[hearing.sender] >= CARRIER_SENSE_DBM
    return float((plan.overlaps() * loud) @ plan.loads[hearing.sender] / len(plan))


def judged(plans: Sequence[FixedPlan], label: str) -> list[Judgement]:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label)
        return judge(
            plans,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
            cache=CACHE,
        )


def compare(site: Site, seeds: int) -> float:
    """Prints the site's plans, and gives the rank correlation of expected speed with ns-3."""
    named = distinct(make_plans(site, NARROW))
    plans = [with_clients(plan, seed) for plan in named.values() for seed in range(1, seeds + 1)]
    judgements = judged(plans, site.title)
    by_ap = [speed.expected_mbps(plan) for plan in plans]
    figures = [
        (
            each.speed_mbps,
            mbps.mean(),
            each.slowest_tenth_mbps,
            speed.slowest_tenth(mbps),
            airtime_score(plan),
        )
        for plan, each, mbps in zip(plans, judgements, by_ap, strict=True)
    ]
    by_seed = np.reshape(figures, (len(named), seeds, -1))
    means = by_seed.mean(axis=1)
    ns3, expected, ns3_tenth, expected_tenth, score = means.T
    print(f"\n{site.title:24}{'mean Mbit/s':>20}{'slowest tenth':>20}{'airtime':>10}")
    print(" " * 24 + f"{'ns-3':>10}{'expected':>10}" * 2)
    for name, (*speeds_mbps, airtime) in zip(named, means, strict=True):
        print(f"{name:24}{''.join(f'{mbps:10.1f}' for mbps in speeds_mbps)}{airtime:10.3f}")
    good = np.array([name.startswith("good") for name in named])
    for label, which in (("all", np.ones_like(good)), ("the good", good)):
        print(
            f"Spearman with ns-3 over {label} {which.sum()} plans: "
            f"expected speed {spearmanr(ns3[which], expected[which]).statistic:.2f}, "
            f"airtime score {spearmanr(ns3[which], -score[which]).statistic:.2f}, "
            f"slowest tenth {spearmanr(ns3_tenth[which], expected_tenth[which]).statistic:.2f}"
        )
    errors_mbps = np.subtract(by_ap, [each.speeds_mbps for each in judgements])
    print(
        f"One AP's expected speed is off by {abs(errors_mbps).mean():.1f} Mbit/s on average, and "
        f"the mean by {expected.mean() / ns3.mean() - 1:+.1%}. "
        f"Crashes of ns-3: {sum(each.crashes for each in judgements)}."
    )
    return float(spearmanr(ns3, expected).statistic)


def fitting_plans() -> list[FixedPlan]:
    plans = []
    for spec, blocks, factor in FITTED_ON:
        site = load_site(spec)
        named = make_plans(replace(site, loads=np.minimum(0.6, factor * site.loads)), blocks)
        plans += list(named.values())[1:9]
    return [with_clients(plan, 100 + at) for at, plan in enumerate(plans)]


def fit() -> None:
    """Least squares on each AP's share of its lone speed."""
    plans = fitting_plans()
    measured_mbps = np.concatenate([each.speeds_mbps for each in judged(plans, "generated sites")])
    lone_mbps = np.maximum(1, np.concatenate([speed.lone_mbps(plan) for plan in plans]))

    def errors(values: Floats) -> Floats:
        expected_mbps = [speed.expected_mbps(plan, speed.Weights(*values)) for plan in plans]
        return (np.concatenate(expected_mbps) - measured_mbps) / lone_mbps

    shipped = np.array(astuple(speed.Weights()))
    print(f"{len(measured_mbps):,} speed tests in {len(plans)} plans")
    for label, values in (("shipped", shipped), ("fitted", least_squares(errors, shipped).x)):
        rms = np.sqrt(np.mean(errors(values) ** 2))
        print(f"{label}: {speed.Weights(*values.round(2).tolist())}, rms error {rms:.3f}")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, nargs="?", help="where the sites' CSV files are")
    parser.add_argument("--sites", nargs="+", default=SITES, metavar="NAME")
    parser.add_argument("--seeds", type=int, default=3, help="draws of clients for each plan")
    parser.add_argument("--fit", action="store_true")
    arguments = parser.parse_args()
    if arguments.fit:
        fit()
        return 0
    if arguments.folder is None or arguments.seeds < 1:
        parser.error("name the sites' folder, and at least one seed")
    sites = [
        load_site(arguments.folder / f"{name}.csv", arguments.folder / f"{name}_rssi.csv")
        for name in arguments.sites
    ]
    missed = [site.title for site in sites if not compare(site, arguments.seeds) >= TARGET]
    print(f"\nTarget {TARGET}: {'MISSED on ' + ', '.join(missed) if missed else 'met'}.")
    return bool(missed)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except UserError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
