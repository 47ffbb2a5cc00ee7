"""What both back ends must do on real hostapd and the real kernel. test_contract.py runs this.

wlan0 is the home AP, with two networks, a client (wlan1) and a hostapd that is not root. wlan2 is
a neighbour whose beacons fill about 7% of channel 11. wlan3 and its client wlan4 are set up by the
tests that need them.
"""

import os
import signal
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from random import Random

import pytest

from apagent import doctor
from apagent.config import Config
from apagent.core.agent import Agent
from apagent.core.decisions import Plan, Tick
from apagent.core.guard.candidates import is_legal
from apagent.core.readings import Dfs, Phase, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import Block, blocks_at
from apagent.radio.discovery import discover
from apagent.radio.hostapd import Hostapd
from apagent.radio.iw import IwDriver
from apagent.radio.opening import open_driver, open_radio
from apagent.radio.protocol import NotApplied, RadioError
from apagent.round import run_round
from tests.radio.guest import rig

ONE, SIX, ELEVEN = (Block(mhz, 20, mhz) for mhz in (2412, 2437, 2462))
GUEST_NETWORK = (
    f"bss=wlan0-smith\nctrl_interface={rig.HOSTAPD_DIR}\nbssid=02:00:00:00:00:01\nssid=secret-b"
)
HT = "hw_mode=g ieee80211n=1"
HE = "hw_mode=a ieee80211ax=1 he_oper_chwidth=1"
WIDE = {
    "ht40": (
        f"{HT} channel=1 ht_capab=[HT40+]",
        (Block(2412, 40, 2422), Block(2462, 40, 2452)),  # hostapd narrows others for neighbours
        ("ht",),
    ),
    "vht80-he": (
        f"{HE} channel=36 ieee80211n=1 ht_capab=[HT40+] ieee80211ac=1 vht_oper_chwidth=1 "
        "vht_oper_centr_freq_seg0_idx=42 he_oper_centr_freq_seg0_idx=42 "
        "country_code=DE ieee80211d=1 ieee80211h=1",
        (Block(5180, 80, 5210), Block(5765, 80, 5775)),
        ("ht", "vht", "he"),
    ),
    "6ghz-he80": (
        f"{HE} channel=5 op_class=133 he_oper_centr_freq_seg0_idx=7 country_code=DE",
        (Block(5975, 80, 5985), Block(6135, 80, 6145)),
        ("he",),
    ),
}


@pytest.fixture(scope="module", autouse=True)
def home_client():
    rig.iw("reg", "set", "DE")
    home = f"{HT} channel=1 ieee80211ax=1"
    with (
        rig.access_point("wlan0", home, more=GUEST_NETWORK, root=False) as access_point,
        rig.access_point("wlan2", f"{HT} channel=11 beacon_int=25") as neighbour,
    ):
        access_point.wait_until("AP-ENABLED")
        neighbour.wait_until("AP-ENABLED")
        with rig.client("wlan1", "wlan0", 2412) as client:
            yield client.wait_until("CTRL-EVENT-CONNECTED")


@pytest.fixture(autouse=True)
def no_harm(home_client):
    yield
    assert "CTRL-EVENT-DISCONNECTED" not in home_client.log()
    assert rig.monitors() == []


@pytest.fixture(params=["nl80211", "iw"])
def backend(request, monkeypatch):
    """`iw` is never asked for: it is what is left without pyroute2 and scapy."""
    if request.param == "iw":
        monkeypatch.delitem(sys.modules, "apagent.radio.nl80211", raising=False)
        for name in ("pyroute2", "scapy", *sys.modules):
            if name.partition(".")[0] in ("pyroute2", "scapy"):
                monkeypatch.setitem(sys.modules, name, None)
    with closing(open_driver()) as driver:
        assert isinstance(driver, IwDriver) == (request.param == "iw")
    return request.param


@contextmanager
def opened(interface, **options):
    """A part that fails is only a notice to the daemon, but here it fails the test."""
    notices = []
    found = next(r for r in discover(rig.HOSTAPD_DIR).radios if interface in r.interfaces)
    with closing(open_radio(found, stop=threading.Event(), notify=notices.append, **options)) as r:
        yield r
    assert notices == []


@pytest.fixture
def radio(backend):
    with opened("wlan0") as radio:
        yield radio


def triple(block):
    return block.primary_mhz, block.width_mhz, block.centre_mhz


def allowed(rules):
    """iw leaves out flags that make no difference, such as "no 80 MHz" on 2.4 GHz."""
    state = RadioState(Phase.UP, None, None, 0, rules, modes=("he",))
    return {
        block: (rule.max_power_dbm, rule.dfs, rule.no_outdoor)
        for rule in rules
        for width_mhz in (20, 40, 80, 160)
        for block in blocks_at(rule.mhz, width_mhz)
        if is_legal(block, state)
    }


def foreign_share(capture):
    return sum(airtime_us for _, airtime_us in capture.foreign_us) / capture.duration_us


def test_discovery_finds_each_radio_once_with_all_its_networks():
    found = discover(rig.HOSTAPD_DIR)
    assert [(radio.name, radio.interfaces) for radio in found.radios] == [
        ("phy0", ("wlan0", "wlan0-smith")),
        ("phy2", ("wlan2",)),
    ]
    assert found.problems == ()
    assert found.radios[0].socket.stat().st_uid == rig.NETWORK_USER


def test_both_back_ends_read_the_same():
    with closing(open_driver("nl80211")) as first, closing(open_driver("iw")) as second:
        assert set(first.interfaces("wlan0")) == set(second.interfaces("wlan0"))
        ours, theirs = first.phy(0), second.phy(0)
    assert ours.announces and ours.monitors and ours.scans_as_ap
    assert theirs.announces and theirs.monitors and theirs.scans_as_ap
    assert allowed(ours.rules) == allowed(theirs.rules) != {}


def test_state(radio):
    state = radio.state()
    assert (state.phase, state.block, state.clients) == (Phase.UP, ONE, 1)
    assert (state.modes, state.driver) == (("ht", "he"), "mac80211_hwsim")
    assert state.power_dbm == rig.power_dbm("wlan0")
    assert state.abilities.announce and state.abilities.capture and not state.abilities.survey
    rules = {rule.mhz: rule for rule in state.rules}
    assert rules[2412].max_power_dbm == 20 and rules[2412].no_ht40_minus
    assert rules[2484].disabled and rules[5260].dfs is Dfs.NEEDS_CHECK
    indoors = [rules[mhz].no_outdoor for mhz in (2412, 5180, 5320, 5500, 5745)]
    assert indoors == [False, True, True, False, False]
    assert state.radar_checks_lapse is False and state.outdoor is None


def test_a_clients_counters(radio):
    with rig.traffic("wlan0", "wlan1"):
        (first,) = radio.measure(Plan(), 0.0).stations[1]
        (last,) = radio.measure(Plan(), 1.1).stations[1]
    assert last.connected_s > first.connected_s and last.tx_packets > first.tx_packets
    assert last.tx_rate_mbps >= 1 and last.tx_retries >= first.tx_retries


def test_only_a_client_that_is_there_answers_a_poll(radio):
    client = rig.address("wlan1")
    observation = radio.measure(Plan(capture=True, poll=("02:00:00:00:77:00", client)), 0.5)
    assert observation.state.abilities.poll and observation.answered == (client,)


def test_a_poll_on_the_second_network_and_out_of_reach(backend, request):
    guest, hostapd = rig.address("wlan4"), Hostapd(rig.HOSTAPD_DIR / "wlan0-smith")
    request.addfinalizer(lambda: hostapd.request(f"DEAUTHENTICATE {guest} tx=0"))
    with rig.client("wlan4", "b", 2412, open_network=True) as client, opened("wlan0") as radio:
        client.wait_until("CTRL-EVENT-CONNECTED")
        assert radio.measure(Plan(poll=(guest,)), 0.5).answered == (guest,)
        with rig.out_of_reach("phy4"):
            observation = radio.measure(Plan(poll=(guest, rig.address("wlan1"))), 0.5)
        assert guest in [station.address for station in observation.stations[0]]
        assert observation.answered == (rig.address("wlan1"),)


@pytest.mark.parametrize(("country3", "outdoor"), [("0x4f", True), ("0x49", False)])
def test_what_the_owner_told_hostapd_of_being_outdoors(backend, country3, outdoor):
    with rig.access_point("wlan3", f"{HT} channel=6 country_code=DE country3={country3}") as ap:
        ap.wait_until("AP-ENABLED")
        with opened("wlan3") as radio:
            assert radio.state().outdoor is outdoor


def test_own_networks_and_clients_are_never_foreign(radio):
    radio.measure(Plan(capture=True), 0.0)  # imports scapy, which the traffic would slow
    with rig.traffic("wlan0", "wlan1"):
        observation = radio.measure(Plan(capture=True), 0.5)
    capture = observation.capture
    assert capture.own_tx_us > 0 and capture.own_rx_us > 0
    assert capture.foreign_us == () and capture.networks == ()
    (station,) = observation.stations[1]
    assert station.address == rig.address("wlan1") and -90 < station.signal_dbm < 0


def test_a_look_gives_the_airtime_and_the_networks_there(radio):
    busy = radio.measure(Plan(True, 2462, 0.0), 0.3).look
    assert [(n.bssid, n.ssid, n.mhz) for n in busy.networks] == [
        (rig.address("wlan2"), "secret-wlan2", 2462)
    ]
    assert 0.02 < foreign_share(busy.capture) < 0.15
    descriptors = len(os.listdir("/proc/self/fd"))
    idle = radio.measure(Plan(True, 2437, 0.9), 0.3).look
    assert idle.networks == () and foreign_share(idle.capture) == 0
    assert len(os.listdir("/proc/self/fd")) == descriptors


def test_power_is_set_for_every_network_and_read_back(radio):
    assert radio.set_power(11) == 11
    assert rig.power_dbm("wlan0") == rig.power_dbm("wlan0-smith") == 11
    assert radio.set_power(30) == 20  # the legal limit


def test_a_dry_run_changes_nothing(backend):
    with opened("wlan0", dry_run=True) as radio:
        observation = radio.measure(Plan(capture=True, poll=(rig.address("wlan1"),)), 0.2)
        assert observation.capture is not None and observation.answered == ()
        for change, value in ((radio.switch, SIX), (radio.restart, SIX), (radio.set_power, 8)):
            with pytest.raises(NotApplied):
                change(value)
    assert (rig.on_air("wlan0"), rig.power_dbm("wlan0")) == (triple(ONE), 20)


def test_the_agent_leaves_a_busy_channel_by_captures_alone(radio):
    radio.switch(ELEVEN)
    assert rig.on_air("wlan0") == rig.on_air("wlan0-smith") == triple(ELEVEN)
    heard = radio.measure(Plan(True, 2412, 1.0), 0.6)
    assert [network.ssid for network in heard.capture.networks] == ["secret-wlan2"]
    assert foreign_share(heard.look.capture) == 0  # nothing of home leaks into a look
    move_off = Settings(policy="cfl", channels=(1, 11), airtime_limit=0.02, b=0.9)
    agent = Agent(move_off, Random(2))
    rounds = (run_round(agent, radio, Tick(10.0 * number), 0.3) for number in range(12))
    moved = next(each for each in rounds if each.decision.switch)
    assert (moved.decision.estimate.source, moved.switch_outcome.result) == ("capture", "done")
    assert rig.on_air("wlan0") == triple(ONE)
    rig.wait_for(lambda: rig.on_air("wlan1") == triple(ONE))


def test_no_monitor_outlives_kill_9_and_a_restart(backend):
    child = os.fork()
    if child == 0:
        try:
            with opened("wlan0") as radio:
                radio.measure(Plan(capture=True), 30)
        finally:
            os._exit(1)
    try:
        rig.wait_for(rig.monitors)
        os.kill(child, signal.SIGSTOP)
        with opened("wlan0") as radio:
            radio.state()
        assert rig.monitors() == ["apmon0"]  # a living process's monitor is its own
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    with opened("wlan0") as radio:
        radio.state()
    rig.wait_for(lambda: not rig.monitors(), timeout_s=2)


def test_doctor_reports_and_changes_nothing(backend, capsys):
    rig.iw("phy", "phy0", "interface", "add", "apmon0", "type", "monitor")
    config = Config(hostapd_dir=str(rig.HOSTAPD_DIR), ntp_servers=())
    assert doctor.run(config) == 0
    assert rig.monitors() == ["apmon0"]
    rig.iw("dev", "apmon0", "del")
    report = " ".join(capsys.readouterr().out.split())
    for words in (f"ok back end {backend}", "ok CSA", "limited survey", "ok monitor", "ok looks"):
        assert words in report
    assert not any(private in report for private in ("secret", "smith", "02:00"))


@pytest.fixture(scope="class", params=WIDE)
def wide(request):
    settings, blocks, modes = WIDE[request.param]
    mhz = blocks[0].primary_mhz
    with ExitStack() as stack:
        security = rig.WPA3 if mhz > 5925 else rig.WPA2
        stack.enter_context(rig.access_point("wlan3", settings, security)).wait_until("AP-ENABLED")
        client = stack.enter_context(rig.client("wlan4", "wlan3", mhz))
        yield blocks, modes, client.wait_until("CTRL-EVENT-CONNECTED")


class TestWideChannels:
    def test_a_switch_keeps_width_modes_and_client(self, wide, backend):
        blocks, modes, client = wide
        with opened("wlan3") as radio:
            before = radio.state()
            assert before.block in blocks and set(before.modes) >= set(modes)
            target = next(block for block in blocks if block != before.block)
            if "vht" in modes:
                with pytest.raises(RadioError, match="radar check"):
                    radio.switch(Block(5260, 80, 5290))
            radio.switch(target)
            assert rig.on_air("wlan3") == triple(target)
            rig.wait_for(lambda: rig.on_air("wlan4") == triple(target), client.log, 3)
            time.sleep(0.3)  # a client that dislikes the new beacons leaves at the first
            after = radio.state()
        assert (after.block, after.clients) == (target, 1)
        assert set(after.modes) >= set(modes)  # on 6 GHz hostapd 2.10 also claims HT afterwards
        assert "CTRL-EVENT-DISCONNECTED" not in client.log()

    def test_a_switch_changes_the_width_or_the_primary_and_keeps_the_client(self, wide, backend):
        _, modes, client = wide
        with opened("wlan3") as radio:
            here = radio.state().block
            other_mhz = next(mhz for mhz in here.parts_mhz if mhz != here.primary_mhz)
            narrow = blocks_at(here.primary_mhz, here.width_mhz // 2)[0]
            for target in (narrow, Block(other_mhz, here.width_mhz, here.centre_mhz), here):
                radio.switch(target)
                assert rig.on_air("wlan3") == triple(target)
                # On 6 GHz the client takes hostapd 2.10's announcement of 40 MHz for one of 20.
                sure = 1 if target == narrow and "ht" not in modes else 3
                wanted = triple(target)[:sure]
                rig.wait_for(lambda w=wanted: rig.on_air("wlan4")[: len(w)] == w, client.log, 3)
                time.sleep(0.3)  # for it to settle on the new beacons
                assert set(radio.state().modes) >= set(modes)
        assert "CTRL-EVENT-DISCONNECTED" not in client.log()

    def test_a_scan_gives_a_neighbours_block(self, wide, backend):
        """The client's cache holds the network, as it is now."""
        mhz, _, _ = on_air = rig.on_air("wlan3")
        with closing(open_driver()) as driver:
            (listener,) = driver.interfaces("wlan4")
            driver.scan(listener, mhz)
            heard = {s.network.bssid: s.network for s in driver.sightings(listener)}
        assert triple(heard[rig.address("wlan3")].block) == on_air

    def test_a_restart_keeps_width_and_modes(self, wide):
        blocks, modes, _ = wide
        with opened("wlan3") as radio:
            here = radio.state().block
            target = next(block for block in blocks if block != here)
            radio.restart(target)
            assert set(radio.state().modes) >= set(modes)
        assert rig.on_air("wlan3") == triple(target)


def test_it_follows_hostapd_through_restarts_and_a_new_interface(backend):
    with ExitStack() as stack:
        first = stack.enter_context(rig.access_point("wlan3", f"{HT} channel=1"))
        first.wait_until("AP-ENABLED")
        radio = stack.enter_context(opened("wlan3"))
        radio.restart(SIX)
        assert rig.on_air("wlan3") == triple(SIX)

        rig.iw("dev", "wlan3", "ap", "stop")  # as the kernel does after a switch that fails
        assert radio.state().phase is Phase.DOWN
        radio.restart(ONE)
        assert radio.state().block == ONE

        first.process.kill()
        first.process.wait()
        with pytest.raises(RadioError, match="not running"):
            radio.state()
        rig.iw("dev", "wlan3", "del")
        rig.iw("phy", "phy3", "interface", "add", "wlan3", "type", "managed")
        stack.enter_context(rig.access_point("wlan3", f"{HT} channel=6")).wait_until("AP-ENABLED")
        assert radio.state().block == SIX
        assert radio.measure(Plan(capture=True), 0.1).capture is not None
