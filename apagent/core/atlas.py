"""The beliefs of all channels, kept in step with where the neighbours are.

A channel's airtime takes many looks to learn, but one look names who is on it. So the airtime is
shared out among the radios heard there, and when one of them moves, its share moves with it. A
radio that has left and was not heard again is a stray: it counts in part on every channel where
it could be. That is all that an AP which may not look knows of the channels that it is not on.
"""

import math
from dataclasses import dataclass

from apagent.core.beliefs import MOST_DOUBT, Belief
from apagent.core.neighbours import Census, Neighbour
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot, block_from_list, block_to_list, number

_USUAL_LOAD = 0.05  # of a neighbour that we know nothing about
_MOST_STRAYS = 64
_STRAY_LIFE_S = 86_400  # by then it was more likely switched off


@dataclass(slots=True)
class _Radio:
    weight: float
    mhz: int
    load: float
    missed: bool = False


@dataclass(slots=True)
class _Stray:
    radio: _Radio
    since_s: float
    not_on: set[Block]


class Atlas:
    def __init__(self) -> None:
        self.beliefs: dict[Block, Belief] = {}
        self.moves_seen = False  # whether any neighbour has changed its channel
        self.moved_s = -math.inf  # when one last did
        self._blocks: tuple[Block, ...] = ()
        self._struck_off: dict[Block, set[str]] = {}  # unseen, since the block's last census
        self._radios: dict[Block, dict[str, _Radio]] = {}
        self._strays: dict[str, _Stray] = {}

    def of(self, block: Block) -> Belief:
        belief = self.beliefs.get(block)
        if belief is None:
            belief = self.beliefs[block] = Belief(block)
        return belief

    def is_unseen(self, block: Block, time_s: float) -> bool:
        belief = self.of(block)
        return not belief.known and time_s >= belief.retry_s

    def cover(self, blocks: tuple[Block, ...]) -> None:
        """Name the blocks in play. What was learnt on another band or width is dropped."""
        self._blocks = blocks
        kinds = {(block.band, block.width_mhz) for block in blocks}
        for block in [b for b in self.beliefs if (b.band, b.width_mhz) not in kinds]:
            del self.beliefs[block]
            self._radios.pop(block, None)
            self._struck_off.pop(block, None)

    def count(self, block: Block, census: Census, time_s: float, brief: bool) -> None:
        """Take in who is on a block. A `brief` visit often misses a beacon, so it takes two."""
        belief, first = self.of(block), block not in self._radios
        radios = self._radios.setdefault(block, {})
        struck_off = self._struck_off.pop(block, ())
        if first or census.keys() != radios.keys():
            self._share_out()
        for name in [name for name in radios if name not in census]:
            radio = radios[name]
            if brief and not radio.missed:
                self._miss(block, radio)
            else:
                self._remove(block, name)
                if not any(name in others for others in self._radios.values()):
                    self._strays[name] = _Stray(radio, time_s, set())
        for name, neighbour in census.items():
            if name in radios:
                radio = radios[name]
                radio.weight, radio.mhz, radio.missed = *neighbour, False
            else:
                is_news = not (first and brief) and name not in struck_off
                radios[name] = self._turn_up(name, neighbour, is_news, time_s)
                if not first:
                    belief.shift(radios[name].load)
        belief.neighbours = sum([radio.weight for radio in radios.values()])
        if not belief.known:
            belief.airtime = min(1.0, sum([radio.load for radio in radios.values()]))
        for stray in self._strays.values():
            stray.not_on.add(block)
        self._spread_strays(time_s)

    def snapshot(self) -> list[Snapshot]:
        """The neighbours' addresses are left out: a few looks bring them back."""
        return [
            {
                "block": block_to_list(block),
                "airtime": belief.airtime,
                "doubt": belief.doubt,
                "at_s": belief.at_s,
                "neighbours": belief.neighbours,
            }
            for block, belief in self.beliefs.items()
            if belief.known
        ]

    def restore(self, channels: list[Snapshot]) -> None:
        for channel in channels:
            belief = self.of(block_from_list(channel["block"]))
            belief.start(
                number(channel["airtime"], 0, 1),
                number(channel["doubt"], 0, MOST_DOUBT),
                number(channel["at_s"]),
            )
            if channel["neighbours"] is not None:
                belief.neighbours = number(channel["neighbours"], 0, 1000)

    def _share_out(self) -> None:
        """Scale the guessed loads on each block so that they add up to its airtime."""
        for block, radios in self._radios.items():
            belief, total = self.beliefs[block], sum([radio.load for radio in radios.values()])
            if belief.known and total > 0:
                scale = (belief.airtime + 0.001) / total
                for radio in radios.values():
                    radio.load *= scale

    def _turn_up(self, name: str, neighbour: Neighbour, is_news: bool, time_s: float) -> _Radio:
        """A radio that is new on a block brings its load along from where it was.

        Two radios may share an address. So one is struck off its old block unseen only if it is
        known to be new here, and has not shown signs of being in two places.
        """
        radio = _Radio(*neighbour, load=_USUAL_LOAD * neighbour.weight**2)
        if stray := self._strays.pop(name, None):
            radio.load = stray.radio.load
            if stray.radio.mhz != radio.mhz:
                self.moves_seen, self.moved_s = True, time_s
        places = [
            (block, radios[name])
            for block, radios in self._radios.items()
            if name in radios and radios[name].mhz != radio.mhz
        ]
        is_news = is_news and len({before.mhz for _, before in places}) == 1
        for block, before in places:
            radio.load = before.load
            if is_news:
                self.moves_seen, self.moved_s = True, time_s
                self._struck_off.setdefault(block, set()).add(name)
                self._remove(block, name)
            else:
                self._miss(block, before)
        return radio

    def _miss(self, block: Block, radio: _Radio) -> None:
        radio.missed = True
        self.beliefs[block].suspect(radio.load)

    def _remove(self, block: Block, name: str) -> None:
        belief, radios = self.beliefs[block], self._radios[block]
        belief.shift(-radios.pop(name).load)
        belief.neighbours = sum([radio.weight for radio in radios.values()])

    def _spread_strays(self, time_s: float) -> None:
        for belief in self.beliefs.values():
            belief.strays = (0.0, 0.0)
        for name, stray in list(self._strays.items()):  # oldest first
            places = [block for block in self._blocks if block not in stray.not_on]
            crowded = len(self._strays) > _MOST_STRAYS
            if not places or crowded or time_s - stray.since_s > _STRAY_LIFE_S:
                del self._strays[name]
                continue
            share = 1 / len(places)
            for belief in map(self.of, places):
                airtime, radios = belief.strays
                belief.strays = (
                    airtime + stray.radio.load * share,
                    radios + stray.radio.weight * share,
                )
