"""What both back ends must do about radar, on real hostapd and the real kernel, in Germany.

The kernel shares each check and each bar among all radios, and a bar outlasts the run. So the tests
go in order, and spend the channels: wlan0 checks 100-128 while wlan1 is tried on the other radar
channels, and radar ends it all. wlan2's hostapd has no 802.11h. There are no clients, as one that
took its country from an AP would make the kernel forget its checks. The scenarios have them.
"""

import errno
import os
import threading
from contextlib import ExitStack, closing, contextmanager

import pytest

from apagent.core.decisions import Plan
from apagent.core.readings import Dfs, Phase
from apagent.core.spectrum import blocks_at
from apagent.radio.background_radar import BackgroundRadar
from apagent.radio.discovery import discover
from apagent.radio.driver import DriverError
from apagent.radio.hostapd import Hostapd
from apagent.radio.opening import open_driver
from apagent.radio.protocol import RadioError
from apagent.radio.real import RealRadio
from apagent.radio.steering import Refused, Steering
from tests.radio.guest import rig

BACKENDS = ("nl80211", "iw")
MODES = ("ht", "vht", "he")
GERMANY = "country_code=DE ieee80211d=1"


def block(channel, width_mhz):
    return blocks_at(5000 + 5 * channel, width_mhz)[0]


def triple(block):
    return block.primary_mhz, block.width_mhz, block.centre_mhz


def on(channel, width_mhz, more="ieee80211h=1"):
    """As OpenWrt sets up a fixed channel: hostapd may flee to no other."""
    centre = (block(channel, width_mhz).centre_mhz - 5000) // 5
    wide = (
        f"{mode}_oper_chwidth={width_mhz // 80} {mode}_oper_centr_freq_seg0_idx={centre}"
        for mode in ("vht", "he")
    )
    return (
        f"{GERMANY} hw_mode=a ieee80211n=1 ieee80211ac=1 ieee80211ax=1 ht_capab=[HT40+] "
        f"channel={channel} chanlist={channel} acs_exclude_dfs=1 {' '.join(wide)} {more}"
    )


@contextmanager
def opened(interface, backend, notices=None):
    found = next(r for r in discover(rig.HOSTAPD_DIR).radios if interface in r.interfaces)
    heard = []
    radio = RealRadio(found, open_driver(backend), threading.Event(), notify=heard.append)
    with closing(radio):
        yield radio
    assert [notice.event for notice in heard] == (notices or [])


def dfs(state, channel):
    return next(rule.dfs for rule in state.rules if rule.mhz == 5000 + 5 * channel)


def assert_serves(radio, interface, target):
    state = radio.state()
    assert (state.phase, state.block, state.modes) == (Phase.UP, target, MODES)
    assert rig.on_air(interface) == triple(target)


@pytest.fixture(params=BACKENDS)
def backend(request):
    return request.param


@pytest.fixture(scope="module", autouse=True)
def checker():
    rig.iw("reg", "set", "DE")
    settings = on(100, 160, "ieee80211h=1 vht_capab=[VHT160]").replace("ieee80211ax=1", "")
    with rig.access_point("wlan0", settings) as access_point:
        yield access_point.wait_until("DFS-CAC-START")


@pytest.fixture(scope="module", autouse=True)
def watchers(checker):
    """A radio for each back end, whose rules were read before the check ended."""
    with ExitStack() as stack:
        stack.enter_context(rig.access_point("wlan3", on(36, 80))).wait_until("AP-ENABLED")
        radios = {name: stack.enter_context(opened("wlan3", name)) for name in BACKENDS}
        assert {dfs(radio.state(), 100) for radio in radios.values()} == {Dfs.NEEDS_CHECK}
        yield radios


@pytest.fixture(scope="module")
def without_802_11h():
    with rig.access_point("wlan2", on(36, 80, "")) as access_point:
        yield access_point.wait_until("AP-ENABLED")


def test_the_country_the_check_times_and_the_abilities(watchers, backend):
    state = watchers[backend].state()
    times_s = {rule.mhz: rule.radar_check_s for rule in state.rules}
    assert (state.country, times_s[5180], times_s[5260]) == ("DE", None, 60)
    abilities = state.abilities
    assert abilities.width and abilities.radar_check and not abilities.background_radar_check


def test_a_restart_starts_a_check_and_another_ends_it(watchers, backend):
    radio = watchers[backend]
    with pytest.raises(RadioError, match="needs a radar check"):
        radio.switch(block(52, 80))
    radio.restart(block(56, 40))
    assert (radio.state().phase, radio.state().block) == (Phase.STARTING, block(56, 40))
    radio.restart(block(36, 80))
    assert_serves(radio, "wlan3", block(36, 80))


@pytest.mark.parametrize(("backend", "channel", "width"), [("nl80211", 52, 80), ("iw", 132, 40)])
def test_radar_in_the_only_check_leaves_it_down_until_a_restart(backend, channel, width):
    with rig.access_point("wlan1", on(channel, width)) as access_point:
        access_point.wait_until("DFS-CAC-START")
        with opened("wlan1", backend) as radio:
            assert radio.state().phase is Phase.STARTING
            rig.simulate_radar("phy1")
            access_point.wait_until("DFS-RADAR-DETECTED")
            state = radio.state()
            assert (state.phase, dfs(state, channel)) == (Phase.DOWN, Dfs.BARRED)
            with pytest.raises(RadioError, match="does not allow"):
                radio.restart(block(channel, width))
            radio.restart(block(149, 80))
            assert_serves(radio, "wlan1", block(149, 80))


def test_a_hostapd_that_hides_its_config_is_known_by_one_failed_start(without_802_11h, mocker):
    mocker.patch("apagent.radio.real.configured_radar", return_value=None)
    with opened("wlan2", "nl80211", ["radar_check_failed"]) as radio:
        assert radio.state().abilities.radar_check
        with pytest.raises(RadioError, match=r"not (bring the radio|come) up"):
            radio.restart(block(140, 20))
        state = radio.state()
        assert state.phase is Phase.DOWN and not state.abilities.radar_check
        radio.restart(block(36, 80))
        assert_serves(radio, "wlan2", block(36, 80))


def test_the_kernel_understands_the_request_for_a_background_check(watchers):
    """hwsim has no such chain, which the kernel says only once it has found no other fault."""
    layout = watchers["nl80211"].layout()
    with closing(open_driver("nl80211")) as driver:
        driver.add_idle_ap(layout.main.wiphy, "idle0", "fe:00:00:00:03:00")
        for target, code in ((block(140, 20), errno.EOPNOTSUPP), (block(36, 80), errno.EINVAL)):
            with pytest.raises(DriverError) as refusal:
                driver.check_in_background("idle0", target)
            assert refusal.value.code == code
        driver.remove_interface("idle0")


def test_a_refused_background_check_leaves_nothing_behind(watchers, backend):
    radio, notices = watchers[backend], []
    with closing(open_driver(backend)) as driver:
        BackgroundRadar(driver, notices.append).start(radio.layout(), radio.state(), block(140, 20))
    (notice,) = notices
    assert "cannot check channel 140" in notice.text
    assert not [name for name in os.listdir("/sys/class/net") if name.startswith("apcac")]
    assert_serves(radio, "wlan3", block(36, 80))


def test_the_end_of_a_check_shows_in_the_next_reading(checker, watchers, backend):
    checker.wait_until("AP-ENABLED", timeout_s=70)
    state = watchers[backend].state()
    assert dfs(state, 100) is dfs(state, 128) is Dfs.CLEARED


def test_switches_to_and_within_a_cleared_block_are_announced(watchers, backend):
    radio, restarts = watchers[backend], rig.restarts("wlan3")
    for target in (block(100, 80), block(108, 80), block(108, 20), block(36, 80)):
        radio.switch(target)
        assert_serves(radio, "wlan3", target)
    assert rig.restarts("wlan3") == restarts


def test_looks_from_a_radar_block_hear_that_channel_alone_and_send_nothing(watchers, backend):
    radio = watchers[backend]
    radio.switch(block(104, 80))
    neighbour, heard = rig.address("wlan0"), {}
    radio.measure(Plan(capture=True), 0.0)
    with rig.probe_requests() as probes:
        for channel in (100, 108, 52, 140, 161):  # two parts of its own, barred, unchecked, plain
            look = radio.measure(Plan(True, 5000 + 5 * channel), 0.3).look
            heard[channel] = [n.bssid for n in look.networks], bool(look.capture.foreign_us)
    assert heard.pop(100) == ([neighbour], True)
    assert list(heard.values()) == [([], False)] * 4
    assert probes == []
    with rig.probe_requests() as probes:  # which would have shown
        rig.iw("dev", "wlan3", "scan", "freq", "5805", "ap-force")
    assert probes
    radio.switch(block(36, 80))


def test_without_802_11h_no_radar_channel_is_used_though_cleared(without_802_11h, backend):
    with opened("wlan2", backend) as radio:
        state = radio.state()
        assert not state.abilities.radar_check and dfs(state, 100) is Dfs.NEEDS_CHECK
        for move in (radio.switch, radio.restart):
            with pytest.raises(RadioError, match="needs radar detection"):
                move(block(100, 80))
        assert_serves(radio, "wlan2", block(36, 80))


def test_a_restart_gives_160_mhz_back_after_a_switch_to_80(backend):
    with opened("wlan0", backend) as radio:
        radio.switch(block(100, 80))
        radio.restart(block(100, 160))
        assert (radio.state().block, radio.state().modes) == (block(100, 160), ("ht", "vht"))
    assert rig.on_air("wlan0") == triple(block(100, 160))


def test_a_switch_past_hostapds_own_list_is_still_held_to_the_kernels(watchers):
    radio, restarts = watchers["iw"], rig.restarts("wlan3")
    steering = Steering(Hostapd(rig.HOSTAPD_DIR / "wlan3"), radio.layout, threading.Event())
    with pytest.raises(Refused):
        steering.switch(radio.layout(), block(140, 20), checked_by_us=True)
    steering.switch(radio.layout(), block(116, 80), checked_by_us=True)
    assert_serves(radio, "wlan3", block(116, 80))
    assert rig.restarts("wlan3") == restarts


def test_after_radar_in_service_a_restart_gives_the_width_and_the_modes_back(checker, watchers):
    """wlan3 flees to its own 36, so it still watches for radar. wlan0 finds nowhere to go."""
    with opened("wlan0", "nl80211") as radio:
        rig.simulate_radar("phy0")
        rig.wait_for(lambda: rig.on_air("wlan3") == triple(block(36, 80)), checker.log)
        assert {dfs(watcher.state(), 116) for watcher in watchers.values()} == {Dfs.BARRED}
        rig.wait_for(lambda: radio.layout().status.state == "DFS", checker.log)
        assert radio.state().phase is Phase.DOWN
        radio.restart(block(149, 80))
        assert (radio.state().block, radio.state().modes) == (block(149, 80), ("ht", "vht"))
    assert rig.on_air("wlan0") == triple(block(149, 80))


def test_without_a_country_there_are_no_radar_checks(watchers, backend):
    rig.iw("reg", "set", "00")
    rig.wait_for(lambda: watchers[backend].state().country == "00")
    assert not watchers[backend].state().abilities.radar_check
