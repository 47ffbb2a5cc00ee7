"""A Radio that measures like the one inside it, and changes nothing."""

from apagent.core.decisions import Plan
from apagent.core.readings import Observation, RadioState
from apagent.core.spectrum import Block
from apagent.radio.protocol import NotApplied, Radio


class DryRunRadio:
    def __init__(self, radio: Radio) -> None:
        self._radio = radio

    def state(self) -> RadioState:
        return self._radio.state()

    def measure(self, plan: Plan, window_s: float) -> Observation:
        return self._radio.measure(plan, window_s)

    def switch(self, target: Block) -> None:
        raise NotApplied(f"dry run: it would switch to {target}")

    def restart(self, target: Block) -> None:
        raise NotApplied(f"dry run: it would restart on {target}")

    def set_power(self, power_dbm: int) -> int | None:
        raise NotApplied(f"dry run: it would set {power_dbm} dBm")

    def close(self) -> None:
        self._radio.close()
