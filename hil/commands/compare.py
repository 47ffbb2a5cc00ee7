"""`apagent-hil compare`: policies and baselines on one site and the same seeds."""

import json
from argparse import ArgumentParser, Namespace

from apagent.core.settings import POLICIES
from hil import values
from hil.air.airtime import BASELINES
from hil.air.study import run_study
from hil.commands import options
from hil.commands.output import print_study, write_report


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("site", metavar="SITE", help=options.SITE_HELP)
    parser.add_argument(
        "--policy",
        type=values.words,
        action="extend",
        metavar="LIST",
        help=f"some of {', '.join((*POLICIES, *BASELINES))}; default: all that the model has",
    )
    options.add_shared(parser, hours=24, trials=options.TRIALS_HELP)
    options.add_rates(parser)
    options.add_ns3(parser)


def run(args: Namespace) -> int:
    airtime = args.model == "airtime"
    policies = list(dict.fromkeys(args.policy or (*POLICIES, *(BASELINES if airtime else ()))))
    options.check_policies(policies, args.model)
    options.check_outputs(args, args.report)
    scenario = options.scenario_from(args)
    options.check_ns3(args)
    seeds = options.seeds_from(args, options.usual_trials(args))
    study = run_study(scenario, policies, seeds, args.report is not None)
    study = options.with_ns3(study, args)
    if args.json:
        results = {
            policy: {
                "trials": study.trial_documents(policy),
                "change": study.change_document(policy),
            }
            for policy in policies
        }
        print(json.dumps({**study.document(), "reference": study.reference, "policies": results}))
    else:
        print_study(study, before_and_after=False)
    write_report(study, args.report, quiet=args.json)
    return 0
