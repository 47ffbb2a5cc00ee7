"""`apagent record`: listen on the own channel, and visit every other allowed one in turn.

It changes nothing. Each window holds one look, which takes the radio away for about 0.1 s. The
first sweep is quick, so that even a short trace knows every channel; later ones are gentler.
"""

import threading
import time
from collections.abc import Callable, Iterator
from random import Random

from apagent.core.decisions import Plan
from apagent.core.guard.candidates import candidates, has_radar
from apagent.core.readings import Phase, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import band_of, blocks_at
from apagent.radio.protocol import Radio, RadioError
from apagent.trace.entries import Observed
from apagent.trace.writer import TraceWriter

FIRST_SWEEP_WINDOW_S = 1.0
WINDOW_S = 4.0
_RETRY_S = 1.0


def record_radio(
    name: str,
    radio: Radio,
    writer: TraceWriter,
    stop: threading.Event,
    duration_s: float | None = None,
    say: Callable[[str], None] = print,
    settings: Settings | None = None,
    monotonic_s: Callable[[], float] = time.monotonic,
) -> int:
    """Record until `stop`, the duration or the writer's cap, and return the number of windows."""
    started_s = monotonic_s()
    epoch_s = time.time() - started_s  # so that the trace's times survive a step of the clock
    tour = _Tour(settings or Settings())
    windows, said = 0, None
    while not (stop.is_set() or writer.stopped):
        now_s = monotonic_s()
        left_s = float("inf") if duration_s is None else started_s + duration_s - now_s
        if left_s <= 0:
            break
        try:
            state = radio.state()
            if state.phase is not Phase.UP or state.block is None:
                raise RadioError("the access point is not up on a channel")
            plan = tour.next_plan(state)
            observation = radio.measure(plan, min(tour.window_s, max(left_s, 0.5)))
        except RadioError as error:
            news = f"waiting: {error}"
            stop.wait(min(_RETRY_S, left_s))
        else:
            writer.write(Observed(name, round(epoch_s + now_s, 3), observation))
            windows += 1
            news = tour.describe(state)
        if news != said and not stop.is_set():
            said = news
            say(f"{name}: {news}")
    return windows


class _Tour:
    """The round of the channels. Those that the agent would choose from come first."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._ahead: Iterator[int] = iter(())
        self._sweeps = 0
        self._rng = Random()

    @property
    def window_s(self) -> float:
        return FIRST_SWEEP_WINDOW_S if self._sweeps <= 1 else WINDOW_S

    def next_plan(self, state: RadioState) -> Plan:
        capture = state.abilities.capture and self._settings.capture != "never"
        look_mhz = None if self._obstacle(state) else next(self._ahead, None)
        if look_mhz is None:
            self._sweeps += 1
            self._ahead = iter(self._channels_mhz(state))
            look_mhz = next(self._ahead, None)
        return Plan(capture, look_mhz, self._rng.random())

    def describe(self, state: RadioState) -> str:
        if obstacle := self._obstacle(state):
            return f"recording {state.block} only, since {obstacle}"
        return f"recording {state.block} and visiting {len(self._channels_mhz(state))} channels"

    def _obstacle(self, state: RadioState) -> str | None:
        assert state.block is not None
        if self._settings.scan == "never":
            return "the config says `scan: never`"
        if not state.abilities.look:
            return "the driver cannot scan while it is an access point"
        if has_radar(state.block, state) and state.radar_checks_lapse is not False:
            return "a radio may not leave a radar channel in this country"
        return None

    def _channels_mhz(self, state: RadioState) -> list[int]:
        """The own channel is among them: a scan there names neighbours where nothing captures."""
        if state.block is None or self._obstacle(state):
            return []
        favoured = {block.primary_mhz for block in candidates(state, self._settings)}
        allowed = {
            rule.mhz
            for rule in state.rules
            if not rule.disabled and band_of(rule.mhz) is state.block.band
            if blocks_at(rule.mhz, 20)
        }
        return sorted(allowed, key=lambda mhz: (mhz not in favoured, mhz))
