import json
from dataclasses import replace

import pytest

from apagent.core.readings import Network
from apagent.core.settings import PowerSettings
from apagent.round import restore_power
from tests.core import fakes
from tests.core.fakes import LOW_LIMIT_FROM_149, Rig, beside_neighbour, block


class FakeRadio(fakes.FakeRadio):
    def __init__(self, *arguments, **keys):
        super().__init__(*arguments, **keys)
        beside_neighbour(self)


def lowered(**settings):
    rig = Rig(FakeRadio(signals=[-40]), **settings)
    rig.run(30)
    assert rig.radio.power_dbm == 14
    return rig


def test_it_goes_down_in_steps_and_no_further_than_allowed():
    assert lowered().radio.sent("power") == [17, 14]


def test_it_takes_the_lowest_level_that_keeps_every_margin():
    rig = Rig(FakeRadio(signals=[-40, -51]))
    rig.run(100)
    assert rig.radio.sent("power") == [17]


@pytest.mark.parametrize("signals", [[-80], [-40, -80], [], [-40, 0], [75], [-40, None]])
@pytest.mark.parametrize("survey", [True, False])
def test_it_returns_at_once(signals, survey):
    rig = lowered()
    rig.agent.reconfigure(replace(rig.agent.settings, capture="never"))
    rig.radio.signals = signals
    rig.radio.abilities = replace(rig.radio.abilities, survey=survey)
    rig.run()
    assert rig.radio.power_dbm == 20


def test_it_returns_when_a_client_leaves():
    rig = Rig(FakeRadio(signals=[-40, -40]))
    rig.run(30)
    rig.radio.signals.pop()
    rig.run()
    assert rig.radio.sent("power") == [17, 14, 20]


def test_it_returns_on_exit_pause_and_reload():
    rig = lowered()
    restore_power(rig.agent, rig.radio, rig.tick)
    assert rig.radio.power_dbm == 20
    assert restore_power(rig.agent, rig.radio, rig.tick) is None

    rig = lowered()
    rig.paused = True
    rig.run()
    assert rig.radio.power_dbm == 20

    rig = lowered()
    rig.agent.reconfigure(replace(rig.agent.settings, power=PowerSettings(max_reduction_db=0)))
    rig.run()
    assert rig.radio.power_dbm == 20


def test_a_wavering_client_does_not_make_it_flap():
    rig = Rig(FakeRadio())
    for _ in range(200):
        for signal_dbm in (-45, -70):
            rig.radio.signals = [signal_dbm]
            rig.run(10)
    assert 0 < len(rig.radio.sent("power")) <= 6


@pytest.mark.parametrize("applied", [True, False])
def test_crashes_do_not_ratchet_it_down(applied):
    rig, saved = Rig(FakeRadio(signals=[-40])), []
    rig.save = lambda: saved.append(json.dumps(rig.agent.snapshot())) is None
    for _ in range(20):
        before_dbm = rig.radio.power_dbm
        for _ in range(10):
            if rig.run().decision.power:
                break
        if not applied and len(saved) % 2:
            rig.radio.power_dbm = before_dbm  # killed between saving and setting
        rig.restart(json.loads(saved[-1]))
    assert min(rig.radio.sent("power")) == 14
    restore_power(rig.agent, rig.radio, rig.tick)
    assert rig.radio.power_dbm == 20


def test_it_is_not_lowered_while_the_owners_level_cannot_be_saved():
    rig = Rig(FakeRadio(signals=[-40]))
    rig.save = lambda: False
    rig.run(100)
    assert rig.radio.sent("power") == []


@pytest.mark.parametrize("owner_dbm", [11, 16])
def test_the_owners_new_level_is_the_new_ceiling(owner_dbm):
    rig = lowered()
    rig.radio.power_dbm, rig.radio.signals = owner_dbm, [-85]
    rig.run(10)
    assert restore_power(rig.agent, rig.radio, rig.tick) is None
    assert rig.radio.power_dbm == owner_dbm
    assert "power_adopted" in rig.notices


def test_a_channels_lower_limit_is_kept_and_not_taken_for_the_owners():
    rig = Rig(FakeRadio(signals=[-40]))
    radio = rig.radio
    radio.rules = tuple(replace(r, max_power_dbm=12) if r.mhz == 2437 else r for r in radio.rules)
    rig.run(30)
    radio.block = block(6)
    radio.commands.clear()
    rig.run(100)
    assert 6 <= min(radio.sent("power")) <= max(radio.sent("power")) <= 12
    radio.block, radio.signals = block(1), [-85]
    rig.run(2)
    assert radio.power_dbm == 20


def test_a_driver_that_ignores_power_is_asked_once():
    rig = Rig(FakeRadio(signals=[-40]))
    rig.radio.ignores_power = True
    rig.run(2000)
    assert rig.radio.sent("power") == [17]
    assert rig.notices.count("power_ignored") == 1


def test_a_driver_that_always_reads_3_dbm_is_left_alone():
    rig = Rig(FakeRadio(signals=[-20]))
    rig.radio.power_dbm = 3
    rig.run(100)
    assert rig.radio.commands == []


def test_cfl_draws_among_the_allowed_powers():
    rig = Rig(FakeRadio(air={1: 0.9}, signals=[-40]), policy="cfl", channels=(1,))
    rig.run(500)
    assert set(rig.radio.sent("power")) == {14, 17, 20}
    rig.radio.signals = [-85]
    rig.run()
    assert rig.radio.power_dbm == 20


class RadioThatReadsLow(FakeRadio):
    def state(self):
        return replace(super().state(), power_dbm=self.reading(self.power_dbm))


@pytest.mark.parametrize(
    "reading", [lambda dbm: dbm - 1, lambda dbm: dbm - 3, lambda dbm: dbm - dbm % 2]
)
def test_a_driver_that_reads_back_less_ends_at_the_owners_level(reading):
    radio = RadioThatReadsLow(signals=[-30])
    radio.reading = reading
    for _ in range(3):
        rig = Rig(radio)
        rig.run(10)
        assert min(radio.sent("power")) < 20
        restore_power(rig.agent, radio, rig.tick)
        assert radio.power_dbm == max(radio.sent("power")) == 20


def test_it_returns_when_the_radio_is_no_longer_steered(mocker):
    rig = Rig(FakeRadio(signals=[-30]))
    rig.run(30)
    meshed = replace(rig.radio.state(), block=None)
    mocker.patch.object(rig.radio, "state", return_value=meshed)
    rig.run(5)
    assert rig.radio.sent("power") == [17, 14, 20]


def test_a_level_hidden_by_a_limit_is_not_undercut_where_the_limit_is_higher():
    radio = FakeRadio(149, signals=[-30], air={})
    radio.rules = LOW_LIMIT_FROM_149
    rig = Rig(radio, channels=(149,))
    rig.run(30)
    assert radio.sent("power") == [11, 8]
    rig.restart()
    radio.block = block(36)  # the owner's 20 dBm would be allowed here
    rig.run(200)
    assert radio.sent("power") == [11, 8, 14]
    assert "no higher than 14 dBm" in rig.said["power_below_limit"]


def test_an_owner_who_turns_it_down_during_our_switch_is_not_overruled():
    rig = lowered()
    rig.radio.air = {1: 0.8}
    rig.run_until_switch()
    rig.radio.power_dbm, rig.radio.signals = 9, [-80]
    rig.run(20)
    rig.restart()
    rig.run(20)
    restore_power(rig.agent, rig.radio, rig.tick)
    assert rig.radio.sent("power") == [17, 14, 20]  # the last came with the switch


def test_an_owner_who_turns_it_down_during_our_switch_bars_no_channel():
    rig = Rig(FakeRadio(air={1: 0.8}))
    rig.run_until_switch()
    rig.radio.power_dbm = 9
    rig.run(3)
    assert "so you set it" in rig.said["bar_lifted"]
    assert rig.agent.summary(rig.tick).bars == ()
    rig.run(360)
    assert rig.radio.block.channel != 1 and len(rig.radio.sent("switch")) == 3


def test_a_driver_that_ignores_us_for_a_while_does_not_ratchet_the_power():
    rig = lowered()
    rig.radio.ignores_power, rig.radio.signals = True, []
    rig.run(100)
    assert 2 <= rig.radio.sent("power").count(20) <= 4
    rig.radio.ignores_power = False
    rig.run(40)
    assert rig.radio.power_dbm == 20


class RadioWithTable(FakeRadio):
    """Its driver caps the power off channel 1, and says nothing of it."""

    cap_dbm = 17

    def state(self):
        state = super().state()
        if self.block.channel == 1:
            return state
        return replace(state, power_dbm=min(state.power_dbm, self.cap_dbm))


@pytest.mark.parametrize(("cap_dbm", "who"), [(17, "agent"), (12, "agent"), (12, "hostapd")])
def test_a_drivers_cap_on_one_channel_does_not_become_the_owners_level(cap_dbm, who):
    rig = Rig(RadioWithTable(signals=[-30]))
    rig.radio.cap_dbm = cap_dbm
    rig.run(30)
    if who == "agent":
        rig.radio.air = {1: 0.8}
        rig.run_until_switch()
    else:
        rig.radio.block = block(6)
    rig.run(40)
    rig.restart()
    rig.run(40)
    rig.radio.air, rig.radio.block, rig.radio.signals = {}, block(1), [-80]
    rig.run(2)
    assert rig.radio.power_dbm == 20
    assert "power_ignored" not in rig.notices


def test_a_driver_that_shows_a_new_level_late_does_not_ratchet_the_power(mocker):
    rig = Rig(FakeRadio(signals=[-40]))
    set_power = rig.radio.set_power

    def late(power_dbm):
        before_dbm = rig.radio.power_dbm
        set_power(power_dbm)
        return before_dbm

    mocker.patch.object(rig.radio, "set_power", late)
    rig.run(50)
    restore_power(rig.agent, rig.radio, rig.tick)
    assert rig.radio.sent("power") == [17, 20]


def test_a_level_that_came_with_a_move_is_remembered_behind_a_limit():
    radio = FakeRadio(36, signals=[-30])
    radio.rules = LOW_LIMIT_FROM_149
    rig = Rig(radio)
    rig.run()
    radio.power_dbm = 16
    for channel in (44, 149, 36):
        radio.block = block(channel)
        rig.run(30)
    radio.signals = []
    rig.run(2)
    assert radio.power_dbm == 16


@pytest.mark.parametrize(("neighbour_dbm", "power_dbm"), [(-60, 14), (-78, 20), (-86, 17)])
def test_it_keeps_the_power_that_its_clients_need_over_a_neighbour(
    mocker, neighbour_dbm, power_dbm
):
    radio = FakeRadio(air={1: 0.02}, signals=[-46])
    radio.own, neighbour = 0.3, Network("02:00:00:aa:00:00", 2412, neighbour_dbm)
    mocker.patch.object(radio, "_networks", return_value=(neighbour,))
    Rig(radio, channels=(1,)).run(100)
    assert radio.power_dbm == power_dbm
