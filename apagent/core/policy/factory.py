"""Builds the policy that the settings name.

The agent drives one from radio readings. The papers' models, which give the bit themselves, drive
one directly, with `time_s` at multiples of `round_seconds`:

    policy.allow(blocks, powers_dbm)
    block = policy.next_look(here.block, time_s)       # only while unsatisfied
    policy.saw(block, 1.0 if conflict else 0.0, None, time_s)
    here = policy.step(here, satisfied, 0.0 if satisfied else 1.0, 0.0, time_s)
"""

from random import Random

from apagent.core.guard.wariness import Wariness
from apagent.core.policy.guided import GuidedPolicy
from apagent.core.policy.protocol import Policy
from apagent.core.policy.textbook import TextbookPolicy
from apagent.core.settings import Settings


def make_policy(settings: Settings, rng: Random, wariness: Wariness | None = None) -> Policy:
    kind = TextbookPolicy if settings.policy == "cfl" else GuidedPolicy
    return kind(settings, rng, Wariness() if wariness is None else wariness)
