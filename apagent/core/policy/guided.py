"""The `guided` policy: CFL, with a wiser bit and a weighted draw.

Where no channel is clean, "unsatisfied" holds for ever and plain CFL never rests. Here the bit is
bad only if another channel costs less by the price of a switch, or if this one has no room left.
The draw is weighted by the gain, so that neighbours who find the same channel seldom go together.
What is drawn is scanned first, and a value that then fails is an unsatisfied round too.
"""

from collections.abc import Iterable, Mapping
from math import expm1, inf
from random import Random

from apagent.core.cfl import Learner
from apagent.core.explain.reasons import percent
from apagent.core.guard.wariness import Wariness
from apagent.core.policy import cost, parameters, saved
from apagent.core.policy.choices import Choices
from apagent.core.policy.outlook import KEPT_SCANS, Outlook
from apagent.core.policy.protocol import ChannelBelief, Frames, Link, Prospect, Setting
from apagent.core.policy.scan_plan import BLANK_SCANS, ScanPlan
from apagent.core.policy.stay import Stay
from apagent.core.readings import Network
from apagent.core.settings import Settings
from apagent.core.spectrum import Block, blocks_at
from apagent.core.stored import Snapshot

# What it adds to the price of any switch, and to that channel's cost, to have cut off every client.
_SWITCHES_PER_OUTAGE, _COST_PER_OUTAGE = 10, 0.5


class GuidedPolicy:
    def __init__(self, settings: Settings, rng: Random, wariness: Wariness) -> None:
        self.can_look = settings.scan != "never"
        self._is_content = True
        self._settings, self._rng, self._wariness = settings, rng, wariness
        self._outlook = Outlook(settings.round_seconds)
        self._choices = Choices(self._outlook)
        self._scans = ScanPlan(self._outlook, self._choices, rng)
        self._learner: Learner[Block] | None = None
        self._powers_dbm: tuple[int, ...] = (0,)
        self._losses_db: Mapping[Block, float] = {}
        self._power_dbm: int | None = None  # the best, while what it rests on holds
        self._switches = 0.0  # recent ones, fading
        self._flights = 0  # switches in trouble, since a channel last proved free of it
        self._knows_better = False
        self._drawn: Block | None = None  # and being scanned
        self._asked: Block | None = None  # in the last step
        self._rounds_drawn = self._scans_of_drawn = 0

    @property
    def repeater_share(self) -> float:
        return self._outlook.stay.repeater_share if self._outlook.stay else 0.0

    def allow(
        self,
        blocks: tuple[Block, ...],
        powers_dbm: tuple[int, ...],
        losses_db: Mapping[Block, float] | None = None,
    ) -> None:
        self._powers_dbm, self._losses_db, self._power_dbm = powers_dbm, losses_db or {}, None
        self._choices.allow(blocks)

    def watch(
        self, later: tuple[Block, ...], for_advice: tuple[Block, ...], home: Block | None
    ) -> None:
        self._scans.watch(later, for_advice, home)

    def prospect(self, block: Block) -> Prospect | None:
        outlook, parts = self._outlook, self._outlook.table.parts(block)
        if outlook.stay is None or any(part.read_s is None for part in parts):
            return None
        here = outlook.own_cost(outlook.stay.block) - outlook.carried_cost()
        is_sure = outlook.history.listened_s >= parameters.PRIOR_WORTH_S
        is_sure &= all(map(self._scans.is_well_known, parts))
        return Prospect(here - outlook.own_cost(block), outlook.usual_airtime(block), is_sure)

    def next_look(self, here: Block, time_s: float, satisfied: bool = False) -> Block | None:
        if self._drawn is not None and (parts := self._scans.to_confirm(self._drawn, here)):
            return parts[self._scans_of_drawn % len(parts)]
        is_content = satisfied and self._is_content
        return self._scans.next_scan(here, is_content, self._knows_better, time_s)

    def in_trouble(self, time_s: float) -> bool:
        stay = self._outlook.stay
        return self._drawn is not None or (stay is not None and stay.in_trouble)

    def wants_census(self, here: Block, time_s: float) -> bool:
        has_choice = self._choices.blocks not in ((), (here,))
        return has_choice and self._scans.take_census(self._is_content, time_s)

    def heard(
        self, here: Block, networks: Iterable[Network], time_s: float, frames: Frames | None = None
    ) -> None:
        stay, self._power_dbm = self._stay_on(here, time_s), None
        self._outlook.hear(here, networks)
        self._choices.review()
        if frames is not None:
            self._outlook.capture(stay, frames)

    def saw(
        self,
        block: Block,
        airtime: float | None,
        networks: Iterable[Network] | None,
        time_s: float,
        noise_rise_db: float = 0.0,
    ) -> None:
        self._scans.scanned(block, airtime is not None, time_s)
        self._choices.review()
        if self._drawn is not None and (here := self._outlook.here):
            self._scans_of_drawn += block in self._scans.to_confirm(self._drawn, here)
        if networks is not None:
            self._outlook.hear(block, networks)
        if airtime is not None:
            self._outlook.scan(block, airtime, noise_rise_db, time_s)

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
        outlook, stay = self._outlook, self._stay_on(here.block, time_s)
        if self._asked is not None:  # that switch did not happen
            self._learn(self._asked, False)
        self._switches *= 0.5 ** (max(0.0, time_s - outlook.time_s) / parameters.MEMORY_S)
        outlook.link = link or outlook.link
        outlook.allow(self._losses_db, max(1, self._choices.spans - 1) * self._is_blind)
        outlook.listen(stay, airtime, own_airtime, time_s)
        self._is_content = satisfied and self._is_good(stay)
        if self._is_content or stay.calm_s - stay.since_s > parameters.LASTING_S:
            self._flights = 0
        self._asked = self._choose(stay, may_switch and not self._is_content)
        self._scans.just_scanned = None
        if self._asked is not None:
            # Every client should hear the announcement, and a driver's cap on the new channel
            # must not hide a lowered level.
            return Setting(self._asked, self._powers_dbm[-1])
        if self._power_dbm is None:
            self._power_dbm = outlook.best_power_dbm(here, self._powers_dbm)
        return here if self._power_dbm == here.power_dbm else Setting(here.block, self._power_dbm)

    def why(self, here: Block, target: Block, time_s: float) -> str:
        outlook = self._outlook
        if all(part.read_s is None for part in outlook.table.parts(target)):
            return f"{outlook.describe(here)}, and {target} gets a try"
        gain = outlook.cost_of(here) - outlook.cost_of(target)
        hope = "with no room here, CFL drew it"
        if gain > 0 and outlook.trouble(target) < parameters.NO_ROOM_SHARE:
            speed = percent(expm1(gain)) if gain < 1 else "a great deal"
            hope = f"our clients and the neighbours together should gain {speed} in speed"
        return f"{outlook.describe(here)}, and {outlook.describe(target)}; {hope}"

    def beliefs(self, time_s: float) -> tuple[ChannelBelief, ...]:
        outlook, beliefs = self._outlook, []
        for mhz, channel in sorted(outlook.table.channels.items()):
            if channel.read_s is not None:
                wide = blocks_at(mhz, outlook.here.width_mhz) if outlook.here else ()
                known = [each for each in wide if each in (outlook.here, *self._choices.blocks)]
                block = (*known, *wide, channel.block)[0]
                airtime = outlook.trouble_on(channel) or channel.measured.load
                age_s = max(0.0, time_s - channel.read_s)
                beliefs.append(
                    ChannelBelief(block, airtime, channel.radios, outlook.cost_of(block), age_s)
                )
        return tuple(beliefs)

    def snapshot(self) -> Snapshot:
        return saved.snapshot(self._outlook, self._switches)

    def restore(self, data: Snapshot) -> None:
        self._switches = saved.restore(self._outlook, data)

    @property
    def _is_blind(self) -> bool:
        return not self.can_look or self._scans.scans_fail

    def _is_good(self, stay: Stay) -> bool:
        """Whether there is nothing to gain that the survey of the primary channel would miss."""
        outlook, usual = self._outlook, self._outlook.usual(stay.block)
        if stay.block.width_mhz < self._choices.widest_mhz:
            return False
        is_busy = usual.unexplained > parameters.SURPRISE_AIRTIME
        if stay.block.width_mhz > 20 and (is_busy or outlook.trouble(stay.block)):
            return False
        is_new = outlook.history.listened_s < parameters.PRIOR_WORTH_S
        return is_new or usual.suffered <= cost.airtime_cost(self._settings.effective_airtime_limit)

    def _stay_on(self, block: Block, time_s: float) -> Stay:
        """Take the channel that the radio is on, whoever chose it."""
        stay = self._outlook.stay
        if stay is not None and stay.block == block:
            return stay
        if stay is not None and self._asked == block:
            self._flights += stay.in_trouble
            fled = self._outlook.trouble(stay.block) > 0
            self._switches += not fled  # a flight must not make the way back dearer
        elif stay is not None:  # undone, or not to the owner's liking
            self._learn(stay.block, False)
        self._asked = self._drawn = self._power_dbm = None
        self._choices.review()
        return self._outlook.arrive(block, time_s)

    def _gains(self, here: Block) -> dict[Block, float]:
        """What each other channel would gain, beyond the price of a switch."""
        outlook, usual = self._outlook, self._outlook.usual(here)
        switches = self._switches
        if self._wariness:
            switches += _SWITCHES_PER_OUTAGE * self._wariness.of_switching(outlook.time_s)
        price = parameters.LEAST_GAIN + parameters.MARGIN * (usual.suffered + usual.inflicted)
        price *= 1 + parameters.PRICE_PER_SWITCH * switches
        bar = outlook.cost_of(here) - outlook.carried_cost() - price
        others = self._choices.others(here, self._drawn)
        if self._is_blind:
            others = [block for block in others if not here.contains(block)]
        gains = {block: bar - outlook.cost_of(block) for block in others}
        for block in gains if self._wariness else ():
            gains[block] -= _COST_PER_OUTAGE * self._wariness.of(block, outlook.time_s)
        return gains

    def _choose(self, stay: Stay, may_switch: bool) -> Block | None:
        """One step of CFL. Returns the channel to switch to now, if any."""
        here = stay.block
        gains = self._gains(here) if may_switch else {}
        best = max(gains.values(), default=-inf)
        self._knows_better = best > 0
        cornered = stay.in_trouble and stay.no_room and best <= 0
        if cornered:  # nobody gives way to a radio that stays on the same spectrum
            gains = {block: gain for block, gain in gains.items() if not _within(block, here)}
            cornered = bool(gains)
        if self._drawn is not None and gains.get(self._drawn, -inf) <= 0:
            self._learn(self._drawn, False)
            self._drawn = None
        if self._drawn is None:
            learner = self._learn(here, best <= 0 and not cornered)
            if best <= 0 and not cornered:
                return None
            weights = self._weights(learner.values, stay, gains, best)
            drawn = learner.values[learner.draw(self._rng.random(), weights)]
            if drawn == here or cornered:
                return None if drawn == here else drawn
            self._drawn, self._rounds_drawn = drawn, 0
            self._scans_of_drawn = int(drawn == self._scans.just_scanned)
        self._rounds_drawn += 1
        # The larger the gain, the less a missed neighbour matters.
        needed = min(parameters.CONFIRMING_SCANS, 1 / gains[self._drawn])
        parts, is_within = (
            len(self._scans.to_confirm(self._drawn, here)),
            here.contains(self._drawn),
        )
        scanned = self._scans_of_drawn >= max(needed, parts * (KEPT_SCANS if is_within else 1))
        hurried = self._is_blind or (stay.in_trouble and self._rounds_drawn > BLANK_SCANS)
        if scanned or (hurried and not is_within):
            drawn, self._drawn = self._drawn, None
            return drawn
        return None

    def _weights(
        self, values: Iterable[Block], stay: Stay, gains: Mapping[Block, float], best: float
    ) -> list[float]:
        here = stay.block
        # CFL spreads its probability over all channels; this keeps the pace for any number.
        pace = parameters.PACE * (len(gains) + 1) / 3
        if stay.in_trouble:  # each flight that failed slows the next, so that a neighbour gives way
            pace *= 0.6**self._flights / (1 - cost.taken_share(stay.channel.now, stay.own_airtime))
        if stay.channel.radios == 0:  # nobody here could go with us, so a clear gain need not wait
            pace *= max(1.0, best / parameters.PACE)
        elif self._is_blind and not stay.in_trouble:
            pace *= parameters.BLIND_PACE
        if best <= 0:  # plain CFL
            chance = pace * parameters.LEAST_GAIN / 10
            return [1.0 if block == here else chance * (block in gains) for block in values]
        shares = {block: gain / best for block, gain in gains.items() if gain > 0}
        fresh = self._scans.just_scanned
        if stay.in_trouble and fresh and shares.get(fresh, 0.0) > 0.9:
            shares = {fresh: 1.0}  # as good as any, and needs no other scan
        top = pace * (best + parameters.LEAST_GAIN)
        is_new = self._outlook.history.listened_s < parameters.LASTING_S
        if is_new and stay.wifi_share > 0.5 and (stay.channel.radios or 0) > 0.5:
            top = min(top, parameters.START_WEIGHT)
        return [1.0 if block == here else top * shares.get(block, 0.0) ** 3 for block in values]

    def _learn(self, block: Block, satisfied: bool) -> Learner[Block]:
        learner = self._learner
        if learner is None:
            learner = self._learner = Learner((block,), self._settings.a, self._settings.b)
        learner.add((block,) if satisfied else dict.fromkeys((block, *self._choices.blocks)))
        learner.learn(learner.values.index(block), satisfied)
        return learner


def _within(block: Block, other: Block) -> bool:
    return block.contains(other) or other.contains(block)
