"""A trace as the ground for tuning: the real agent replays it, closed loop."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean

from apagent.core.settings import Settings
from apagent.errors import UserError
from apagent.trace.contents import Contents, survey_trace
from hil.air.tuning import Sample, Sampler
from hil.recordings import desk


def trace_sampler(
    path: Path, radio: str | None, settings: Settings, rounds: int
) -> tuple[Sampler, Settings, str]:
    """Also gives the settings, held to the recorded channels, and the radio's name."""
    contents = survey_trace(path)
    name = desk.pick_radio(contents, radio)
    recorded = desk.recorded_channels(contents, name)
    if unrecorded := sorted(set(settings.channels or ()) - set(recorded)):
        raise UserError(
            f"{path}: channel {unrecorded[0]} was not recorded, so nothing can be learnt of it. "
            f"Choose --channels from: {', '.join(map(str, recorded)) or 'none'}."
        )
    if len(settings.channels or recorded) < 2:
        raise UserError(
            f"{path}: tuning needs the airtime of two channels or more. "
            "`apagent record` visits them all."
        )
    settings = replace(settings, channels=settings.channels or recorded)
    return partial(_sample, contents, name, rounds), settings, name


def _sample(contents: Contents, name: str, rounds: int, settings: Settings, seed: int) -> Sample:
    switches, last_switch, airtimes = 0, 0, []
    for number, played in enumerate(desk.play(contents, name, settings, seed, rounds), 1):
        estimate = played.decision.estimate
        if number > rounds // 2 and estimate and estimate.foreign_airtime is not None:
            airtimes.append(estimate.foreign_airtime)
        if played.decision.switch:
            switches, last_switch = switches + 1, number
    if not airtimes:
        raise UserError(
            f"{contents.path}: the replay stayed on a channel whose airtime the trace does not "
            "know. Record every channel with `apagent record`."
        )
    return Sample(last_switch, switches, fmean(airtimes))
