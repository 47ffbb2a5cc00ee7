"""What chooses the channels of a site's managed APs: the real agents, or a baseline."""

from collections.abc import Sequence
from random import Random
from typing import Protocol

from apagent.core.agent import Agent
from apagent.core.decisions import Mood, Tick
from apagent.core.settings import Settings
from apagent.round import run_round
from hil.air.air import Air
from hil.air.clients import Clients
from hil.air.hostapd import Hostapd
from hil.air.radio import SimulatedRadio
from hil.air.regional_radio import RegionalRadio


class Strategy(Protocol):
    measures: bool  # whether `step` needs the round's loads

    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        """Put these APs on the air. `start` has every AP's configured block."""

    def step(self, tick: Tick) -> bool | None:
        """Run a round. Return whether all are satisfied, or None for having no verdict."""

    def looks(self) -> int:
        """How many times a radio has left its channel to listen."""


class Agents:
    """One unmodified agent on each AP. As on a router, its saved state outlives a reboot."""

    measures = True

    def __init__(
        self,
        air: Air,
        clients: Sequence[Clients],
        settings: Settings,
        rng: Random,
        hostapds: Sequence[Hostapd] = (),
    ) -> None:
        self._hostapds = hostapds
        self.agents: dict[int, Agent] = {}
        self._air = air
        self._clients = clients
        self._settings = settings
        self._rng = rng
        self._radios: dict[int, SimulatedRadio] = {}
        self._in_order: list[tuple[int, Agent, SimulatedRadio]] = []
        self._earlier_looks = 0

    def boot(self, aps: Sequence[int], start: Sequence[int]) -> None:
        for ap in aps:
            self._air.place(ap, start[ap])
            agent = Agent(self._settings, Random(self._rng.getrandbits(64)))
            if ap in self.agents:
                agent.restore(self.agents[ap].snapshot())
                self._earlier_looks += self._radios[ap].looks
            self.agents[ap] = agent
            self._radios[ap] = self._radio(ap)
        phase = self._air.phase
        order = sorted(self.agents, key=phase.__getitem__ if phase else None)
        self._in_order = [(ap, self.agents[ap], self._radios[ap]) for ap in order]

    def step(self, tick: Tick) -> bool:
        window_s, on, satisfied = self._settings.round_seconds, self._air.on, Mood.SATISFIED
        silent, everyone = self._air.silent, True
        for ap, agent, radio in self._in_order:
            if on[ap] or ap in silent:
                mood = run_round(agent, radio, tick, window_s).decision.verdict.mood
                everyone &= mood is satisfied
        return everyone

    def looks(self) -> int:
        return self._earlier_looks + sum(radio.looks for radio in self._radios.values())

    def _radio(self, ap: int) -> SimulatedRadio:
        parts = self._air, ap, self._clients[ap], self._rng
        if self._hostapds:
            return RegionalRadio(*parts, self._hostapds[ap], self._settings.round_seconds)
        return SimulatedRadio(*parts)
