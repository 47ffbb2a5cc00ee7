"""A Radio on simulated air, with the raw readings of an mt76 chip.

Survey counters count up from boot. Busy time holds the AP's own traffic, its neighbours' and any
interferer's, and saturates at the active time. A capture holds WiFi frames only.
"""

from collections.abc import Sequence
from functools import cache
from math import exp, floor, log10
from random import Random

from apagent.core.decisions import Plan
from apagent.core.readings import (
    Capture,
    Look,
    Network,
    Observation,
    RadioState,
    Station,
    SurveyCounters,
)
from apagent.core.spectrum import Block
from apagent.radio.protocol import RadioError
from hil.air.air import LOOK_SIGMA, Air, View
from hil.air.clients import Clients
from hil.air.lifelike import SCAN_SIGMA, scanned
from hil.air.site import FULL_POWER_DBM
from hil.air.speed import noise_dbm

NOISE_DBM = -95
LOOK_MS = 100
_DOWNLINK_SHARE = 0.7
_CAPTURE_S = 1.0
_FRAME_US = 500
_RETRIES_ALONE, _RETRIES_PER_FOREIGN_AIRTIME = 0.03, 0.2  # assumed


class SimulatedRadio:
    _counters: SurveyCounters

    def __init__(self, air: Air, ap: int, clients: Clients, rng: Random) -> None:
        self.looks = 0
        self._air = air
        self._ap = ap
        self._rng = rng
        self._clients = clients
        self._stations: tuple[Station, ...] | None = None  # the last dump, while it holds
        self._listed = len(clients.stations)
        self._view: View | None = None
        self._active_ms = self._busy_ms = self._tx_ms = self._rx_ms = self._bss_rx_ms = 0
        self._adopt(air.block[ap], air.power_dbm[ap])

    def state(self) -> RadioState:
        return self._state

    def measure(self, plan: Plan, window_s: float) -> Observation:
        air, ap, before = self._air, self._ap, self._counters
        window_ms = window_s * 1000.0
        own = air.loads[ap]
        if own > 1.0:
            own = 1.0
        heard = own + air.foreign[ap]
        own_ms = floor(own * window_ms)
        tx_ms = floor(own * window_ms * _DOWNLINK_SHARE)
        busy_ms = heard_ms = floor((heard if heard < 1.0 else 1.0) * window_ms + 0.5)
        if air.jam is not None:
            busy_ms = floor(min(1.0, heard + air.jam.item(ap, self._sensing)) * window_ms + 0.5)
        self._active_ms += floor(window_ms + 0.5)
        self._busy_ms += busy_ms
        self._rx_ms += heard_ms - tx_ms
        self._bss_rx_ms += own_ms - tx_ms
        self._tx_ms += tx_ms
        self._counters = after = self._survey()

        view, clients = air.view(ap, self._block), self._clients
        if view is not self._view:
            self._view = view
            clients.hear(self._floor_dbm(view), self._width_mhz)
        start = self._stations or clients.listed(air.time_s)
        answered = clients.exchange(
            air.time_s,
            1000 * tx_ms // _FRAME_US,
            1000 * (own_ms - tx_ms) // _FRAME_US,
            _RETRIES_ALONE + _RETRIES_PER_FOREIGN_AIRTIME * (busy_ms - own_ms) / window_ms,
            plan.poll,
        )
        self._stations = end = clients.listed(air.time_s + window_s)
        if len(end) != self._listed:
            self._listed = len(end)
            self._state = self._read_state()
        return Observation(
            self._state,
            window_s,
            (before, after),
            (start, end),
            self._capture(own, min(window_s, _CAPTURE_S)) if plan.capture else None,
            None if plan.look_mhz is None else self.look(plan.look_mhz, air.loads),
            answered,
        )

    def look(self, mhz: int, loads: Sequence[float]) -> Look:
        """One off-channel scan, at a moment when the APs have these loads."""
        air = self._air
        self.looks += 1
        block = air.channels.narrow(mhz)
        view = air.view(self._ap, block)
        heard = sum([loads[sender] * shared for sender, _, shared in view.loud])
        busy = heard if air.jam is None else heard + air.jam.item(self._ap, block)
        sigma = SCAN_SIGMA if air.traits.imperfect_scans else LOOK_SIGMA
        scale_ms = LOOK_MS * exp(self._rng.gauss(-sigma * sigma / 2, sigma))
        busy_ms, rx_ms = min(LOOK_MS, round(busy * scale_ms)), min(LOOK_MS, round(heard * scale_ms))
        survey = SurveyCounters(mhz, LOOK_MS, busy_ms, 0, rx_ms, 0, NOISE_DBM, mhz == self._mhz)
        return Look(mhz, survey, None, self._networks(view))

    def switch(self, target: Block) -> None:
        block = self._air.channels.number.get(target)
        if block is None or block not in self._air.channels.legal:
            raise RadioError(f"{target} is not allowed on this radio")
        self._change(block, self._power_dbm)

    def restart(self, target: Block) -> None:
        self.switch(target)
        self._air.placed[self._ap] = True
        self._stations = None

    def set_power(self, power_dbm: int) -> int | None:
        self._change(self._block, min(power_dbm, FULL_POWER_DBM))
        return self._power_dbm

    def close(self) -> None:
        """There is nothing to release."""

    def _change(self, block: int, power_dbm: int) -> None:
        self._air.change(self._ap, block, power_dbm)
        self._adopt(block, power_dbm)

    def _adopt(self, block: int, power_dbm: int) -> None:
        self._block, self._power_dbm = block, power_dbm
        channels = self._air.channels
        self._mhz = channels.blocks[block].primary_mhz
        self._width_mhz = channels.blocks[block].width_mhz
        self._sensing = block if channels.sensed is channels.overlap else channels.narrow(self._mhz)
        self._state = self._read_state()
        self._counters = self._survey()

    def _read_state(self) -> RadioState:
        return self._air.channels.state(self._block, self._power_dbm, self._listed)

    def _survey(self) -> SurveyCounters:
        return SurveyCounters(
            self._mhz,
            self._active_ms,
            self._busy_ms,
            self._tx_ms,
            self._rx_ms,
            self._bss_rx_ms,
            NOISE_DBM,
            True,
        )

    def _floor_dbm(self, view: View) -> float:
        """Noise, and the mean power of the neighbours that are too faint to wait for."""
        loads = self._air.site.loads
        faint_mw = sum([10 ** (dbm / 10) * loads.item(ap) * part for ap, dbm, part in view.faint])
        return 10 * log10(_noise_mw(self._width_mhz) + faint_mw)

    def _networks(self, view: View) -> tuple[Network, ...]:
        imperfect = self._air.traits.imperfect_scans
        return scanned(view.networks, self._rng) if imperfect else view.networks

    def _capture(self, own: float, length_s: float) -> Capture:
        view, loads = self._air.view(self._ap, self._block), self._air.loads
        length_us = int(length_s * 1e6)
        foreign = self._air.foreign[self._ap]
        # On a full channel the neighbours get what is left, as in the survey.
        scale_us = length_us * (1 - own) / foreign if own + foreign > 1 else length_us
        foreign_us = [
            (dbm, int(loads[sender] * shared * scale_us))
            for sender, dbm, shared in view.loud + view.faint
        ]
        own_us = int(own * length_us)
        tx_us = int(own_us * _DOWNLINK_SHARE)
        frames = int(min(1.0, own + foreign) * length_us) // _FRAME_US
        networks = self._networks(view)
        return Capture(length_us, tx_us, own_us - tx_us, tuple(foreign_us), networks, frames)


@cache
def _noise_mw(width_mhz: int) -> float:
    return float(10 ** (float(noise_dbm(width_mhz)) / 10))
