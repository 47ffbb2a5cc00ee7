"""`apagent-hil tune`: the best `a` and `b` for a site or a trace."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from apagent.core.settings import POLICIES, Settings
from apagent.errors import UserError
from apagent.trace.reader import is_trace
from hil import values
from hil.air import papers
from hil.air.events import Events
from hil.air.study import Rows
from hil.air.tuning import SWITCH_COST, Point, Sampler, Tuned, sample_airtime, sample_paper, tune
from hil.commands import options, radar_options
from hil.report.terminal import print_table, say

_USUAL_RATES = (0.05, 0.1, 0.2, 0.5)


@dataclass(frozen=True)
class _Ground:
    sampler: Sampler
    settings: Settings
    usual_trials: int
    description: str
    notes: tuple[str, ...] = ()  # of a site


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("site", metavar="SITE_OR_TRACE", help=f"a trace, {options.SITE_HELP}")
    parser.add_argument("--policy", type=str.casefold, choices=POLICIES)
    for rate in "ab":
        parser.add_argument(
            f"--{rate}",
            dest=f"{rate}_values",
            type=values.rates,
            default=_USUAL_RATES,
            metavar="LIST",
            help=f"the values to try; default: {','.join(map(str, _USUAL_RATES))}",
        )
    parser.add_argument("--radio", metavar="NAME", help="which of a trace's radios")
    options.add_shared(
        parser, hours=2, trials="4 for airtime, 20 for a trace, else 50", air="lifelike"
    )


def run(args: Namespace) -> int:
    options.check_outputs(args, args.report)
    if args.trials == 1:
        raise UserError("a confidence interval needs --trials 2 or more.")
    path = Path(args.site)
    ground = _on_trace(args) if path.is_file() and is_trace(path) else _on_site(args)
    settings = replace(ground.settings, policy=args.policy or ground.settings.policy)
    seeds = options.seeds_from(args, ground.usual_trials)
    grid = [(a, b) for a in args.a_values for b in args.b_values]
    tuned = tune(ground.sampler, settings, grid, seeds)

    chosen = tuned.recommended
    config = [f"policy: {settings.policy}", f"cfl: {{a: {chosen.a:g}, b: {chosen.b:g}}}"]
    description = f"{ground.description} Policy {settings.policy}, {_span(seeds)}."
    if args.json:
        print(json.dumps({**_document(tuned, config), "notes": ground.notes}))
    else:
        say(description)
        say()
        print_table(*_table(tuned.sweep))
        say()
        say(_legend(tuned))
        say()
        print_table(*_fresh_table(tuned), title=f"Again on fresh {_span(tuned.fresh_seeds)}:")
        say()
        for line in (_conclusion(tuned), "", *config):
            say(line)
    if args.report:
        _write_report(args.report, description, tuned, config)
    return 0


def _on_site(args: Namespace) -> _Ground:
    if args.radio:
        raise UserError("--radio picks a radio of a trace, and this is a site.")
    scenario = options.scenario_from(args)
    site = scenario.site
    air = "" if isinstance(scenario, papers.PaperScenario) else f"{scenario.air.name} air, "
    hours = options.hours_from(args)
    head = f"{site.title}: {len(site):,} simulated APs, {args.model} model, {air}{hours:g} h."
    description = " ".join([head, *site.notes])
    if isinstance(scenario, papers.PaperScenario):
        return _Ground(
            partial(sample_paper, scenario), scenario.settings, 50, description, site.notes
        )
    return _Ground(partial(sample_airtime, scenario), scenario.settings, 4, description, site.notes)


def _on_trace(args: Namespace) -> _Ground:
    from hil.recordings.tuning_trace import trace_sampler  # a site needs none of its imports

    simulated = args.rssi or args.band or args.width != 20 or args.model != "airtime"
    if args.air or args.managed:
        raise UserError("a trace brings its own air: leave out --air and --managed.")
    if flag := radar_options.given(args):
        raise UserError(f"a trace brings its own radio: leave out {flag}.")
    if simulated or options.events_from(args) != Events():
        raise UserError("a trace brings its own air: leave out the model, band, matrix and events.")
    settings = options.settings_from(args)
    hours = options.hours_from(args)
    rounds = max(2, round(hours * 3600 / settings.round_seconds))
    sampler, settings, name = trace_sampler(Path(args.site), args.radio, settings, rounds)
    channels = ", ".join(map(str, settings.channels or ()))
    description = f"{args.site}: radio {name} on channels {channels}, {hours:g} h of replay."
    return _Ground(sampler, settings, 20, description)


def _table(points: tuple[Point, ...]) -> Rows:
    last = "settled" if points[0].score is None else "airtime"
    speed = ["expected Mbit/s"] if points[0].speed_mbps else []
    return ["a", "b", *speed, "rounds", "switches/AP", last], [
        [
            f"{point.a:g}",
            f"{point.b:g}",
            *([point.speed_mbps.text(1)] if point.speed_mbps else []),
            point.rounds.text(1),
            point.switches.text(1),
            point.score.text(3)
            if point.score
            else f"{sum(sample.settled for sample in point.samples)} of {len(point.samples)}",
        ]
        for point in points
    ]


def _fresh_table(tuned: Tuned) -> Rows:
    same = tuned.winner is tuned.present
    labels = ["present and winner"] if same else ["present", "winner"]
    headings, rows = _table((tuned.present, tuned.winner))
    return ["", *headings], [[label, *row] for label, row in zip(labels, rows, strict=False)]


def _legend(tuned: Tuned) -> str:
    best = (
        f"the highest speed by the model, less {SWITCH_COST:.1%}"
        if tuned.winner.speed_mbps
        else f"the lowest airtime, counting {SWITCH_COST}"
    )
    rule = (
        "Fewest rounds wins; a trial that never settles counts at its full length."
        if tuned.winner.score is None
        else f"Rounds run to the mean AP's last switch. The winner has {best} for each switch."
    )
    return f"Means, ± their 95% confidence intervals. {rule}"


def _conclusion(tuned: Tuned) -> str:
    if tuned.winner is tuned.present:
        return "Nothing beat the present values, so keep them:"
    change = tuned.change.text(4) if tuned.winner.score else f"{tuned.change.text(1)} rounds"
    if tuned.winner.speed_mbps:
        change = f"{replace(tuned.change, mean=-tuned.change.mean).percent()}% in speed"
    if tuned.change.below_zero:
        return f"Confirmed, with a change of {change}. Put this in the config:"
    return f"Not confirmed: the change of {change} is no clear gain. Keep the present values:"


def _document(tuned: Tuned, config: list[str]) -> dict[str, Any]:
    def point(at: Point) -> dict[str, Any]:
        return {
            "a": at.a,
            "b": at.b,
            "rounds": asdict(at.rounds),
            "switches": asdict(at.switches),
            "score": asdict(at.score) if at.score else None,
            "expected_speed_mbps": asdict(at.speed_mbps) if at.speed_mbps else None,
        }

    return {
        "sweep": [point(at) for at in tuned.sweep],
        "present": point(tuned.present),
        "winner": point(tuned.winner),
        "confirmed": tuned.change.below_zero,
        "config": "\n".join(config) + "\n",
    }


def _write_report(path: Path, description: str, tuned: Tuned, config: list[str]) -> None:
    from hil.report.page import Page  # matplotlib is slow to load
    from hil.report.plots import sweep

    page = Page("apagent: tuning a and b")
    page.text(description)
    page.figure(sweep(tuned.sweep), _legend(tuned))
    page.table(*_table(tuned.sweep))
    page.heading(f"Again on fresh {_span(tuned.fresh_seeds)}")
    page.table(*_fresh_table(tuned))
    page.text(_conclusion(tuned))
    page.code(config)
    page.write(path)


def _span(seeds: range) -> str:
    return f"seeds {seeds[0]} to {seeds[-1]}"
