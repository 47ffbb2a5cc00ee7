"""Measures `guided` against its targets and its rivals in lifelike air, and prints Markdown tables.

    python -m benchmarks.policies SITES_FOLDER [--only SECTION...] [--seeds N] [--days D] [--no-ns3]

The folder holds NAME.csv and NAME_rssi.csv for each site, and street81.csv. A site's name may
also be a generated one, such as flats:60:1, or NAME:N for the N APs in its middle. Everything here
is simulated. The exit status is 1 if a target was missed.
"""

import argparse
import platform
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import joblib

from apagent.errors import UserError
from apagent.textfile import cause
from benchmarks import policies_cases as cases
from benchmarks import policies_speed as speed
from benchmarks.policies_bench import Bench, site_in
from benchmarks.policies_cost import cpu_s
from benchmarks.policies_radar import radar
from benchmarks.policies_store import Store
from hil import values
from hil.air.airtime import BASELINES
from hil.ns3 import program

_BY_SPEED = (
    speed.crowded,
    speed.alone,
    speed.five_ghz,
    radar,
    speed.judges,
    speed.power,
    speed.no_looks,
    speed.conditions,
)
SECTIONS: dict[str, Callable[[Bench], None]] = {
    section.__name__.replace("_", "-"): section
    for section in (
        *_BY_SPEED,
        cases.replay,
        cases.oven,
        cases.jamming,
        cases.repeater,
        cases.papers,
    )
}
_HEADLINES = ("crowded", "alone")
_RIVALS = ("acs-rebooted", "acs-nightly", "central")
_DAYS, _OWNER_DAYS = 2, 7
_SITES, _RADAR_SITES = ("block60", "hcxy", "syl"), ("block60:20",)
_SEEDS, _RADAR_SEEDS = 8, 4


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        bench = _bench(args)
        if bench.ns3 and any(SECTIONS[name] in _BY_SPEED for name in args.only):
            if reason := program.missing():
                raise UserError(f"{reason}\nOr add --no-ns3, to go by expected speed.")
            program.built()
        print(
            "Simulated in lifelike air, with the shipped defaults and seeds from 1. Speeds are in "
            "Mbit/s and delays in ms. ns-3 judges the final plans; the model's figures are means "
            "over the second half. Switches count after the first day, or in the second half if "
            "that starts sooner. ± is a 95% confidence interval, paired by seed for a change. "
            f"Python {platform.python_version()}, {joblib.cpu_count()} cores.\n"
        )
        if bench.tested and bench.ns3:
            print(f"ns-3 tests up to {bench.tested} APs of a plan, which the seed picks.\n")
        for name in args.only:
            _run(name, bench)
    except UserError as error:
        print(f"benchmark: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    print(f"Targets missed: {len(bench.missed)}.")
    return 1 if bench.missed else 0


def _run(section: str, bench: Bench) -> None:
    started_s, cpu_before_s, ns3_before_s = time.monotonic(), cpu_s(), bench.ns3_cpu.total_s
    SECTIONS[section](bench)
    print(
        f"{section} took {time.monotonic() - started_s:.0f} s, and {cpu_s() - cpu_before_s:.0f} "
        f"CPU seconds, {bench.ns3_cpu.total_s - ns3_before_s:.0f} of them in ns-3",
        file=sys.stderr,
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add, count = parser.add_argument, values.whole(1, 1000)
    add("folder", type=Path, help="where the named sites are")
    usual = f"the sections to run; default: {' '.join(_HEADLINES)}"
    add("--only", nargs="+", choices=SECTIONS, default=_HEADLINES, help=usual)
    add("--all", action="store_const", dest="only", const=tuple(SECTIONS), help="every section")
    usual = f"default: {' '.join(_SITES)}, and {' '.join(_RADAR_SITES)} for `radar`"
    add("--sites", nargs="+", metavar="NAME", help=usual)
    add("--street", default="street81", metavar="NAME", help="the site of the papers' models")
    add(
        "--rivals",
        nargs="*",
        choices=("cfl", *BASELINES),
        default=_RIVALS,
        metavar="NAME",
        help=f"besides hostapd's choice at boot; default: {' '.join(_RIVALS)}",
    )
    add("--no-ns3", action="store_true", help="judge by expected speed alone")
    usual = "ns-3 tests this many APs of a plan; default: all, and 12 for `five-ghz`"
    add("--tested", type=values.whole(1, 100_000), metavar="N", help=usual)
    add("--seeds", type=count, help=f"default: {_SEEDS}, and {_RADAR_SEEDS} for `radar`")
    add("--owners", type=count, help="seeds on each site for `alone`; default: twice --seeds")
    add("--side-seeds", type=count, default=2, help="for `conditions` and `replay`; default: 2")
    length = parser.add_mutually_exclusive_group().add_argument
    usual = f"of every run; default: {_DAYS}, and {_OWNER_DAYS} for one owner and `radar`"
    length("--days", type=values.number(0, 366, above=True), help=usual)
    length("--hours", type=values.number(0, 24 * 366, above=True), help="in place of --days")
    add("--cache", type=Path, default=Path("build/benchmark"), help="where finished runs are kept")
    return parser


def _bench(args: argparse.Namespace) -> Bench:
    hours = args.hours or (args.days and 24 * args.days)
    sites = {name: site_in(args.folder, name) for name in args.sites or _SITES}
    seeds = args.seeds or _SEEDS
    try:
        args.cache.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"{args.cache}: cannot keep results there: {cause(error)}") from error
    return Bench(
        folder=args.folder,
        sites=sites,
        street=args.street,
        seeds=seeds,
        side_seeds=min(args.side_seeds, seeds),
        owners=args.owners or 2 * seeds,
        hours=hours or 24 * _DAYS,
        owner_hours=hours or 24 * _OWNER_DAYS,
        rivals=tuple(args.rivals),
        ns3=not args.no_ns3,
        store=Store(args.cache),
        radar_sites=tuple(args.sites or _RADAR_SITES),
        radar_seeds=args.seeds or _RADAR_SEEDS,
        tested=args.tested,
    )


if __name__ == "__main__":
    sys.exit(main())
