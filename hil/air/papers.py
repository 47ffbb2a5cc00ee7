"""One seeded trial in the papers' models, `spacing` and `sinr`.

These models give each AP its bit themselves, so they drive the agent's own policies directly,
without its estimator or its switch limits. All APs draw at once. One that is unsatisfied may look
at one other channel before it draws, within the daily budget of looks. The run stops early once
all are satisfied, since nothing moves after that.
"""

from dataclasses import dataclass
from random import Random
from typing import Protocol

import numpy as np

from apagent.core.guard.limits import LookBudget
from apagent.core.policy.factory import make_policy
from apagent.core.policy.protocol import Policy, Setting
from apagent.core.settings import Settings
from apagent.core.spectrum import Band, Block, channel_mhz
from hil.air.checker import sinr_faults, spacing_faults
from hil.air.results import Assignment, History, Trial, worst_tenth
from hil.air.sinr import POWERS_DBM, Sinr
from hil.air.site import FULL_POWER_DBM, Flags, Floats, Ints, Site
from hil.air.spacing import Spacing

MODELS = ("spacing", "sinr")
CHANNELS = tuple(range(1, 12))
_SAMPLES = 720


class Model(Protocol):
    def judge(self, channels: Ints, powers_dbm: Ints) -> Flags:
        """Put this assignment on the air, and say who is satisfied."""

    def conflict_seen(self, ap: int, channel: int) -> bool:
        """What a look at another channel shows."""


@dataclass(frozen=True)
class PaperScenario:
    site: Site
    model: str
    settings: Settings
    max_rounds: int = 8640

    @property
    def rounds(self) -> int:
        return self.max_rounds

    @property
    def blocks(self) -> tuple[Block, ...]:
        numbers = sorted(set(self.settings.channels or CHANNELS))
        return tuple(Block(mhz, 20, mhz) for mhz in (channel_mhz(Band.GHZ_2_4, n) for n in numbers))

    @property
    def powers_dbm(self) -> tuple[int, ...]:
        free = self.model == "sinr" and self.settings.power.max_reduction_db
        return POWERS_DBM if free else (FULL_POWER_DBM,)


def faults(scenario: PaperScenario, assignment: Assignment) -> list[str]:
    """What the separate checker finds wrong."""
    if scenario.model == "spacing":
        return spacing_faults(scenario.site, assignment.channels)
    return sinr_faults(scenario.site, assignment.channels, assignment.powers_dbm)


def run_trial(scenario: PaperScenario, seed: int, history: bool = False) -> Trial:
    site, rng = scenario.site, Random(seed)
    model: Model = Spacing(site) if scenario.model == "spacing" else Sinr(site)
    blocks, powers = scenario.blocks, scenario.powers_dbm
    settings = [Setting(rng.choice(blocks), rng.choice(powers)) for _ in site.names]
    policies = [make_policy(scenario.settings, rng) for _ in site.names]
    for policy in policies:
        policy.allow(blocks, powers)
    looker = _Looker(model, len(site))
    channels = np.array([setting.block.channel for setting in settings])
    powers_dbm = np.array([setting.power_dbm for setting in settings])
    satisfied = model.judge(channels, powers_dbm)
    start, start_costs = _assignment(channels, powers_dbm), _costs(satisfied)
    switches = np.zeros((2, len(site)), dtype=np.intp)  # first and second half
    last_switch = np.zeros(len(site), dtype=np.intp)
    half, late_unsatisfied = scenario.max_rounds // 2, np.zeros(len(site))
    samples: list[tuple[int, Ints, float, float]] = []
    sample_every = 1

    for number in range(1, scenario.max_rounds + 1):
        last = bool(satisfied.all()) or number == scenario.max_rounds
        if number > half:
            late_unsatisfied += ~satisfied
        if history and (last or (number - 1) % sample_every == 0):
            costs = _costs(satisfied)
            samples.append((number, channels.copy(), float(costs.mean()), worst_tenth(costs)))
            if len(samples) > _SAMPLES and not last:
                samples, sample_every = samples[::2], sample_every * 2
        if last:
            break
        time_s = (number - 1) * scenario.settings.round_seconds
        for ap, content in enumerate(satisfied.tolist()):
            policy, here = policies[ap], settings[ap]
            if policy.can_look and not content:
                looker.look(ap, policy, here.block, time_s)
            choice = policy.step(here, content, 0.0 if content else 1.0, 0.0, time_s)
            if choice is not here:
                settings[ap], powers_dbm[ap] = choice, choice.power_dbm
                if choice.block != here.block:
                    channels[ap] = choice.block.channel
                    switches[int(number > half), ap] += 1
                    last_switch[ap] = number
        satisfied = model.judge(channels, powers_dbm)

    return Trial(
        seed=seed,
        rounds=number if satisfied.all() else None,
        start=start,
        end=_assignment(channels, powers_dbm),
        start_costs=start_costs,
        end_costs=_costs(satisfied),
        late_costs=late_unsatisfied / (scenario.max_rounds - half),
        early_switches_by_ap=switches[0],
        late_switches_by_ap=switches[1],
        last_switch_by_ap=last_switch,
        managed=np.ones(len(site), dtype=np.bool_),
        looks=looker.looks,
        history=History(*map(np.array, zip(*samples, strict=True))) if history else None,
    )


class _Looker:
    def __init__(self, model: Model, count: int) -> None:
        self.looks = 0
        self._model = model
        self._budgets = [LookBudget() for _ in range(count)]

    def look(self, ap: int, policy: Policy, here: Block, time_s: float) -> None:
        budget, block = self._budgets[ap], policy.next_look(here, time_s)
        if block is not None and budget.allows(time_s, policy.in_trouble(time_s)):
            budget.spend(time_s)
            self.looks += 1
            policy.saw(block, float(self._model.conflict_seen(ap, block.channel)), None, time_s)


def _costs(satisfied: Flags) -> Floats:
    return np.where(satisfied, 0.0, 1.0)


def _assignment(channels: Ints, powers_dbm: Ints) -> Assignment:
    return Assignment(tuple(channels.tolist()), tuple(powers_dbm.tolist()))
