"""Holds every AP of a site to its region's rules, brings the radar, and counts the outage."""

from collections import deque
from collections.abc import Sequence
from random import Random

import numpy as np

from apagent.core.readings import Phase
from apagent.core.settings import Settings
from apagent.core.spectrum import channel_mhz
from hil.air.air import Air
from hil.air.clients import Clients
from hil.air.events import DAY_S, Radar
from hil.air.hostapd import Hostapd
from hil.air.results import Outages
from hil.air.site import Flags


class RegionalSite:
    def __init__(self, air: Air, settings: Settings, radars: Sequence[Radar], rng: Random) -> None:
        self.hostapds = [Hostapd(air, ap, settings, rng) for ap in range(len(air.site))]
        self._air = air
        self._restart_hours = settings.limits.restart_hours
        self._radars = deque(sorted(radars, key=lambda radar: radar.at_s))
        self._within_s, self._outside_s, self._with_clients_s = np.zeros((3, len(air.site)))

    def advance(self, time_s: float) -> None:
        """Call between rounds, once all else has placed its APs."""
        air = self._air
        for ap, restarted in list(air.placed.items()):
            hostapd = self.hostapds[ap]
            if hostapd.powered:
                if restarted or air.block[ap] != hostapd.block:
                    hostapd.move(air.block[ap], time_s, restarted)
                hostapd.show()
        # Radar comes first, since it spoils a check that would end with this round.
        while self._radars and self._radars[0].at_s <= time_s:
            radar = self._radars.popleft()
            for ap in radar.reached(air.site.positions_m):
                if (hostapd := self.hostapds[ap]).powered:
                    hostapd.detect(channel_mhz(air.channels.band, radar.channel), time_s)
                    hostapd.show()
        for hostapd in self.hostapds:
            if hostapd.next_s <= time_s:
                hostapd.end_waits(time_s)
                hostapd.show()

    def count_outage(self, from_s: float, until_s: float, clients: Sequence[Clients]) -> None:
        """For the round that now begins."""
        silent = self._air.silent
        for ap, hostapd in enumerate(self.hostapds):
            if ap in silent or (hostapd.rejoined_s > from_s and hostapd.powered):
                end_s = min(until_s, hostapd.rejoined_s) if hostapd.phase is Phase.UP else until_s
                outside_s = _outside_s(self._restart_hours, from_s, end_s)
                self._within_s[ap] += end_s - from_s - outside_s
                self._outside_s[ap] += outside_s
                self._with_clients_s[ap] += outside_s * clients[ap].any_at_home(from_s)

    def outages(self, managed: Flags) -> Outages:
        ours = [self.hostapds[ap] for ap in np.flatnonzero(managed)]
        return Outages(
            self._within_s[managed],
            self._outside_s[managed],
            self._with_clients_s[managed],
            sum(hostapd.radars for hostapd in ours),
            sum(hostapd.refusals for hostapd in ours),
        )


def _outside_s(spans: Sequence[tuple[int, int]], from_s: float, until_s: float) -> float:
    """How much of a stretch lies in none of these spans of minutes of the day."""
    total_s = 0.0
    while from_s < until_s:
        end_s = min(until_s, 60 * (from_s // 60 + 1))
        minute = from_s % DAY_S // 60
        if not any(a <= minute < b if a < b else not b <= minute < a for a, b in spans):
            total_s += end_s - from_s
        from_s = end_s
    return total_s
