import pytest
from hypothesis import given
from hypothesis import strategies as st

from apagent.core.spectrum import Block
from apagent.radio.status import (
    announcement_beacons,
    channel_settings,
    parse_status,
    switch_command,
)

VHT80 = (
    "freq=5180 secondary_channel=1 ieee80211n=1 ieee80211ac=1 "
    "vht_oper_chwidth=1 vht_oper_centr_freq_seg0_idx=42"
)
EHT320 = (
    "freq=5975 secondary_channel=-1 ieee80211ax=1 ieee80211be=1 he_oper_chwidth=2 "
    "he_oper_centr_freq_seg0_idx=15 eht_oper_chwidth=9 eht_oper_centr_freq_seg0_idx=31"
)


def status(fields):
    return parse_status("\n".join(["state=ENABLED", *fields.split()]))


def test_a_real_status_with_width_0_and_a_secondary_channel_is_40_mhz(shared_data):
    read = parse_status((shared_data / "hostapd/status_vht40_dfs_ch52.txt").read_text())
    assert (read.block, read.modes) == (Block(5260, 40, 5270), ("ht", "vht"))
    assert [(bss.interface, bss.clients) for bss in read.networks] == [("wlan0", 5)]


def test_a_real_status_with_two_networks(shared_data):
    read = parse_status((shared_data / "hostapd/status_multi_bss_trimmed.txt").read_text())
    assert (read.phy, read.mhz, read.modes) == ("phy1", 5180, ("he",))
    assert [bss.clients for bss in read.networks] == [0, 1]


@pytest.mark.parametrize(
    ("fields", "block"),
    [
        ("freq=2437", Block(2437, 20, 2437)),
        ("freq=2437 secondary_channel=-1 ieee80211n=1", Block(2437, 40, 2427)),
        ("freq=2412 ieee80211ax=1 he_oper_chwidth=1", Block(2412, 20, 2412)),
        (VHT80, Block(5180, 80, 5210)),
        (VHT80.replace("chwidth=1", "chwidth=3"), None),
        ("freq=5975 ieee80211ax=1 he_oper_centr_freq_seg0_idx=3", Block(5975, 40, 5965)),
        (EHT320, Block(5975, 320, 6105)),
        ("freq=60480", None),
    ],
)
def test_the_block(fields, block):
    assert status(fields).block == block


@pytest.mark.parametrize(
    ("fields", "target", "words"),
    [
        ("freq=2412", Block(2437, 20, 2437), "2437 center_freq1=2437 bandwidth=20"),
        (
            VHT80,
            Block(5765, 80, 5775),
            "5765 sec_channel_offset=-1 center_freq1=5775 bandwidth=80 ht vht",
        ),
        (
            EHT320,
            Block(6275, 320, 6425),
            "6275 sec_channel_offset=1 center_freq1=6425 bandwidth=320 he eht",
        ),
    ],
)
def test_a_switch_names_the_width_and_every_mode(fields, target, words):
    assert switch_command(status(fields), target) == f"CHAN_SWITCH 10 {words}"


def test_a_restart_at_320_mhz_gives_he_its_half():
    assert set(channel_settings(status(EHT320), Block(6275, 320, 6425))) >= {
        "SET channel 65",
        "SET op_class 137",
        "SET he_oper_centr_freq_seg0_idx 79",
        "SET eht_oper_centr_freq_seg0_idx 95",
    }


@pytest.mark.parametrize(
    ("fields", "beacons"), [("dtim_period=10", 21), ("dtim_period=255", 48), ("beacon_int=9000", 2)]
)
def test_the_announcement_lets_sleeping_clients_wake_but_stays_short(fields, beacons):
    assert announcement_beacons(status(fields)) == beacons


KEYS = [field.split("=")[0] for field in f"{VHT80} {EHT320} beacon_int dtim_period".split()]


@given(
    st.dictionaries(
        st.sampled_from(KEYS), st.integers(-9, 7200) | st.text("0x-_ 9\u00b2", max_size=20)
    )
)
def test_any_status_gives_a_count_that_fits_a_byte(fields):
    read = parse_status("state=ENABLED\n" + "\n".join(f"{k}={v}" for k, v in fields.items()))
    assert 2 <= announcement_beacons(read) <= 255
    assert read.block is None or read.mhz in read.block.parts_mhz
