"""Hardware in the loop: a real radio that senses what a trace recorded.

State, switches and power are the real radio's. Survey, capture and looks come from the trace,
for whichever channel the real radio is on. Its real clients are listed beside the recorded ones,
so that a trace can never talk the agent into a power that loses them.
"""

import time
from collections.abc import Callable
from dataclasses import replace

from apagent.core.decisions import Plan
from apagent.core.readings import Observation, RadioState, Station
from apagent.errors import UserError
from apagent.radio.forwarding import ForwardingRadio
from apagent.radio.protocol import Radio, RadioError
from apagent.trace.air import Air
from apagent.trace.contents import Contents

# Stands for real clients that cannot be read. Having no signal, it holds the power up.
_UNSEEN_CLIENT = Station("00:00:00:00:00:00")
_STILL_US = 1  # a counter that stands still; 0 would mean that the driver keeps none


class ReplayRadio(ForwardingRadio):
    """Plays the trace's radio of the same name if that is in its band, else all that are."""

    def __init__(
        self,
        radio: Radio,
        contents: Contents,
        name: str = "",
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        super().__init__(radio)
        self._contents, self._name = contents, name
        self._monotonic_s = monotonic_s
        self._started_s: float | None = None
        self._names: list[str] = []
        self._air = Air(contents, ())

    def state(self) -> RadioState:
        return self._sensing_the_trace(self._radio.state())

    def measure(self, plan: Plan, window_s: float) -> Observation:
        now_s = self._monotonic_s()
        if self._started_s is None:
            self._started_s = now_s
        real = self._radio.measure(Plan(poll=plan.poll), window_s)
        state = self._sensing_the_trace(real.state)
        try:
            self._air.advance(now_s - self._started_s)
        except UserError as error:
            self._air = Air(self._contents, self._names)
            raise RadioError(str(error)) from error
        unseen = (_UNSEEN_CLIENT,) if state.clients else ()
        guests = real.stations[1] if real.stations else unseen
        played = self._air.observe(state, plan, window_s, guests)
        stations = played.stations
        if stations and real.stations:
            known = {station.address for station in (*real.stations[0], *real.stations[1])}
            stations = (
                _with_real_clients(stations[0], real.stations[0], known),
                _with_real_clients(stations[1], real.stations[1], known),
            )
        return replace(played, stations=stations, answered=real.answered)

    def _sensing_the_trace(self, state: RadioState) -> RadioState:
        if state.block:
            radios = self._contents.radios
            names = [name for name, radio in radios.items() if state.block.band in radio.bands]
            names = [self._name] if self._name in names else names
            if names != self._names:
                self._names, self._air = names, Air(self._contents, names)
        return replace(state, abilities=self._air.abilities(state))


def _with_real_clients(
    played: tuple[Station, ...], real: tuple[Station, ...], real_addresses: set[str]
) -> tuple[Station, ...]:
    """Real clients keep their readings, but their uplink took none of the recorded airtime."""
    recorded = (station for station in played if station.address not in real_addresses)
    return (*recorded, *(replace(station, rx_duration_us=_STILL_US) for station in real))
