"""A Radio that measures like the one inside it, and changes nothing."""

from apagent.core.spectrum import Block
from apagent.radio.forwarding import ForwardingRadio
from apagent.radio.protocol import NotApplied


class DryRunRadio(ForwardingRadio):
    def switch(self, target: Block) -> None:
        raise NotApplied(f"dry run: it would switch to {target}")

    def restart(self, target: Block) -> None:
        raise NotApplied(f"dry run: it would restart on {target}")

    def set_power(self, power_dbm: int) -> int | None:
        raise NotApplied(f"dry run: it would set {power_dbm} dBm")
