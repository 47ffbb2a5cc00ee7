import time
from dataclasses import replace
from random import Random

import pytest

from apagent.core.agent import Agent
from apagent.core.decisions import Plan, Result, Tick
from apagent.core.readings import ChannelRule, Dfs, Phase
from apagent.core.settings import Settings
from apagent.core.spectrum import Block
from apagent.radio.driver import Interface, Role
from apagent.radio.hostapd import Absent, Hostapd, NoReply
from apagent.radio.protocol import RadioError
from apagent.round import run_round
from tests.radio.fakes import ONE, RULES, SIX, TIMEOUT_S


def test_a_switch_returns_once_it_is_confirmed(router):
    router.radio.switch(SIX)
    assert router.radio.state().block == SIX
    assert "CHAN_SWITCH 10 2437 center_freq1=2437 bandwidth=20 ht" in router.hostapd.commands
    assert router.hostapd.count("ATTACH") == router.hostapd.count("DETACH") == 1


def test_a_late_reply_never_passes_for_the_next(router):
    router.hostapd.faults["PING"] = lambda command: time.sleep(0.1) or "PONG\n"
    control = Hostapd(router.hostapd.path)
    with pytest.raises(NoReply, match="did not answer PING"):
        control.request("PING", 0.02)
    assert control.request("GET version") == "2.10"


def test_a_switch_whose_answer_is_late_is_sent_once_and_counts(router):
    hostapd = router.hostapd
    hostapd.faults["CHAN_SWITCH"] = lambda c: time.sleep(TIMEOUT_S + 0.05) or hostapd.obey(c)
    router.radio.switch(SIX)
    assert (hostapd.count("CHAN_SWITCH"), hostapd.mhz) == (1, 2437)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (None, "the radio is on channel 1"),
        ("OK\n", "the radio is on channel 1"),
        ("FAIL\n", "refused the switch to channel 6: FAIL"),
        ("UNKNOWN COMMAND\n", "refused"),
    ],
)
def test_a_switch_that_does_not_happen_is_an_error_and_is_not_sent_again(router, reply, message):
    router.hostapd.faults["CHAN_SWITCH"] = lambda command: reply
    with pytest.raises(RadioError, match=message):
        router.radio.switch(SIX)
    assert router.hostapd.count("CHAN_SWITCH") == 1


def test_a_switch_is_confirmed_without_its_event(router):
    router.hostapd.faults["CHAN_SWITCH"] = lambda c: setattr(router.hostapd, "mhz", 2437) or "OK\n"
    router.radio.switch(SIX)
    assert router.radio.state().block == SIX


def test_a_switch_for_which_hostapd_restarts_is_no_success(router):
    hostapd = router.hostapd
    hostapd.faults["CHAN_SWITCH"] = lambda c: hostapd.announce("AP-DISABLED ") or hostapd.obey(c)
    with pytest.raises(RadioError, match="took the radio off the air"):
        router.radio.switch(SIX)


def test_a_stalled_hostapd_is_sent_no_switch(router):
    router.hostapd.faults["STATUS"] = lambda command: None
    with pytest.raises(NoReply, match="did not answer STATUS"):
        router.radio.switch(SIX)
    assert router.hostapd.count("CHAN_SWITCH") == 0


@pytest.mark.parametrize("reply", ["FAIL\n", "\x00\xff=\n", "state=ENABLED\n"])
def test_a_senseless_status_is_a_radio_error(router, reply):
    router.hostapd.faults["STATUS"] = lambda command: reply
    with pytest.raises(RadioError, match="hostapd at"):
        router.radio.state()


def test_a_switch_that_leaves_the_ap_down_is_undone_by_the_agent(router):
    hostapd, driver = router.hostapd, router.driver

    def switch_and_die(command):
        driver.stopped = True
        return hostapd.obey(command)

    def enable(command):
        driver.stopped = False
        return hostapd.obey(command)

    hostapd.faults |= {"CHAN_SWITCH": switch_and_die, "ENABLE": enable}
    agent = Agent(Settings(policy="cfl"), Random(1))
    rounds = (run_round(agent, router.radio, Tick(10.0 * n), 0.04) for n in range(40))
    outcome = next(each.switch_outcome for each in rounds if each.switch_outcome)
    assert outcome.result is Result.FAILED and "off the air" in outcome.detail
    assert next(rounds).state.phase is Phase.DOWN
    assert router.radio.state().block == ONE
    assert hostapd.count("CHAN_SWITCH") == 1


def test_a_restart_that_is_refused_halfway_does_not_leave_the_ap_down(router):
    hostapd = router.hostapd
    hostapd.faults["SET"] = lambda c: "FAIL\n" if "ht_capab" in c else hostapd.obey(c)
    with pytest.raises(RadioError, match="refused `SET ht_capab"):
        router.radio.restart(SIX)
    assert router.radio.state().block == ONE


@pytest.mark.parametrize(
    ("rule", "target", "message"),
    [
        (ChannelRule(2437, disabled=True), SIX, "does not allow"),
        (ChannelRule(2437, dfs=Dfs.BARRED), SIX, "does not allow"),
        (ChannelRule(2437, dfs=Dfs.NEEDS_CHECK), SIX, "radar check"),
        (ChannelRule(2437), Block(5180, 20, 5180), "would drop the clients"),
        (ChannelRule(2437), ONE, "already"),
    ],
)
def test_a_harmful_switch_is_never_sent_even_if_the_rules_just_changed(
    router, rule, target, message
):
    router.radio.state()
    rules = tuple(rule if known.mhz == rule.mhz else known for known in RULES)
    router.driver.offers = replace(router.driver.offers, rules=rules)
    with pytest.raises(RadioError, match=message):
        router.radio.switch(target)
    assert router.hostapd.count("CHAN_SWITCH") == 0


def test_a_radio_that_is_also_a_client_or_mesh_link_is_not_moved(router):
    router.driver.others = [Interface("mesh0", 9, 0, Role.PEER, mhz=2412)]
    assert router.radio.state().block is None
    for move in (router.radio.switch, router.radio.restart):
        with pytest.raises(RadioError, match="mesh0 is a client or mesh link"):
            move(SIX)


def test_it_follows_the_radio_to_a_renamed_network(router, start_hostapd):
    router.hostapd.close()
    with pytest.raises(Absent, match="not running"):
        router.radio.state()
    router.driver.hostapd = start_hostapd("phy0-ap0")
    router.driver.hostapd.mhz = 2437
    assert router.radio.state().block == SIX


def test_a_socket_that_now_serves_another_radio_is_not_steered(router):
    router.hostapd.phy = "phy1"
    with pytest.raises(Absent, match="no longer serves phy0"):
        router.radio.switch(SIX)


def test_a_vanished_interface_is_an_error_until_it_returns(router):
    router.driver.index = None
    with pytest.raises(RadioError, match="wlan0 is gone"):
        router.radio.state()
    router.driver.index = 17
    assert router.radio.state().block == ONE


def test_readings_from_both_sides_of_a_move_are_dropped(router):
    def counters_then_radar(mhz):
        router.hostapd.mhz = 2437
        return router.driver.running_counters(mhz)

    router.driver.counters = counters_then_radar
    observation = router.radio.measure(Plan(), 0.01)
    assert (observation.state.block, observation.survey, observation.stations) == (SIX, None, None)


def test_a_stop_ends_the_window(router):
    router.driver.counters = lambda mhz: router.stop.set()
    assert router.radio.measure(Plan(look_mhz=2437, look_at=0.9), 3600).window_s == 0
    assert "scan" not in router.driver.calls
