import pytest

from apagent.core.policy import draw, parameters
from apagent.core.policy.neighbour_table import Channel
from apagent.core.policy.stay import Stay
from tests.core.fakes import block

GAINS = {block(6): 2.0, block(11): 1.9}


def weights(gains=GAINS, radios=2, is_new=False, just_scanned=None):
    stay = Stay(block(1), Channel(block(1), radios=radios), 0, None, True)
    return draw.weights(stay, gains, 0, is_new, just_scanned)


def test_a_larger_gain_weighs_far_more_and_a_loss_nothing():
    found = weights({block(6): 0.2, block(11): 0.1, block(13): -0.1})
    assert found[block(6)] == pytest.approx(8 * found[block(11)])
    assert block(13) not in found


def test_with_no_gain_anywhere_all_weigh_alike():
    found = weights({block(6): -0.2, block(11): -3.0})
    assert 0 < found[block(6)] == found[block(11)] < 0.01


def test_a_new_ap_holds_back_only_beside_neighbours_that_may_have_started_with_it():
    beside, alone = (max(weights(radios=n, is_new=True).values()) for n in (2, 0))
    assert beside == parameters.START_WEIGHT < max(weights().values()) < alone


def test_in_trouble_a_channel_that_was_just_scanned_wins_among_equals(mocker):
    assert set(weights(just_scanned=block(11))) == set(GAINS)
    mocker.patch.object(Stay, "in_trouble", True)
    assert set(weights(just_scanned=block(11))) == {block(11)}
    assert len(weights({block(6): 2.0, block(11): 1.0}, just_scanned=block(11))) == 2
