"""Measures `guided` against its targets and its rivals in lifelike air, and prints Markdown tables.

    python -m benchmarks.policies SITES_FOLDER [--only SECTION...] [--seeds N] [--days D] [--no-ns3]

The folder holds NAME.csv and NAME_rssi.csv for each site, and street81.csv. A site's name may
also be a generated one, such as flats:60:1. Everything here is simulated. The exit status is 1 if
a target was missed.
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
from benchmarks.policies_store import Store
from hil import values
from hil.air.airtime import BASELINES
from hil.ns3 import program

_BY_SPEED = (
    speed.crowded,
    speed.alone,
    speed.five_ghz,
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
        for name in args.only:
            started_s = time.monotonic()
            SECTIONS[name](bench)
            print(f"{name} took {time.monotonic() - started_s:.0f} s", file=sys.stderr)
    except UserError as error:
        print(f"benchmark: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    print(f"Targets missed: {len(bench.missed)}.")
    return 1 if bench.missed else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add, count = parser.add_argument, values.whole(1, 1000)
    add("folder", type=Path, help="where the named sites are")
    usual = f"the sections to run; default: {' '.join(_HEADLINES)}"
    add("--only", nargs="+", choices=SECTIONS, default=_HEADLINES, help=usual)
    add("--all", action="store_const", dest="only", const=tuple(SECTIONS), help="every section")
    add("--sites", nargs="+", default=("block60", "hcxy", "syl"), metavar="NAME")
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
    add("--seeds", type=count, default=8, help="default: 8")
    add("--owners", type=count, help="seeds on each site for `alone`; default: twice --seeds")
    add("--side-seeds", type=count, default=2, help="for `conditions` and `replay`; default: 2")
    length = parser.add_mutually_exclusive_group().add_argument
    usual = f"of every run; default: {_DAYS}, and {_OWNER_DAYS} for one owner"
    length("--days", type=values.number(0, 366, above=True), help=usual)
    length("--hours", type=values.number(0, 24 * 366, above=True), help="in place of --days")
    add("--cache", type=Path, default=Path("build/benchmark"), help="where finished runs are kept")
    return parser


def _bench(args: argparse.Namespace) -> Bench:
    hours = args.hours or (args.days and 24 * args.days)
    sites = {name: site_in(args.folder, name) for name in args.sites}
    try:
        args.cache.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"{args.cache}: cannot keep results there: {cause(error)}") from error
    return Bench(
        folder=args.folder,
        sites=sites,
        street=args.street,
        seeds=args.seeds,
        side_seeds=min(args.side_seeds, args.seeds),
        owners=args.owners or 2 * args.seeds,
        hours=hours or 24 * _DAYS,
        owner_hours=hours or 24 * _OWNER_DAYS,
        rivals=tuple(args.rivals),
        ns3=not args.no_ns3,
        store=Store(args.cache),
    )


if __name__ == "__main__":
    sys.exit(main())
