"""The `cfl` policy: the papers' algorithm over (channel, power), and nothing more."""

from collections.abc import Iterable, Mapping
from random import Random

from apagent.core.cfl import Learner
from apagent.core.guard.wariness import Wariness
from apagent.core.policy.protocol import ChannelBelief, Frames, Link, Prospect, Setting
from apagent.core.readings import Network
from apagent.core.settings import Settings
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot


class TextbookPolicy:
    def __init__(self, settings: Settings, rng: Random, wariness: Wariness) -> None:
        self.can_look = False
        self.repeater_share = 0.0
        self._settings = settings
        self._rng = rng
        self._wariness = wariness
        self._learner: Learner[Setting] | None = None
        self._index: dict[Setting, int] = {}
        self._powers_dbm: tuple[int, ...] = ()
        self._absorbed: Setting | None = None

    def allow(
        self,
        blocks: tuple[Block, ...],
        powers_dbm: tuple[int, ...],
        losses_db: Mapping[Block, float] | None = None,
    ) -> None:
        values = [Setting(block, power_dbm) for block in blocks for power_dbm in powers_dbm]
        self._index = {value: index for index, value in enumerate(values)}
        self._powers_dbm = powers_dbm
        self._absorbed = None
        if not values:
            self._learner = None
        elif self._learner is None:
            self._learner = Learner(values, self._settings.a, self._settings.b)
        else:
            self._learner.allow(values)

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
        if satisfied and here is self._absorbed:
            return here
        self._absorbed = None
        learner, index = self._learner, self._index.get(here)
        if learner is not None and index is not None:
            learner.learn(index, satisfied)
        if here.power_dbm not in self._powers_dbm:
            here = Setting(here.block, self._nearest_power_dbm(here.power_dbm))
        elif satisfied:
            self._absorbed = here
        if satisfied or learner is None:
            return here
        weights = None
        if not may_switch or self._wariness:
            weights = [self._weight(value, here, time_s, may_switch) for value in learner.values]
            if not any(p * w for p, w in zip(learner.probabilities, weights, strict=True)):
                return here
        return learner.values[learner.draw(self._rng.random(), weights)]

    def why(self, here: Block, target: Block, time_s: float) -> str:
        return f"CFL drew {target}"

    def watch(
        self, later: tuple[Block, ...], for_advice: tuple[Block, ...], home: Block | None
    ) -> None:
        """It learns only where it is."""

    def prospect(self, block: Block) -> Prospect | None:
        return None

    def next_look(self, here: Block, time_s: float, satisfied: bool = False) -> Block | None:
        return None

    def in_trouble(self, time_s: float) -> bool:
        return False

    def wants_census(self, here: Block, time_s: float) -> bool:
        return False

    def heard(
        self, here: Block, networks: Iterable[Network], time_s: float, frames: Frames | None = None
    ) -> None:
        """It learns from the bit alone."""

    def saw(
        self,
        block: Block,
        airtime: float | None,
        networks: Iterable[Network] | None,
        time_s: float,
        noise_rise_db: float = 0.0,
    ) -> None:
        """It never asks for a look."""

    def beliefs(self, time_s: float) -> tuple[ChannelBelief, ...]:
        return ()

    def snapshot(self) -> Snapshot:
        """Nothing: one satisfied round rebuilds the probabilities, and unsatisfied ones fade."""
        return {}

    def restore(self, data: Snapshot) -> None:
        """See `snapshot`."""

    def _nearest_power_dbm(self, power_dbm: int) -> int:
        higher = (level for level in self._powers_dbm if level >= power_dbm)
        return next(higher, self._powers_dbm[-1])

    def _weight(self, value: Setting, here: Setting, time_s: float, may_switch: bool) -> float:
        """The draw leaves the papers only under an owner's limit, or after losing clients."""
        if value.block == here.block:
            return 1.0
        if not may_switch:
            return 0.0
        wariness = self._wariness
        return 1 / (1 + wariness.of_switching(time_s) + 10 * wariness.of(value.block, time_s))
