"""The `airtime` model: the air that all of a site's radios share.

An AP's foreign airtime is the summed load of the APs that it hears at -82 dBm or more, each
weighted by spectral overlap. That is one sparse product a round. Loads are redrawn every round.

With synchronised clocks a change waits for the next round, so every AP measures the same air.
With skewed clocks the APs run in the order of their phase and a change acts at once: a neighbour's
window then holds the old setting for one part and the new for the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array

from apagent.core.readings import Network
from apagent.core.spectrum import Band, channel_mhz
from hil.air.channels import Channels
from hil.air.events import Interferer
from hil.air.lifelike import STEADY, Traits
from hil.air.site import FULL_POWER_DBM, SENSITIVITY_DBM, Floats, Ints, Site
from hil.air.speed import FixedPlan

CARRIER_SENSE_DBM = -82
LOAD_SIGMA = 0.6
LOOK_SIGMA = 0.5
_DECODED_WITHIN_MHZ = 10  # on 2.4 GHz, beacons leak in from two channels away


def lognormal(rng: Generator, sigma: float, size: int | tuple[int, ...]) -> Floats:
    """Factors whose mean is 1."""
    return rng.lognormal(-sigma * sigma / 2, sigma, size)


@dataclass(frozen=True, slots=True)
class View:
    """What reaches one AP on one block. Senders are (AP, signal in dBm, overlap)."""

    loud: tuple[tuple[int, int, float], ...]  # those that it waits for
    faint: tuple[tuple[int, int, float], ...]
    networks: tuple[Network, ...]


class Air:
    """Every AP starts off the air, on the first of the choices."""

    def __init__(
        self,
        site: Site,
        channels: Channels,
        rng: Generator,
        traits: Traits = STEADY,
        loads_at: Callable[[float], Floats] | None = None,
    ) -> None:
        """`loads_at` gives the loads around which a round's are drawn, by the time."""
        count = len(site)
        self.traits = traits
        self.time_s = 0.0  # at the start of this round
        self.placed: dict[int, bool] = {}  # APs whose clients have yet to follow: did it restart?
        self.site = site
        self.channels = channels
        self.hearing = hearing = site.hearing_on(channels.band)
        self.block = [channels.choices[0]] * count
        self.power_dbm = [FULL_POWER_DBM] * count
        self.on = [False] * count
        self.silent: set[int] = set()  # off the air, but running: in a radar check, or barred
        self.phase: list[float] | None = None  # of a round; None when clocks agree
        self.version = 0  # rises with each change that the score could show
        self.loads = self.foreign = [0.0] * count  # this round's, interferers left out
        self.load_array = self.foreign_array = np.zeros(count)

        self._rng = rng
        self._loads_at = loads_at
        self._overlap: list[list[float]] = channels.sensed.tolist()
        self._widths_mhz = np.array([block.width_mhz for block in channels.blocks])
        mhz = np.array([block.primary_mhz for block in channels.blocks])
        self._decoded: list[list[bool]] = (abs(mhz[:, None] - mhz) <= _DECODED_WITHIN_MHZ).tolist()
        self._addresses = [address(ap) for ap in range(count)]
        self._senders = _links(hearing.receiver, hearing.sender, hearing.dbm, count)
        self._listeners = _links(hearing.sender, hearing.receiver, hearing.dbm, count)
        rows = np.searchsorted(hearing.receiver, np.arange(count + 1))
        self._coupling = self._sensed_coupling = csr_array(
            (np.zeros(len(hearing.dbm)), hearing.sender, rows), (count, count)
        )
        if channels.sensed is not channels.overlap:
            self._sensed_coupling = self._coupling.copy()
        self._coupling_version = -1
        self._views: list[dict[int, View]] = [{} for _ in range(count)]
        self._beacons: list[dict[tuple[int, int], Network]] = [{} for _ in range(count)]
        self._waiting: list[tuple[int, int, int, bool]] = []
        self._carried: list[tuple[int, int, float, tuple[int, int], tuple[int, int]]] = []
        self._interferers: tuple[Interferer, ...] = ()
        self.jam: Floats | None = None  # the interferers' airtime, by AP and block

    def change(self, ap: int, block: int, power_dbm: int) -> None:
        """A radio's own change, at the end of its window."""
        if self.phase is None:
            self._waiting.append((ap, block, power_dbm, True))
        else:
            self._split_windows(ap, (self.block[ap], self.power_dbm[ap]), (block, power_dbm))
            self.place(ap, block, power_dbm)

    def place(self, ap: int, block: int, power_dbm: int = FULL_POWER_DBM, on: bool = True) -> None:
        """A change between rounds."""
        self.block[ap], self.power_dbm[ap], self.on[ap] = block, power_dbm, on
        self.version += 1
        self.placed.setdefault(ap, False)
        views = self._views
        for listener in self._listeners[ap]:
            views[listener].clear()

    def end_round(self) -> None:
        for change in self._waiting:
            self.place(*change)
        self._waiting.clear()

    def set_interferers(self, interferers: tuple[Interferer, ...]) -> None:
        if interferers == self._interferers:
            return
        self._interferers = interferers
        self.version += 1
        self.jam = None
        if interferers:
            self.jam = np.zeros((len(self.site), len(self.channels.blocks)))
            for source in interferers:
                where = self.channels.narrow(channel_mhz(self.channels.band, source.channel))
                who = slice(None) if source.heard_by is None else list(source.heard_by)
                self.jam[who] += source.airtime * self.channels.overlap[where]

    def present_loads(self) -> Floats:
        """The mean loads as the busy spells and the time of day now have them."""
        loads = self.site.loads if self._loads_at is None else self._loads_at(self.time_s)
        return self._at_present_widths(loads)

    def draw_loads(self, mean_loads: Floats) -> None:
        """Start a round."""
        self.load_array = mean_loads * lognormal(self._rng, LOAD_SIGMA, len(mean_loads))
        self._couple()
        self.foreign_array = self._sensed_coupling @ self.load_array
        self.loads, self.foreign = self.load_array.tolist(), self.foreign_array.tolist()
        for listener, sender, share, old, new in self._carried:
            self.foreign[listener] += share * self._shift(listener, sender, new, old)
        self._carried.clear()

    def jammed(self) -> Floats:
        """The interferers' airtime on each AP's own block."""
        if self.jam is None:
            return np.zeros(len(self.site))
        return self.jam[np.arange(len(self.site)), self.block]

    def mean_foreign(self) -> Floats:
        """Each AP's foreign airtime at mean loads, uncapped. The score is the mean of these."""
        self._couple()
        foreign: Floats = self._coupling @ self._at_present_widths(self.site.loads)
        return foreign + self.jammed()

    def plan(self, client_dbm: Floats, seed: int) -> FixedPlan:
        """The site as it stands, at mean loads."""
        return FixedPlan(
            self.hearing,
            self._at_present_widths(self.site.loads),
            tuple(self.channels.blocks[block] for block in self.block),
            np.array(self.power_dbm, dtype=float),
            np.array(self.on),
            client_dbm,
            None if self.jam is None else self.jammed(),
            seed,
        )

    def view(self, ap: int, block: int) -> View:
        view = self._views[ap].get(block)
        if view is None:
            view = self._views[ap][block] = self._make_view(ap, block)
        return view

    def _at_present_widths(self, loads: Floats) -> Floats:
        """At half the owner's width, the same traffic takes twice the airtime."""
        if not self.channels.abilities.width:
            return loads
        stretched: Floats = loads * (self.channels.width_mhz / self._widths_mhz[self.block])
        return np.minimum(stretched, np.maximum(loads, 1.0))

    def _couple(self) -> None:
        if self._coupling_version != self.version:
            self._coupling_version = self.version
            hearing, block = self.hearing, np.array(self.block)
            gain_db = np.where(self.on, np.array(self.power_dbm) - FULL_POWER_DBM, -np.inf)
            loud = hearing.dbm + gain_db[hearing.sender] >= CARRIER_SENSE_DBM
            pairs = block[hearing.receiver], block[hearing.sender]
            np.multiply(self.channels.overlap[pairs], loud, out=self._coupling.data)
            if self._sensed_coupling is not self._coupling:
                np.multiply(self.channels.sensed[pairs], loud, out=self._sensed_coupling.data)

    def _make_view(self, ap: int, block: int) -> View:
        loud: list[tuple[int, int, float]] = []
        faint: list[tuple[int, int, float]] = []
        networks = []
        overlaps, decoded = self._overlap[block], self._decoded[block]
        blocks, powers_dbm, on = self.block, self.power_dbm, self.on
        for sender, full_dbm in self._senders[ap].items():
            theirs = blocks[sender]
            if (shared := overlaps[theirs]) and on[sender]:
                dbm = full_dbm + powers_dbm[sender] - FULL_POWER_DBM
                if dbm >= SENSITIVITY_DBM:
                    (loud if dbm >= CARRIER_SENSE_DBM else faint).append((sender, dbm, shared))
                    if decoded[theirs]:
                        known = self._beacons[sender].get((theirs, dbm))
                        networks.append(known or self._beacon(sender, theirs, dbm))
        return View(tuple(loud), tuple(faint), tuple(networks))

    def _beacon(self, sender: int, block: int, dbm: int) -> Network:
        where = self.channels.blocks[block]
        network = self._beacons[sender][block, dbm] = Network(
            self._addresses[sender],
            where.primary_mhz,
            dbm,
            self.site.names[sender],
            where.width_mhz,
            where.centre_mhz if where.band is Band.GHZ_5 or self.channels.abilities.width else None,
        )
        return network

    def _split_windows(self, ap: int, old: tuple[int, int], new: tuple[int, int]) -> None:
        assert self.phase is not None
        for listener in self._listeners[ap]:
            lead = self.phase[listener] - self.phase[ap]
            if lead > 0:  # its window is still open, and the rest of it hears the new setting
                self.foreign[listener] += lead * self._shift(listener, ap, old, new)
            elif lead < 0:  # its next window has begun, under the old setting
                self._carried.append((listener, ap, -lead, old, new))

    def _shift(
        self, listener: int, sender: int, old: tuple[int, int], new: tuple[int, int]
    ) -> float:
        """How a sender's change of (block, power) moves a listener's foreign airtime."""
        least_power_dbm = CARRIER_SENSE_DBM - self._senders[listener][sender] + FULL_POWER_DBM
        overlaps = self._overlap[self.block[listener]]
        before, after = (overlaps[block] * (dbm >= least_power_dbm) for block, dbm in (old, new))
        return (after - before) * self.loads[sender] * self.on[sender]


def address(ap: int, client: int = 0) -> str:
    """A locally administered address, for an AP or one of its clients.

    The AP's number fills the middle, since addresses that differ only at an end are one radio's.
    """
    return bytes((2, client, *ap.to_bytes(3), 0)).hex(":")


def _links(own: Ints, other: Ints, dbm: Floats, count: int) -> list[dict[int, int]]:
    """For each AP, the other ends of its links and their levels, as radios round them: down."""
    order = np.argsort(own, kind="stable")
    cuts = np.searchsorted(own[order], np.arange(1, count))
    others, levels = np.split(other[order], cuts), np.split(np.floor(dbm[order]).astype(int), cuts)
    return [
        dict(zip(ends.tolist(), level.tolist(), strict=True))
        for ends, level in zip(others, levels, strict=True)
    ]
