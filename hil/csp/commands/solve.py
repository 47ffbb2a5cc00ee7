"""`apagent-hil solve`: one solver on one formula, graph or site."""

import argparse
import json
import sys
import textwrap
from dataclasses import replace

from apagent.errors import UserError
from apagent.textfile import printable
from hil.air.checker import spacing_faults
from hil.csp import inputs, solvers
from hil.csp.commands.arguments import channel_list, seconds, whole
from hil.csp.outcome import Limits, Outcome
from hil.csp.problem import Problem
from hil.csp.stabilising.network import SCHEDULERS
from hil.report.terminal import print_table, say

_LEAST_SECONDS = 60
_SECONDS_PER_ENTRY = 0.001  # An entry is one variable of one constraint.
_MOST_SHOWN = 2000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a DIMACS formula or graph, a site file, or street:81:1")
    add(
        "--solver",
        type=str.lower,
        choices=solvers.SOLVERS,
        default="exact",
        metavar="NAME",
        help=f"one of {', '.join(solvers.SOLVERS)} (default: exact)",
    )
    add("--colours", type=whole(1, inputs.MOST_COLOURS), metavar="K", help="for a graph")
    add("--channels", type=channel_list, metavar="LIST", help="for a site (default: 1-11)")
    add("--scheduler", choices=SCHEDULERS, help="for nc and tc (default: central)")
    add("--seed", type=whole(0), default=0, metavar="S", help="default: 0")
    add("--max-rounds", type=whole(1), metavar="N", help="give up after this many rounds")
    add(
        "--timeout",
        type=seconds,
        metavar="SECONDS",
        help="give up after this long (default: 60, and more for a large problem)",
    )
    add("--json", action="store_true", help="print one JSON document")


def run(args: argparse.Namespace) -> int:
    if args.scheduler and args.solver not in solvers.SCHEDULED:
        raise UserError(f"--scheduler is for nc and tc. {args.solver} has none.")
    given = inputs.load(args.file, args.colours, args.channels)
    for note in given.notes:
        print(printable(note), file=sys.stderr)
    limits = Limits.within(args.timeout or _default_seconds(given.problem), args.max_rounds)
    options = {"scheduler": args.scheduler} if args.scheduler else {}
    outcome = solvers.solve(given.problem, args.solver, args.seed, limits, **options)
    outcome = _in_users_terms(given, outcome)
    plan = _checked_plan(given, outcome)
    if args.json:
        print(json.dumps(_document(given, outcome, plan)))
    else:
        _describe(args.solver, outcome, plan)
    return 0


def _default_seconds(problem: Problem) -> float:
    return _LEAST_SECONDS + _SECONDS_PER_ENTRY * len(problem.variables)


def _checked_plan(given: inputs.Input, outcome: Outcome) -> dict[str, int] | None:
    """Each AP's channel, checked against the positions and not against our encoding of them."""
    if given.site is None or outcome.assignment is None:
        return None
    channels = [given.channels[value] for value in outcome.assignment]
    if faults := spacing_faults(given.site, channels):
        raise AssertionError(f"the plan breaks the spacing rule: {faults[0]}")
    return dict(zip(given.site.names, channels, strict=True))


def _in_users_terms(given: inputs.Input, outcome: Outcome) -> Outcome:
    """Name the APs, or number the vertices as the file does."""
    clique = outcome.clique
    if clique is None:
        return outcome
    if given.site is None:
        members = ", ".join(str(member + 1) for member in clique.members)
        reason = f"vertices {members} are all joined, and need {clique.needs} colours"
    else:
        members = ", ".join(given.site.names[member] for member in clique.members)
        reason = (
            f"{members} are so near each other that they need {clique.needs} channels, "
            f"and there are {len(given.channels)}"
        )
    return replace(outcome, reason=reason)


def _document(
    given: inputs.Input, outcome: Outcome, plan: dict[str, int] | None
) -> dict[str, object]:
    document: dict[str, object] = {
        "status": outcome.status,
        "rounds": outcome.rounds,
        "assignment": outcome.assignment,
        "messages": outcome.messages,
        "reason": outcome.reason or None,
        **outcome.details,
    }
    return document if given.site is None else {**document, "plan": plan}


def _describe(solver: str, outcome: Outcome, plan: dict[str, int] | None) -> None:
    status = outcome.status.replace("_", " ")
    say(f"{status}: {outcome.reason or 'every constraint was checked'}.")
    counts = {"rounds": outcome.rounds, "messages": outcome.messages, **outcome.details}
    for name, value in counts.items():
        if value is not None:
            shown = f"{value:,}" if isinstance(value, int) else value
            say(f"  {name.replace('_', ' ')}: {shown}")
    if outcome.status == "gave_up":
        other = "" if solver == "exact" else ", or try --solver exact"
        say(f"There may still be a solution. Raise --timeout or --max-rounds{other}.")
    elif plan is not None:
        print_table(["AP", "channel"], plan.items())
    elif outcome.assignment:
        say("Values in variable order:")
        print(textwrap.fill(" ".join(map(str, outcome.assignment[:_MOST_SHOWN])), 100))
        if len(outcome.assignment) > _MOST_SHOWN:
            say(f"These are the first {_MOST_SHOWN:,}. --json gives them all.")
