"""`apagent-hil simulate`: one policy on one site."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from apagent.core.settings import POLICIES
from hil.air.airtime import BASELINES
from hil.air.study import run_study
from hil.commands import options
from hil.commands.output import print_study, write_report
from hil.report.files import write_csv


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("site", metavar="SITE", help=options.SITE_HELP)
    names = ", ".join((*POLICIES, *BASELINES))
    parser.add_argument("--policy", type=str.casefold, metavar="NAME", help=f"one of {names}")
    options.add_shared(parser, hours=24, trials=options.TRIALS_HELP)
    options.add_rates(parser)
    options.add_ns3(parser)
    parser.add_argument("--csv", type=Path, metavar="F", help="write the first trial's assignment")


def run(args: Namespace) -> int:
    options.check_outputs(args, args.report, args.csv)
    scenario = options.scenario_from(args)
    policy = scenario.settings.policy if args.policy is None else args.policy
    options.check_policies([policy], args.model)
    options.check_ns3(args)
    seeds = options.seeds_from(args, options.usual_trials(args))
    study = run_study(scenario, [policy], seeds, args.report is not None)
    study = options.with_ns3(study, args)
    if args.json:
        trials = study.trial_documents(policy)
        print(json.dumps({**study.document(), "policy": policy, "trials": trials}))
    else:
        print_study(study, before_and_after=True)
    if args.csv:
        headings = ["name", "channel", "power_dbm", "switches"]
        rows = [list(row) for row in study.assignment_rows()]
        if widths_mhz := study.trials[policy][0].end.widths_mhz:
            headings.append("width_mhz")
            rows = [[*row, width_mhz] for row, width_mhz in zip(rows, widths_mhz, strict=True)]
        write_csv(args.csv, headings, rows)
    write_report(study, args.report, quiet=args.json)
    return 0
