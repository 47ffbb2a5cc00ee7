"""Recorded runs of the agent on a fake radio.

`python -m tests.recordings.runs TRACE` writes one that has every type of entry.
"""

import sys
from contextlib import suppress
from dataclasses import replace
from random import Random

from apagent.core.agent import Agent
from apagent.core.decisions import Plan, Tick
from apagent.core.settings import Settings
from apagent.radio.protocol import RadioError
from apagent.trace.contents import samples_of
from apagent.trace.entries import Observed
from apagent.trace.writer import TraceWriter
from tests.core.fakes import FakeRadio


class FlakyRadio(FakeRadio):
    """Fails now and then, and has an owner who moves it."""

    def __init__(self, seed, fault_chance=0.0):
        super().__init__(air={1: 0.6, 6: 0.35, 11: 0.25}, signals=(-40, -45))
        self.networks = {1: 3, 6: 2, 11: 1}
        self.noise = Random(seed)
        self._fault_chance = fault_chance

    def _unlucky(self):
        return self.noise.random() < self._fault_chance

    def measure(self, plan, window_s):
        if self._unlucky():
            raise RadioError("the interface is gone")
        if self._unlucky():
            self.block = FakeRadio(self.noise.choice((1, 6, 11))).block
        if self._unlucky():
            self.power_dbm = self.noise.choice((17, 20))
        if self._unlucky():
            self.signals[0] = self.noise.choice((-40, -80))
        self.switch_fault = self.noise.choice(("fail", "ignore")) if self._unlucky() else None
        return super().measure(plan, window_s)


def record_run(writer, radio, settings, rounds, seed=7, snapshot=None, start_s=0.0):
    """Returns the rounds that ran to their end, and the agent's last snapshot."""
    agent = Agent(settings, Random(seed))
    agent.restore(snapshot or {})
    track = writer.track("phy0", seed, settings, snapshot or {})
    played = []
    for number in range(rounds):
        tick = Tick(start_s + 10.0 * number)
        if number == rounds // 2:
            track.reconfigure(agent, replace(settings, b=0.3))
        with suppress(RadioError):
            played.append(track.run_round(agent, radio, tick, 8.0, lambda n=number: n % 7 > 0))
    track.restore_power(agent, radio, tick)
    return played, agent.snapshot()


def write_every_entry(path):
    writer = TraceWriter(path, print)
    radio = FlakyRadio(seed=3, fault_chance=0.05)
    radio.rules = radio.rules[:11]
    record_run(writer, radio, Settings(), 14)
    observed = Observed("phy0", 140.0, FakeRadio().measure(Plan(True, 2437), 4.0))
    writer.write(observed)
    writer.write(next(samples_of(replace(observed, time_s=150.0))))
    writer.close()


if __name__ == "__main__":
    write_every_entry(sys.argv[1])
