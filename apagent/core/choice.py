"""What the agent asks of a policy."""

from dataclasses import dataclass
from typing import Protocol

from apagent.core.neighbours import Census
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot


@dataclass(frozen=True, slots=True)
class Setting:
    block: Block
    power_dbm: int


@dataclass(frozen=True, slots=True)
class ChannelBelief:
    block: Block
    foreign_airtime: float
    neighbours: float | None  # radios in range there
    cost: float  # airtime suffered plus airtime inflicted
    age_s: float


class Policy(Protocol):
    """Call `allow` first. Then, each round: `next_look`, `saw` if it looked, and `step`."""

    can_look: bool  # set by the caller; without looks a policy learns from its visits

    def allow(self, blocks: tuple[Block, ...], powers_dbm: tuple[int, ...]) -> None:
        """Name the values that it may choose from now on. Powers ascend; blocks may be none."""

    def next_look(self, here: Block, time_s: float) -> Block | None:
        """The channel that it would like to see this round."""

    def in_trouble(self, time_s: float) -> bool:
        """Whether its channel has just turned bad, which makes a look urgent."""

    def wants_census(self, here: Block, time_s: float) -> bool:
        """Whether it would like to know who shares its own channel. It asks once."""

    def heard(self, here: Block, census: Census, time_s: float) -> None:
        """Take in who shares its own channel."""

    def saw(
        self,
        block: Block,
        airtime: float | None,
        census: Census | None,
        time_s: float,
        drowned: bool = False,
    ) -> None:
        """Take in a look. What it could not measure is None. `drowned`: a client would be."""

    def step(
        self,
        here: Setting,
        satisfied: bool,
        airtime: float | None,
        own_airtime: float,
        time_s: float,
        may_switch: bool = True,
        drowned: bool = False,
    ) -> Setting:
        """Take in a round spent at `here`, and choose the next setting.

        `airtime` is what others took from us, from 0 to 1 (unusable), if that was measured.
        `drowned`: interference pulled a client under its SINR target.
        """

    def why(self, here: Block, target: Block, time_s: float) -> str:
        """Why it chose `target`, in plain words."""

    def beliefs(self, time_s: float) -> tuple[ChannelBelief, ...]: ...

    def snapshot(self) -> Snapshot: ...

    def restore(self, data: Snapshot) -> None: ...
