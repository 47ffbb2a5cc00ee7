import re
from dataclasses import replace

import pytest

from apagent.config import load_config
from apagent.config.paste import country_lines, setting_lines, width_lines
from apagent.core.spectrum import Block

RADAR = {"radar_channels": "true", "limits.restart_hours": "03:00-05:00"}


def pasted(text, lines):
    """Does to a YAML file what the comments say."""
    slots = [[line] for line in [*text.splitlines(), ""]]
    for line in lines:
        if line.startswith("# In"):
            number = re.search(r"line (\d+):$", line)
            slot = slots[int(number[1]) - 1 if number else -1]
            if "in place of" in line:
                slot.clear()
        else:
            slot.append(line)
    return "\n".join(line for slot in slots for line in slot)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "radar_channels: false\nlimits:\n    switches_per_day: 4\npolicy: cfl",
        "Radar-Channels:\nlimits:\npolicy: cfl",
        "limits:\n  restart_hours: []\nradios: [wlan0, wlan1]",
        "radios:\n- interface: wlan0\n- interface: wlan1\n  radar_channels: no",
        "radar_channels: no\nradios:\n  - policy: cfl\n    interface: wlan1\n  - interface: wlan0",
        "radios:\n  - interface: wlan1\n    limits:\n      quiet_hours: 9-17",
    ],
)
def test_pasted_yaml_sets_those_keys_and_no_others(etc, text):
    (etc / "apagent.yaml").write_text(text)
    config = load_config()
    (etc / "apagent.yaml").write_text(pasted(text, setting_lines(config, ["wlan1"], RADAR)))
    before = config.settings_for(["wlan1"])
    limits = replace(before.limits, restart_hours=((180, 300),))
    assert load_config().settings_for(["wlan1"]) == replace(
        before, radar_channels=True, limits=limits
    )


@pytest.mark.parametrize(
    ("text", "section"),
    [
        ("config apagent main", "apagent.main"),
        ("config apagent\nlist radios wlan1", "'apagent.@apagent[0]"),
        ("config apagent\nlist radios a\nconfig radio b\nconfig radio wlan1", "'apagent.@radio[1]"),
    ],
)
def test_uci_commands_address_the_section_that_counts(etc, text, section):
    (etc / "apagent").write_text(text)
    quote = "'" * section.startswith("'")
    assert setting_lines(load_config(), ["wlan1"], RADAR) == [
        f"uci -c {etc} set {section}.radar_channels{quote}='1'",
        f"uci -c {etc} set {section}.limits_restart_hours{quote}='03:00-05:00'",
        f"uci -c {etc} commit apagent",
        "service apagent reload",
    ]


def test_uci_commands_clear_what_is_in_the_way(etc):
    (etc / "apagent").touch()
    (etc / "wireless").write_text("config wifi-device radio1\noption acs_exclude_dfs 1")
    lines = setting_lines(load_config(), ["phy1-ap0"], RADAR)
    assert lines[0].endswith("set apagent.main='apagent'")
    assert lines[-3:-1] == ["uci delete wireless.radio1.acs_exclude_dfs", "uci commit wireless"]


def test_country_and_width_go_to_the_wifi_device_on_openwrt(etc):
    (etc / "wireless").write_text("config wifi-device radio0\noption phy phy1")
    config, names = load_config(), ["phy1-ap0"]
    assert "uci set wireless.radio0.country='XX'" in country_lines(config, names)
    assert width_lines(config, names, Block(5200, 80, 5210), ("ht", "vht", "he"))[:3] == [
        "uci set wireless.radio0.channel='40'",
        "uci set wireless.radio0.htmode='HE80'",
        "uci commit wireless",
    ]


@pytest.mark.parametrize(
    ("block", "modes", "expected"),
    [
        (Block(2437, 40, 2447), ("ht",), "channel=6 ht_capab=[HT40+]"),
        (
            Block(5200, 80, 5210),
            ("ht", "vht"),
            "channel=40 ht_capab=[HT40-] vht_oper_chwidth=1 vht_oper_centr_freq_seg0_idx=42",
        ),
        (
            Block(5975, 320, 6105),
            ("he", "eht"),
            "channel=5 op_class=137 he_oper_chwidth=2 he_oper_centr_freq_seg0_idx=15 "
            "eht_oper_chwidth=9 eht_oper_centr_freq_seg0_idx=31",
        ),
    ],
)
def test_elsewhere_they_are_lines_of_hostapd(etc, block, modes, expected):
    lines = width_lines(load_config(), ["wlan0"], block, modes)
    assert [line for line in lines if not line.startswith("#")] == expected.split()
    assert "country_code=XX" in country_lines(load_config(), ["wlan0"])
