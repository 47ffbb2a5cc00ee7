"""Channels that harmed the clients, and are kept out of the choices for a time.

A client that vanishes at a switch may have left the house. So the bar is provisional, until that
client returns to the old channel. Clients lack whole ranges of channels and not single ones, so
losing one in a new range bars all of it. Where the evidence is weak, as with a client that was
asleep or was slow to return, it takes a second loss of the same client to bar it for weeks.
"""

from dataclasses import asdict, dataclass, replace

from apagent.core.guard.clients import ClientWatch
from apagent.core.guard.limits import DAY_S
from apagent.core.guard.trial import Failure, Harm
from apagent.core.spectrum import Block, channel_number
from apagent.core.stored import Snapshot, block_from_list, block_to_list, number

RETURN_S = 600.0  # for a client in use to find the AP again
_DAYS = {Harm.LOST: 28, Harm.WEAKER: 28, Harm.SLOWER: 1}
_HOME_DAYS = 1
_MOST_BARS = 32
# Channels 12-13, 52-64, 100-140, 144, 149-165 and 169-177.
_RANGES_MHZ = ((2467, 2472), (5260, 5320), (5500, 5700), (5720, 5720), (5745, 5825), (5845, 5885))


@dataclass(frozen=True, slots=True)
class Bar:
    block: Block  # where the harm was done
    low_mhz: int
    high_mhz: int
    harm: Harm
    clients: tuple[str, ...]
    why: str
    since_s: float
    until_s: float
    provisional: bool = False
    share: float = 0.0  # of the clients, that were lost
    in_use: bool = True  # whether any of them was

    def covers(self, block: Block) -> bool:
        return any(self.low_mhz <= mhz <= self.high_mhz for mhz in block.parts_mhz)

    @property
    def channels(self) -> str:
        low, high = channel_number(self.low_mhz), channel_number(self.high_mhz)
        return f"channel {low}" if low == high else f"channels {low} to {high}"


class Bars:
    def __init__(self) -> None:
        self.all: tuple[Bar, ...] = ()
        self._past: tuple[Bar, ...] = ()  # that lost a client, on weak evidence

    def forbid(self, block: Block, home: Block | None) -> bool:
        """The owner's channel is barred only for harm done on it."""
        return any(bar.block == block if block == home else bar.covers(block) for bar in self.all)

    def add(self, bar: Bar) -> None:
        self.all = (*self.all, bar)[-_MOST_BARS:]

    def is_second_loss(self, bar: Bar) -> bool:
        return any(old.covers(bar.block) and {*old.clients} & {*bar.clients} for old in self._past)

    def lift_on(self, block: Block) -> list[Bar]:
        lifted = [bar for bar in self.all if bar.covers(block)]
        self.all = tuple(bar for bar in self.all if bar not in lifted)
        return lifted

    def confirm(self, clients: ClientWatch, dump_s: float, home: Block | None) -> list[Bar]:
        """Make last, and return, the provisional bars of which a client has been heard again."""
        confirmed = []
        for bar in [bar for bar in self.all if bar.provisional]:
            listed = ((address, clients.listed.get(address)) for address in bar.clients)
            back = tuple(a for a, seen in listed if seen and seen.silent_s < dump_s - bar.since_s)
            if back:
                until_s = dump_s + (
                    duration_s(bar.harm, bar.block == home) if bar.in_use else DAY_S
                )
                confirmed.append(replace(bar, clients=back, until_s=until_s, provisional=False))
                self.all = tuple(confirmed[-1] if each is bar else each for each in self.all)
        return confirmed

    def expire(self, time_s: float) -> list[Bar]:
        expired = [bar for bar in self.all if time_s >= bar.until_s]
        self.all = tuple(bar for bar in self.all if time_s < bar.until_s)
        weak = [bar for bar in expired if bar.provisional or not bar.in_use]
        self._past = (*self._past, *weak)[-_MOST_BARS:]
        return expired

    def snapshot(self) -> Snapshot:
        return {"all": list(map(_stored, self.all)), "past": list(map(_stored, self._past))}

    def restore(self, data: Snapshot) -> None:
        self.all, self._past = (tuple(map(_restored, data[key])) for key in ("all", "past"))


def bar_for(failure: Failure, block: Block, time_s: float, for_s: float) -> Bar:
    span_mhz = (block.primary_mhz, block.primary_mhz)
    if failure.harm is Harm.LOST:
        for low_mhz, high_mhz in _RANGES_MHZ:
            there, before = (
                any(low_mhz <= mhz <= high_mhz for mhz in each.parts_mhz)
                for each in (block, failure.origin)
            )
            if there and not before:
                span_mhz = (low_mhz, high_mhz)
    return Bar(
        block, *span_mhz, failure.harm, failure.clients, failure.text, time_s, time_s + for_s
    )


def duration_s(harm: Harm, is_home: bool) -> float:
    return DAY_S * (_HOME_DAYS if is_home else _DAYS[harm])


def _stored(bar: Bar) -> Snapshot:
    return {**asdict(bar), "block": block_to_list(bar.block), "clients": list(bar.clients)}


def _restored(data: Snapshot) -> Bar:
    return Bar(
        block_from_list(data["block"]),
        int(number(data["low_mhz"], 0, 100_000)),
        int(number(data["high_mhz"], 0, 100_000)),
        Harm(data["harm"]),
        tuple(str(address) for address in data["clients"]),
        str(data["why"]),
        number(data["since_s"]),
        number(data["until_s"]),
        data["provisional"] is True,
        number(data["share"], 0, 1),
        data["in_use"] is True,
    )
