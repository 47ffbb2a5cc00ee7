"""`apagent-hil demo`: the agent in a generated block of flats, beside hostapd's own selection."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from hil import values
from hil.air.airtime import Scenario
from hil.air.generate import generate
from hil.air.lifelike import LIFELIKE
from hil.air.study import run_study
from hil.commands.output import print_study, write_report
from hil.report.files import check_writable
from hil.report.terminal import say

_HOURS = 3
_TRIALS = 4
_POLICIES = ("guided", "acs-staggered", "acs-rebooted", "random")


def add_arguments(parser: ArgumentParser) -> None:
    usual = Path("apagent-demo.html")
    parser.add_argument("--report", type=Path, default=usual, metavar="F", help=f"default: {usual}")
    parser.add_argument(
        "--seed", type=values.whole(0, 2**63), default=1, metavar="S", help="picks the building"
    )


def run(args: Namespace) -> int:
    check_writable(args.report)
    scenario = Scenario(generate("flats", seed=args.seed), hours=_HOURS, air=LIFELIKE)
    say("A block of flats, with every router on channel 1. Each one starts to run apagent.")
    seeds = range(args.seed, args.seed + _TRIALS)
    study = run_study(scenario, _POLICIES, seeds, history=True)
    print_study(study, before_and_after=True)
    say(
        "guided is apagent. acs-staggered is hostapd's own selection, one router at a time, and "
        "acs-rebooted is the same after two more reboots."
    )
    write_report(study, args.report, quiet=False)
    return 0
