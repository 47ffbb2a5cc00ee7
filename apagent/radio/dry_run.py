"""A Radio that measures like the one inside it, and changes nothing."""

from dataclasses import replace

from apagent.core.decisions import Plan
from apagent.core.readings import Observation, RadioState
from apagent.core.spectrum import Block
from apagent.radio.forwarding import ForwardingRadio
from apagent.radio.protocol import NotApplied


class DryRunRadio(ForwardingRadio):
    def state(self) -> RadioState:
        return _without_polls(self._radio.state())

    def measure(self, plan: Plan, window_s: float) -> Observation:
        observation = self._radio.measure(replace(plan, poll=(), radar_check=None), window_s)
        return replace(observation, state=_without_polls(observation.state))

    def switch(self, target: Block) -> None:
        raise NotApplied(f"dry run: it would switch to {target}")

    def restart(self, target: Block) -> None:
        raise NotApplied(f"dry run: it would restart on {target}")

    def set_power(self, power_dbm: int) -> int | None:
        raise NotApplied(f"dry run: it would set {power_dbm} dBm")


def _without_polls(state: RadioState) -> RadioState:
    """A poll wakes a client and keeps hostapd from timing it out, so it is a change."""
    return replace(state, abilities=replace(state.abilities, poll=False))
