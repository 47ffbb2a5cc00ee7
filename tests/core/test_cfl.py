from collections import Counter
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apagent.core.cfl import Learner
from apagent.core.policy.factory import make_policy
from apagent.core.policy.protocol import Setting
from apagent.core.settings import Settings
from tests.core.fakes import block

rates = st.floats(1e-3, 1)
sizes = st.integers(1, 12)
uniforms = st.floats(0, 1, exclude_max=True)
histories = st.lists(st.tuples(uniforms, st.booleans()), max_size=40)


def learner_after(size, a, b, history):
    learner = Learner(range(size), a, b)
    for uniform, satisfied in history:
        learner.learn(learner.draw(uniform), satisfied)
    return learner


def test_one_step_by_hand():
    learner = Learner("xyz", a=0.1, b=0.2)
    learner.learn(0, satisfied=True)
    learner.learn(0, satisfied=False)
    assert learner.probabilities == pytest.approx([0.84, 0.08, 0.08])


@given(sizes, rates, rates, histories)
def test_probabilities_sum_to_one(size, a, b, history):
    assert sum(learner_after(size, a, b, history).probabilities) == pytest.approx(1)


@given(sizes, rates, rates, histories, uniforms, uniforms)
def test_satisfaction_absorbs(size, a, b, history, first, second):
    learner = learner_after(size, a, b, history)
    index = learner.draw(first)
    learner.learn(index, satisfied=True)
    assert learner.draw(second) == index


@given(sizes, rates, rates, histories, uniforms)
def test_dissatisfaction_leaves_every_value_the_papers_least_chance(size, a, b, history, uniform):
    learner = learner_after(size, a, b, history)
    learner.learn(learner.draw(uniform), satisfied=False)
    assert min(learner.probabilities) >= min(a, b) / (size - 1 + a / b) * (1 - 1e-12)


@given(sizes, histories, st.sets(st.integers(0, 20), min_size=1), uniforms)
def test_values_can_change_while_it_runs(size, history, values, uniform):
    learner = learner_after(size, 0.1, 0.1, history)
    learner.allow(sorted(values))
    assert sum(learner.probabilities) == pytest.approx(1)
    assert learner.values[learner.draw(uniform)] in values


def test_values_that_stay_keep_their_odds():
    learner = Learner("xyz", 0.1, 0.1)
    learner.probabilities = [0.6, 0.3, 0.1]
    learner.allow("xyw")
    assert learner.probabilities == pytest.approx([4 / 9, 2 / 9, 1 / 3])


def test_weights_scale_the_draw():
    learner, rng = Learner("xyz", 0.1, 0.1), Random(1)
    drawn = Counter(learner.draw(rng.random(), [3, 1, 0]) for _ in range(4000))
    assert drawn[2] == 0
    assert drawn[0] / 4000 == pytest.approx(0.75, abs=0.03)


def test_the_cfl_policy_is_the_learner_over_channel_and_power():
    blocks, powers = (block(1), block(6), block(11)), (14, 17, 20)
    values = [Setting(where, power) for where in blocks for power in powers]
    policy = make_policy(Settings(policy="cfl", a=0.3, b=0.2), Random(5))
    policy.allow(blocks, powers)
    learner, twin, bits = Learner(values, 0.3, 0.2), Random(5), Random(6)
    here = values[0]
    for round_number in range(500):
        satisfied = bits.random() < 0.3
        learner.learn(values.index(here), satisfied)
        expected = here if satisfied else values[learner.draw(twin.random())]
        here = policy.step(here, satisfied, 0.0, 0.0, 10.0 * round_number)
        assert here == expected
