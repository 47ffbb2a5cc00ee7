"""The owner's channel stays among the choices, and reach and the law hold."""

import json
from dataclasses import replace

import pytest

from apagent.core.policy.protocol import Setting
from apagent.core.readings import Dfs, Phase
from apagent.core.settings import POLICIES, Limits, PowerSettings
from apagent.radio.dry_run import DryRunRadio
from tests.core.fakes import FakeRadio, Rig, beside_neighbour, block
from tests.core.household import german_rules

OTHERS_BUSY = dict.fromkeys((1, 6, 11, 36, 40, 44, 48), 0.15)
both_policies = pytest.mark.parametrize("policy", POLICIES)


class German(FakeRadio):
    def __init__(self, *arguments, told=None, **keys):
        super().__init__(*arguments, **{"signals": [-35], **keys})
        self.rules, self.power_dbm, self.told = german_rules(range(100, 113)), 23, told or {}

    def state(self):
        return replace(super().state(), **self.told)


def after_a_burst(radio, **settings):
    rig, home = Rig(radio, **settings), radio.block.channel
    radio.air = dict(OTHERS_BUSY)
    rig.run(720)
    radio.air[home] = 0.9
    rig.run(60)
    radio.air[home] = 0.0
    return rig


@pytest.mark.parametrize("scan", ["auto", "never"])
@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("channel", "width_mhz"), [(13, 20), (3, 20), (100, 80)])
def test_it_goes_home_after_a_burst(channel, width_mhz, scan, restart):
    rig = after_a_burst(German(channel, width_mhz), scan=scan)
    assert rig.radio.block.channel != channel
    if restart:
        rig.restart(json.loads(json.dumps(rig.agent.snapshot())))
    rig.run(360)
    assert rig.radio.block == block(channel, width_mhz)
    assert rig.radio.sent("restart") == []


@pytest.mark.parametrize(("scan", "most_returns"), [("auto", 0), ("never", 3)])
def test_it_does_not_keep_returning_to_a_lasting_jam(scan, most_returns):
    rig = after_a_burst(German(13), scan=scan)
    rig.radio.air[13] = 0.9
    rig.run(8640)
    assert rig.radio.sent("switch").count(13) <= most_returns
    assert sum(channel == 13 for _, channel in rig.radio.looks) < 100


def test_it_stays_on_a_channel_as_quiet_as_home():
    rig = Rig(German(13, air={13: 0.9}))
    rig.run_until_switch()
    rig.radio.air = {}
    rig.run(2000)
    assert len(rig.radio.sent("switch")) == 1


def test_cfl_has_home_among_its_values():
    rig = Rig(German(13, air=dict.fromkeys((1, 6, 11, 13), 0.9)), policy="cfl")
    rig.run(500)
    assert set(rig.radio.sent("switch")) == {1, 6, 11, 13}


def test_the_owners_list_may_leave_home_out():
    rig = after_a_burst(German(13), channels=(1, 6))
    rig.run(1000)
    assert 13 not in rig.radio.sent("switch")


def test_the_owners_move_is_a_new_home_and_radars_is_not():
    rig = Rig(German(36, 80))
    rig.run()
    rig.radio.block = block(100, 80)
    rig.run()
    rig.radio.rules = tuple(
        replace(r, dfs=Dfs.BARRED) if r.mhz == 5520 else r for r in rig.radio.rules
    )
    rig.radio.block = block(44, 40)
    rig.run()
    summary = rig.agent.summary(rig.tick)
    assert summary.home == block(100, 80)
    assert block(100, 40) not in summary.candidates


def test_radar_never_moves_an_ap_to_another_band():
    rig = Rig(German(100, 80))
    rig.run()
    rig.radio.rules = tuple(
        replace(r, dfs=Dfs.BARRED) if r.mhz == 5520 else r for r in rig.radio.rules
    )
    rig.radio.block = block(11)
    rig.run()
    assert rig.agent.summary(rig.tick).home == block(11)


def test_a_state_from_before_home_was_kept_finds_it_in_the_moves():
    rig = after_a_burst(German(13))
    rig.restart({part: rig.agent.snapshot()[part] for part in ("moves", "switches")})
    rig.run()
    assert rig.agent.summary(rig.tick).home == block(13)
    rig.run(100)
    assert rig.radio.block == block(13)


def test_a_radar_channel_with_no_way_back_is_left_for_a_lasting_jam_only():
    rig = after_a_burst(German(100, 80, told={"radar_checks_lapse": True}))
    rig.run(360)
    assert rig.radio.sent("switch") == []
    rig.radio.air[100] = 0.9
    assert rig.run(10).decision.held == "no_way_back"
    rig.run_until_switch(120)


@both_policies
@pytest.mark.parametrize("reduction_db", [0, 6, 9])
@pytest.mark.parametrize("signals", [[-30], []])
def test_it_keeps_its_reach(policy, reduction_db, signals):
    radio = beside_neighbour(German(36, 80, air={36: 0.9}, signals=signals))
    rig = Rig(radio, policy=policy, power=PowerSettings(reduction_db))
    rig.run(500)
    assert radio.sent("switch") == []
    assert min(radio.sent("power"), default=23) >= 23 - reduction_db
    assert "149" in rig.said["channels_too_weak"]


def test_a_listed_channel_may_allow_less_but_is_not_lowered_further():
    radio = beside_neighbour(German(36, 80, air={36: 0.9}, signals=[-25]))
    Rig(radio, channels=(36, 149)).run(500)
    assert (radio.block.channel, radio.state().power_dbm) == (149, 13)


@both_policies
def test_channel_and_power_together_keep_the_reach(policy):
    radio = beside_neighbour(German(1, air={1: 0.9, 6: 0.9, 11: 0.25}))
    radio.rules = tuple(replace(r, max_power_dbm=17) if r.mhz > 2412 else r for r in radio.rules)
    Rig(radio, policy=policy).run(1000)
    assert 11 in radio.sent("switch")
    assert min(radio.sent("power")) == 14


def test_a_far_client_keeps_it_off_a_weaker_channel():
    radio = German(100, 80, air={100: 0.9}, signals=[-78])
    radio.power_dbm = 26
    Rig(radio).run(300)
    assert radio.sent("switch") == []


@both_policies
@pytest.mark.parametrize("reading", [3, None])
@pytest.mark.parametrize("power", [True, False])
def test_a_driver_that_misreads_its_power_keeps_its_reach_too(policy, reading, power):
    radio = German(36, 80, air={36: 0.9}, told={"power_dbm": reading}, power=power)
    Rig(radio, policy=policy).run(300)
    assert radio.commands == []


def test_a_channel_on_which_the_driver_gives_too_little_is_left_and_barred():
    class Capped(German):
        def state(self):
            state = super().state()
            return replace(state, power_dbm=9) if self.block.channel == 11 else state

    rig = Rig(Capped(1, air={1: 0.9, 6: 0.9}))
    rig.run(500)
    assert rig.radio.sent("switch")[:2] == [11, 1]
    assert rig.radio.sent("switch").count(11) == 1
    assert "only 9 dBm" in rig.said["channel_barred"]


@both_policies
@pytest.mark.parametrize("flags_known", [True, False])
@pytest.mark.parametrize(
    ("hostapd", "key", "moves"),
    [(True, None, False), (None, True, False), (True, False, True), (None, None, True)],
)
def test_outdoors_it_keeps_off_indoor_channels(policy, flags_known, hostapd, key, moves):
    radio = German(100, 80, air={100: 0.9}, told={"outdoor": hostapd})
    if flags_known:
        radio.rules = tuple(replace(r, no_outdoor=5150 < r.mhz < 5350) for r in radio.rules)
    Rig(radio, policy=policy, outdoor=key, channels=(36, 100)).run(300)
    assert radio.sent("switch") == ([36] if moves else [])


def test_no_policy_gets_round_the_guard(mocker):
    rig = Rig(German(36, 80, air={36: 0.9}), policy="cfl")
    wishes = [Setting(block(n, 80), 1) for n in (149, 52, 116)] + [Setting(block(1), 30)]
    mocker.patch("apagent.core.policy.textbook.TextbookPolicy.step", side_effect=wishes * 25)
    rig.run(100)
    assert rig.radio.sent("switch") == rig.radio.sent("restart") == []
    assert set(rig.radio.sent("power")) <= {17, 20, 23}


@both_policies
def test_refused_announcements_cost_no_switches_and_give_way_to_a_restart(policy):
    rig = Rig(FakeRadio(air={1: 0.9}), policy=policy, limits=Limits(2))
    rig.radio.switch_fault = "fail"
    rig.run(2000)
    assert len(rig.radio.sent("switch")) > 3
    assert rig.radio.sent("restart") == []
    assert rig.agent.summary(rig.tick).switches_today == 0
    rig.radio.signals = []
    rig.run(60)
    assert rig.radio.block != block(1)


def test_a_dry_run_uses_up_no_limit():
    rig = Rig(FakeRadio(air={1: 0.9}), limits=Limits(1, min_dwell_minutes=600))
    rig.radio = DryRunRadio(inner := rig.radio)
    rig.radio.time_s = inner.time_s
    for _ in range(3):
        rig.run_until_switch()
    assert rig.agent.summary(rig.tick).switches_today == 0


@pytest.mark.parametrize(
    ("paused", "radar", "rescued"),
    [(True, False, False), (False, False, False), (False, True, True), (True, True, True)],
)
def test_an_ap_that_goes_down_during_a_radar_check(paused, radar, rescued):
    radio = FakeRadio(36, air={36: 0.9}, signals=[])
    rig = Rig(radio, channels=(36, 52), radar_channels=True)
    rig.run_until_switch()
    radio.phase = Phase.STARTING
    rig.run(3)
    rig.paused, radio.phase = paused, Phase.DOWN
    if radar:
        radio.rules = tuple(replace(r, dfs=Dfs.BARRED) if r.mhz == 5260 else r for r in radio.rules)
    rig.run(20)
    assert not paused or radio.sent("restart") == [52]
    rig.paused = False
    rig.run(20)
    assert radio.sent("restart") == ([52, 36] if rescued else [52])


@pytest.mark.parametrize("settings", [{"policy": "cfl"}, {"airtime_limit": 0.2}])
def test_it_goes_home_from_a_channel_that_satisfies_it(settings):
    rig = after_a_burst(German(13), **settings)
    rig.run(360)
    assert rig.radio.block == block(13)


def test_passing_refusals_do_not_make_every_later_switch_a_restart():
    rig = Rig(FakeRadio(air={1: 0.9}), restart_with_clients=True)
    rig.radio.switch_fault = "fail"
    rig.run(100)
    rig.radio.switch_fault, rig.radio.air = None, {rig.radio.block.channel: 0.9}
    assert len(rig.radio.sent("restart")) == 1
    assert not rig.run_until_switch().decision.switch.restart


def test_the_burst_that_drives_a_new_ap_off_is_not_taken_for_the_usual():
    rig = Rig(German(13, air=dict(OTHERS_BUSY)))
    rig.run(10)
    rig.radio.air[13] = 0.7
    rig.run_until_switch()
    rig.radio.air[13] = 0.0
    rig.run(60)
    assert rig.radio.block == block(13)
