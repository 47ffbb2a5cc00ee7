"""The steps that wait for conditions, or require them to last."""

import time

from apagent.core.spectrum import Block, blocks_at, channel_number, overlap
from hil.radios.inside.accesspoint import AccessPoint
from hil.radios.inside.processes import Failure
from hil.radios.inside.site import Site
from hil.radios.scenario import PATIENCE_S, Numbers, Step


def until(site: Site, step: Step) -> None:
    """Wait for the conditions, and then for them to last, with no switch, as long as asked."""
    deadline_s = time.monotonic() + step.within_s
    spell: _Spell | None = None
    while True:
        site.watch()
        problem = _unmet(site, step) or (spell.broken() if spell else None)
        spell = None if problem else spell or _Spell(site, step)
        if spell and spell.is_over():
            return
        if time.monotonic() > deadline_s:
            raise Failure(f"after {step.within_s:g} s, {problem or 'it has not lasted yet'}")


def hold(site: Site, step: Step) -> None:
    site.watch()
    spell = _Spell(site, step)
    while not (problem := _unmet(site, step) or spell.broken()):
        if spell.is_over():
            return
        site.watch()
    raise Failure(problem)


class _Spell:
    """A stretch of time in which no AP of a step switches."""

    def __init__(self, site: Site, step: Step) -> None:
        self._site, self._step = site, step
        self._aps = [site.aps[name] for name in step.aps]
        self._started_s = self._progress_s = time.monotonic()
        self._switches = [ap.switches for ap in self._aps]
        self._first_rounds = self._rounds()
        self._played = 0

    def broken(self) -> str | None:
        for ap, switches in zip(self._aps, self._switches, strict=True):
            if ap.switches != switches:
                return f"{ap.name} switched"
        return None

    def is_over(self) -> bool:
        now_s = time.monotonic()
        if self._step.rounds:
            played = min(b - a for a, b in zip(self._first_rounds, self._rounds(), strict=True))
            if played > self._played:
                self._played, self._progress_s = played, now_s
            elif now_s > self._progress_s + PATIENCE_S:
                raise Failure(f"an agent has played no round for {PATIENCE_S:g} s")
        return self._played >= self._step.rounds and now_s >= self._started_s + self._step.seconds

    def _rounds(self) -> list[int]:
        if not self._step.rounds:
            return []
        return [self._site.agent_of(ap).rounds[_radio(ap)] for ap in self._aps]


def _unmet(site: Site, step: Step) -> str | None:
    aps = [site.aps[name] for name in step.aps]
    for key, wanted in step.conditions.items():
        for ap in aps:
            if key in ("logged", "not_logged"):
                logged = bool(site.agent_of(ap).logged & {(None, wanted), (_radio(ap), wanted)})
                if logged != (key == "logged"):
                    return f"{ap.name}'s agent has {'' if logged else 'not '}logged {wanted}"
                continue
            for found in _readings(site, ap, key, aps):
                if not (found in wanted if isinstance(wanted, Numbers) else found == wanted):
                    return f"{ap.name}: {key} is {found}, not {wanted}".replace("None", "unknown")
    return None


def _readings(site: Site, ap: AccessPoint, key: str, among: list[AccessPoint]) -> list[object]:
    seen = ap.seen if ap.seen and ap.seen.mhz else None
    match key:
        case "channel":
            return [seen and channel_number(seen.mhz or 0)]
        case "width":
            return [seen and seen.width_mhz]
        case "client_width":
            return [*ap.client_widths_mhz] or [None]
        case "outages":
            return [ap.outages]
        case "radar_checks":
            return [ap.radar_checks]
        case "power_dbm":
            return [seen and seen.power_dbm]
        case "mode":
            return [ap.mode()]
        case "client_signal_dbm":
            return [client.signal_dbm() for client in ap.clients] or [None]
        case "traffic":
            awake = [client for client in ap.clients if not client.sleeps]
            return [bool(awake) and not site.cut_off(awake)]
        case "apart":
            own, others = _block(ap), (_block(other) for other in among if other is not ap)
            return [all(own and other and not overlap(own, other) for other in others)]
        case "channels_used":
            return [len({other.seen and other.seen.mhz for other in among} - {None})]
        case "verdict":
            return [site.agent_of(ap).verdicts.get(_radio(ap))]
    return [{"switches": ap.switches, "looks": ap.looks, "monitors": ap.monitors}[key]]


def _block(ap: AccessPoint) -> Block | None:
    if not (ap.seen and ap.seen.mhz and ap.seen.width_mhz):
        return None
    return next(iter(blocks_at(ap.seen.mhz, ap.seen.width_mhz)), None)


def _radio(ap: AccessPoint) -> str:
    return f"phy{ap.antenna.wiphy}"
