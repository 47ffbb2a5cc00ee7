"""What virtual radios cannot show: a background radar chain, and hostapd's rarer states."""

import errno
import struct
from dataclasses import replace

import pytest

from apagent.core.decisions import Plan
from apagent.core.readings import ChannelRule, Dfs, Phase
from apagent.core.spectrum import Block
from apagent.radio.background_radar import BackgroundRadar
from apagent.radio.driver import Interface, Phy, Role
from apagent.radio.hostapd_config import RadarConfig, configured_radar
from apagent.radio.iw_phy_text import parse_phy
from apagent.radio.netlink import pack
from apagent.radio.nl80211_replies import read_phy
from apagent.radio.protocol import RadioError
from apagent.radio.regulatory import parse_domains, with_domains
from tests.radio.fakes import Router

PLAIN, RADAR, OTHER = (Block(mhz, 20, mhz) for mhz in (5180, 5260, 5500))
WATCHING = "interface=wlan0\nieee80211h=1\n"


@pytest.fixture
def router(start_hostapd, folder):
    """In Europe on channel 36, with a chain, and hostapd's files where OpenWrt has them."""
    (folder / "hostapd").mkdir()
    router = Router(start_hostapd("hostapd/wlan0"))
    router.hostapd.mhz = PLAIN.primary_mhz
    router.config = folder / "hostapd-phy0.conf"
    router.config.write_text(WATCHING)
    offer(router, Dfs.NEEDS_CHECK, radar_checks_lapse=False, background_radar=True)
    yield router
    router.radio.close()


def offer(router, dfs=None, **changes):
    if dfs:
        radar = (
            ChannelRule(5260, dfs=dfs, radar_check_s=60),
            ChannelRule(5500, dfs=Dfs.NEEDS_CHECK),
        )
        changes["rules"] = (ChannelRule(5180), *radar, ChannelRule(5845, disabled=True))
    router.driver.offers, router.driver.news = replace(router.driver.offers, **changes), True


def ask_for(router, block):
    return router.radio.measure(Plan(radar_check=block), 0.0).state


def dfs_of(router):
    return router.radio.state().rules[1].dfs


@pytest.mark.parametrize("ending", [Dfs.CLEARED, Dfs.BARRED])
def test_a_background_check_runs_on_an_interface_of_its_own_until_it_ends(router, ending):
    for block in (RADAR, RADAR, OTHER):
        assert ask_for(router, block).block == PLAIN
    assert router.driver.background_checks == [("apcac0", RADAR)]
    (idle,) = router.driver.others
    assert idle.address not in ("", router.driver.interfaces("wlan0")[0].address)
    offer(router, ending)
    assert (dfs_of(router), router.driver.others) == (ending, [])
    ask_for(router, OTHER)
    assert router.driver.background_checks[1:] == [("apcac0", OTHER)]
    assert set(router.hostapd.commands) == {"STATUS"} and router.notices == []


@pytest.mark.parametrize(
    ("dfs", "block"), [(Dfs.BARRED, RADAR), (Dfs.CLEARED, RADAR), (None, PLAIN)]
)
def test_a_block_that_needs_no_check_or_may_have_none_gets_none(router, dfs, block):
    offer(router, dfs)
    ask_for(router, block)
    assert router.driver.background_checks == []


@pytest.mark.parametrize("method", ["add_idle_ap", "check_in_background"])
def test_three_refusals_end_the_ability_and_leave_nothing_behind(router, method):
    router.driver.refusals[method] = errno.EBUSY
    abilities = [ask_for(router, RADAR).abilities.background_radar_check for _ in range(4)]
    assert abilities == [True, True, False, False]
    assert (router.driver.calls.count(method), router.driver.others) == (3, [])
    assert router.notices == ["background_radar_check_failed"]


@pytest.mark.parametrize(
    ("config", "changes"),
    [
        (WATCHING + "enable_background_radar=1", {}),
        ("interface=wlan0", {}),
        (WATCHING, {"background_radar": False}),
        (WATCHING, {"radar_checks_lapse": True}),
    ],
)
def test_a_chain_that_is_hostapds_or_of_no_use_is_left_alone(router, config, changes):
    router.config.write_text(config)
    offer(router, **changes)
    assert not ask_for(router, RADAR).abilities.background_radar_check
    assert "add_idle_ap" not in router.driver.calls


@pytest.mark.parametrize(("newer", "ours"), [("", True), ("country3=0x20", False)])
def test_with_its_config_hidden_only_an_old_hostapd_is_sure_to_leave_the_chain(router, newer, ours):
    router.config.unlink()
    router.hostapd.extra = f"cac_time_seconds=60\n{newer}"
    assert router.radio.state().abilities.background_radar_check is ours


def test_a_check_that_never_ends_is_given_up(router):
    now_s, notices = [0.0], []
    background = BackgroundRadar(router.driver, notices.append, lambda: now_s[0])
    layout, state = router.radio.layout(), router.radio.state()
    background.start(layout, state, RADAR)
    for now_s[0], running in ((89, True), (91, False)):
        background.follow(layout, state)
        assert bool(router.driver.others) is running
    assert "never ended" in notices[0].text


def test_the_chain_is_let_go_when_hostapd_goes_down_and_at_the_end(router):
    ask_for(router, RADAR)
    router.hostapd.state = "DISABLED"
    assert (router.radio.state().phase, router.driver.others) == (Phase.DOWN, [])
    router.hostapd.state = "ENABLED"
    router.radio.state()
    ask_for(router, RADAR)
    assert router.driver.others
    router.radio.close()
    assert router.driver.others == []


def test_the_interface_of_a_killed_agent_is_removed_and_a_living_ones_is_not(router):
    router.driver.others = [Interface("apcac0", 91, 0, Role.AP)]
    router.radio.state()
    assert router.driver.others == []
    ask_for(router, RADAR)
    second = Router(router.hostapd)
    second.driver.others = router.driver.others
    second.radio.state()
    assert "remove_interface" not in second.driver.calls


@pytest.mark.parametrize("silent", [False, True])
def test_a_switch_to_what_the_chain_cleared_leaves_802_11h_on(router, silent):
    hostapd = router.hostapd
    if silent:
        hostapd.faults["CHAN_SWITCH"] = lambda command: hostapd.obey(command) and None
    offer(router, Dfs.CLEARED)
    router.radio.switch(RADAR)
    sent = [c[:16] for c in hostapd.commands if c.startswith(("SET", "CHAN"))]
    assert sent[:2] == ["SET ieee80211h 0", "CHAN_SWITCH 10 5"]
    assert set(sent[2:]) == {"SET ieee80211h 1"} and router.radio.state().block == RADAR


def test_without_a_chain_a_switch_leaves_802_11h_alone(router):
    offer(router, Dfs.CLEARED, background_radar=False)
    router.radio.switch(RADAR)
    assert (router.hostapd.count("SET"), router.radio.state().block) == (0, RADAR)


def test_nothing_counts_as_cleared_until_hostapd_is_known_to_watch_for_radar(router):
    router.config.unlink()
    offer(router, Dfs.CLEARED)
    assert dfs_of(router) is Dfs.NEEDS_CHECK and router.radio.state().abilities.radar_check
    with pytest.raises(RadioError, match="needs a radar check"):
        router.radio.switch(RADAR)
    for router.hostapd.mhz in (5260, 5180):
        assert dfs_of(router) is Dfs.CLEARED
    router.config.write_text("interface=wlan0")
    offer(router)
    assert dfs_of(router) is Dfs.NEEDS_CHECK and not router.radio.state().abilities.radar_check


def test_a_driver_that_detects_no_radar_is_not_restarted_on_a_radar_channel(router):
    offer(router, detects_radar=False)
    with pytest.raises(RadioError, match="needs radar detection"):
        router.radio.restart(RADAR)
    assert router.hostapd.count("DISABLE") == 0


def test_a_width_that_the_modes_lack_is_never_asked_for(router):
    offer(router, rules=tuple(ChannelRule(mhz) for mhz in range(5180, 5241, 20)))
    for move in (router.radio.switch, router.radio.restart):
        with pytest.raises(RadioError, match="wider than hostapd's modes"):
            move(Block(5180, 80, 5210))


@pytest.mark.parametrize(
    ("total", "left", "tuned", "phase"),
    [
        (60, "41", False, Phase.STARTING),
        (60, "N/A", False, Phase.DOWN),
        (0, "N/A", False, Phase.STARTING),  # an old kernel gave it no time to count down
        (60, "0", False, Phase.DOWN),
        (60, "4294967290", False, Phase.DOWN),
        (60, "0", True, Phase.STARTING),  # a weather channel's check takes longer than it thinks
    ],
)
def test_state_dfs_is_down_unless_a_check_is_running(router, mocker, total, left, tuned, phase):
    router.hostapd.state = "DFS"
    router.hostapd.extra = f"cac_time_seconds={total}\ncac_time_left_seconds={left}"
    main = Interface("wlan0", 5, 0, Role.AP, mhz=5180 if tuned else None)
    mocker.patch.object(router.driver, "interfaces", return_value=(main,))
    assert router.radio.state().phase is phase


@pytest.mark.parametrize(
    ("lapse", "mhz", "scans"), [(False, 5180, 4), (True, 5180, 0), (False, 5845, 0)]
)
def test_a_look_that_the_law_rules_out_is_not_tried_nor_held_against_the_driver(
    router, lapse, mhz, scans
):
    router.hostapd.mhz = RADAR.primary_mhz
    offer(router, Dfs.CLEARED, radar_checks_lapse=lapse)
    states = [router.radio.measure(Plan(look_mhz=mhz), 0.0).state for _ in range(4)]
    assert router.driver.calls.count("scan") == scans and states[-1].abilities.look


def test_both_back_ends_read_what_a_wiphy_offers_for_radar():
    def number(kind, value):
        return pack(kind, struct.pack("I", value))

    channel = number(1, 5600) + pack(5, b"") + number(7, 2) + number(13, 600_000)
    payloads = [
        pack(22, pack(0, pack(1, pack(0, channel)))),
        pack(120, pack(1, number(5, 0)) + pack(2, number(5, 0b1111))),
        pack(217, bytes(7) + b"\x10"),
    ]
    text = """\
        * 5600 MHz [120]
          Radar detection
          DFS state: available (for 12 sec)
          DFS CAC time: 600000 ms
        valid interface combinations:
         * #{ AP } <= 16,
           total <= 16, #channels <= 1, radar detect widths: { 20 MHz, 40 MHz, 80 MHz }
        Supported extended features:
         * [ RADAR_BACKGROUND ]: Radar background support
    """
    rules = (ChannelRule(5600, dfs=Dfs.CLEARED, radar_check_s=600),)
    assert (
        read_phy(payloads)
        == parse_phy(text)
        == Phy(rules, detects_radar=True, background_radar=True)
    )
    assert read_phy([pack(120, b"")]).detects_radar is False
    assert read_phy([pack(217, bytes(3) + b"\x02")]).offloads_radar


@pytest.mark.parametrize(
    ("name", "detects"),
    [("ath12k_qcncm865_2g_5g_6g", True), ("mt7612u_2g_5g", False), ("mt7925_2g_5g_6g", False)],
)
def test_real_wiphys_say_whether_they_detect_radar(shared_data, name, detects):
    assert parse_phy((shared_data / f"iw/phy_{name}.txt").read_text()).detects_radar is detects


@pytest.mark.parametrize(
    ("own", "country", "detects"),
    [
        ("", "DE", True),
        ("phy#0\ncountry 99: DFS-UNSET", "DE", True),
        ("phy#0 (self-managed)\ncountry US: DFS-FCC", "US", True),
        ("phy#0 (self-managed)\ncountry na: DFS-UNSET", "00", False),
    ],
)
def test_the_country_is_that_of_the_domain_that_rules(own, country, detects):
    domains = parse_domains(f"global\ncountry DE: DFS-ETSI\n{own}")
    phy = with_domains(Phy((), detects_radar=True), domains[None], domains.get(0))
    assert (phy.country, phy.detects_radar) == (country, detects)


@pytest.mark.parametrize(
    ("lines", "config"),
    [
        ("ieee80211h=1\r\nvht_capab=[RXLDPC][VHT160]", RadarConfig(True, False, True)),
        (
            "ieee80211h=1\nieee80211h=0\nvht_capab=[VHT160-80PLUS80]",
            RadarConfig(False, False, False),
        ),
        ("#ieee80211h=1\nenable_background_radar=1 # on", RadarConfig(False, True, False)),
    ],
)
def test_the_config_is_read_as_hostapd_reads_it(tmp_path, lines, config):
    (tmp_path / "conf").write_text(f"interface=wlan0\n{lines}\n")
    assert configured_radar(0, "wlan0", tmp_path / "conf") == config
    assert configured_radar(0, "wlan1", tmp_path / "conf") is None
