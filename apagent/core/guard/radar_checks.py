"""Radar checks ahead of need, so that a later switch to the block can be announced.

A background radar chain checks without a client noticing. Without one the radio restarts on the
block, listens, and announces its way back. That is of use only where a check lasts, as in Europe.
"""

from collections.abc import Callable
from math import inf

from apagent.core.decisions import Switch, Tick
from apagent.core.explain.notices import Notices
from apagent.core.guard.candidates import (
    has_radar,
    is_allowed,
    is_barred_by_radar,
    needs_radar_check,
    radar_check_s,
)
from apagent.core.guard.limits import DAY_S, is_within
from apagent.core.guard.openings import Openings
from apagent.core.guard.options import Options
from apagent.core.guard.switching import Switching
from apagent.core.readings import RadioState
from apagent.core.settings import Settings, span_text
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot, block_from_list, block_to_list

Gain = Callable[[Block], float]  # in speed over the present block, on a log scale; -inf if unknown

_ENOUGH_READY = 4  # spans; a further one is checked only if it looks better than all of them
_CLEARLY_BETTER = 0.1
_BACKGROUND_PATIENCE = 7  # times a check's length; Europe asks for 6 times as long off the channel
_BACKGROUND_TRIES = 2  # in a row that came to nothing, before it is given up for a day
_PROMPT_S = 720.0  # the longest check, and a little
_RECHECK_S = 7 * DAY_S  # after a restart that did not clear its block, though no radar was seen


class RadarChecks:
    def __init__(self, switching: Switching, notices: Notices, gain: Gain) -> None:
        self.return_to: Block | None = None  # once the check that it restarted for is over
        self._switching, self._notices, self._gain = switching, notices, gain
        self._background: Block | None = None
        self._background_until_s = self._rests_until_s = -inf
        self._background_tries = 0
        self._next_try_s: dict[Block, float] = {}  # of the blocks that it has restarted on
        self._began_s = self._no_restarts_until_s = -inf
        self._way_back_tries = 0

    def note(self, tick: Tick, state: RadioState) -> None:
        """A block that was cleared, or that radar has struck, may need another check."""
        for block, next_s in list(self._next_try_s.items()):
            if is_barred_by_radar(block, state):
                del self._next_try_s[block]
            elif not needs_radar_check(block, state):
                self._next_try_s[block] = min(next_s, tick.time_s + DAY_S)

    def skipped(self) -> None:
        """The restart was left out, as by a pause or a dry run."""
        if self.return_to is not None and not self._way_back_tries and self._next_try_s:
            self._next_try_s.popitem()

    def in_background(self, tick: Tick, options: Options, openings: Openings) -> Block | None:
        """The block for the chain to take up in this round, if it is free."""
        if self._background is not None:
            if self._background not in options.unchecked:
                self._background_tries = 0
            elif tick.time_s < self._background_until_s:
                return None
            elif (tries := self._background_tries + 1) < _BACKGROUND_TRIES:
                self._background_tries = tries
            else:
                self._background_tries, self._rests_until_s = 0, tick.time_s + DAY_S
        self._background = None
        if tick.paused or not self._uses_background(tick, options):
            return None
        if block := self._next_block(tick, options, openings):
            self._background = block
            self._background_until_s = tick.time_s + _BACKGROUND_PATIENCE * options.unchecked[block]
            self._notices.once("radar_check", f"checking {block} for radar in the background")
        return block

    def by_restart(
        self,
        tick: Tick,
        state: RadioState,
        options: Options,
        openings: Openings,
        settings: Settings,
    ) -> Switch | None:
        """A restart on a block only to have it checked. The clients are not tried there."""
        switching, restarts = self._switching, self._switching.restarts
        if not (restarts.is_open or restarts.has_stayed_empty) or switching.announcements_fail:
            return None
        if self._uses_background(tick, options) or switching.hold(tick, state, settings):
            return None
        block = self._next_block(tick, options, openings)
        if block is None or block not in openings.now:
            return None
        self.return_to, self._began_s, self._way_back_tries = state.block, tick.time_s, 0
        self._next_try_s.pop(block, None)
        self._next_try_s[block] = tick.time_s + _RECHECK_S
        why = f"checking {block} for radar ahead of need; {away(options.unchecked[block])}"
        return switching.begin(tick, state, Switch(block, True, why), settings)

    def way_back(self, tick: Tick, state: RadioState, settings: Settings) -> Switch | None:
        """After a check. No limit holds it up, since the clients were never meant to be here."""
        block = self.return_to
        if block is None or block == state.block or not _can_announce(block, state, settings):
            self.return_to = None
        elif not tick.paused:
            # If the announcement is refused, a restart at once is the end of the same outage.
            is_prompt = tick.time_s - self._began_s < _PROMPT_S + 3 * settings.round_seconds
            restart = self._way_back_tries == 1 and is_prompt
            if not restart and self._switching.limits.is_backing_off(tick.time_s):
                return None
            self._way_back_tries += 1
            why = f"{state.block} is free of radar, and can now be moved to without an outage"
            if restart:
                why = "the switch back from the radar check was refused"
                self._no_restarts_until_s = tick.time_s + _RECHECK_S
            return self._switching.begin(tick, state, Switch(block, restart, why), settings)
        return None

    def describe(
        self, tick: Tick, options: Options, openings: Openings, settings: Settings
    ) -> str | None:
        """The next check in words: when it comes, and what it costs."""
        if (block := self._next_block(tick, options, openings)) is None:
            return None
        if self._uses_background(tick, options):
            return f"{self._background or block} is being checked for radar in the background"
        check_s, when = options.unchecked[block], "once the radio has had no client for a while"
        if hours := " or ".join(map(span_text, settings.limits.restart_hours)):
            when = f"during {hours}, once the clients are idle"
            if not self._switching.restarts.affords(check_s):
                when += " and the last checks are a week old"
        if _never_allowed(settings):
            return f"{block} cannot be checked for radar, as your limits allow no switch then"
        return f"{block} is to be checked for radar {when}; {away(check_s)}"

    def snapshot(self) -> Snapshot:
        return {"return_to": self.return_to and block_to_list(self.return_to)}

    def restore(self, data: Snapshot) -> None:
        self.return_to = None if data["return_to"] is None else block_from_list(data["return_to"])

    def _uses_background(self, tick: Tick, options: Options) -> bool:
        return options.state.abilities.background_radar_check and tick.time_s >= self._rests_until_s

    def _next_block(self, tick: Tick, options: Options, openings: Openings) -> Block | None:
        """The most promising of those that await a check, if one is worth it."""
        if not options.unchecked:
            return None
        state, gain = options.state, self._gain
        tried_mhz = {b.centre_mhz for b, next_s in self._next_try_s.items() if tick.time_s < next_s}
        usable = [block for block in options.candidates if block in openings.usable]
        ready = [block for block in usable if block not in options.unchecked]
        waiting = [b for b in usable if b in options.unchecked and b.centre_mhz not in tried_mhz]
        if not waiting:
            return None
        best = max(waiting, key=lambda block: (gain(block), block == options.home))
        if state.radar_checks_lapse is not False:
            # Here the chain keeps one block ready, for as long as it listens there.
            has_one = any(has_radar(block, state) and block != state.block for block in ready)
            return best if self._uses_background(tick, options) and not has_one else None
        was_refused = tick.time_s < self._no_restarts_until_s
        if not state.abilities.announce or options.no_way_back or was_refused:
            return None  # a move would take a restart all the same
        if options.home in waiting or len(ready) < _ENOUGH_READY:
            return best
        return best if gain(best) > max(0.0, *map(gain, ready)) + _CLEARLY_BETTER else None


def _never_allowed(settings: Settings) -> bool:
    limits = settings.limits
    if limits.switches_per_day == 0 or not (limits.quiet_hours and limits.restart_hours):
        return limits.switches_per_day == 0
    minutes = (minute for minute in range(1440) if is_within(limits.restart_hours, minute))
    return all(is_within(limits.quiet_hours, minute) for minute in minutes)


def _can_announce(block: Block, state: RadioState, settings: Settings) -> bool:
    is_ready = is_allowed(block, state, settings) and not needs_radar_check(block, state)
    return is_ready and state.abilities.announce


def check_words(target: Block, state: RadioState) -> str:
    """To end the reason for a move with."""
    check_s = radar_check_s(target, state)
    return f"; {target} needs a radar check, so {away(check_s)}" if check_s else ""


def away(check_s: int) -> str:
    length = f"{check_s} s" if check_s < 120 else f"{round(check_s / 60)} minutes"
    return f"the radio will be off the air for about {length}"
