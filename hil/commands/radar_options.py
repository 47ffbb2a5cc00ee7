"""The options for a simulated region and its radar."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace

from apagent.config.settingsfile import read_settings
from apagent.config.yamlnode import Node
from apagent.core.settings import Settings
from apagent.errors import UserError
from hil import values
from hil.air.events import Radar
from hil.air.regions import REGIONS

_ALSO = {"europe": "eu", "etsi": "eu", "de": "eu", "usa": "us", "fcc": "us", "00": "unset"}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("regions and radar, in the airtime model").add_argument
    add(
        "--region",
        type=lambda text: _ALSO.get(text.casefold(), text.casefold()),
        choices=REGIONS,
        help="the law that the APs obey; default: every channel at full power, and no radar",
    )
    add("--radar-channels", action="store_true", help="allow radar (DFS) channels")
    add(
        "--restart-hours",
        type=_spans,
        action="extend",
        metavar="SPANS",
        help="when idle clients may be cut off, such as 03:00-05:00; a run starts at midnight",
    )
    add("--min-width", type=int, choices=(20, 40, 80, 160), help="in MHz; default: --width")
    add("--background-radar", action="store_true", help="radios check a block while they serve")
    add(
        "--radar",
        type=_radar,
        action="append",
        metavar="CH:HOUR[:X:Y:METRES]",
        help="a burst, on the whole site or around a point; 52:3.5 is on channel 52 at hour 3.5",
    )
    add(
        "--radars-per-day",
        type=values.number(0, 10_000),
        default=0.0,
        metavar="N",
        help="bursts at random times, channels and places",
    )


def overridden(settings: Settings, args: Namespace) -> Settings:
    if args.min_width and args.min_width > args.width:
        raise UserError(f"--min-width {args.min_width} is more than --width {args.width}.")
    hours = tuple(args.restart_hours or settings.limits.restart_hours)
    return replace(
        settings,
        radar_channels=args.radar_channels or settings.radar_channels,
        min_width_mhz=args.min_width or settings.min_width_mhz,
        limits=replace(settings.limits, restart_hours=hours),
    )


def given(args: Namespace) -> str | None:
    """The first of these flags that was given."""
    for flag in ("region", "radar-channels", "restart-hours", "min-width", "background-radar"):
        if getattr(args, flag.replace("-", "_")):
            return f"--{flag}"
    return None


def _spans(text: str) -> tuple[tuple[int, int], ...]:
    """Read as a config's are."""
    limits = Node({"restart_hours": Node(text, "", 1)}, "", 1)
    try:
        spans = read_settings({"limits": limits}, Settings()).limits.restart_hours
    except UserError as error:
        raise ArgumentTypeError(str(error).partition("restart_hours: ")[2]) from error
    if not spans:
        raise ArgumentTypeError("the list is empty")
    return spans


def _radar(text: str) -> Radar:
    words = text.split(":")
    if len(words) not in (2, 5):
        raise ArgumentTypeError(f"{text!r} is neither CH:HOUR nor CH:HOUR:X:Y:METRES")
    radar = Radar(values.whole(1, 233)(words[0]), 3600 * values.number(0, 1e6)(words[1]))
    if len(words) == 2:
        return radar
    x_m, y_m = map(values.number(-1e8, 1e8), words[2:4])
    return replace(radar, area_m=(x_m, y_m, values.number(0, 1e8, above=True)(words[4])))
