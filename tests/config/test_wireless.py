import re
from dataclasses import replace

import pytest

from apagent.config import load_config
from apagent.core.guard.options import Options
from apagent.errors import UserError
from tests.core.fakes import RULES, block, state

PCI = "1e140000.pcie/pci0000:00/0000:00:01.0"


@pytest.fixture
def load(etc):
    def call(wireless, own=""):
        (etc / "wireless").write_text(wireless)
        (etc / "apagent").write_text(f"config apagent main\n{own}")
        return load_config()

    return call


@pytest.fixture
def sysfs(etc):
    """phy0 and phy1 share a card, and wl2 has its own."""
    for index, (wiphy, path) in enumerate([("phy0", PCI), ("phy1", PCI), ("wl2", "soc/wmac")]):
        folder = etc / "sys/devices/platform" / path / "ieee80211" / wiphy
        folder.mkdir(parents=True)
        (folder / "index").write_text(f"{index}\n")
        (folder / "macaddress").write_text(f"02:00:00:00:00:a{index}\n")
        (folder / "device").symlink_to("../..")
        for link in (f"ieee80211/{wiphy}", f"net/net{index}/phy80211"):
            (etc / "sys/class" / link).parent.mkdir(parents=True, exist_ok=True)
            (etc / "sys/class" / link).symlink_to(folder)


def devices(*options):
    return "".join(f"config wifi-device radio{n}\n{text}\n" for n, text in enumerate(options))


def device_names(config, *radios):
    return [(device := config.wifi_device(names.split())) and device.name for names in radios]


@pytest.mark.usefixtures("sysfs")
@pytest.mark.parametrize(
    "options",
    [
        ("option path platform/soc/wmac", f"option path {PCI}", f"option path {PCI}+1"),
        ("option phy wl2", "option phy phy0", "option phy phy1"),
        tuple(f"option macaddr 02:00:00:00:00:A{index}" for index in (2, 0, 1)),
    ],
)
def test_a_device_is_known_by_its_hardware_and_not_its_number(load, options):
    config = load(devices(*options))
    assert device_names(config, "net0", "net1", "net2") == ["radio1", "radio2", "radio0"]
    assert device_names(config, "wlan0 wl2") == ["radio0"]  # while its interface is away


@pytest.mark.usefixtures("sysfs")
def test_a_device_of_other_hardware_or_switched_off_is_not_taken(load):
    config = load(devices("option phy wl2", "option phy phy1\noption disabled 1"))
    assert device_names(config, "net0 phy0", "net1 phy1") == [None, None]


def test_the_radios_of_one_wiphy(load):
    config = load(devices("option phy phy0\noption radio 1", "option phy phy0\noption radio 0"))
    radios = ("phy0.0-ap0", "ap-mld0 ap-mld0_link1 phy0.1.link1")
    assert device_names(config, *radios) == ["radio1", "radio0"]


def test_without_sysfs_the_names_decide(load):
    config = load(devices("", "") + "config wifi-iface\noption device radio1\noption ifname guest")
    assert device_names(config, "guest phy0", "phy1-ap0", "wlan0") == ["radio1", "radio1", "radio0"]


def test_an_entry_may_name_the_device(load):
    config = load(devices("", ""), "config radio radio1\noption policy cfl")
    assert config.settings_for(["phy1-ap0"]).policy == "cfl"
    assert config.settings_for(["phy0-ap0"]) is None


def test_acs_exclude_dfs_only_ever_takes_radar_channels_away(load):
    wireless = devices("option acs_exclude_dfs 1", "option acs_exclude_dfs 0")
    for own, expected in (("1", [False, True]), ("0", [False, False])):
        config = load(wireless, f"option radar_channels {own}")
        assert [config.settings_for([n]).radar_channels for n in ("phy0", "phy1")] == expected
    assert config.notes()[1].endswith("wireless allows radio0 no radar channels.")


@pytest.mark.parametrize(
    ("lines", "channels"),
    [
        ("list channels 11\nlist channels '1'", (1, 11)),
        ("option channels '1-3 11'", (1, 2, 3, 11)),
        ("list channels '1 - 2, 6'", (1, 2, 6)),
        ("option channels auto", None),
    ],
)
def test_channels_as_people_list_them(load, lines, channels):
    assert load(devices(lines)).wifi_devices[0].channels == channels


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("option channels 48-36", "line 2: channels: expected a channel or a range"),
        ("option channels 5180", "line 2: channels: expected a channel or a range"),
        ("option acs_exclude_dfs maybe", "line 2: acs_exclude_dfs: expected true or false"),
        ("option key my secret", "line 2: not valid UCI: too many words"),
    ],
)
def test_a_fault_names_the_line_and_no_passphrase(load, lines, message):
    with pytest.raises(UserError, match=re.escape(f"wireless, {message}")) as caught:
        load(devices(lines))
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(
    ("listed", "own", "here", "choices"),
    [
        ("1-11", "", block(1), [1, 6, 11]),
        ("4-13", "", block(1), [6, 11]),
        ("1-6", "option channels '1 5 9'", block(1), [1, 5]),
        ("11", "option channels '1 6'", block(1), []),
        ("44 100-165", "", block(36, 80), [44, 149]),
    ],
)
def test_the_list_only_narrows(load, listed, own, here, choices):
    settings = load(devices(f"option channels '{listed}'"), own).settings_for(["phy0"])
    options = Options(state(here), settings, here)
    assert [found.channel for found in options.candidates] == choices
    assert {found.channel for found in options.blocks} <= set(settings.permitted_channels)


def test_the_list_does_not_lift_the_rule_on_reach(load):
    rules = tuple(replace(rule, max_power_dbm=13 if rule.mhz > 5730 else 23) for rule in RULES)
    for own, is_too_weak in (("", True), ("option channels '36 149'", False)):
        settings = load(devices("option channels 36-165"), own).settings_for(["phy0"])
        options = Options(state(block(36, 80), rules), settings)
        assert options.too_weak(block(149, 80), 17) == is_too_weak
