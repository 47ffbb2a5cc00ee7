"""The base of a Radio that wraps another and changes only some of what it does."""

from apagent.core.decisions import Plan
from apagent.core.readings import Observation, RadioState
from apagent.core.spectrum import Block
from apagent.radio.protocol import Radio


class ForwardingRadio:
    def __init__(self, radio: Radio) -> None:
        self._radio = radio

    def state(self) -> RadioState:
        return self._radio.state()

    def measure(self, plan: Plan, window_s: float) -> Observation:
        return self._radio.measure(plan, window_s)

    def switch(self, target: Block) -> None:
        self._radio.switch(target)

    def restart(self, target: Block) -> None:
        self._radio.restart(target)

    def set_power(self, power_dbm: int) -> int | None:
        return self._radio.set_power(power_dbm)

    def close(self) -> None:
        self._radio.close()
