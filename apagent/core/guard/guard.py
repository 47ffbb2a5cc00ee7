"""The guard: whatever a policy wants, the radio gets only what passes these rules.

1. The owner's setting is home, and stays among the choices (`home`, `homecoming`).
2. A switch is on trial until the clients confirm it. No limit holds up the way back (`undo`).
3. Reach is kept, and power goes down only where it is free and useful (`power`).
4. The law and the owner's list hold (`candidates`), and so do the owner's limits (`limits`).
5. Nothing interrupts a client unasked (`restarts`), so radar checks are made ahead of need
   (`radar_checks`). After radar the AP serves again as soon as it may (`radar_escape`).

Each round: `adopt` the radio's state, `review` the readings, then either `own_switch` or `approve`
a policy's choice, and pass on what came of it.
"""

from dataclasses import dataclass
from functools import partial

from apagent.core.decisions import Estimate, Outcome, PowerChange, Result, Switch, Tick
from apagent.core.explain.notices import Notices
from apagent.core.guard.candidates import (
    can_set_width,
    is_allowed,
    needs_radar_check,
    power_limit_dbm,
)
from apagent.core.guard.clients import ClientWatch
from apagent.core.guard.departure import best_block, why_leave, why_return
from apagent.core.guard.home import Home
from apagent.core.guard.homecoming import Homecoming
from apagent.core.guard.moves import Move
from apagent.core.guard.openings import OpeningFinder, Openings
from apagent.core.guard.options import Options
from apagent.core.guard.power import PowerGuard
from apagent.core.guard.radar_checks import Gain, RadarChecks, check_words
from apagent.core.guard.radar_history import RadarHistory
from apagent.core.guard.rescue import Rescue, soonest_block
from apagent.core.guard.switching import Switching
from apagent.core.guard.undo import Undo
from apagent.core.guard.wariness import Wariness
from apagent.core.readings import Observation, Phase, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot, Stored

_LONGEST_UNDO_WAIT_ROUNDS = 360
# A channel that it cannot come back to is left only once its mean foreign airtime over this long
# is this high. Ten minutes of a full jam stay just under it.
_LASTING_S, _LASTING_AIRTIME = 1800.0, 0.3


@dataclass(frozen=True, slots=True)
class Allowed:
    """What a policy may choose from."""

    blocks: tuple[Block, ...]
    powers_dbm: tuple[int, ...]  # ascending; none if the power cannot be read
    after_check: tuple[Block, ...] = ()  # not yet, but worth learning about


class Guard:
    def __init__(self, settings: Settings, notices: Notices, gain: Gain) -> None:
        """`gain` only puts blocks in order. It permits nothing."""
        self.settings = settings
        self.home = Home()
        self.homecoming = Homecoming()
        self.wariness = Wariness()
        self._switching = Switching(notices)
        self.limits, self.moves = self._switching.limits, self._switching.moves
        self.radar = RadarHistory(notices)
        self._checks = RadarChecks(self._switching, notices, gain)
        self._rescue = Rescue(self.moves, self.wariness)
        self._finder, self._openings = OpeningFinder(), Openings()
        self._gain = gain
        self._clients = ClientWatch()
        self.undo = Undo(self._clients, self.wariness, notices)
        self.power = PowerGuard(self._clients, notices)
        self.options: Options | None = None
        self.allowed = Allowed((), ())
        self._notices = notices
        self._after_polls: tuple[Block, str] | None = None  # a switch that waits for one round
        self._lasting_airtime = 0.0
        self._undo_tries = self._undo_wait_rounds = 0
        self._let_go = False  # of a radio whose layout we do not steer

    def reconfigure(self, settings: Settings) -> None:
        self.settings, self.options = settings, None

    def adopt(self, tick: Tick, state: RadioState) -> bool:
        """Take a radio that is up as it is. True if it is on another block than before."""
        block, before = state.block, self.home.last_seen
        assert block is not None
        after_switch = self.moves.way_back is not None
        moved = before is not None and before != block
        self._note_radar(tick, state)
        if before is None:
            self.home.block, self._checks.return_to = block, None
        elif moved:
            self._arrive(tick, before, state)
        elif after_switch:
            self.undo.stayed()
            self._switching.stayed(tick, self.settings)
        self.home.last_seen, self.moves.way_back, self._let_go = block, None, False
        self._rescue.end()
        home = self.home.for_radio(block, state)
        known = self.options
        if self.options is None or not self.options.hold_for(state, home):
            self.options = Options(state, self.settings, home)
        self.power.adopt(state, self.options, moved or after_switch)
        if self.options is not known:
            self._notices.of_options(self.options, self.settings, self.within_reach())
        self._notices.of_abilities(state.abilities, self.settings)
        held_dbm = self.power.owner.held_dbm
        if moved and held_dbm is not None and not self.settings.channels:
            floor_dbm = self.power.floor_dbm(state, self.options, self.settings)
            too_low = held_dbm < floor_dbm and (block != home or self.moves.recent[-1].undo)
            if too_low and not self.undo.power_capped(held_dbm, floor_dbm):
                self.power.owner.adopt_held()
        return moved

    def without_channel(
        self, tick: Tick, state: RadioState
    ) -> tuple[Switch | None, PowerChange | None]:
        """What to do for a radio that is down, starting, or on a layout that we do not steer."""
        self._after_polls = None
        self._switching.restarts.radio_down()
        self._note_radar(tick, state)
        if self.home.last_seen is None and state.block and needs_radar_check(state.block, state):
            # The check at boot is of the owner's block, and radar may end it.
            self.home.block = self.home.last_seen = state.block
            self._checks.return_to = None
        soonest = partial(self._soonest_block, state)
        rescue = self._rescue.restart(tick, state, self.settings, self.home.last_seen, soonest)
        if state.phase is Phase.UP and not self._let_go:
            self._let_go = True
            if (power_dbm := self.power.to_restore(state)) is not None:
                return rescue, PowerChange(power_dbm, "apagent no longer steers this radio")
        return rescue, None

    def polls(self, tick: Tick, state: RadioState) -> tuple[str, ...]:
        if not state.abilities.poll or tick.paused:
            return ()
        before = self._clients.not_in_use(tick.time_s) if self._after_polls else ()
        return tuple(dict.fromkeys((*self.undo.polls(tick.time_s), *before)))

    def background_check(self, tick: Tick) -> Block | None:
        assert self.options is not None
        return self._checks.in_background(tick, self.options, self._openings)

    def radar_plan(self, tick: Tick) -> str | None:
        if self.options is None:
            return None
        return self._checks.describe(tick, self.options, self._openings, self.settings)

    def scan_wanted(self) -> Block | None:
        home = self._home_to_return_to()
        return home if home and self.homecoming.wants_scan() else None

    def review(
        self,
        tick: Tick,
        observation: Observation,
        estimate: Estimate,
        neighbour: bool,
        repeater_share: float,
    ) -> None:
        """Take in a round, and work out what is `allowed` in the next."""
        state, settings, options = observation.state, self.settings, self.options
        assert options is not None
        if observation.stations is not None or not state.clients:
            stations = observation.stations[1] if observation.stations else ()
            self._clients.update(stations, observation.answered, tick.time_s)
        airtime = estimate.foreign_airtime
        self.undo.review(tick, observation, airtime, settings.round_seconds, options.home)
        if airtime is not None:
            self.homecoming.add(airtime * (1 - repeater_share), state.block == options.home)
            weight = min(1.0, settings.round_seconds / _LASTING_S)
            self._lasting_airtime += weight * (airtime - self._lasting_airtime)

        least_dbm = self.power.least_limit_dbm(state, options, estimate, settings)
        self._switching.restarts.review(tick, observation, estimate, settings)
        may_check = partial(self._switching.restarts.may_check, tick, settings)
        openings = self._finder.find(options, least_dbm, self.undo.bars, self.radar, may_check)
        if openings is not self._openings:
            self._openings = openings
            if plan := self.radar_plan(tick):
                self._notices.once("radar_check_planned", plan)
        unheard = self.undo.awaits_anyone()
        levels = self.power.levels(tick, state, options, estimate, settings, neighbour, unheard)
        allowed = Allowed(openings.now, levels, openings.after_check)
        if allowed != self.allowed:
            self.allowed = allowed

    def choices(self) -> tuple[Block, ...]:
        """The candidates that keep the owner's reach and are not barred, whoever is connected."""
        home = self.options.home if self.options else None
        unbarred = (b for b in self.within_reach() if not self.undo.bars.forbid(b, home))
        return tuple(block for block in unbarred if not self.radar.avoids(block))

    def within_reach(self) -> tuple[Block, ...]:
        options, floor_dbm = self.options, self.floor_dbm()
        if options is None:
            return ()
        here = options.state.block
        return tuple(
            b for b in options.candidates if b == here or not options.too_weak(b, floor_dbm)
        )

    def floor_dbm(self) -> int:
        options = self.options
        return self.power.floor_dbm(options.state, options, self.settings) if options else 0

    def losses_db(self, others: tuple[Block, ...] = ()) -> dict[Block, float]:
        """For each block, how far its limit is under the owner's power."""
        options, owner_dbm = self.options, self.power.owner.owner_dbm
        if options is None or owner_dbm is None:
            return {}
        limits_dbm = {b: power_limit_dbm(b, options.state) or owner_dbm for b in others}
        limits_dbm |= options.limits_dbm
        return {block: owner_dbm - dbm for block, dbm in limits_dbm.items() if dbm < owner_dbm}

    def hold(self, tick: Tick, state: RadioState) -> str | None:
        """The word for what forbids a switch now, other than an undo."""
        assert self.options is not None
        if self.allowed.blocks in ((), (state.block,)):
            return "no_candidates"
        if held := self._switching.hold(tick, state, self.settings):
            return held
        if self.undo.holds_switches(tick.time_s) or self._checks.return_to:
            return "trial"
        may_pass = self.options.no_way_back and self._lasting_airtime < _LASTING_AIRTIME
        if state.clients and may_pass and not self._switching.restarts.is_open:
            return None if self._why_leave() else "no_way_back"
        return None

    def own_switch(
        self, tick: Tick, observation: Observation, estimate: Estimate, can_scan: bool
    ) -> Switch | None:
        """A way back, the switch that waited for its polls, or one that the rules ask for."""
        waiting, self._after_polls = self._after_polls, None
        state = observation.state
        assert self.options is not None
        if self.undo.failure:
            return None if tick.paused else self._undo_switch(tick, observation, estimate)
        if back := self._checks.way_back(tick, state, self.settings):
            return back
        if self.options.is_indoor_only and state.block != self.options.home:
            return self._leave_indoor_channel(tick, state)
        if waiting:
            return self._switch(tick, observation, estimate, *waiting)
        home = self._home_to_return_to()
        if reason := self._why_leave():
            target, why = best_block(self.options, self.allowed.blocks, self._gain), reason
        elif home and (reason := self._why_go_home(home, can_scan)):
            target, why = home, reason
        elif self.options.unchecked and not self.undo.trial:
            return self._checks.by_restart(tick, state, self.options, self._openings, self.settings)
        else:
            return None
        if self.hold(tick, state):
            return None
        if target == home:
            self.homecoming.count_return()
        return self.approve(tick, observation, estimate, target, why)

    def approve(
        self, tick: Tick, observation: Observation, estimate: Estimate, target: Block, why: str
    ) -> Switch | None:
        """The switch to `target`, if it is allowed. Quiet clients are polled for a round first."""
        if observation.state.abilities.poll and self._clients.not_in_use(tick.time_s):
            self._after_polls = (target, why)
            return None
        return self._switch(tick, observation, estimate, target, why)

    @property
    def is_polling(self) -> bool:
        return self._after_polls is not None

    def switch_applied(self, tick: Tick, outcome: Outcome) -> None:
        self._switching.applied(tick, outcome, self.settings)
        if outcome.result is Result.SKIPPED:
            self.undo.stayed()
            self._checks.skipped()

    def snapshot(self) -> Snapshot:
        return {key: part.snapshot() for key, part in self._stored_parts().items()}

    def restore(self, data: Snapshot) -> None:
        for key, part in self._stored_parts().items():
            if data.get(key) is not None:
                part.restore(data[key])
        if "home" not in data:
            self.home.infer(self.moves.recent)

    def _stored_parts(self) -> dict[str, Stored]:
        return {
            "switches": self.limits,
            "moves": self.moves,
            "lost_clients": self.wariness,
            "power": self.power.owner,
            "home": self.home,
            "homecoming": self.homecoming,
            "trial": self.undo,
            "bars": self.undo.bars,
            "radar": self.radar,
            "radar_checks": self._checks,
            "restarts": self._switching.restarts,
        }

    def _note_radar(self, tick: Tick, state: RadioState) -> None:
        self.radar.note(state.rules, tick.time_s)
        self._checks.note(tick, state)

    def _arrive(self, tick: Tick, origin: Block, state: RadioState) -> None:
        block = state.block
        assert block is not None
        self._after_polls, self._lasting_airtime = None, 0.0
        self._undo_tries = self._undo_wait_rounds = 0
        self._clients.forget_rates()
        self.homecoming.arrive()
        if self.moves.led(origin, block):
            self._switching.arrived()
            self.home.displaced &= block != self.home.block
            self.undo.arrived(block, self.home.block, tick.time_s)
            return
        home, why = self.home.block, self._rescue.why_moved(origin, state)
        by_owner, ours = why is None, why is not None and block == self._rescue.target
        if why is None:
            why = "hostapd or the owner moved it"
            self.home.moved_by_others(origin, block)
        if self.home.block != home:
            self.homecoming.forget()
        self._checks.return_to = None
        self.undo.moved_by_others(block, by_owner=by_owner and block == self.home.block)
        if not by_owner:
            self.home.displaced = block != home and (self.home.displaced or origin == home)
            self.undo.displaced(origin, block, tick.time_s)
        self.moves.recent.append(Move(tick.time_s, origin, block, why, Result.DONE, ours))
        self.limits.arrived(tick.time_s)
        self._notices.add("channel_adopted", f"{why} from {origin} to {block}")

    def _soonest_block(self, state: RadioState) -> Block | None:
        seen = self.home.last_seen
        if seen is None:
            return None
        home = self.home.for_radio(seen, state) or seen

        def is_shunned(block: Block) -> bool:
            return self.undo.bars.forbid(block, home) or self.radar.avoids(block)

        return soonest_block(state, self.settings, home, self.floor_dbm(), is_shunned, self._gain)

    def _home_to_return_to(self) -> Block | None:
        options = self.options
        if options is None or options.home is None:
            return None
        # Which part or primary of the owner's own block to use is the policy's business.
        within = options.state.block is not None and options.home.contains(options.state.block)
        return options.home if options.home in self.allowed.blocks and not within else None

    def _leave_indoor_channel(self, tick: Tick, state: RadioState) -> Switch | None:
        """hostapd flees to these outdoors too. The law comes before limits and clients."""
        if tick.paused or self.limits.is_backing_off(tick.time_s):
            return None
        if (target := self._soonest_block(state)) is None:
            return None
        self.undo.stayed()
        why = f"{state.block} is for indoor use only{check_words(target, state)}"
        switch = Switch(target, self._switching.needs_restart(state, target, True), why)
        return self._switching.begin(tick, state, switch, self.settings)

    def _why_go_home(self, home: Block, can_scan: bool) -> str | None:
        after_radar = why_return(home, self._gain) if self.home.displaced else None
        return after_radar or self.homecoming.reason(home, can_scan)

    def _why_leave(self) -> str | None:
        assert self.options is not None
        return why_leave(self.options, self.allowed.blocks, self.undo.bars, self.floor_dbm)

    def _switch(
        self, tick: Tick, observation: Observation, estimate: Estimate, target: Block, why: str
    ) -> Switch | None:
        state = observation.state
        if target == state.block or target not in self.allowed.blocks or self.hold(tick, state):
            return None
        switching, settings = self._switching, self.settings
        why += check_words(target, state)
        may_restart = switching.may_restart(tick, state, settings)
        switch = Switch(target, switching.needs_restart(state, target, may_restart), why)
        outage = switching.interrupts(state, switch, settings)
        self.undo.begin(target, observation, estimate.foreign_airtime or 0.0, tick.time_s, outage)
        return switching.begin(tick, state, switch, settings)

    def _undo_switch(
        self, tick: Tick, observation: Observation, estimate: Estimate
    ) -> Switch | None:
        """Back to where all was well, or elsewhere if that is barred or interrupts the others."""
        state, failure, here = observation.state, self.undo.failure, observation.state.block
        assert failure is not None and here is not None and self.options is not None
        if self._undo_wait_rounds:
            self._undo_wait_rounds -= 1
            return None
        # The lost may still be listed, and a restart takes nothing more from them.
        others = state.clients > sum(address in self._clients.listed for address in self.undo.lost)
        home, elsewhere = self.options.home, self.undo.unsuspected(self.allowed.blocks)
        if here == home and self.undo.bars.all:
            elsewhere = []  # two clients may need different channels, and then the owner's wins
        for target in (failure.origin, home if home in self.allowed.blocks else None, *elsewhere):
            if target is None or target == here:
                continue
            if target.width_mhz != here.width_mhz and not can_set_width(here, state):
                continue
            is_barred = target != home and self.undo.bars.forbid(target, home)
            if is_barred or not is_allowed(target, state, self.settings):
                continue
            may_restart = not others or self.settings.restart_with_clients
            restart = self._switching.needs_restart(state, target, may_restart)
            asked = self.settings.restart_with_clients and not needs_radar_check(target, state)
            if restart and others and not asked:
                continue
            self._undo_wait_rounds = min(2**self._undo_tries - 1, _LONGEST_UNDO_WAIT_ROUNDS)
            self._undo_tries = min(self._undo_tries + 1, 10)
            self.undo.begin(target, observation, estimate.foreign_airtime or 0.0, tick.time_s)
            why = f"undoing the last switch, as {failure.text}"
            switch = Switch(target, restart, why, undo=True)
            return self._switching.begin(tick, state, switch, self.settings)
        self._notices.once(
            "undo_failed",
            f"there is no way back from {here} now that is legal and interrupts no other client",
        )
        return None
