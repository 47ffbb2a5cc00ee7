from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apagent.core.guard.candidates import candidates
from apagent.core.readings import ChannelRule, Dfs
from apagent.core.settings import Settings
from apagent.core.spectrum import (
    CHANNELS,
    WIDTHS_MHZ,
    Band,
    Block,
    blocks_at,
    channel_mhz,
    channel_number,
    overlap,
)
from tests.core.fakes import RULES, block, state

SIX_GHZ = tuple(ChannelRule(channel_mhz(Band.GHZ_6, n), 23) for n in CHANNELS[Band.GHZ_6])
FLAGS = ("disabled", "no_ir", "no_20mhz", "no_ht40_minus", "no_ht40_plus", "no_80mhz")
FLAGS += ("no_160mhz", "no_320mhz", "no_he", "no_eht")


def channels(here, rules=RULES, **settings):
    return [found.channel for found in candidates(state(here, rules), Settings(**settings))]


def test_numbers_and_frequencies_agree():
    for band, numbers in CHANNELS.items():
        assert [channel_number(channel_mhz(band, n)) for n in numbers] == list(numbers)


@pytest.mark.parametrize(
    ("mhz", "width_mhz", "centres_and_offsets"),
    [
        (2412, 40, [(2422, 1)]),
        (2437, 40, [(2447, 1), (2427, -1)]),
        (2484, 40, []),
        (2437, 80, []),
        (5200, 80, [(5210, -1)]),
        (5220, 160, [(5250, 1)]),
        (5745, 80, [(5775, 1)]),
        (5720, 160, []),
        (5210, 20, []),
        (5955, 320, [(6105, 1)]),
        (6135, 320, [(6105, -1), (6265, -1)]),
        (5935, 40, []),
        (58320, 20, []),
    ],
)
def test_blocks(mhz, width_mhz, centres_and_offsets):
    found = blocks_at(mhz, width_mhz)
    assert [(b.centre_mhz, b.secondary_offset) for b in found] == centres_and_offsets


def test_overlap():
    assert [overlap(block(1), block(n)) for n in (1, 2, 4, 5, 6)] == [1, 0.75, 0.25, 0, 0]
    assert overlap(block(36, 80), block(48)) == overlap(block(48), block(36, 80)) == 1
    assert overlap(block(36, 80), block(52, 80)) == 0


def test_usual_candidates():
    assert channels(block(3)) == [1, 6, 11]
    assert channels(block(36)) == [36, 40, 44, 48, 149, 153, 157, 161, 165]
    assert channels(block(44, 80)) == [44, 149]
    assert channels(block(36, 160)) == []
    assert channels(block(36, 160), radar_channels=True) == [36]  # 100 has weather radar
    assert channels(block(36, 160), radar_channels=True, channels=(36, 100)) == [36, 100]
    assert channels(block(5, 80, Band.GHZ_6), SIX_GHZ) == list(range(5, 214, 16))


def test_the_owners_list_is_cut_to_what_is_allowed():
    assert channels(block(1), channels=(1, 5, 13, 36)) == [1, 5]
    assert channels(block(36, 80), channels=(36, 40, 52, 157)) == [36, 157]


@st.composite
def radios(draw):
    band = draw(st.sampled_from(list(Band)))
    numbers = CHANNELS[band]
    rules = {channel_mhz(band, n): ChannelRule(channel_mhz(band, n), 20) for n in numbers}
    for mhz in draw(st.lists(st.sampled_from(sorted(rules)), max_size=12, unique=True)):
        harm = draw(st.sampled_from([*FLAGS, *Dfs, "absent"]))
        if harm == "absent":
            del rules[mhz]
        else:
            rules[mhz] = replace(rules[mhz], **{harm: True} if harm in FLAGS else {"dfs": harm})
    layouts = [b for n in numbers for w in WIDTHS_MHZ for b in blocks_at(channel_mhz(band, n), w)]
    settings = Settings(
        channels=draw(st.none() | st.lists(st.sampled_from([*numbers, 0, 250])).map(tuple)),
        radar_channels=draw(st.booleans()),
    )
    modes = draw(st.sampled_from([("ht",), ("ht", "he"), ("he", "eht")]))
    return state(draw(st.sampled_from(layouts)), tuple(rules.values()), modes=modes), settings


def assert_allowed(found: Block, now, settings):
    """The kernel's rules and the owner's, written out apart from the code under test."""
    rules = {rule.mhz: rule for rule in now.rules}
    assert (found.band, found.width_mhz) == (now.block.band, now.block.width_mhz)
    assert found in blocks_at(found.primary_mhz, found.width_mhz)
    assert not settings.channels or found.channel in settings.channels
    low_mhz = found.centre_mhz - found.width_mhz // 2
    for mhz in range(low_mhz + 10, low_mhz + found.width_mhz, 20):
        rule = rules[mhz]
        assert not (rule.disabled or rule.no_20mhz or rule.dfs is Dfs.BARRED)
        assert rule.dfs is Dfs.NONE or settings.radar_channels
        assert not rule.no_ir or rule.dfs is not Dfs.NONE
        assert not any(getattr(rule, f"no_{w}mhz") for w in (80, 160, 320) if w <= found.width_mhz)
        assert not any(getattr(rule, f"no_{mode}", False) for mode in now.modes)
    if found.width_mhz == 40 and found.band is not Band.GHZ_6:
        primary = rules[found.primary_mhz]
        assert not (primary.no_ht40_plus and found.centre_mhz > primary.mhz)
        assert not (primary.no_ht40_minus and found.centre_mhz < primary.mhz)


@given(radios())
def test_no_illegal_setting_is_ever_a_candidate(radio):
    now, settings = radio
    for found in candidates(now, settings):
        assert_allowed(found, now, settings)
