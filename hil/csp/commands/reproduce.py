"""`apagent-hil reproduce`: the papers' experiments, with their figures beside ours."""

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from apagent.textfile import printable
from hil.air.sitefile import load_site
from hil.csp.commands.arguments import whole
from hil.csp.experiments import (
    breakout_ends,
    breakout_graphs,
    every_kind,
    forcing,
    random_sat,
    recovery,
    silence,
    surveys,
)
from hil.csp.experiments.section import Section, Table
from hil.report.files import check_writable
from hil.report.page import Page
from hil.report.terminal import print_table, say

# Each has `run`, and the sizes QUICK and FULL.
EXPERIMENTS: dict[str, ModuleType] = {
    "site": silence,
    "kinds": every_kind,
    "sat": random_sat,
    "breakout": breakout_ends,
    "grids": breakout_graphs,
    "recovery": recovery,
    "surveys": surveys,
    "forcing": forcing,
}
_FINDING_HEADINGS = ("question", "paper", "ours", "verdict")
_SOURCES = (
    "Duffy, Bordenave and Leith, Decentralized Constraint Satisfaction. Zhang and Wittenburg, on "
    "distributed breakout. Collin, Dechter and Katz, On the Feasibility of Distributed Constraint "
    "Satisfaction. Chavas, Furtlehner, Mézard and Zecchina, Survey-propagation decimation through "
    "distributed local computations."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--quick", action="store_true", help="fewer and smaller runs: under 5 minutes")
    add(
        "--only",
        nargs="+",
        choices=EXPERIMENTS,
        metavar="NAME",
        help=f"some of {', '.join(EXPERIMENTS)}",
    )
    add("--site", default="street:81:1", help="a site file (default: the generated street:81:1)")
    add("--seed", type=whole(0, 2**32 - 1), default=0, metavar="S", help="default: 0")
    add(
        "--report",
        type=Path,
        default=Path("reproduce.html"),
        metavar="F",
        help="default: reproduce.html",
    )


def run(args: argparse.Namespace) -> int:
    check_writable(args.report, [Path(args.site)])
    site = load_site(args.site)
    for note in site.notes:
        print(printable(note), file=sys.stderr)
    names = [name for name in EXPERIMENTS if name in (args.only or EXPERIMENTS)]
    sections: list[Section] = []
    try:
        for name in names:
            print(f"Running {name} ({len(sections) + 1} of {len(names)})", file=sys.stderr)
            began, experiment = time.monotonic(), EXPERIMENTS[name]
            size = experiment.QUICK if args.quick else experiment.FULL
            extra = [site] if experiment is silence else []
            sections.append(experiment.run(size, args.seed, *extra))
            _show(sections[-1], time.monotonic() - began)
    except KeyboardInterrupt:
        if sections and not args.report.exists():  # A part never replaces a whole.
            _write(sections, args, "It was interrupted, so some experiments are missing.")
        raise
    _write(sections, args)
    return 0


def _show(section: Section, seconds: float) -> None:
    say(f"== {section.title} ({seconds:.0f} s)")
    if not section.parts:
        say(section.method)
    for part in section.parts:
        if isinstance(part, Table):
            print_table(part.headings, part.rows, part.title)
            say()
    if section.findings:
        print_table(_FINDING_HEADINGS, [finding.row for finding in section.findings])
    say()
    sys.stdout.flush()


def _write(sections: Sequence[Section], args: argparse.Namespace, warning: str = "") -> None:
    page = Page("The papers, rerun")
    page.text(
        f"A {'quick' if args.quick else 'full'} run with seed {args.seed}. Everything here is "
        f"simulated. A verdict is open where this run is too small to tell. {warning}"
    )
    page.table(_FINDING_HEADINGS, [each.row for section in sections for each in section.findings])
    for section in sections:
        page.heading(section.title)
        page.text(section.method)
        for part in section.parts:
            if isinstance(part, Table):
                page.text(f"{part.title}:")
                page.table(part.headings, part.rows)
            else:
                page.figure(part.figure, part.caption)
    page.heading("The papers")
    page.text(_SOURCES)
    page.write(args.report)
    say(f"Wrote {args.report}")
