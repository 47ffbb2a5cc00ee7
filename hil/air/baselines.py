"""What the agent is measured against. Each baseline has the agent's channels, at full power.

One that is no controller knows only what its own `SimulatedRadio` tells it, as the agent does.
The defaults of `OpenWifi` and `TryRandom` are those that gave the least airtime in steady air, on
generated sites.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from apagent.core.decisions import Tick
from apagent.core.readings import Look
from apagent.core.spectrum import Band
from hil.air.air import LOAD_SIGMA, Air, lognormal
from hil.air.clients import Clients
from hil.air.events import DAY_S
from hil.air.lifelike import BusySpells, seeded
from hil.air.radio import SimulatedRadio
from hil.air.site import Floats, Ints

_ACS_SCANS = 5
_ACS_NEIGHBOUR_WEIGHTS = {0: 1.0, 5: 0.85, 10: 0.55}  # by MHz away, on 2.4 GHz
_ACS_FAVOURITES, _ACS_BIAS = (1, 6, 11), 0.8
_REBOOTS = 2
_REBOOT_DAYS = 64  # on a larger site, several APs reboot on each
_NIGHT_S = (2 * 3600, 5 * 3600)
_OPENWIFI_REACH_MHZ = 20  # four channels either way


@dataclass(frozen=True, slots=True)
class Tuning:
    """The settings of the baselines that have any."""

    openwifi_weakest_dbm: int = -82  # networks under this are not counted
    busy_limit: float = 0.05  # `try-random`, from here on
    measure_s: float = 60.0
    cool_down_s: float = 10800.0


class AtBoot:
    """A baseline that chooses once. This one keeps what is configured."""

    measures = False

    def __init__(self, air: Air, rng: Generator, tuning: Tuning) -> None:
        self._air = air
        self._rng = rng
        self._tuning = tuning
        self._looks = 0

    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        for ap in aps:
            self._air.place(ap, start[ap])

    def step(self, tick: Tick) -> None:
        return None

    def looks(self) -> int:
        return self._looks

    def _heard(self, ap: int, weakest_dbm: float) -> Ints:
        hearing = self._air.hearing
        links = slice(*np.searchsorted(hearing.receiver, (ap, ap + 1)))
        return hearing.sender[links][hearing.dbm[links] >= weakest_dbm]


class RandomDraw(AtBoot):
    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        for ap in aps:
            self._air.place(ap, int(self._rng.choice(self._air.channels.choices)))


class Acs(AtBoot):
    """hostapd's survey-based selection, with all APs scanning together.

    An AP sends nothing while it scans, so its own tx time is 0, and those that scan with it are
    not heard.
    """

    def __init__(self, air: Air, rng: Generator, tuning: Tuning) -> None:
        super().__init__(air, rng, tuning)
        weights = np.array([self._weights(choice) for choice in air.channels.choices])
        used = np.flatnonzero(weights.any(axis=0))
        self._scanned_mhz = [air.channels.rules[at].mhz for at in used]
        self._scan_rng = seeded(rng)
        self._factors = weights[:, used]

    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        moments = self._moments()
        for ap, block in [(ap, self._choose(self._radio(ap), moments)) for ap in aps]:
            self._air.place(ap, block)

    def _radio(self, ap: int) -> SimulatedRadio:
        return SimulatedRadio(self._air, ap, Clients((), ()), self._scan_rng)

    def _moments(self, loads: Floats | None = None) -> list[list[float]]:
        """The loads during each scan: as unlike each other as those of different rounds."""
        loads = self._air.present_loads() if loads is None else loads
        drawn = loads * lognormal(self._rng, LOAD_SIGMA, (_ACS_SCANS, len(loads)))
        return [row.tolist() for row in drawn]

    def _choose(self, radio: SimulatedRadio, moments: list[list[float]]) -> int:
        busy = np.array(
            [[_busy(radio.look(mhz, loads)) for mhz in self._scanned_mhz] for loads in moments]
        )
        self._looks += busy.size
        return self._air.channels.choices[int(np.argmin(self._factors @ busy.mean(axis=0)))]

    def _weights(self, choice: int) -> Floats:
        """How much each 20 MHz channel counts towards a choice's interference factor."""
        channels = self._air.channels
        block = channels.blocks[choice]
        narrow_band = channels.band is Band.GHZ_2_4
        by_offset = _ACS_NEIGHBOUR_WEIGHTS if narrow_band else {0: 1.0}
        weights = np.array(
            [
                sum(by_offset.get(abs(rule.mhz - part), 0.0) for part in block.parts_mhz)
                for rule in channels.rules
            ]
        )
        bias = _ACS_BIAS if narrow_band and block.channel in _ACS_FAVOURITES else 1.0
        factors: Floats = weights * (bias / float(weights.sum()))
        return factors


class StaggeredAcs(Acs):
    """The same, with the APs booting one after another in a random order."""

    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        moments = self._moments()
        for ap in self._rng.permutation(aps).tolist():
            self._air.place(ap, self._choose(self._radio(ap), moments))


class RebootedAcs(StaggeredAcs):
    """Then each AP chooses twice more with all the others on the air, as after reboots.

    Routers reboot on different days, so each meets other busy spells. All of it is past when the
    run begins.
    """

    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        super().boot(aps, start)
        air = self._air
        for _ in range(_REBOOTS):
            for day in np.array_split(self._rng.permutation(aps), min(len(aps), _REBOOT_DAYS)):
                loads = air.site.loads
                if air.traits.busy_spells:
                    loads = loads * BusySpells(len(loads), self._rng).factors
                moments = self._moments(loads)
                for ap in day.tolist():
                    air.place(ap, self._choose(self._radio(ap), moments))


class NightlyAcs(StaggeredAcs):
    """Each AP also restarts and chooses again every night, at a time of its own."""

    def __init__(self, air: Air, rng: Generator, tuning: Tuning) -> None:
        super().__init__(air, rng, tuning)
        self._due: list[tuple[float, int]] = []

    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        super().boot(aps, start)
        now_s = self._air.time_s
        for ap in sorted(set(aps) - {ap for _, ap in self._due}):
            wait_s = (self._rng.uniform(*_NIGHT_S) - now_s) % DAY_S
            heapq.heappush(self._due, (now_s + wait_s, ap))

    def step(self, tick: Tick) -> None:
        while self._due and self._due[0][0] <= tick.time_s:
            due_s, ap = self._due[0]
            heapq.heapreplace(self._due, (due_s + DAY_S, ap))
            if self._air.on[ap]:
                radio = self._radio(ap)
                radio.restart(self._air.channels.blocks[self._choose(radio, self._moments())])


class OpenWifi(AtBoot):
    """OpenWiFi's central `unmanaged_aware` planner, which counts networks and knows no loads."""

    def __init__(self, air: Air, rng: Generator, tuning: Tuning) -> None:
        super().__init__(air, rng, tuning)
        self._managed: set[int] = set()
        channels = air.channels
        if channels.band is Band.GHZ_2_4:
            mhz = np.array([block.primary_mhz for block in channels.blocks])
            self._near = np.abs(mhz[:, None] - mhz) <= _OPENWIFI_REACH_MHZ
        else:
            self._near = channels.overlap > 0

    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        air, choices = self._air, list(self._air.channels.choices)
        self._managed.update(aps)
        heard = {ap: self._heard(ap, self._tuning.openwifi_weakest_dbm).tolist() for ap in aps}
        for ap in sorted(self._rng.permutation(aps).tolist(), key=lambda ap: -len(heard[ap])):
            counts = np.zeros(len(air.channels.blocks))
            for other in heard[ap]:
                if air.on[other]:
                    counts += self._near[air.block[other]] * (1 if other in self._managed else 2)
            empty = [choice for choice in choices if counts[choice] == 0]
            if start[ap] in empty:
                air.place(ap, start[ap])
            elif empty:
                air.place(ap, int(self._rng.choice(empty)))
            else:
                air.place(ap, choices[int(np.argmin(counts[choices]))])
            self._looks += len(choices)


def _busy(look: Look) -> float:
    survey = look.survey
    assert survey is not None and survey.active_ms
    return (survey.busy_ms or 0) / survey.active_ms
