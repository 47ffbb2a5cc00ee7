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
_WEATHER_RADAR_MHZ = range(5600, 5650, 20)  # channels 120 to 128, in Europe
RADAR_CHECK_S, _WEATHER_CHECK_S = 60, 600
NO_COUNTRY = "00"


def candidates(
    state: RadioState, settings: Settings, home: Block | None = None, width_mhz: int | None = None
) -> tuple[Block, ...]:
    """One block for each distinct span of spectrum, at the radio's present width or the given one.

    `home`, the owner's own block, is one of them unless the law or their list leaves it out.
    """
    here = state.block
    if here is None or here.band is None:
        return ()
    width_mhz = width_mhz or here.width_mhz
    may_keep_primary = not settings.channels and settings.permits(here.channel)
    by_centre: dict[int, Block] = {}
    for channel in settings.channels or _USUAL_CHANNELS[here.band]:
        blocks = [
            block
            for block in blocks_at(channel_mhz(here.band, channel), width_mhz)
            if block.band is here.band and is_permitted(block, state, settings)
        ]
        if not blocks:
            continue
        block = min(blocks, key=lambda block: _unlikeness(block, here))
        if block == here or (may_keep_primary and _same_span(block, here)):
            by_centre[block.centre_mhz] = here
        else:
            by_centre.setdefault(block.centre_mhz, block)
    if (
        home is not None
        and (home.band, home.width_mhz) == (here.band, width_mhz)
        and (not settings.channels or home.channel in settings.channels)
        and settings.permits(home.channel)
        and is_allowed(home, state, settings)
        and by_centre.get(home.centre_mhz) != here
    ):
        by_centre[home.centre_mhz] = home
    return tuple(sorted(by_centre.values()))


def every_block(band: Band, width_mhz: int, channels: Iterable[int] = ()) -> list[Block]:
    """With each of these primary channels, or of the band's usual ones."""
    mhzs = (channel_mhz(band, channel) for channel in channels or _USUAL_CHANNELS[band])
    return [block for mhz in mhzs for block in blocks_at(mhz, width_mhz) if block.band is band]


def is_permitted(block: Block, state: RadioState, settings: Settings) -> bool:
    """Whether the law and the owner's settings allow a block whose primary channel they allow."""
    if not (settings.permits(block.channel) and is_allowed(block, state, settings)):
        return False
    if has_radar(block, state) and not (settings.radar_channels and can_check_for_radar(state)):
        return False
    if settings.channels or block.band is not Band.GHZ_5:
        return True
    return _widely_known(block) and radar_check_s(block, state) < _WEATHER_CHECK_S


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


def is_barred_by_radar(block: Block, state: RadioState) -> bool:
    return any(rule.dfs is Dfs.BARRED for rule in _rules_of(block, state))


def can_set_width(block: Block, state: RadioState) -> bool:
    """Widening on 2.4 GHz takes a scan for neighbours, which an announced switch would skip."""
    return state.abilities.width and block.band is not Band.GHZ_2_4


def can_check_for_radar(state: RadioState) -> bool:
    return state.abilities.radar_check and state.country != NO_COUNTRY


def radar_check_s(block: Block, state: RadioState) -> int:
    """How long the radio would listen before it may use the block; 0 if it is ready."""
    unchecked = [rule for rule in _rules_of(block, state) if rule.dfs is Dfs.NEEDS_CHECK]
    times_s = [rule.radar_check_s or RADAR_CHECK_S for rule in unchecked]
    # The kernel often names 60 s for these too, while firmware takes the ten minutes.
    if not state.radar_checks_lapse and any(rule.mhz in _WEATHER_RADAR_MHZ for rule in unchecked):
        times_s.append(_WEATHER_CHECK_S)
    return max(times_s, default=0)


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


def _same_span(block: Block, other: Block) -> bool:
    return (block.centre_mhz, block.width_mhz) == (other.centre_mhz, other.width_mhz)


def _widely_known(block: Block) -> bool:
    return block.parts_mhz[-1] <= _CHANNEL_165_MHZ


def _unlikeness(block: Block, here: Block) -> tuple[bool, bool]:
    """Where a primary has two blocks, prefer the grid and the direction that the owner chose."""
    off_grid = (block.centre_mhz - here.centre_mhz) % here.width_mhz != 0
    return block.secondary_offset != here.secondary_offset, off_grid
