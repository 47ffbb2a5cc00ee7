"""What the agent needs of a radio, be it real, virtual, simulated or recorded."""

from typing import Protocol

from apagent.core.decisions import Plan
from apagent.core.readings import Observation, RadioState
from apagent.core.spectrum import Block


class RadioError(Exception):
    """The radio could not do it. The message names the cause, for the owner to read."""


class NotApplied(RadioError):
    """A change was left out on purpose, as in a dry run."""


class Radio(Protocol):
    """Every method ends in bounded time, and raises nothing but RadioError."""

    def state(self) -> RadioState:
        """Read how the radio is set now."""

    def measure(self, plan: Plan, window_s: float) -> Observation:
        """Listen for about `window_s`. A part that fails is None in the result."""

    def switch(self, target: Block) -> None:
        """Announce a switch that keeps the modes, and return once it is confirmed."""

    def restart(self, target: Block) -> None:
        """Take the radio down and bring it up on `target`. Its clients drop."""

    def set_power(self, power_dbm: int) -> int | None:
        """Set the tx power of the whole radio and return what reads back."""

    def close(self) -> None:
        """Release sockets and remove the monitor interface."""
