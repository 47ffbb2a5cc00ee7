"""The `guided` policy: CFL, with a wiser bit and a weighted draw.

Where no channel is clean, "unsatisfied" holds for ever and plain CFL never rests. Here the bit is
bad only if another channel costs less by the price of a switch, or if this one has no room left.
The draw is weighted by the gain, so that neighbours who find the same channel seldom go together.
What is drawn is scanned first, and a value that then fails is an unsatisfied round too.
"""

from collections.abc import Iterable, Mapping
from math import inf
from random import Random

from apagent.core.cfl import Learner
from apagent.core.guard.wariness import Wariness
from apagent.core.policy import beliefs, cost, draw, parameters, saved
from apagent.core.policy.choices import Choices
from apagent.core.policy.neighbour_table import KEPT_SCANS
from apagent.core.policy.outlook import Outlook
from apagent.core.policy.protocol import ChannelBelief, Frames, Link, Prospect, Setting
from apagent.core.policy.scan_plan import BLANK_SCANS, ScanPlan
from apagent.core.policy.stay import Stay
from apagent.core.readings import Network
from apagent.core.settings import Settings
from apagent.core.spectrum import Block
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
        self._drawn: draw.Drawn | None = None
        self._asked: Block | None = None  # in the last step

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
        airtime = max(part.measured.load for part in parts)
        return Prospect(here - outlook.own_cost(block), airtime, is_sure)

    def next_look(self, here: Block, time_s: float, satisfied: bool = False) -> Block | None:
        if self._drawn is not None and (parts := self._scans.to_confirm(self._drawn.block, here)):
            return parts[self._drawn.scans % len(parts)]
        return self._scans.next_scan(here, satisfied and self._is_content, time_s)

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
            self._drawn.scans += block in self._scans.to_confirm(self._drawn.block, here)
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
            stay.refused.add(self._asked)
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
        return beliefs.why(self._outlook, here, target)

    def beliefs(self, time_s: float) -> tuple[ChannelBelief, ...]:
        return tuple(beliefs.by_channel(self._outlook, self._choices.blocks, time_s))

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
            self._switches += 1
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
        others = self._choices.others(here, self._drawn.block if self._drawn else None)
        if self._is_blind:  # only scans can tell our own parts apart
            others = [block for block in others if not here.contains(block)]
        gains = {block: bar - outlook.cost_of(block) for block in others}
        for block in gains if self._wariness else ():
            gains[block] -= _COST_PER_OUTAGE * self._wariness.of(block, outlook.time_s)
        return gains

    def _choose(self, stay: Stay, may_switch: bool) -> Block | None:
        """The block to switch to now, if any."""
        gains = draw.near_the_best(self._gains(stay.block), stay.refused) if may_switch else {}
        if self._drawn is not None and gains.get(self._drawn.block, -inf) <= 0:
            self._learn(self._drawn.block, False)
            self._drawn = None
        if self._drawn is None:
            block = self._step_cfl(stay, gains)
            if block == stay.block:
                return None
            if gains[block] <= 0:  # it gives way, so there is no gain to confirm
                return block
            self._drawn = draw.Drawn(block, scans=int(block == self._scans.just_scanned))
        drawn = self._drawn
        drawn.rounds += 1
        if not self._is_confirmed(drawn, gains[drawn.block], stay):
            return None
        self._drawn = None
        return drawn.block

    def _step_cfl(self, stay: Stay, gains: dict[Block, float]) -> Block:
        here = stay.block
        if max(gains.values(), default=0.0) <= 0:
            # With no room someone must give way, which a radio on the same spectrum does not.
            must_give_way = stay.in_trouble and stay.no_room
            gains = {b: gain for b, gain in gains.items() if must_give_way and not _nested(b, here)}
        learner = self._learn(here, satisfied=not gains)
        if not gains:
            return here
        is_new = self._outlook.history.listened_s < parameters.LASTING_S
        weights = draw.weights(stay, gains, self._flights, is_new, self._scans.just_scanned)
        by_value = [1.0 if block == here else weights.get(block, 0.0) for block in learner.values]
        return learner.values[learner.draw(self._rng.random(), by_value)]

    def _is_confirmed(self, drawn: draw.Drawn, gain: float, stay: Stay) -> bool:
        parts = len(self._scans.to_confirm(drawn.block, stay.block))
        # The larger the gain, the less a missed neighbour matters.
        needed = min(parameters.CONFIRMING_SCANS, 1 / gain)
        if stay.block.contains(drawn.block):
            return drawn.scans >= max(needed, parts * KEPT_SCANS)
        cannot_wait = stay.in_trouble and drawn.rounds > BLANK_SCANS
        return drawn.scans >= max(needed, parts) or self._is_blind or cannot_wait

    def _learn(self, block: Block, satisfied: bool) -> Learner[Block]:
        learner = self._learner
        if learner is None:
            learner = self._learner = Learner((block,), self._settings.a, self._settings.b)
        learner.add((block,) if satisfied else dict.fromkeys((block, *self._choices.blocks)))
        learner.learn(learner.values.index(block), satisfied)
        return learner


def _nested(block: Block, other: Block) -> bool:
    return block.contains(other) or other.contains(block)
