"""One wiphy that serves several bands, and multi-link (MLO) interfaces."""

import struct
from dataclasses import replace

import pytest

from apagent.radio.driver import Interface, Link, Role
from apagent.radio.iw_phy_text import parse_phy
from apagent.radio.iw_text import parse_interfaces
from apagent.radio.netlink import pack
from apagent.radio.nl80211_replies import read_interface, read_phy
from apagent.radio.protocol import RadioError
from tests.radio.fakes import SIX, Router

LINKS = (Link("02:00:00:00:09:01", 2412), Link("02:00:00:00:09:02", 5180))
UPLINK = Interface("sta0", 9, 0, Role.PEER, has_ssid=True, links=LINKS)


def test_a_radio_that_hostapd_names_as_a_part_sets_only_its_own_power(start_hostapd):
    router = Router(start_hostapd("phy0.0-ap0", phy="phy0.0"), "phy0.0")
    assert router.radio.set_power(14) == 14 and not router.driver.set_whole_wiphy


@pytest.mark.parametrize(
    "other",
    [
        Interface("mld0", 9, 0, Role.AP, has_ssid=True, links=LINKS[1:]),
        Interface("mld0", 9, 0, Role.AP, has_ssid=True),  # as an old iw shows it
        Interface("wlan1", 9, 0, Role.AP),  # still in its radar check
        Interface("mesh0", 9, 0, Role.PEER, mhz=5180),
        replace(UPLINK, links=LINKS[1:]),
    ],
)
def test_power_spares_whatever_else_is_on_the_wiphy(router, other):
    router.driver.others = [other]
    assert router.radio.set_power(14) == 14 and not router.driver.set_whole_wiphy


def test_power_spares_radios_that_are_not_in_use_yet(router):
    router.driver.offers = replace(router.driver.offers, several_radios=True)
    assert router.radio.set_power(14) == 14 and not router.driver.set_whole_wiphy


@pytest.mark.parametrize("links", [LINKS, ()])
def test_a_multi_link_second_network_keeps_the_power_as_it_is(router, links):
    router.hostapd.networks, router.hostapd.extra = ["wlan0", "mld0"], "ieee80211be=1"
    router.driver.others = [Interface("mld0", 9, 0, Role.AP, has_ssid=True, links=links)]
    assert not router.radio.state().abilities.power
    with pytest.raises(RadioError, match="left alone"):
        router.radio.set_power(14)


@pytest.mark.parametrize(
    "other",
    [
        UPLINK,
        replace(UPLINK, links=()),
        replace(UPLINK, links=(), mhz=2412),
        replace(UPLINK, role=Role.AP),
    ],
)
def test_a_radio_that_shares_its_channel_is_left_alone(router, other):
    router.driver.others = [other]
    state = router.radio.state()
    assert state.block is None and not state.abilities.power
    radio = router.radio
    for change, value in ((radio.switch, SIX), (radio.restart, SIX), (radio.set_power, 14)):
        with pytest.raises(RadioError):
            change(value)
    assert (router.hostapd.mhz, router.driver.power_dbm) == (2412, 20)


def test_power_lowered_before_an_uplink_came_can_be_given_back(router):
    router.radio.set_power(14)
    router.driver.others = [UPLINK]
    assert router.radio.set_power(20) == 20


def test_an_uplink_that_is_not_connected_holds_nothing_up(router):
    router.driver.others = [Interface("sta0", 9, 0, Role.PEER)]
    router.radio.switch(SIX)
    assert router.radio.state().block == SIX


def test_a_reported_multi_link_uplink(router, shared_data):
    router.driver.others = parse_interfaces(
        (shared_data / "misread/dev_mlo_uplink.txt").read_text()
    )
    assert router.radio.state().block is not None
    router.hostapd.mhz = 5180
    state = router.radio.state()
    assert state.block is None and not state.abilities.power


def test_both_back_ends_read_the_links():
    text = "Interface sta0\ntype managed\nMLD with links:\n"
    nested = b""
    for at, link in enumerate(LINKS):
        text += f" - link ID  {at} link addr {link.address}\n   channel 1 ({link.mhz} MHz)\n"
        address = bytes.fromhex(link.address.replace(":", ""))
        nested += pack(at + 1, pack(6, address) + pack(38, struct.pack("I", link.mhz)))
    for read in (*parse_interfaces(text), read_interface(pack(4, b"sta0\0") + pack(312, nested))):
        assert (read.links, read.mhz) == (LINKS, None)


@pytest.mark.parametrize("radios", [1, 3])
def test_both_back_ends_count_the_radios(radios):
    text = "Supported wiphy radios:\n" + "".join(f"\t* Idx {at}:\n" for at in range(radios))
    payload = pack(331, b"".join(pack(at, b"") for at in range(radios)))
    assert parse_phy(text).several_radios is read_phy([payload]).several_radios is (radios > 1)
