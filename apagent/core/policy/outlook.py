"""What `guided` expects of each channel: the neighbour table's usual, and any trouble now."""

from collections.abc import Iterable, Mapping

from apagent.core.explain.reasons import percent
from apagent.core.policy import cost, parameters
from apagent.core.policy.neighbour_table import Channel, NeighbourTable
from apagent.core.policy.protocol import Frames, Link, Setting
from apagent.core.policy.stay import History, Stay
from apagent.core.readings import Network
from apagent.core.spectrum import Block, overlap

_BATCH_ROUNDS = 6  # that go into the table as one reading
_JAM_IN_A_SCAN = 0.9 * parameters.NO_ROOM_SHARE  # a tenth of a second is a rough sample
KEPT_SCANS = 3
_NO_COST = 0.005
_SAME_SENDER_DB = 5
_SCAN_GAIN = 0.4  # of one scan, on a channel's present airtime


class Outlook:
    def __init__(self, round_s: float) -> None:
        self.table = NeighbourTable()
        self.here: Block | None = None
        self.stay: Stay | None = None
        self.link = Link()
        self.history = History()
        self.time_s = 0.0
        self.shortfalls = (0.0, 0.0)  # of the last two switches
        self._losses_db: Mapping[Block, float] = {}
        self._share_of_departed = 0.0
        self._round_s = round_s
        self._fled: Block | None = None
        self._batch: list[float] = []
        self._usual: dict[Block, cost.Usual] = {}

    def allow(self, losses_db: Mapping[Block, float], blind_among: int) -> None:
        """An AP that cannot scan the `blind_among` other channels has to guess who went where."""
        share = 1 / blind_among if blind_among else 0.0
        if (losses_db, share) != (self._losses_db, self._share_of_departed):
            self._losses_db, self._share_of_departed, self._usual = losses_db, share, {}

    def arrive(self, block: Block, time_s: float) -> Stay:
        expected, is_new = None, block != self.here
        if is_new:
            knows_usual = self.history.listened_s > parameters.LASTING_S
            stay = self.stay
            self._fled = stay.block if stay and stay.in_trouble else None
            for part in self.table.parts(stay.block) if stay and knows_usual else ():
                if self.trouble_on(part, must_last=True):
                    usual = self.usual(part.block).airtime
                    part.over_until = usual + (part.now - usual) / 3
            self.table.arrive(self.here, block)
            if self.here is not None and self.table.channel(block).read_s is not None:
                expected = self.usual(self.table.channel(block).block).airtime
            self.shortfalls = (self.shortfalls[1], 0.0)
        self.here, self.stay = (
            block,
            Stay(block, self.table.channel(block), time_s, expected, is_new),
        )
        self._batch, self._usual, self.stay.channel.surprised_s = [], {}, None
        self.stay.channel.over_until = 1.0
        return self.stay

    def hear(self, block: Block, networks: Iterable[Network]) -> None:
        if self.stay is not None:
            arriving = self.time_s - self.stay.since_s < parameters.LASTING_S
            self.table.hear(block, networks, self.stay.channel.block, arriving)
            self._usual = {}

    def capture(self, stay: Stay, frames: Frames) -> None:
        self.table.read_faint(stay.channel.block, frames.faint)
        levels_dbm = [n.signal_dbm for n in self.table.neighbours.values() if n.is_repeater]
        repeated = sum(
            airtime
            for dbm, airtime in frames.by_signal
            if any(abs(dbm - level_dbm) <= _SAME_SENDER_DB for level_dbm in levels_dbm)
        )
        total = max(frames.surveyed, frames.loud, 1e-3)
        stay.wifi_share, stay.repeater_share = frames.loud / total, min(1.0, repeated / total)

    def scan(self, block: Block, airtime: float, noise_rise_db: float, time_s: float) -> None:
        channel, since_s = self.table.channel(block), None
        gain = 1.0 if channel.read_s is None else _SCAN_GAIN
        # A first scan has no usual to differ from, unless it may be of our primary's trouble.
        stay, troubled = self.stay, self._fled
        if stay and (stay.in_trouble or stay.is_burst):
            troubled = stay.block
        may_share = troubled is not None and troubled.contains(channel.block)
        can_surprise = channel.read_s is not None or may_share or airtime > _JAM_IN_A_SCAN
        if can_surprise and airtime > self._unsurprising_airtime(channel):
            since_s = time_s if channel.surprised_s is None else channel.surprised_s
            if channel.surprised_s is None and self.here and self.here.contains(channel.block):
                gain = 1.0  # here it must last before it counts, which takes the place of a mean
        channel.last_scans = (*channel.last_scans, airtime)[-KEPT_SCANS:]
        if channel.over_until < 1 and _has_ended(channel):
            for source in (channel.unexplained, channel.measured):
                source.worth_s = min(source.worth_s, parameters.SCAN_WORTH_S)
        channel.now += gain * (airtime - channel.now)
        channel.noise_rise_db += gain * (noise_rise_db - channel.noise_rise_db)
        channel.read_s, channel.surprised_s, self._usual = time_s, since_s, {}
        channel.scans += 1
        if since_s is None or self._is_becoming_usual(channel):  # else it is a burst
            self.table.read(block, airtime, parameters.SCAN_WORTH_S)
        if stay and not stay.is_burst and self.history.listened_s < parameters.PRIOR_WORTH_S:
            # The first scans come fast, and must not outrun what is known of this channel.
            self.table.read(stay.channel.block, stay.channel.now, parameters.SCAN_WORTH_S / 2)

    def listen(self, stay: Stay, airtime: float | None, own: float, time_s: float) -> None:
        """Take in a round."""
        channel, round_s, is_first = stay.channel, self._round_s, stay.channel.read_s is None
        self.time_s, gain = time_s, 1.0 if is_first else min(1.0, round_s / parameters.LASTING_S)
        channel.noise_rise_db += gain * (self.link.noise_rise_db - channel.noise_rise_db)
        if airtime is None:
            return
        channel.read_s = time_s
        now = airtime if is_first else self.history.airtime if stay.is_burst else channel.now
        self.history.add(now, own, round_s)
        if is_first:  # with no usual yet, nothing is a surprise
            self._read(channel.block, [airtime])
        stay.add(airtime, own, self.usual(channel.block), self.history, round_s)
        self.shortfalls = (self.shortfalls[0], stay.shortfall or self.shortfalls[1])
        if not (is_first or stay.is_burst):
            self._batch.append(airtime)
        if len(self._batch) >= _BATCH_ROUNDS:
            self._read(channel.block, self._batch)

    def usual(self, block: Block) -> cost.Usual:
        known = self._usual.get(block)
        if known is None:
            known = self._usual[block] = self._usual_at(block, -self._losses_db.get(block, 0.0))
        return known

    def trouble(self, block: Block) -> float:
        """The airtime there now, if that is to be reckoned with in place of the usual; else 0."""
        if block.width_mhz == 20:
            return self.trouble_on(self.table.channel(block))
        is_here = block == self.here
        airtimes = [self.trouble_on(part, is_here) for part in self.table.parts(block)]
        if not any(airtimes):
            return 0.0
        shares = (share for _, share in cost.exposed_parts(self.table, block))
        return max(share * airtime for share, airtime in zip(shares, airtimes, strict=True))

    def trouble_on(self, channel: Channel, must_last: bool = False) -> float:
        if self.stay and channel is self.stay.channel:
            return channel.now if self.stay.in_trouble else 0.0
        if channel.read_s is None or self.time_s - channel.read_s > parameters.MEMORY_S:
            return 0.0
        if must_last:
            is_jam = channel.now > _JAM_IN_A_SCAN
            patience_s = parameters.NO_ROOM_S if is_jam else parameters.LASTING_S
            since_s = channel.read_s if channel.surprised_s is None else channel.surprised_s
            return channel.now if channel.read_s - since_s >= patience_s else 0.0
        if self._is_becoming_usual(channel):
            return channel.now
        least = min(parameters.NO_ROOM_SHARE, channel.over_until)
        if channel.now > parameters.SURPRISE_AIRTIME:  # no peak is lower
            least = min(least, self.usual(channel.block).peak_airtime)
        return channel.now if channel.now > least else 0.0

    def cost_of(self, block: Block) -> float:
        usual = self.usual(block)
        total = self.own_cost(block) + usual.inflicted
        if airtime := self.trouble(block):
            own = self.stay.own_airtime if self.stay else 0.0
            now = cost.airtime_cost(cost.taken_share(airtime, own))
            total += max(0.0, now - cost.airtime_cost(usual.unexplained))
        return total

    def own_cost(self, block: Block) -> float:
        """What our own clients usually lose there."""
        gain_db = -self._losses_db.get(block, 0.0)
        return self._link_cost(block, gain_db) + self.usual(block).suffered

    def carried_cost(self) -> float:
        """Of the unexplained airtime here, what seems to come along: a repeater's, heard or not."""
        assert self.stay is not None
        channel = self.stay.channel
        if self._share_of_departed or not channel.unexplained.load:  # a visit takes it along
            return 0.0
        repeaters = [n.load for n in self.table.neighbours.values() if n.is_repeater]
        carried = max(0.0, min(self.shortfalls), sum(repeaters))
        left = max(0.0, channel.unexplained.load - 1.5 * carried)  # its traffic varies
        return cost.airtime_cost(channel.unexplained.load) - cost.airtime_cost(left)

    def best_power_dbm(self, here: Setting, powers_dbm: tuple[int, ...]) -> int:
        """The lowest level that costs no more than full power. The present one gets some slack."""

        def cost_at(power_dbm: int) -> float:
            gain_db = power_dbm - powers_dbm[-1]
            usual = self._usual_at(here.block, gain_db)
            return self._link_cost(here.block, gain_db) + usual.suffered + usual.inflicted

        if len(powers_dbm) == 1:
            return powers_dbm[0]
        most = cost_at(powers_dbm[-1]) + _NO_COST
        return next(
            dbm
            for dbm in powers_dbm
            if cost_at(dbm) <= most + 2 * _NO_COST * (dbm == here.power_dbm)
        )

    def usual_airtime(self, block: Block) -> float:
        """As measured, on its busiest part."""
        return max(part.measured.load for part in self.table.parts(block))

    def describe(self, block: Block) -> str:
        parts = self.table.parts(block)
        worst = max(parts, key=lambda part: (self.trouble_on(part), part.measured.load))
        text = f"{block} is usually {percent(worst.measured.load)} busy"
        if airtime := self.trouble_on(worst):
            text = f"{block} is {percent(airtime)} busy now"
        if worst.block.primary_mhz != block.primary_mhz and (airtime or worst.measured.load > 0.1):
            text += f" on its part {worst.block.channel}"
        if count := round(sum(share for _, share in self.table.sharing(block))):
            text += f" with {count} neighbour{'' if count == 1 else 's'}"
        if (rise_db := max(part.noise_rise_db for part in parts)) >= 3:
            text += f" under {rise_db:.0f} dB more noise"
        return text

    def _unsurprising_airtime(self, channel: Channel) -> float:
        usual = self.usual(channel.block)
        if self._is_becoming_usual(channel):  # until the usual has caught up with it
            return usual.airtime + parameters.SURPRISE_AIRTIME
        most = usual.peak_airtime
        if self.stay and self.stay.block.contains(channel.block):
            # The neighbours' busy spells would show on our primary too.
            most = min(
                most, _JAM_IN_A_SCAN, self.stay.channel.now + 3 * parameters.SURPRISE_AIRTIME
            )
        return most if channel.surprised_s is None else min(most, channel.over_until)

    def _is_becoming_usual(self, channel: Channel) -> bool:
        since_s, read_s = channel.surprised_s, channel.read_s or 0.0
        return since_s is not None and read_s - since_s > parameters.PRIOR_WORTH_S

    def _read(self, block: Block, airtimes: list[float]) -> None:
        worth_s = self._round_s * len(airtimes)
        self.table.read(block, sum(airtimes) / len(airtimes), worth_s)
        self.table.age(worth_s)
        self._batch = []
        self._usual.pop(block, None)
        if (here := self.here) and here.width_mhz > 20:  # many choices share our primary channel
            self._usual = {b: usual for b, usual in self._usual.items() if not overlap(b, here)}

    def _link_cost(self, block: Block, gain_db: float) -> float:
        parts = self.table.parts(block)
        rise_db = sum([part.noise_rise_db for part in parts]) / len(parts)
        return cost.link_cost(self.link.client_dbm + gain_db, rise_db, block.width_mhz)

    def _usual_at(self, block: Block, gain_db: float) -> cost.Usual:
        here = self.here or block
        share = 0.0 if block.primary_mhz == here.primary_mhz else self._share_of_departed
        # The same traffic takes longer on a narrower block.
        own_load = min(1.0, self.history.own_load * here.width_mhz / block.width_mhz)
        return cost.usual(self.table, block, self.link.client_dbm, gain_db, own_load, share)


def _has_ended(channel: Channel) -> bool:
    """Whether trouble that lasted until it was the usual is gone from every recent scan."""
    least = channel.unexplained.load - parameters.SURPRISE_AIRTIME
    return len(channel.last_scans) == KEPT_SCANS and max(channel.last_scans) < least
