"""Gets a radio that radar or our own switch left off the air to serve again, as soon as it may.

After radar, hostapd picks its next block at random from a list that, on OpenWrt, holds only the old
channel. So it may stay down for half an hour, or begin a check while another block is ready.
An AP that its owner took down sees no radar, and stays down.
"""

from collections.abc import Callable

from apagent.core.decisions import Result, Switch, Tick
from apagent.core.guard.candidates import (
    can_check_for_radar,
    can_set_width,
    every_block,
    is_allowed,
    is_barred_by_radar,
    is_permitted,
    power_limit_dbm,
    radar_check_s,
)
from apagent.core.guard.moves import Moves
from apagent.core.guard.radar_checks import Gain, check_words
from apagent.core.guard.wariness import Wariness
from apagent.core.readings import Phase, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import WIDTHS_MHZ, Block

_TRIES = 12  # which at the usual round outlasts the bar
_LONGEST_WAIT_ROUNDS = 32  # it doubles with each try


Chooser = Callable[[], Block | None]


class Rescue:
    def __init__(self, moves: Moves, wariness: Wariness) -> None:
        self.target: Block | None = None  # of our last restart on a block of our choosing
        self._moves, self._wariness = moves, wariness
        self._struck: Block | None = None
        self._tries_left = self._wait_rounds = 0

    def end(self) -> None:
        self.target = self._struck = None
        self._tries_left = 0

    def why_moved(self, origin: Block, state: RadioState) -> str | None:
        """Why the radio has left `origin`, if it was for radar or a rescue and not by its owner."""
        if state.block is None or state.block.band is not origin.band:
            return None
        tried, ours = (self._moves.heading_for, origin), state.block == self.target
        barred = (block for block in tried if block and is_barred_by_radar(block, state))
        if struck := self._struck or next(barred, None):
            return f"radar was seen on {struck}, so {'apagent' if ours else 'hostapd'} moved it"
        return "our switch left it down with no way back, so apagent moved it" if ours else None

    def restart(
        self,
        tick: Tick,
        state: RadioState,
        settings: Settings,
        last_seen: Block | None,
        soonest: Chooser,
    ) -> Switch | None:
        moves, back = self._moves, self._moves.way_back
        may_go_back = back is not None and is_allowed(back, state, settings)
        tried = self.target or moves.heading_for or last_seen
        if tried is not None and tried != self._struck and is_barred_by_radar(tried, state):
            self._struck, self.target = tried, None
            self._tries_left, self._wait_rounds = _TRIES, 0
        if self._struck is not None and (tick.paused or state.phase is Phase.UP):
            if not is_barred_by_radar(self._struck, state):
                self.end()  # what happens from now on is more likely the owner's doing
            return None
        if self._struck is not None:
            is_ready = back is not None and may_go_back and not radar_check_s(back, state)
            return self._after_radar(state, (lambda: back) if is_ready else soonest)
        rescue = moves.rescue(state, tick.paused)
        if rescue and moves.recent:
            self._wariness.add(moves.recent[-1].target, 1.0, moves.recent[-1].time_s)
            moves.end(Result.FAILED)
        if rescue is None or may_go_back:
            return rescue
        why = f"our switch left the access point down, and {back} is not allowed now"
        self.target = soonest()
        return Switch(self.target, True, why) if self.target else None

    def _after_radar(self, state: RadioState, choose: Chooser) -> Switch | None:
        if state.phase is Phase.STARTING and self.target is not None:
            self._tries_left = 0  # that restart has worked
        if not self._tries_left:
            return None
        if self._wait_rounds:
            self._wait_rounds -= 1
            return None
        if (target := choose()) is None:
            return None
        check_s = radar_check_s(target, state)
        under_way_s = radar_check_s(state.block, state) if state.block else 0
        if check_s and state.phase is Phase.STARTING and under_way_s <= 2 * check_s:
            return None  # hostapd's own check ends sooner
        self._wait_rounds = min(1 << (_TRIES - self._tries_left), _LONGEST_WAIT_ROUNDS)
        self.target, self._tries_left = target, self._tries_left - 1
        why = f"radar on {self._struck} took the radio off the air, and {target} can serve soonest"
        return Switch(target, True, why + check_words(target, state))


def soonest_block(
    state: RadioState,
    settings: Settings,
    home: Block,
    least_dbm: float,
    harms_clients: Callable[[Block], bool],
    gain: Gain,
) -> Block | None:
    """Any legal block beats none. `home` sets the band and the greatest width."""
    if home.band is None:
        return None
    narrowest_mhz = 20 if can_set_width(home, state) else home.width_mhz
    widths_mhz = [mhz for mhz in WIDTHS_MHZ if narrowest_mhz <= mhz <= home.width_mhz]
    blocks = [
        block
        for width_mhz in widths_mhz
        for block in every_block(home.band, width_mhz)
        if is_allowed(block, state, settings)
        if can_check_for_radar(state) or not radar_check_s(block, state)
    ]

    def rank(block: Block) -> tuple[bool, int, bool, int, float]:
        is_listed = block.channel in (settings.channels or ())
        is_weak = (power_limit_dbm(block, state) or least_dbm) < least_dbm and not is_listed
        is_ours = home.contains(block) and settings.permits(block.channel)
        is_wanted = is_ours or is_permitted(block, state, settings)
        return (
            harms_clients(block) or is_weak,
            radar_check_s(block, state),
            not (is_wanted and (is_listed or not settings.channels)),
            -block.width_mhz,
            -round(gain(block), 1),
        )

    return min(blocks, key=rank, default=None)
