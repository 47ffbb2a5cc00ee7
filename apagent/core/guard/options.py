"""What a radio's state leaves open, worked out once for each state rather than each round."""

from apagent.core.guard.candidates import (
    can_check_for_radar,
    can_set_width,
    candidates,
    every_block,
    has_radar,
    is_allowed,
    is_legal,
    is_permitted,
    needs_radar_check,
    power_limit_dbm,
    radar_check_s,
)
from apagent.core.readings import RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import WIDTHS_MHZ, Band, Block


class Options:
    def __init__(self, state: RadioState, settings: Settings, home: Block | None = None) -> None:
        """`home` sets the greatest width."""
        here = state.block
        assert here is not None
        self.state = state
        self.home = home
        self.on_radar_channel = has_radar(here, state)
        # Only Europe's rules let a radio leave a radar channel for a scan.
        must_stay = self.on_radar_channel and state.radar_checks_lapse is not False
        self.can_scan = state.abilities.look and settings.scan != "never" and not must_stay
        # Without scans it could not tell one part of a block from another.
        self._by_parts = settings.chooses_primary_and_width and self.can_scan
        self.widest_mhz = self.narrowest_mhz = (home or here).width_mhz
        if self._by_parts and can_set_width(here, state):
            self.narrowest_mhz = min(self.widest_mhz, settings.min_width_mhz or self.widest_mhz)
        is_listed = here.channel in (settings.channels or (here.channel,))
        self.is_off_the_list = not (is_listed and settings.permits(here.channel))
        self.is_indoor_only = is_legal(here, state) and not is_allowed(here, state, settings)
        self.candidates = candidates(state, settings, home, self.widest_mhz)
        self.blocks = tuple(dict.fromkeys((*self.candidates, *self._variants(settings))))
        self.limit_dbm = power_limit_dbm(here, state)
        self.home_limit_dbm = power_limit_dbm(home or here, state)
        # Once it has left this block, coming back would take a radar check.
        self.no_way_back = self.on_radar_channel and (
            bool(state.radar_checks_lapse) or needs_radar_check(here, state)
        )
        # With the seconds that each check would take.
        self.unchecked = {b: check_s for b in self.blocks if (check_s := radar_check_s(b, state))}
        self.limits_dbm = {
            block: limit_dbm
            for block in self.blocks
            if (limit_dbm := power_limit_dbm(block, state)) is not None
        }
        self.highest_limit_dbm = max(self.limits_dbm.values(), default=None)
        self._listed = bool(settings.channels)

    def hold_for(self, state: RadioState, home: Block | None = None) -> bool:
        return home == self.home and (state is self.state or _basis(state) == _basis(self.state))

    def too_weak(self, block: Block, least_dbm: float) -> bool:
        """The owner's own block, and those that they listed, may allow less."""
        is_owners = self._listed or block == self.home
        return not is_owners and self.limits_dbm.get(block, least_dbm) < least_dbm

    def reachable(self, least_dbm: float) -> tuple[Block, ...]:
        """The blocks that allow `least_dbm`, and the present one."""
        here = self.state.block
        return tuple(b for b in self.blocks if b == here or not self.too_weak(b, least_dbm))

    def _variants(self, settings: Settings) -> list[Block]:
        """Other primary channels, and narrower blocks: down to the present width after radar."""
        state, home, here = self.state, self.home, self.state.block
        assert here is not None
        if here.band is None:
            return []

        def may_use(block: Block) -> bool:
            if not settings.permits(block.channel):
                return False
            if home and home.contains(block) and home in self.candidates:
                return is_allowed(block, state, settings) and (
                    can_check_for_radar(state) or not needs_radar_check(block, state)
                )
            return is_permitted(block, state, settings)

        found = []
        if self._by_parts and here.band is not Band.GHZ_2_4:
            centres_mhz = {block.centre_mhz for block in self.candidates}
            widest = every_block(here.band, self.widest_mhz, settings.channels or ())
            found += [block for block in widest if block.centre_mhz in centres_mhz]
        for width_mhz in WIDTHS_MHZ:
            if min(self.narrowest_mhz, here.width_mhz) <= width_mhz < self.widest_mhz:
                found += every_block(here.band, width_mhz, settings.channels or ())
        return list(filter(may_use, found))


def _basis(state: RadioState) -> tuple[object, ...]:
    abilities = state.abilities
    law = state.rules, state.outdoor, state.radar_checks_lapse, state.country
    return state.block, state.modes, law, abilities
