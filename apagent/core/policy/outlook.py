"""What `guided` expects of each channel: the neighbour table's usual, and any trouble now."""

from collections.abc import Iterable, Mapping

from apagent.core.policy import cost, parameters, repeater
from apagent.core.policy.neighbour_table import KEPT_SCANS, Channel, NeighbourTable
from apagent.core.policy.protocol import Frames, Link, Setting
from apagent.core.policy.stay import History, Stay
from apagent.core.readings import Network
from apagent.core.spectrum import Block, overlap

_BATCH_ROUNDS = 6  # that go into the table as one reading
_JAM_IN_A_SCAN = 0.9 * parameters.NO_ROOM_SHARE  # a tenth of a second is a rough sample
_NO_COST = 0.005
_SCAN_GAIN = 0.4  # of one scan, on a channel's present airtime
_OVER_SHARE = 1 / 3  # of the excess that we fled, under which that trouble is over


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
                    part.over_until = usual + _OVER_SHARE * (part.now - usual)
            self.table.arrive(self.here, block)
            if self.here is not None and self.table.channel(block).read_s is not None:
                expected = self.usual(self.table.channel(block).block).airtime
            self.shortfalls = (self.shortfalls[1], 0.0)
        channel = self.table.channel(block)
        channel.surprised_s, channel.over_until = None, 1.0
        self.here, self._batch, self._usual = block, [], {}
        self.stay = Stay(block, channel, time_s, expected, is_new)
        return self.stay

    def hear(self, block: Block, networks: Iterable[Network]) -> None:
        if self.stay is not None:
            arriving = self.time_s - self.stay.since_s < parameters.LASTING_S
            self.table.hear(block, networks, self.stay.channel.block, arriving)
            self._usual = {}

    def capture(self, stay: Stay, frames: Frames) -> None:
        self.table.read_faint(stay.channel.block, frames.faint)
        total = max(frames.surveyed, frames.loud, 1e-3)
        stay.is_wifi = frames.loud / total > 0.5
        stay.repeater_share = min(1.0, repeater.airtime_in(frames, self.table) / total)

    def scan(self, block: Block, airtime: float, noise_rise_db: float, time_s: float) -> None:
        channel, stay = self.table.channel(block), self.stay
        gain = 1.0 if channel.read_s is None else _SCAN_GAIN
        if not self._is_surprise(channel, airtime):
            channel.surprised_s = None
        elif channel.surprised_s is None:
            channel.surprised_s = time_s
            if stay and stay.block.contains(channel.block):
                gain = 1.0  # here it must last before it counts, which takes the place of a mean
        channel.now += gain * (airtime - channel.now)
        channel.noise_rise_db += gain * (noise_rise_db - channel.noise_rise_db)
        channel.last_scans = (*channel.last_scans, airtime)[-KEPT_SCANS:]
        channel.read_s, self._usual = time_s, {}
        channel.scans += 1
        if channel.surprised_s is None or channel.is_becoming_usual:  # else it is a burst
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
            known = self._usual[block] = self._usual_at(block, self._client_dbm(block))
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
        """Trouble keeps us from a channel at once, but `must_last` to drive us from our block."""
        if self.stay and channel is self.stay.channel:
            return channel.now if self.stay.in_trouble else 0.0
        if channel.read_s is None or self.time_s - channel.read_s > parameters.MEMORY_S:
            return 0.0
        if must_last:
            is_jam = channel.now > _JAM_IN_A_SCAN
            patience_s = parameters.NO_ROOM_S if is_jam else parameters.LASTING_S
            return channel.now if channel.surprised_for_s >= patience_s else 0.0
        if channel.is_becoming_usual:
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
        return self._link_cost(block, self._client_dbm(block)) + self.usual(block).suffered

    def carried_cost(self) -> float:
        """Of the cost here, what would come along to any channel."""
        assert self.stay is not None
        if self._share_of_departed:  # without scans, every channel's usual already holds it
            return 0.0
        return repeater.carried_cost(self.table, self.stay.channel, self.shortfalls)

    def best_power_dbm(self, here: Setting, powers_dbm: tuple[int, ...]) -> int:
        """The lowest level at which neither our clients nor the neighbours lose anything."""
        *lower_dbm, full_dbm = powers_dbm
        if not lower_dbm:
            return full_dbm
        full_ours, full_theirs = self._costs_at(here.block, 0.0)
        for power_dbm in lower_dbm:
            slack = _NO_COST * (3 if power_dbm == here.power_dbm else 1)  # so that it stays put
            ours, theirs = self._costs_at(here.block, power_dbm - full_dbm)
            if ours <= full_ours + slack and theirs <= full_theirs + slack:
                return power_dbm
        return full_dbm

    def _is_surprise(self, channel: Channel, airtime: float) -> bool:
        """Whether a scan shows more than the channel's usual can explain."""
        stay, usual = self.stay, self.usual(channel.block)
        troubled = stay.block if stay and (stay.in_trouble or stay.is_burst) else self._fled
        if channel.read_s is None and not (troubled and troubled.contains(channel.block)):
            return False  # a first scan sets the usual, unless it may be of our primary's trouble
        if channel.is_becoming_usual:  # until the usual has caught up with it
            return airtime > usual.airtime + parameters.SURPRISE_AIRTIME
        if stay and stay.block.contains(channel.block):
            # The neighbours' busy spells would show on our primary too.
            over_primary = stay.channel.now + 3 * parameters.SURPRISE_AIRTIME
            return airtime > min(usual.peak_airtime, _JAM_IN_A_SCAN, over_primary)
        return airtime > usual.peak_airtime

    def _read(self, block: Block, airtimes: list[float]) -> None:
        worth_s = self._round_s * len(airtimes)
        self.table.read(block, sum(airtimes) / len(airtimes), worth_s)
        self.table.age(worth_s)
        self._batch = []
        self._usual.pop(block, None)
        if (here := self.here) and here.width_mhz > 20:  # many choices share our primary channel
            self._usual = {b: usual for b, usual in self._usual.items() if not overlap(b, here)}

    def _client_dbm(self, block: Block) -> float:
        """A legal limit binds the neighbours there too, so it weakens only the client's link."""
        return self.link.client_dbm - self._losses_db.get(block, 0.0)

    def _costs_at(self, block: Block, gain_db: float) -> tuple[float, float]:
        """Our clients' and the neighbours', at `gain_db` from full power."""
        client_dbm = self._client_dbm(block)
        usual = self._usual_at(block, client_dbm, gain_db)
        return self._link_cost(block, client_dbm + gain_db) + usual.suffered, usual.inflicted

    def _link_cost(self, block: Block, client_dbm: float) -> float:
        parts = self.table.parts(block)
        rise_db = sum([part.noise_rise_db for part in parts]) / len(parts)
        return cost.link_cost(client_dbm, rise_db, block.width_mhz)

    def _usual_at(self, block: Block, client_dbm: float, gain_db: float = 0.0) -> cost.Usual:
        here = self.here or block
        share = 0.0 if block.primary_mhz == here.primary_mhz else self._share_of_departed
        # The same traffic takes longer on a narrower block.
        own_load = min(1.0, self.history.own_load * here.width_mhz / block.width_mhz)
        return cost.usual(self.table, block, client_dbm, gain_db, own_load, share)
