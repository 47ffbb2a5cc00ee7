"""The owner's channel and width: where the radio was found, or where anyone but radar put it."""

from collections.abc import Sequence

from apagent.core.decisions import Result
from apagent.core.guard.candidates import can_set_width
from apagent.core.guard.moves import Move
from apagent.core.readings import RadioState
from apagent.core.spectrum import Band, Block, blocks_at
from apagent.core.stored import Snapshot, block_from_list, block_to_list


class Home:
    def __init__(self) -> None:
        self.block: Block | None = None
        self.last_seen: Block | None = None  # where the radio was, over a restart too
        self.displaced = False  # radar drove it off, and it has not been back

    def moved_by_others(self, origin: Block, block: Block) -> None:
        self.displaced = False
        same_primary = block.primary_mhz == origin.primary_mhz
        if same_primary and block.band is Band.GHZ_2_4 and origin != self.block:
            # Only the width changed, as it does for a neighbour's sake on 2.4 GHz.
            block = self.at_width_of(block) or block
        self.block = block

    def for_radio(self, here: Block, state: RadioState) -> Block | None:
        """Home as far as a switch from `here` can reach it."""
        if self.block and here.width_mhz < self.block.width_mhz and can_set_width(here, state):
            return self.block
        return self.at_width_of(here)

    def at_width_of(self, here: Block) -> Block | None:
        """For a radio that keeps whatever width it has."""
        if self.block is None or self.block.width_mhz == here.width_mhz:
            return self.block
        return next(iter(blocks_at(self.block.primary_mhz, here.width_mhz)), None)

    def infer(self, moves: Sequence[Move]) -> None:
        """For a state that names no home: it is where our present run of switches began."""
        for move in reversed([move for move in moves if move.result is Result.DONE]):
            if not move.ours or self.block not in (None, move.target):
                break
            self.block, self.last_seen = move.origin, self.last_seen or move.target

    def snapshot(self) -> Snapshot:
        return {
            "block": self.block and block_to_list(self.block),
            "last_seen": self.last_seen and block_to_list(self.last_seen),
            "displaced": self.displaced,
        }

    def restore(self, data: Snapshot) -> None:
        if data.get("block") is not None:
            self.block = block_from_list(data["block"])
            self.last_seen = block_from_list(data["last_seen"])
            self.displaced = data.get("displaced") is True
