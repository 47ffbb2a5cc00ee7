"""Which blocks a radio may move to: the owner's list, cut to what the kernel allows."""

from collections.abc import Iterable

from apagent.core.readings import ChannelRule, Dfs, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import CHANNELS, Band, Block, band_of, blocks_at, channel_mhz

_USUAL_CHANNELS = {
    Band.GHZ_2_4: (1, 6, 11),
    Band.GHZ_5: CHANNELS[Band.GHZ_5],
    Band.GHZ_6: tuple(range(5, 230, 16)),  # the preferred scanning channels
}
_CHANNEL_14_MHZ = 2484
_CHANNEL_165_MHZ = 5825  # few clients know the channels above it
_LAST_INDOOR_5_GHZ_MHZ = 5320


def candidates(
    state: RadioState, settings: Settings, home: Block | None = None
) -> tuple[Block, ...]:
    """One block for each distinct span of spectrum, at the radio's present width.

    `home`, the owner's own block, is one of them unless the law or their list leaves it out.
    """
    here = state.block
    if here is None or here.band is None:
        return ()
    by_centre: dict[int, Block] = {}
    for channel in settings.channels or _USUAL_CHANNELS[here.band]:
        blocks = [
            block
            for block in blocks_at(channel_mhz(here.band, channel), here.width_mhz)
            if block.band is here.band and is_allowed(block, state, settings)
            if settings.radar_channels or not has_radar(block, state)
            if settings.channels or here.band is not Band.GHZ_5 or _widely_known(block)
        ]
        if not blocks:
            continue
        block = min(blocks, key=lambda block: _unlikeness(block, here))
        if block == here or (not settings.channels and block.centre_mhz == here.centre_mhz):
            by_centre[block.centre_mhz] = here
        else:
            by_centre.setdefault(block.centre_mhz, block)
    if (
        home is not None
        and (home.band, home.width_mhz) == (here.band, here.width_mhz)
        and (not settings.channels or home.channel in settings.channels)
        and is_allowed(home, state, settings)
        and by_centre.get(home.centre_mhz) != here
    ):
        by_centre[home.centre_mhz] = home
    return tuple(sorted(by_centre.values()))


def is_allowed(block: Block, state: RadioState, settings: Settings) -> bool:
    """Whether the law allows it: what the kernel enforces, and the indoor rule that it does not."""
    outdoor = state.outdoor if settings.outdoor is None else settings.outdoor
    if outdoor and any(map(_is_indoor_only, _rules_of(block, state))):
        return False
    return is_legal(block, state)


def is_legal(block: Block, state: RadioState) -> bool:
    """Whether the kernel lets this radio beacon there, at once or after a radar check."""
    rules = _rules_of(block, state)
    if len(rules) != len(block.parts_mhz):
        return False
    if block.primary_mhz == _CHANNEL_14_MHZ and state.modes:
        return False  # 802.11b only
    return not any(_forbids(rule, block, state.modes) for rule in rules)


def has_radar(block: Block, state: RadioState) -> bool:
    return any(rule.dfs is not Dfs.NONE for rule in _rules_of(block, state))


def needs_radar_check(block: Block, state: RadioState) -> bool:
    return any(rule.dfs is Dfs.NEEDS_CHECK for rule in _rules_of(block, state))


def power_limit_dbm(block: Block, state: RadioState) -> int | None:
    limits = (rule.max_power_dbm for rule in _rules_of(block, state))
    return min((limit for limit in limits if limit is not None), default=None)


def _rules_of(block: Block, state: RadioState) -> list[ChannelRule]:
    parts_mhz = block.parts_mhz
    return list({rule.mhz: rule for rule in state.rules if rule.mhz in parts_mhz}.values())


def _forbids(rule: ChannelRule, block: Block, modes: Iterable[str]) -> bool:
    width_mhz = block.width_mhz
    pair_offset = block.secondary_offset if rule.mhz == block.primary_mhz else 0
    if block.band is Band.GHZ_6:
        pair_offset = 0  # the kernel ignores the HT40 flags there
    return (
        rule.disabled
        or rule.dfs is Dfs.BARRED
        or (rule.no_ir and rule.dfs is Dfs.NONE)
        or rule.no_20mhz
        or (rule.no_ht40_plus and pair_offset == 1)
        or (rule.no_ht40_minus and pair_offset == -1)
        or (rule.no_80mhz and width_mhz >= 80)
        or (rule.no_160mhz and width_mhz >= 160)
        or (rule.no_320mhz and width_mhz >= 320)
        or (rule.no_he and "he" in modes)
        or (rule.no_eht and "eht" in modes)
    )


def _is_indoor_only(rule: ChannelRule) -> bool:
    """Where the kernel does not say, the channels that are so in most countries."""
    if rule.no_outdoor is not None:
        return rule.no_outdoor
    band = band_of(rule.mhz)
    return band is Band.GHZ_6 or (band is Band.GHZ_5 and rule.mhz <= _LAST_INDOOR_5_GHZ_MHZ)


def _widely_known(block: Block) -> bool:
    return block.parts_mhz[-1] <= _CHANNEL_165_MHZ


def _unlikeness(block: Block, here: Block) -> tuple[bool, bool]:
    """Where a primary has two blocks, prefer the grid and the direction that the owner chose."""
    off_grid = (block.centre_mhz - here.centre_mhz) % here.width_mhz != 0
    return block.secondary_offset != here.secondary_offset, off_grid
