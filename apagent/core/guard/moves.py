"""The record of a radio's moves, and the way back when one of ours leaves it down."""

from collections import deque
from dataclasses import dataclass, replace

from apagent.core.decisions import Result, Switch
from apagent.core.readings import Phase, RadioState
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot, block_from_list, block_to_list, number

_KEPT_MOVES = 20
_RESCUE_TRIES = 5
_RESCUE_WAIT_ROUNDS = 3  # doubles with each try


@dataclass(frozen=True, slots=True)
class Move:
    time_s: float
    origin: Block
    target: Block
    why: str
    result: Result
    ours: bool = True
    undo: bool = False


class Moves:
    def __init__(self) -> None:
        self.recent: deque[Move] = deque(maxlen=_KEPT_MOVES)
        # The last good block, from our switch until the radio is next seen up.
        self.way_back: Block | None = None
        self._rescues = 0
        self._wait_rounds = 0
        self._restarted = False
        self._was_starting = False

    def begin(self, origin: Block, switch: Switch, time_s: float) -> None:
        """Noted as failed until confirmed, which is what a crash in between should leave."""
        self.recent.append(
            Move(time_s, origin, switch.target, switch.why, Result.FAILED, undo=switch.undo)
        )
        self.way_back, self._restarted, self._was_starting = origin, switch.restart, False
        self._rescues = self._wait_rounds = 0

    def end(self, result: Result) -> None:
        self.recent[-1] = replace(self.recent[-1], result=result)
        if result is Result.SKIPPED:
            self.way_back = None

    @property
    def heading_for(self) -> Block | None:
        """The target of our switch, until the radio is next seen up."""
        return self.recent[-1].target if self.way_back and self.recent else None

    def claimed_done(self) -> bool:
        return bool(self.recent) and self.recent[-1].result is Result.DONE

    def only_announced(self) -> bool:
        """Whether the last switch neither restarted the radio nor left it down."""
        return not (self._restarted or self._rescues)

    def led(self, origin: Block, block: Block) -> bool:
        """Whether our last switch is why the radio is on `block`, confirmed or not."""
        if not self.recent or not (self.way_back or self.claimed_done()):
            return False
        last = self.recent[-1]
        # On a restart hostapd may swap the halves of a 40 MHz block, or use only one of them.
        near = self._restarted and block.primary_mhz in last.target.parts_mhz
        # A change of width alone is announced in two steps, by way of another primary channel.
        if self.way_back and last.target.primary_mhz == origin.primary_mhz:
            near |= block.contains(origin) and block.contains(last.target)
        return last.ours and last.origin == origin and (last.target == block or near)

    def rescue(self, state: RadioState, paused: bool) -> Switch | None:
        """A restart on the last good block. An AP that its owner took down stays down."""
        self._was_starting |= state.phase is Phase.STARTING and self.claimed_done()
        if self.way_back is None or state.phase is not Phase.DOWN:
            return None
        if self._was_starting:
            self.way_back = None
        if paused or self.way_back is None:
            return None
        if self._wait_rounds:
            self._wait_rounds -= 1
            return None
        self._wait_rounds = _RESCUE_WAIT_ROUNDS << self._rescues
        self._rescues += 1
        target = self.way_back
        if self._rescues >= _RESCUE_TRIES:
            self.way_back = None
        return Switch(target, True, f"our switch left the access point down; back to {target}")

    def snapshot(self) -> Snapshot:
        return {
            "was_starting": self._was_starting,
            "way_back": self.way_back and block_to_list(self.way_back),
            "recent": [
                {
                    "time_s": move.time_s,
                    "origin": block_to_list(move.origin),
                    "target": block_to_list(move.target),
                    "why": move.why,
                    "result": move.result.value,
                    "ours": move.ours,
                    "undo": move.undo,
                }
                for move in self.recent
            ],
        }

    def restore(self, data: Snapshot) -> None:
        self.way_back = None if data["way_back"] is None else block_from_list(data["way_back"])
        self._was_starting = data.get("was_starting") is True
        self.recent.extend(
            Move(
                number(move["time_s"]),
                block_from_list(move["origin"]),
                block_from_list(move["target"]),
                str(move["why"]),
                Result(move["result"]),
                bool(move["ours"]),
                move.get("undo") is True,
            )
            for move in data["recent"]
        )
