"""What the agent asks of a policy."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

from apagent.core.readings import Network
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot

USUAL_CLIENT_DBM = -60


@dataclass(frozen=True, slots=True)
class Setting:
    block: Block
    power_dbm: int


@dataclass(frozen=True, slots=True)
class ChannelBelief:
    block: Block
    foreign_airtime: float
    neighbours: float | None  # radios in range there
    cost: float  # speed lost by our clients and by the neighbours, on a log scale
    age_s: float


@dataclass(frozen=True, slots=True)
class Prospect:
    """What our own clients can usually expect of a block."""

    gain: float  # in speed over the present one, on a log scale
    foreign_airtime: float  # as measured
    is_sure: bool  # enough was measured to tell the owner


@dataclass(frozen=True, slots=True)
class Link:
    """How our clients hear us."""

    client_dbm: float = USUAL_CLIENT_DBM  # the median one, at full power
    noise_rise_db: float = 0.0  # over the floor


@dataclass(frozen=True, slots=True)
class Frames:
    """Others' airtime in a capture."""

    loud: float
    faint: float  # too weak to wait for
    surveyed: float  # in the same round, energy that is not WiFi included
    by_signal: tuple[tuple[int, float], ...] = ()  # in dBm


class Policy(Protocol):
    """Call `allow` first. Then, each round: `next_look`, `saw` if it looked, and `step`."""

    can_look: bool  # set by the caller; without looks a policy learns from its visits

    @property
    def repeater_share(self) -> float:
        """The share of the foreign airtime that would come along to any channel."""

    def allow(
        self,
        blocks: tuple[Block, ...],
        powers_dbm: tuple[int, ...],
        losses_db: Mapping[Block, float] | None = None,
    ) -> None:
        """Name the values that it may choose from now on. Powers ascend; blocks may be none.

        `losses_db`: how much less power than the best of them some blocks allow.
        """

    def watch(
        self, later: tuple[Block, ...], for_advice: tuple[Block, ...], home: Block | None
    ) -> None:
        """Name blocks to learn about: unchecked ones, those not permitted, and the owner's."""

    def prospect(self, block: Block) -> Prospect | None:
        """None if it knows nothing of that block."""

    def next_look(self, here: Block, time_s: float, satisfied: bool = False) -> Block | None:
        """The 20 MHz channel that it would like to see, given the newest bit that is known."""

    def in_trouble(self, time_s: float) -> bool:
        """Whether its channel has just turned bad, which makes a look urgent."""

    def wants_census(self, here: Block, time_s: float) -> bool:
        """Whether it would like to know who shares its own channel. It asks once."""

    def heard(
        self, here: Block, networks: Iterable[Network], time_s: float, frames: Frames | None = None
    ) -> None:
        """Take in who shares its own channel, from a scan or from a capture's `frames`."""

    def saw(
        self,
        block: Block,
        airtime: float | None,
        networks: Iterable[Network] | None,
        time_s: float,
        noise_rise_db: float = 0.0,
    ) -> None:
        """Take in a look. What it could not measure is None."""

    def step(
        self,
        here: Setting,
        satisfied: bool,
        airtime: float | None,
        own_airtime: float,
        time_s: float,
        may_switch: bool = True,
        link: Link | None = None,
    ) -> Setting:
        """Take in a round spent at `here`, and choose the next setting.

        `airtime` is what others took from us, from 0 to 1 (unusable), if that was measured.
        """

    def why(self, here: Block, target: Block, time_s: float) -> str:
        """Why it chose `target`, in plain words."""

    def beliefs(self, time_s: float) -> tuple[ChannelBelief, ...]: ...

    def snapshot(self) -> Snapshot: ...

    def restore(self, data: Snapshot) -> None: ...
