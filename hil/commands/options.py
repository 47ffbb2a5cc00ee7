"""The options that `simulate`, `compare` and `tune` share, and the scenario that they describe."""

import math
import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from apagent.config import load_config
from apagent.core.settings import POLICIES, Settings
from apagent.core.spectrum import CHANNELS, Band
from apagent.errors import UserError
from apagent.trace.reader import starts_a_trace
from apagent.trace.source import Source
from hil import values
from hil.air import papers
from hil.air.airtime import BASELINES, Scenario, fixed_power
from hil.air.events import Events, Interferer, PowerCut
from hil.air.generate import KINDS
from hil.air.lifelike import AIRS
from hil.air.site import MAX_APS, Site
from hil.air.sitefile import load_site
from hil.air.study import Study
from hil.air.trials import AnyScenario
from hil.commands import radar_options
from hil.recordings.packets import starts_a_capture
from hil.report.files import check_writable, is_stdout

SITE_HELP = f"a CSV of APs, a WiGLE export, or KIND[:APS[:SEED]] with a kind of {', '.join(KINDS)}"
TRIALS_HELP = "2 for airtime, 8 with --managed, else 100"
_MOST_HOURS = 24 * 366
_OWNER_HOURS, _OWNER_TRIALS = 168, 8


def add_shared(parser: ArgumentParser, hours: float, trials: str, air: str = "steady") -> None:
    parser.set_defaults(usual_hours=hours, usual_air=air)
    add = parser.add_argument
    add("--rssi", type=Path, metavar="MATRIX", help="a CSV of who hears whom, in dBm")
    add("--model", type=str.casefold, choices=("airtime", *papers.MODELS), default="airtime")
    add("--trials", type=values.whole(1, 100_000), metavar="N", help=f"default: {trials}")
    add("--seed", type=values.whole(0, 2**64), default=1, metavar="S", help="the first trial's")
    length = values.number(0, _MOST_HOURS, above=True)
    usual = f"of a trial; default: {hours:g}, or {_OWNER_HOURS} with --managed"
    add("--hours", type=length, metavar="H", help=usual)
    add(
        "--air",
        type=str.casefold,
        choices=AIRS,
        help=f"lifelike has busy spells, imperfect scans, ovens and moving clients; default: {air}",
    )
    add("--json", action="store_true", help="print one JSON document and nothing else")
    add("--report", type=Path, metavar="F", help="write an HTML report")

    add = parser.add_argument_group("the APs").add_argument
    add(
        "--managed",
        type=values.whole(1, MAX_APS),
        metavar="N",
        help="one owner: N APs run the policy and give the figures, and the others drift",
    )
    add("--config", type=Path, metavar="F", help="an apagent config; flags override it")
    add("--channels", type=values.channels, metavar="LIST", help="such as 1,6,11")
    add("--fixed-power", action="store_true", help="keep every AP at full power")
    add("--scan", type=str.casefold, choices=("auto", "never"), help="whether `guided` may look")
    add("--band", choices=("2.4", "5"), help="in GHz; default: that of --channels or radar, or 2.4")
    add("--width", type=int, choices=(20, 40, 80, 160), default=20, help="in MHz; default: 20")

    add = parser.add_argument_group("events, in the airtime model").add_argument
    share, hour = values.number(0, 1), values.number(0, _MOST_HOURS)
    add("--power-cut", type=hour, action="append", metavar="HOUR", help="all go off for 5 minutes")
    add("--churn", type=share, default=0.0, metavar="SHARE", help="of APs that come and go")
    add("--unmanaged", type=share, default=0.0, metavar="SHARE", help="of APs without the agent")
    add(
        "--interferer",
        type=_interferer,
        action="append",
        metavar="CH[:AIRTIME[:FROM[:UNTIL]]]",
        help="energy that is not WiFi; 6:0.8:2:3 fills 80%% of channel 6 from hour 2 to hour 3",
    )
    skew = values.number(0, 86_400)
    add("--clock-skew", type=skew, default=0.0, metavar="SECONDS", help="the most between clocks")
    add("--daily-cycle", action="store_true", help="loads peak in the evening")
    radar_options.add_arguments(parser)


def add_rates(parser: ArgumentParser) -> None:
    parser.add_argument("--a", type=values.rate, help="CFL's a, over 0 and up to 1")
    parser.add_argument("--b", type=values.rate, help="CFL's b, over 0 and up to 1")


def add_ns3(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--ns3", action="store_true", help="measure each final plan's speed and delay in ns-3"
    )


def check_ns3(args: Namespace) -> None:
    """Fail before a long run rather than after it."""
    if args.ns3:
        if args.model != "airtime":
            raise UserError(f"the {args.model} model has no clients for ns-3. Use --model airtime.")
        if (settings_from(args).min_width_mhz or args.width) < args.width:
            raise UserError(
                "ns-3 judges APs of one width only. Leave out --ns3 or the least width."
            )
        from hil.ns3.program import built

        built()


def with_ns3(study: Study, args: Namespace) -> Study:
    if not args.ns3:
        return study
    from hil.ns3.judging import judged_study  # only this needs the judge's imports

    return judged_study(study)


def check_outputs(args: Namespace, *outputs: Path | None) -> None:
    used = [Path(args.site), args.rssi, args.config]
    for path in outputs:
        if path is not None:
            check_writable(path, used)
            if args.json and path.is_fifo() and is_stdout(path):
                raise UserError(f"{path} is standard output, which --json fills. Name a file.")
            used.append(path)


def check_policies(names: Sequence[str], model: str) -> None:
    for name in names:
        if name not in (*POLICIES, *BASELINES):
            known = ", ".join((*POLICIES, *BASELINES))
            raise UserError(f"there is no policy {name!r}. Choose from {known}.")
        if name in BASELINES and model != "airtime":
            raise UserError(f"{name} measures airtime, so it needs --model airtime.")


def hours_from(args: Namespace) -> float:
    return float(args.hours or (_OWNER_HOURS if args.managed else args.usual_hours))


def usual_trials(args: Namespace) -> int:
    return 100 if args.model != "airtime" else _OWNER_TRIALS if args.managed else 2


def seeds_from(args: Namespace, usual_trials: int) -> range:
    return range(args.seed, args.seed + (args.trials or usual_trials))


def settings_from(args: Namespace) -> Settings:
    settings = Settings()
    if args.config is not None:
        config = load_config(args.config)
        different = {settings for _, settings in config.radios} or {config.settings}
        if len(different) > 1:
            raise UserError(
                f"{args.config}: its radios differ, and a simulated AP has one. "
                "Keep only the entry that you want to try."
            )
        (settings,) = different
    given = {key: getattr(args, key, None) for key in ("channels", "scan", "a", "b")}
    settings = replace(settings, **{key: value for key, value in given.items() if value})
    settings = radar_options.overridden(settings, args)
    if args.channels:
        settings = replace(settings, radar_channels=True)  # to name one here is to opt in
    return fixed_power(settings) if args.fixed_power else settings


def events_from(args: Namespace) -> Events:
    events = Events(
        power_cuts=tuple(PowerCut(3600 * hour) for hour in args.power_cut or ()),
        churn=args.churn,
        unmanaged=args.unmanaged,
        interferers=tuple(args.interferer or ()),
        clock_skew_s=args.clock_skew,
        daily_cycle=args.daily_cycle,
        radars=tuple(args.radar or ()),
        radars_per_day=args.radars_per_day,
    )
    starts_s = [cut.at_s for cut in events.power_cuts] + [i.from_s for i in events.interferers]
    starts_s += [radar.at_s for radar in events.radars]
    if max(starts_s, default=0) >= hours_from(args) * 3600:
        raise UserError(
            f"an event at hour {max(starts_s) / 3600:g} would come after the end. Raise --hours."
        )
    return events


def scenario_from(args: Namespace) -> AnyScenario:
    settings, events = settings_from(args), events_from(args)
    with_radar = args.radar_channels or args.background_radar or args.radar or args.radars_per_day
    usual_channels = (36,) if with_radar else (1,)
    band = Band(args.band or ("5" if min(settings.channels or usual_channels) > 14 else "2.4"))
    for source in events.interferers:
        if source.channel not in CHANNELS[band] or source.channel == 14:
            raise UserError(f"--interferer: there is no channel {source.channel} on {band} GHz.")
    _refuse_recording(args.site)
    site = load_site(args.site, args.rssi, band)
    scenario = Scenario(site, settings, hours_from(args), band, args.width, events)
    if args.model == "airtime":
        scenario = replace(scenario, region=args.region, background_radar=args.background_radar)
        channels = scenario.make_channels()
        if args.managed and args.unmanaged:
            raise UserError("--managed and --unmanaged both say who runs the policy. Keep one.")
        if args.managed and args.managed > len(site):
            raise UserError(f"--managed {args.managed}: the site has only {len(site):,} APs.")
        scenario = replace(scenario, air=AIRS[args.air or args.usual_air], owned=args.managed)
        elsewhere = sum(
            mhz is not None and channels.installed(mhz) is None for mhz in site.installed_mhz
        )
        if elsewhere:
            note = (
                f"Installed channels that do not exist on {band} GHz at {args.width} MHz"
                f"{' in this region' if args.region else ''} are not used: {elsewhere}. See --band."
            )
            return replace(scenario, site=_noted(site, note))
        return scenario
    if events != Events():
        raise UserError(f"the {args.model} model has no events. Use --model airtime.")
    if args.managed or args.air == "lifelike":
        flag = "--managed" if args.managed else "--air lifelike"
        raise UserError(f"{flag} needs --model airtime.")
    if regional := radar_options.given(args):
        raise UserError(f"{regional} needs --model airtime.")
    scenario.make_channels()
    if band is not Band.GHZ_2_4 or args.width != 20:
        raise UserError(f"the {args.model} model has 20 MHz channels on 2.4 GHz only.")
    if args.rssi:
        site = _noted(site, f"The {args.model} model goes by distance, so the matrix is not used.")
    return papers.PaperScenario(site, args.model, settings, scenario.rounds)


def _refuse_recording(path: str) -> None:
    if not os.path.isfile(path):  # a pipe can be read only once
        return
    source = Source(path)
    if starts_a_capture(source.head):
        raise UserError(
            f"{source.name} is a capture, not a site. "
            "`apagent-hil import` makes it a trace, which `replay` and `tune` read."
        )
    if starts_a_trace(source.head):
        raise UserError(f"{source.name} is a trace, not a site. `apagent-hil replay` plays it.")


def _interferer(text: str) -> Interferer:
    channel, *rest = text.split(":")
    if len(rest) > 3:
        raise ArgumentTypeError(f"{text!r} has too many parts. Write it as 6:0.8:2:3")
    airtime, from_h, until_h = [*rest, "", "", ""][:3]
    hour = values.number(0, 1e6)
    source = Interferer(
        values.whole(1, 233)(channel),
        values.number(0, 1)(airtime or "0.8"),
        3600 * hour(from_h or "0"),
        3600 * hour(until_h) if until_h else math.inf,
    )
    if source.until_s <= source.from_s:
        raise ArgumentTypeError(f"{text!r} ends before it starts")
    return source


def _noted(site: Site, note: str) -> Site:
    return replace(site, notes=(*site.notes, note))
