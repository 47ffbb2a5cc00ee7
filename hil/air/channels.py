"""The spectrum of one simulation: a band and a width, with its blocks numbered for speed.

The simulated kernel allows channels 1-13 and every 5 GHz channel at full power. Radar channels
count as cleared, and no radar ever comes.
"""

from dataclasses import dataclass, field

import numpy as np

from apagent.core.guard.candidates import candidates
from apagent.core.readings import Abilities, ChannelRule, Dfs, Phase, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import CHANNELS, Band, Block, band_of, blocks_at, channel_mhz, overlap
from apagent.errors import UserError
from hil.air.site import FULL_POWER_DBM, Floats

RADAR_CHANNELS = range(52, 145)
_LIMIT_DBM = 20
_ABILITIES = Abilities(poll=True)
_MODES = {Band.GHZ_2_4: ("ht",), Band.GHZ_5: ("ht", "vht")}


@dataclass(frozen=True, eq=False)
class Channels:
    band: Band
    width_mhz: int
    rules: tuple[ChannelRule, ...]
    blocks: tuple[Block, ...]  # all at this width, and all at 20 MHz, which is what a look covers
    number: dict[Block, int]  # a block's place in `blocks`
    choices: tuple[int, ...]  # the agent's candidates, which the baselines share
    overlap: Floats  # between any two blocks
    _states: dict[tuple[int, int, int], RadioState] = field(default_factory=dict)

    def state(self, block: int, power_dbm: int, clients: int) -> RadioState:
        key = (block, power_dbm, clients)
        if key not in self._states:
            self._states[key] = _state(self.rules, self.blocks[block], power_dbm, clients)
        return self._states[key]

    def narrow(self, mhz: int) -> int:
        """The number of one 20 MHz channel."""
        return self.number[Block(mhz, 20, mhz)]

    def installed(self, mhz: int | None) -> int | None:
        """The block that an installed channel stands for, if this band and width have one."""
        if mhz is None or band_of(mhz) is not self.band:
            return None
        known = (self.number.get(block) for block in blocks_at(mhz, self.width_mhz))
        return next((number for number in known if number is not None), None)


def make_channels(band: Band, width_mhz: int, settings: Settings) -> Channels:
    allowed = [number for number in CHANNELS[band] if number != 14]
    rules = tuple(
        ChannelRule(
            channel_mhz(band, number),
            _LIMIT_DBM,
            dfs=Dfs.CLEARED if number in RADAR_CHANNELS else Dfs.NONE,
        )
        for number in allowed
    )
    wide = [block for rule in rules for block in blocks_at(rule.mhz, width_mhz)]
    if not wide:
        raise UserError(f"{band} GHz has no {width_mhz} MHz channels. Try --band 5.")
    for number in settings.channels or ():
        if not any(block.channel == number for block in wide):
            raise UserError(f"there is no channel {number} on {band} GHz at {width_mhz} MHz.")
    blocks = tuple(dict.fromkeys([*wide, *(Block(rule.mhz, 20, rule.mhz) for rule in rules)]))
    place = {block: at for at, block in enumerate(blocks)}
    first = next(b for b in wide if not settings.channels or b.channel == settings.channels[0])
    usable = candidates(_state(rules, first, FULL_POWER_DBM, 1), settings)
    if not usable:
        raise UserError("none of those channels is allowed. Radar channels need radar_channels.")
    shares = np.array([[overlap(one, other) for other in blocks] for one in blocks])
    return Channels(band, width_mhz, rules, blocks, place, tuple(place[b] for b in usable), shares)


def _state(
    rules: tuple[ChannelRule, ...], block: Block, power_dbm: int, clients: int
) -> RadioState:
    assert block.band is not None
    return RadioState(
        Phase.UP, block, power_dbm, clients, rules, _ABILITIES, _MODES[block.band], "simulated"
    )
