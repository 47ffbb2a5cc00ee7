"""What one simulated kernel knows of its radar channels. A reboot forgets it all."""

from dataclasses import replace
from math import inf

from apagent.core.readings import ChannelRule, Dfs
from hil.air.channels import Channels
from hil.air.regions import BAR_S


class DfsStates:
    """Blocks go by their numbers in `channels`."""

    def __init__(self, channels: Channels) -> None:
        self._channels = channels
        self._cleared_mhz: set[int] = set()
        self._barred_until_s: dict[int, float] = {}  # by MHz

    @property
    def next_bar_ends_s(self) -> float:
        return min(self._barred_until_s.values(), default=inf)

    def rules(self) -> tuple[ChannelRule, ...]:
        known = dict.fromkeys(self._cleared_mhz, Dfs.CLEARED)
        known |= dict.fromkeys(self._barred_until_s, Dfs.BARRED)
        rules = self._channels.rules
        return tuple(replace(r, dfs=known[r.mhz]) if r.mhz in known else r for r in rules)

    def radar_parts_mhz(self, block: int) -> set[int]:
        return {rule.mhz for rule in self._channels.rules_of(block) if rule.radar_check_s}

    def is_usable(self, block: int) -> bool:
        """At once, or after a check."""
        parts_mhz = self._channels.blocks[block].parts_mhz
        return block in self._channels.legal and self._barred_until_s.keys().isdisjoint(parts_mhz)

    def check_s(self, block: int) -> int:
        """How long its check takes; 0 if it needs none. The whole block is checked as one."""
        if self.radar_parts_mhz(block) <= self._cleared_mhz:
            return 0
        return max(rule.radar_check_s or 0 for rule in self._channels.rules_of(block))

    def clear(self, block: int) -> None:
        self._cleared_mhz |= self.radar_parts_mhz(block)

    def lapse(self, watched: list[int]) -> None:
        """Forget the checks of all but the blocks that are still watched for radar."""
        self._cleared_mhz &= {mhz for block in watched for mhz in self.radar_parts_mhz(block)}

    def bar(self, block: int, time_s: float) -> None:
        """A chip cannot tell which part the radar was on."""
        parts_mhz = self.radar_parts_mhz(block)
        self._cleared_mhz -= parts_mhz
        self._barred_until_s |= dict.fromkeys(parts_mhz, time_s + BAR_S)

    def end_bars(self, time_s: float) -> None:
        bars = self._barred_until_s.items()
        self._barred_until_s = {mhz: until_s for mhz, until_s in bars if until_s > time_s}
