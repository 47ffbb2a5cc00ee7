"""The owner's channel and width: where the radio was found, or where anyone but radar put it."""

from collections.abc import Sequence

from apagent.core.decisions import Result
from apagent.core.guard.moves import Move
from apagent.core.readings import Dfs, RadioState
from apagent.core.spectrum import Block, blocks_at
from apagent.core.stored import Snapshot, block_from_list, block_to_list


class Home:
    def __init__(self) -> None:
        self.block: Block | None = None
        self.last_seen: Block | None = None  # where the radio was, over a restart too

    def moved_by_others(self, origin: Block, state: RadioState) -> None:
        block = state.block
        assert block is not None
        radar = any(rule.dfs is Dfs.BARRED for rule in state.rules if rule.mhz in origin.parts_mhz)
        if radar and block.band == origin.band:
            return  # hostapd fled from it
        if block.primary_mhz == origin.primary_mhz and origin != self.block:
            # Only the width changed, as it does for a neighbour's sake on 2.4 GHz.
            block = self.at_width_of(block) or block
        self.block = block

    def at_width_of(self, here: Block) -> Block | None:
        """A switch keeps the width, which radar may have narrowed."""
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
        }

    def restore(self, data: Snapshot) -> None:
        if data.get("block") is not None:
            self.block = block_from_list(data["block"])
            self.last_seen = block_from_list(data["last_seen"])
