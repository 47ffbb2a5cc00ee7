"""The spectrum of one simulation: a band and a width, with its blocks numbered for speed.

With no region, the simulated kernel allows channels 1-13 and every 5 GHz channel at full power.
Radar channels then count as cleared, and no radar ever comes.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from apagent.core.guard.candidates import candidates
from apagent.core.readings import Abilities, ChannelRule, Dfs, Phase, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import (
    CHANNELS,
    WIDTHS_MHZ,
    Band,
    Block,
    band_of,
    blocks_at,
    channel_mhz,
    overlap,
)
from apagent.errors import UserError
from hil.air.regions import Region
from hil.air.site import FULL_POWER_DBM, Floats

RADAR_CHANNELS = range(52, 145)
_LIMIT_DBM = 20
_CHANNEL_165_MHZ = 5825
_MODES = {Band.GHZ_2_4: ("ht",), Band.GHZ_5: ("ht", "vht")}


@dataclass(frozen=True, eq=False)
class Channels:
    band: Band
    width_mhz: int  # the owner's
    region: Region | None
    rules: tuple[ChannelRule, ...]  # at boot
    abilities: Abilities
    # All at this width, all at 20 MHz, which is what a look covers, and any that it may narrow to.
    blocks: tuple[Block, ...]
    number: dict[Block, int]  # a block's place in `blocks`
    legal: frozenset[int]  # where an AP may beacon, at once or after a radar check
    choices: tuple[int, ...]  # the agent's candidates, which the baselines share
    overlap: Floats  # between any two blocks
    sensed: Floats  # how much of the second block's airtime a survey on the first one counts
    _states: dict[tuple[int, int, int], RadioState] = field(default_factory=dict)

    def state(self, block: int, power_dbm: int, clients: int) -> RadioState:
        key = (block, power_dbm, clients)
        if key not in self._states:
            state = _state(self.rules, self.blocks[block], self.abilities, self.region)
            self._states[key] = replace(state, power_dbm=power_dbm, clients=clients)
        return self._states[key]

    def narrow(self, mhz: int) -> int:
        """The number of one 20 MHz channel."""
        return self.number[Block(mhz, 20, mhz)]

    def installed(self, mhz: int | None) -> int | None:
        """The block that an installed channel stands for, if this band and width have one."""
        if mhz is None or band_of(mhz) is not self.band:
            return None
        known = (self.number.get(block) for block in blocks_at(mhz, self.width_mhz))
        return next((number for number in known if number in self.legal), None)

    def rules_of(self, block: int) -> list[ChannelRule]:
        parts_mhz = self.blocks[block].parts_mhz
        return [rule for rule in self.rules if rule.mhz in parts_mhz]


def make_channels(
    band: Band,
    width_mhz: int,
    settings: Settings,
    region: Region | None = None,
    background_radar: bool = False,
) -> Channels:
    rules = tuple(_rule(band, number, region) for number in CHANNELS[band] if number != 14)
    wide = [block for rule in rules for block in blocks_at(rule.mhz, width_mhz)]
    if not wide:
        raise UserError(f"{band} GHz has no {width_mhz} MHz channels. Try --band 5.")
    narrows = region is not None or (settings.min_width_mhz or width_mhz) < width_mhz
    widths_mhz = [each for each in WIDTHS_MHZ if each < width_mhz] if narrows else [20]
    narrower = [b for each in widths_mhz for rule in rules for b in blocks_at(rule.mhz, each)]
    blocks = tuple(dict.fromkeys([*wide, *narrower]))
    place = {block: at for at, block in enumerate(blocks)}
    closed_mhz = {rule.mhz for rule in rules if rule.disabled or rule.no_ir}
    legal = [
        block
        for block in blocks
        if closed_mhz.isdisjoint(block.parts_mhz) and (narrows or block.width_mhz == width_mhz)
    ]
    abilities = Abilities(
        poll=True,
        width=narrows,
        radar_check=region is None or region.can_check,
        background_radar_check=background_radar,
    )
    usable = _choices([b for b in wide if b in legal], band, width_mhz, rules, settings, region)
    shares = sensed = np.array([[overlap(one, other) for other in blocks] for one in blocks])
    if narrows:  # a chip counts busy time on its primary channel only
        sensed = shares[[place[Block(b.primary_mhz, 20, b.primary_mhz)] for b in blocks]]
    return Channels(
        band,
        width_mhz,
        region,
        rules,
        abilities,
        blocks,
        place,
        frozenset(place[block] for block in legal),
        tuple(place[block] for block in usable),
        shares,
        sensed,
    )


def _rule(band: Band, channel: int, region: Region | None) -> ChannelRule:
    if region is not None:
        return region.rule(band, channel)
    dfs = Dfs.CLEARED if channel in RADAR_CHANNELS else Dfs.NONE
    return ChannelRule(channel_mhz(band, channel), _LIMIT_DBM, dfs=dfs)


def _choices(
    legal: list[Block],
    band: Band,
    width_mhz: int,
    rules: tuple[ChannelRule, ...],
    settings: Settings,
    region: Region | None,
) -> list[Block]:
    """One block for each span at the owner's width."""
    where = f"on {band} GHz at {width_mhz} MHz" + (" in this region" if region else "")
    for number in settings.channels or ():
        if not any(block.channel == number for block in legal):
            raise UserError(f"there is no channel {number} {where}.")
    if not legal:
        raise UserError(f"there is no channel {where}. Choose a narrower --width.")
    first = next(b for b in legal if not settings.channels or b.channel == settings.channels[0])
    if region and band is Band.GHZ_5 and not settings.channels:
        # hostapd shuns neither the weather channels nor those with little power.
        known = (block.channel for block in legal if block.parts_mhz[-1] <= _CHANNEL_165_MHZ)
        settings = replace(settings, channels=tuple(known))
    spans: dict[int, Block] = {}
    for block in candidates(_state(rules, first, Abilities(poll=True), region), settings):
        if block in legal:
            spans.setdefault(block.centre_mhz, block)
    if not spans:
        raise UserError("none of those channels is allowed. Radar channels need radar_channels.")
    return list(spans.values())


def _state(
    rules: tuple[ChannelRule, ...], block: Block, abilities: Abilities, region: Region | None
) -> RadioState:
    assert block.band is not None
    return RadioState(
        Phase.UP,
        block,
        FULL_POWER_DBM,
        1,
        rules,
        abilities,
        _MODES[block.band],
        "simulated",
        radar_checks_lapse=region.checks_lapse if region else None,
        country=region.country if region else None,
    )
