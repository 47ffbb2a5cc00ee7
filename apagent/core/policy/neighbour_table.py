"""What each neighbour usually takes and where it is now, and what each channel has besides.

A reading of a channel is the sum of the loads on it. Its error is shared out among them, each by
how little is known of it, as in a diagonal Kalman filter. Busy spells last, so evidence is counted
in seconds of listening. A neighbour that moves takes its load along.

Every reading is of one 20 MHz channel, so those are what the table holds, whatever our width.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import inf

from apagent.core.measure.neighbours import chance_in_range, radio_of, strongest_radios
from apagent.core.policy import parameters
from apagent.core.readings import Network
from apagent.core.spectrum import Block, overlap

KEPT_SCANS = 3
_MOST_NEIGHBOURS = 96  # anyone can invent more
_MEASURED_S = 4 * 3600.0
_SIGNAL_GAIN = 0.2
_FORGOTTEN_PRESENCE = 1e-4
# Measured: the share of scans that miss a network, by the level that it is over.
_MISSED_OVER_DBM = ((-60, 0.21), (-70, 0.27), (-80, 0.43), (-85, 0.65), (-inf, 0.87))


@dataclass(slots=True)
class Source:
    load: float = 0.0  # its usual share of airtime
    worth_s: float = 0.1  # of the evidence for that


@dataclass(slots=True, kw_only=True)
class Neighbour(Source):
    bssid: str
    block: Block
    signal_dbm: float
    heard_on_mhz: int  # beacons also leak into the next channels
    presence: float = 1.0  # the chance that it is still on `block`
    follows: int = 0  # our last switches in a row that it came along on
    left_behind: bool = False  # by the last one, as far as we know

    @property
    def is_repeater(self) -> bool:
        return self.follows >= 2


@dataclass(slots=True)
class Channel:
    block: Block  # of 20 MHz
    unexplained: Source = field(default_factory=Source)  # by any known neighbour
    read_s: float | None = None
    now: float = 0.0  # foreign airtime
    measured: Source = field(default_factory=Source)  # its plain mean, over the last hours
    over_until: float = 1.0  # the airtime down to which trouble that we fled still counts
    noise_rise_db: float = 0.0
    radios: float | None = None  # in range; None until beacons were listened for
    scans: int = 0
    last_scans: tuple[float, ...] = ()  # their airtimes
    surprised_s: float | None = None  # since when every scan has shown more than the usual

    @property
    def surprised_for_s(self) -> float:
        return 0.0 if self.surprised_s is None else (self.read_s or 0.0) - self.surprised_s

    @property
    def is_becoming_usual(self) -> bool:
        return self.surprised_for_s > parameters.PRIOR_WORTH_S


class NeighbourTable:
    def __init__(self) -> None:
        self.neighbours: dict[str, Neighbour] = {}
        self.channels: dict[int, Channel] = {}  # by MHz
        self._overlaps: dict[Block, list[tuple[Neighbour, float]]] = {}

    def channel(self, block: Block) -> Channel:
        """The primary one."""
        return self.channels.get(block.primary_mhz) or self._channel_at(block.primary_mhz)

    def parts(self, block: Block) -> list[Channel]:
        if block.width_mhz == 20:
            return [self.channel(block)]
        return [self.channels.get(mhz) or self._channel_at(mhz) for mhz in block.parts_mhz]

    def sharing(self, block: Block) -> list[tuple[Neighbour, float]]:
        """The neighbours there, each with its share of the spectrum times its presence."""
        if block not in self._overlaps:
            shares = ((each, overlap(each.block, block)) for each in self.neighbours.values())
            self._overlaps[block] = [pair for pair in shares if pair[1]]
        return [(each, share * each.presence) for each, share in self._overlaps[block]]

    def waited_for(self, block: Block) -> list[tuple[Neighbour, float]]:
        return [(n, share * chance_in_range(n.signal_dbm)) for n, share in self.sharing(block)]

    def read(self, block: Block, airtime: float, worth_s: float) -> None:
        channel = self.channel(block)
        _correct([(channel.unexplained, 1.0), *self.waited_for(channel.block)], airtime, worth_s)
        _correct([(channel.measured, 1.0)], airtime, worth_s)
        channel.measured.worth_s = min(channel.measured.worth_s, _MEASURED_S)

    def read_faint(self, block: Block, airtime: float) -> None:
        """Take in a capture's frames that are too faint to wait for, which no survey counts."""
        present = self.sharing(self.channel(block).block)
        shares = [(n, share * (1 - chance_in_range(n.signal_dbm))) for n, share in present]
        _correct(shares, airtime, parameters.SCAN_WORTH_S)

    def age(self, elapsed_s: float) -> None:
        doubt = elapsed_s / parameters.MEMORY_S**2
        for source in (*self.neighbours.values(), *(c.unexplained for c in self.channels.values())):
            source.worth_s = 1 / (1 / source.worth_s + doubt)

    def arrive(self, origin: Block | None, here: Block) -> None:
        """What was learnt on another band is dropped."""
        self._overlaps = {}
        self.channels = {mhz: c for mhz, c in self.channels.items() if c.block.band is here.band}
        self.neighbours = {k: n for k, n in self.neighbours.items() if n.block.band is here.band}
        for each in self.neighbours.values():
            each.left_behind = origin is not None and each.block.primary_mhz == origin.primary_mhz

    def hear(self, block: Block, networks: Iterable[Network], here: Block, arriving: bool) -> None:
        """Take in the beacons on `block`. We are on `here`, and `arriving` if only just."""
        channel = self.channel(block)
        heard = {radio_of(network.bssid): network for network in strongest_radios(networks)}
        for name, each in list(self.neighbours.items()):
            if name not in heard and each.heard_on_mhz == block.primary_mhz:
                each.presence = _after_miss(each)
                if each.presence < _FORGOTTEN_PRESENCE:
                    self._forget(name)
        for name, network in heard.items():
            each = self.neighbours.get(name) or self._add(name, network, channel)
            self._place(each, network, channel.block)
            if each.block.primary_mhz == here.primary_mhz:
                each.follows += arriving and each.left_behind
                each.left_behind = False
            elif not arriving:
                each.follows = 0
            for part in self.parts(each.block) if each.block.width_mhz > 20 else ():
                if part is not channel and part.read_s is not None and not part.radios:
                    self._count_radios(part, are_news=True)  # it sends no beacons there
        self._count_radios(channel, are_news=channel.radios is None)

    def _channel_at(self, mhz: int) -> Channel:
        return self.channels.setdefault(mhz, Channel(Block(mhz, 20, mhz)))

    def _count_radios(self, channel: Channel, are_news: bool) -> None:
        in_range = self.waited_for(channel.block)
        if in_range:
            before = channel.unexplained
            if are_news:  # what was put down to the channel is more likely theirs
                channel.unexplained = Source(0.0, parameters.PRIOR_WORTH_S)
                _correct([(channel.unexplained, 1.0), *in_range], before.load, before.worth_s)
            before.worth_s = max(before.worth_s, parameters.PRIOR_WORTH_S)
        channel.radios = sum(share for _, share in in_range)

    def _add(self, name: str, network: Network, channel: Channel) -> Neighbour:
        if len(self.neighbours) >= _MOST_NEIGHBOURS:
            self._forget(min(self.neighbours, key=lambda name: _standing(self.neighbours[name])))
        assert network.signal_dbm is not None
        self.neighbours[name] = new = Neighbour(
            parameters.PRIOR_LOAD,
            parameters.PRIOR_WORTH_S,
            bssid=network.bssid,
            block=network.block or channel.block,
            signal_dbm=network.signal_dbm,
            heard_on_mhz=channel.block.primary_mhz,
        )
        self._overlaps = {}
        if channel.radios is not None:  # its airtime may have been there before we heard it
            share = chance_in_range(new.signal_dbm) * overlap(new.block, channel.block)
            taken = min(share * new.load, channel.unexplained.load)
            channel.unexplained.load -= taken
            if channel.measured.worth_s >= parameters.PRIOR_WORTH_S:  # a beacon is no airtime
                new.load, new.worth_s = (1 - share) * new.load + taken, parameters.SCAN_WORTH_S
        return new

    def _place(self, neighbour: Neighbour, network: Network, heard_on: Block) -> None:
        assert network.signal_dbm is not None
        neighbour.signal_dbm += _SIGNAL_GAIN * (network.signal_dbm - neighbour.signal_dbm)
        neighbour.presence = 1.0
        known = neighbour.block
        if (network.mhz, network.width_mhz) != (known.primary_mhz, known.width_mhz):
            for channel in self.channels.values():  # their means are of another crowd
                if channel.block.primary_mhz in (network.mhz, known.primary_mhz):
                    channel.measured.worth_s = min(channel.measured.worth_s, parameters.NOW_S)
            neighbour.block, self._overlaps = network.block or heard_on, {}
            neighbour.heard_on_mhz = heard_on.primary_mhz
        elif network.mhz == heard_on.primary_mhz:
            neighbour.heard_on_mhz = network.mhz

    def _forget(self, name: str) -> None:
        del self.neighbours[name]
        self._overlaps = {}


def _correct(shares: Sequence[tuple[Source, float]], airtime: float, worth_s: float) -> None:
    error = airtime - sum([source.load * share for source, share in shares])
    doubt = 1 / worth_s + sum([share * share / source.worth_s for source, share in shares])
    for source, share in shares:
        gain = share / source.worth_s / doubt
        source.load = min(1.0, max(0.0, source.load + gain * error))
        source.worth_s = min(source.worth_s / (1 - gain * share), parameters.MEMORY_S)


def _after_miss(neighbour: Neighbour) -> float:
    """By Bayes' rule, so that one missed beacon changes next to nothing."""
    missed = next(share for over, share in _MISSED_OVER_DBM if neighbour.signal_dbm > over)
    present = neighbour.presence * (1 - parameters.DEPARTURE_CHANCE)
    return present * missed / (present * missed + 1 - present)


def _standing(neighbour: Neighbour) -> float:
    return neighbour.presence * neighbour.worth_s
