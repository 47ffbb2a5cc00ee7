import json
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apagent.core.decisions import Mood, Result
from apagent.core.readings import Dfs, Phase
from apagent.core.settings import POLICIES, Limits
from tests.core.fakes import FakeRadio, Rig, block

ALL_BUSY = {1: 0.6, 6: 0.6, 11: 0.6}
both_policies = pytest.mark.parametrize("policy", POLICIES)


@both_policies
def test_a_satisfied_ap_stays_even_off_the_list(policy):
    rig = Rig(FakeRadio(channel=3), policy=policy)
    rig.run(500)
    assert rig.radio.commands == rig.radio.looks == []


@both_policies
@pytest.mark.parametrize("channel", [1, 3])
def test_it_leaves_a_busy_channel_and_says_why(policy, channel):
    rig = Rig(FakeRadio(channel, air={1: 0.6, 3: 0.6, 6: 0.6}), policy=policy)
    rig.run(300)
    assert rig.radio.block == block(11)
    move = rig.agent.summary(rig.tick).moves[-1]
    assert move.result is Result.DONE
    assert "60%" in move.why
    assert "channel 11" in move.why


@both_policies
def test_unknown_takes_no_step(policy):
    rig = Rig(FakeRadio(air={1: 0.9}, survey=False, capture=False), policy=policy)
    assert rig.run(200).decision.verdict.mood is Mood.UNKNOWN
    assert rig.radio.commands == []
    assert sorted(rig.notices) == ["no_capture", "no_survey"]


def test_captures_are_taken_only_when_needed():
    def captures(radio, **settings):
        rig = Rig(radio, channels=(1,), **settings)
        return sum(rig.run().plan.capture for _ in range(200))

    assert captures(FakeRadio()) == 0
    assert 1 <= captures(FakeRadio(air=ALL_BUSY)) <= 5
    assert captures(FakeRadio(survey=False)) == captures(FakeRadio(), capture="always") == 200
    assert captures(FakeRadio(survey=False), capture="never") == 0


@both_policies
def test_someone_elses_move_is_adopted(policy):
    rig = Rig(FakeRadio(), policy=policy)
    rig.run(5)
    rig.radio.block = block(44, 80)
    rig.run(50)
    assert rig.radio.commands == []
    assert rig.notices == ["channel_adopted"]
    summary = rig.agent.summary(rig.tick)
    assert not summary.moves[0].ours
    assert summary.candidates == (block(44, 80), block(149, 80))


def test_a_move_during_the_window_voids_the_round(mocker):
    rig = Rig(FakeRadio(air=ALL_BUSY), policy="cfl")
    measure = rig.radio.measure

    def radar_strikes(plan, window_s):
        rig.radio.block = block(6)
        return measure(plan, window_s)

    mocker.patch.object(rig.radio, "measure", radar_strikes)
    assert rig.run().decision.verdict.reason == "moved"


@both_policies
def test_a_new_country_changes_the_candidates(policy):
    rig = Rig(FakeRadio(), policy=policy)
    rig.run(5)
    rig.radio.rules = tuple(replace(r, disabled=r.mhz == 2462) for r in rig.radio.rules)
    rig.radio.air = {1: 0.9, 6: 0.5}
    rig.run(300)
    assert rig.radio.sent("switch")
    assert 11 not in rig.radio.sent("switch")


def test_listed_channels_that_cannot_be_used_are_named_once():
    rig = Rig(FakeRadio(), channels=(1, 6, 13))
    assert "list: 13." in rig.run().notices[0].text
    rig.run(10)
    assert rig.notices == ["channels_left_out"]


@both_policies
def test_without_csa_it_restarts_only_while_it_has_no_clients(policy):
    rig = Rig(FakeRadio(air={1: 0.9}, announce=False), policy=policy)
    assert rig.run(200).decision.held == "clients"
    assert rig.radio.commands == []
    rig.radio.signals = []
    assert rig.run_until_switch().decision.switch.restart
    assert rig.notices.count("no_csa") == 1

    rig = Rig(FakeRadio(air={1: 0.9}, announce=False), policy=policy, restart_with_clients=True)
    assert rig.run_until_switch().decision.switch.restart


@both_policies
def test_a_radar_check_waits_until_no_client_is_associated(policy):
    radio = FakeRadio(36, air={36: 0.9})
    rig = Rig(radio, policy=policy, channels=(36, 52), radar_channels=True)
    rig.run(200)
    assert radio.commands == []
    radio.signals = []
    rig.run(200)
    assert [command[1:] for command in radio.commands] == [("restart", 52)]


def test_a_cleared_radar_channel_is_announced():
    radio = FakeRadio(36, air={36: 0.9})
    radio.rules = tuple(replace(r, dfs=Dfs.CLEARED) if r.mhz == 5260 else r for r in radio.rules)
    Rig(radio, channels=(36, 52), radar_channels=True).run(100)
    assert radio.sent("switch") == [52]


@both_policies
@pytest.mark.parametrize("fault", ["fail", "ignore"])
def test_a_switch_that_does_not_happen_is_retried_ever_more_slowly(policy, fault):
    rig = Rig(FakeRadio(air={1: 0.9}), policy=policy)
    rig.radio.switch_fault = fault
    rig.run(360)
    gaps_s = [b - a for a, b in pairwise(rig.radio.times_s("switch"))]
    assert 2 <= len(gaps_s) <= 5
    assert all(gap_s >= 60 * 2**n for n, gap_s in enumerate(gaps_s))
    assert {move.result for move in rig.agent.summary(rig.tick).moves} == {Result.FAILED}


@both_policies
@pytest.mark.parametrize("crash", [False, True])
def test_an_ap_that_our_switch_took_down_is_brought_back(policy, crash):
    rig = Rig(FakeRadio(air={1: 0.9}), policy=policy)
    rig.radio.switch_fault = "down"
    rig.run_until_switch()
    if crash:
        rig.restart()
    rig.run()
    assert (rig.radio.phase, rig.radio.sent("restart")) == (Phase.UP, [1])


def test_an_ap_that_its_owner_took_down_stays_down():
    rig = Rig(FakeRadio(air={1: 0.9}))
    rig.run_until_switch()
    rig.run()
    rig.radio.phase = Phase.DOWN
    assert rig.run(50).decision.verdict.reason == "radio_down"
    assert rig.radio.sent("restart") == []


def test_the_daily_limit_holds_in_any_24_hours_and_over_restarts():
    rig = Rig(FakeRadio(air=ALL_BUSY), policy="cfl", round_seconds=60, limits=Limits(3))
    for _ in range(72):
        rig.run(60)
        rig.restart()
    times_s = rig.radio.times_s("switch")
    assert len(times_s) == 9
    assert all(
        later - earlier >= 86_400 for earlier, later in zip(times_s, times_s[3:], strict=False)
    )


def test_the_least_time_on_a_channel_holds():
    rig = Rig(FakeRadio(air=ALL_BUSY), policy="cfl", limits=Limits(min_dwell_minutes=30))
    rig.run(1000)
    assert min(b - a for a, b in pairwise(rig.radio.times_s("switch"))) >= 1800


@both_policies
def test_quiet_hours_may_run_over_midnight(policy):
    quiet = Limits(quiet_hours=((23 * 60, 60),))
    rig = Rig(FakeRadio(air={1: 0.9}), policy=policy, limits=quiet)
    rig.radio.time_s = 23 * 3600
    assert rig.run(720).decision.held == "quiet_hours"
    assert rig.radio.commands == []
    rig.run_until_switch(30)


@both_policies
def test_paused_it_neither_moves_nor_looks(policy):
    rig = Rig(FakeRadio(air={1: 0.9}), policy=policy)
    rig.paused = True
    assert rig.run(100).decision.held == "paused"
    assert rig.radio.commands == rig.radio.looks == []


@pytest.mark.parametrize("how", ["gone", "silent", "followed"])
def test_clients_that_do_not_follow_are_noticed(how):
    rig = Rig(FakeRadio(air={1: 0.9}))
    rig.run_until_switch()
    if how == "gone":
        rig.radio.signals = []
    elif how == "silent":
        rig.radio.silent_since_s = rig.radio.time_s - 10
    rig.run(15)
    assert ("clients_lost" in rig.notices) == (how != "followed")
    assert bool(rig.agent.snapshot()["lost_clients"]) == (how != "followed")


def test_lost_clients_make_that_channel_and_switching_less_likely_under_cfl():
    def targets(lost_clients):
        rig = Rig(FakeRadio(air=ALL_BUSY), policy="cfl")
        rig.agent.restore({"lost_clients": lost_clients})
        rig.run(3000)
        return rig.radio.sent("switch")

    carefree, wary = targets({}), targets({"2462": [1.0, 0.0]})
    assert len(wary) < 0.8 * len(carefree)
    assert wary.count(11) / len(wary) < 0.5 * carefree.count(11) / len(carefree)


def busy_snapshot():
    rig = Rig(FakeRadio(air={1: 0.9, 6: 0.2, 11: 0.3}, signals=[-40]))
    rig.run_until_switch()
    rig.radio.silent_since_s = 0
    rig.run(40)
    return json.loads(json.dumps(rig.agent.snapshot()))


def test_a_snapshot_survives_json():
    rig = Rig(FakeRadio())
    rig.restart(busy_snapshot())
    assert rig.agent.snapshot() == busy_snapshot()


junk = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


@given(st.data(), junk)
def test_a_damaged_snapshot_is_refused_or_harmless(data, damage):
    node = snapshot = busy_snapshot()
    while True:
        key = data.draw(st.sampled_from(list(node if isinstance(node, dict) else range(len(node)))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 4))):
            break
        node = node[key]
    node[key] = damage
    rig = Rig(FakeRadio(air=ALL_BUSY))
    untouched = rig.agent.snapshot()
    try:
        rig.agent.restore(snapshot)
    except ValueError:
        assert rig.agent.snapshot() == untouched
    assert rig.run(15).decision.verdict.mood is Mood.UNSATISFIED
    json.dumps(rig.agent.snapshot(), allow_nan=False)


def test_a_client_under_its_sinr_target_is_a_reason_to_move_but_no_airtime():
    rig = Rig(FakeRadio(signals=[-65]), limits=Limits(quiet_hours=((0, 60),)))
    rig.run(30)
    rig.radio.noise_dbm = -72
    assert rig.run(100).decision.verdict.reason == "sinr"
    assert rig.agent.summary(rig.tick).beliefs[0].foreign_airtime == 0
    assert "0% busy under 23 dB more" in rig.run_until_switch().decision.switch.why
    assert {belief.foreign_airtime for belief in rig.agent.summary(rig.tick).beliefs} == {0}
