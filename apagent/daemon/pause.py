"""`apagent pause` leaves a small file, which every round reads.

It goes to the runtime folder and, to outlast a reboot, to the state folder; one of the two is
enough. A timed pause runs on the time since boot. Only after a reboot does the wall clock count,
and then never for more than the pause's length.
"""

import contextlib
import json
import math
import os
import re
import time

from apagent.config import Config
from apagent.daemon.boot import Moment
from apagent.daemon.files import number_in, read_document, replace_file
from apagent.errors import UserError
from apagent.textfile import cause, printable

_VERSION = 1
_LONGEST_S = 366 * 86_400
_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
}
_PART = re.compile(r"\s*(\d+(?:\.\d+)?)\s*([a-z]+)\s*")


def parse_duration(text: str) -> float:
    """Seconds in a text such as `90s`, `2 hours` or `1h30m`."""
    words = text.lower().replace(",", ".")[:100]
    parts = _PART.findall(words)
    if not parts or _PART.sub("", words) or any(unit not in _UNITS_S for _, unit in parts):
        raise UserError(
            f"'{printable(text, 40)}' is not a duration. Give it a unit: 90s, 30m, 1h30m or 2d."
        )
    seconds = sum(float(number) * _UNITS_S[unit] for number, unit in parts)
    if not 0 < seconds <= _LONGEST_S:
        raise UserError("a duration is more than 0s and at most 366d. Leave it out for no end.")
    return seconds


def pause(config: Config, seconds: float | None) -> list[str]:
    """Start a pause, with no end if `seconds` is None. Returns what went wrong in part."""
    document = {"version": _VERSION, **Moment.now().stamp(), "utc_s": time.time()}
    text = json.dumps({**document, "seconds": seconds})
    problems = []
    for path in _paths(config):
        try:
            replace_file(path, text, durable=True)
        except OSError as error:
            problems.append(f"cannot write {path}: {cause(error)}")
    if len(problems) == len(_paths(config)):
        raise UserError(f"{problems[0]}. Run this as root, with the daemon's --config.")
    return problems


def resume(config: Config) -> None:
    for path in _paths(config):
        try:
            if os.path.lexists(path):
                os.unlink(path)
        except OSError as error:
            raise UserError(f"cannot remove {path}: {cause(error)}. Run this as root.") from error


def pause_left_s(config: Config, *, tidy: bool = False) -> float:
    """How long the pause lasts yet: 0 with none, and infinity until `resume`.

    `tidy` removes one that is over, which a reboot with a wrong clock would bring back.
    """
    newest: tuple[tuple[bool, float], float] = ((False, -math.inf), 0.0)
    for path in _paths(config):
        with contextlib.suppress(OSError, ValueError):
            if document := read_document(path, _VERSION):
                age_s = Moment.now().since(Moment.read(document))
                this_boot = age_s is not None
                if age_s is None:
                    age_s = max(Moment.now().uptime_s, time.time() - number_in(document, "utc_s"))
                endless = document.get("seconds") is None
                left_s = math.inf if endless else number_in(document, "seconds") - age_s
                newest = max(newest, ((this_boot, -age_s), max(left_s, 0.0)))
    if tidy and newest[0][1] > -math.inf and not newest[1]:
        with contextlib.suppress(UserError):
            resume(config)
    return newest[1]


def _paths(config: Config) -> list[str]:
    folders = dict.fromkeys((config.runtime_dir, config.state_dir))
    return [os.path.join(folder, "pause.json") for folder in folders]
