"""The guard: whatever a policy wants, the radio gets only what passes these rules.

1. The owner's setting is home, and stays among the choices (`home`, `homecoming`).
2. A switch is on trial until the clients confirm it. No limit holds up the way back (`undo`).
3. Reach is kept, and power goes down only where it is free and useful (`power`).
4. The law and the owner's list hold (`candidates`), and so do the owner's limits (`limits`).
5. Nothing interrupts a client unasked.

Each round: `adopt` the radio's state, `review` the readings, then either `own_switch` or `approve`
a policy's choice, and pass on what came of it.
"""

from dataclasses import dataclass

from apagent.core.decisions import Estimate, Outcome, PowerChange, Result, Switch, Tick
from apagent.core.explain.notices import Notices
from apagent.core.guard.candidates import is_allowed, needs_radar_check
from apagent.core.guard.clients import ClientWatch
from apagent.core.guard.home import Home
from apagent.core.guard.homecoming import Homecoming
from apagent.core.guard.limits import SwitchLimits
from apagent.core.guard.moves import Move, Moves
from apagent.core.guard.options import Options
from apagent.core.guard.power import PowerGuard
from apagent.core.guard.undo import Undo
from apagent.core.guard.wariness import Wariness
from apagent.core.readings import Observation, Phase, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot

_REFUSALS_FOR_NO_CSA = 3
_LONGEST_UNDO_WAIT_ROUNDS = 360
# A channel that it cannot come back to is left only once its mean foreign airtime over this long
# is this high. Ten minutes of a full jam stay just under it.
_LASTING_S, _LASTING_AIRTIME = 1800.0, 0.3


@dataclass(frozen=True, slots=True)
class Allowed:
    """What a policy may choose from."""

    blocks: tuple[Block, ...]
    powers_dbm: tuple[int, ...]  # ascending; none if the power cannot be read


class Guard:
    def __init__(self, settings: Settings, notices: Notices) -> None:
        self.settings = settings
        self.home = Home()
        self.homecoming = Homecoming()
        self.limits = SwitchLimits()
        self.moves = Moves()
        self.wariness = Wariness()
        self._clients = ClientWatch()
        self.undo = Undo(self._clients, self.wariness, notices)
        self.power = PowerGuard(self._clients, notices)
        self.options: Options | None = None
        self.allowed = Allowed((), ())
        self._notices = notices
        self._after_polls: tuple[Block, str] | None = None  # a switch that waits for one round
        self._lasting_airtime = 0.0
        self._refusals = 0  # announced switches in a row that did not happen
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
        if before is None:
            self.home.block = block
        elif moved:
            self._arrive(tick, before, state)
        elif after_switch:
            self._stay(tick)
        self.home.last_seen, self.moves.way_back, self._let_go = block, None, False
        home = self.home.at_width_of(block)
        known = self.options
        if self.options is None or not self.options.hold_for(state, home):
            self.options = Options(state, self.settings, home)
        self.power.adopt(state, self.options, moved or after_switch)
        if self.options is not known:
            self._notices.of_options(self.options, self.settings, self._within_reach())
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
        rescue = self.moves.rescue(state, tick.paused)
        if rescue and self.moves.recent:
            self.wariness.add(self.moves.recent[-1].target, 1.0, self.moves.recent[-1].time_s)
            self.moves.end(Result.FAILED)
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
        blocks = options.reachable(state.clients, least_dbm)
        if self.undo.bars.all:
            blocks = tuple(b for b in blocks if not self.undo.bars.forbid(b, options.home))
        unheard = self.undo.awaits_anyone()
        levels = self.power.levels(tick, state, options, estimate, settings, neighbour, unheard)
        if (blocks, levels) != (self.allowed.blocks, self.allowed.powers_dbm):
            self.allowed = Allowed(blocks, levels)

    def choices(self) -> tuple[Block, ...]:
        """The candidates that keep the owner's reach and are not barred, whoever is connected."""
        home = self.options.home if self.options else None
        return tuple(b for b in self._within_reach() if not self.undo.bars.forbid(b, home))

    def losses_db(self) -> dict[Block, float]:
        """For each block, how far its limit is under the owner's power."""
        options, owner_dbm = self.options, self.power.owner.owner_dbm
        if options is None or owner_dbm is None:
            return {}
        return {
            block: owner_dbm - dbm for block, dbm in options.limits_dbm.items() if dbm < owner_dbm
        }

    def hold(self, tick: Tick, state: RadioState) -> str | None:
        """The word for what forbids a switch now, other than an undo."""
        assert self.options is not None
        if self.allowed.blocks in ((), (state.block,)):
            return "no_candidates"
        if state.clients and not (state.abilities.announce or self.settings.restart_with_clients):
            return "clients"
        held = self.limits.hold(tick, self.settings)
        restart_is_next = self._refusals >= _REFUSALS_FOR_NO_CSA and self.moves.only_announced()
        if held == "backoff" and restart_is_next and not state.clients:
            held = None
        if held is not None:
            return held
        if self.undo.holds_switches(tick.time_s):
            return "trial"
        if state.clients and self.options.no_way_back and self._lasting_airtime < _LASTING_AIRTIME:
            return "no_way_back"
        return None

    def own_switch(
        self, tick: Tick, observation: Observation, estimate: Estimate, can_scan: bool
    ) -> Switch | None:
        """An undo, the switch that waited for its polls, or one off a barred channel or home."""
        waiting, self._after_polls = self._after_polls, None
        if self.undo.failure:
            return None if tick.paused else self._undo_switch(tick, observation, estimate)
        if waiting:
            return self._switch(tick, observation, estimate, *waiting)
        here, home, blocks = observation.state.block, self._home_to_return_to(), self.allowed.blocks
        assert here is not None and self.options is not None
        if here != self.options.home and blocks and self.undo.bars.forbid(here, None):
            target, why = home or blocks[0], f"{here} is barred, as it harmed a client before"
        elif home and (reason := self.homecoming.reason(home, can_scan)):
            target, why = home, reason
        else:
            return None
        if self.hold(tick, observation.state):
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
        self.moves.end(outcome.result)
        if outcome.result is Result.SKIPPED:
            self.limits.refund()
            self.undo.stayed()
        if outcome.result is not Result.DONE:
            self.limits.failed(tick.time_s, self.settings.round_seconds)

    def snapshot(self) -> Snapshot:
        return {
            "switches": self.limits.snapshot(),
            "moves": self.moves.snapshot(),
            "lost_clients": self.wariness.snapshot(),
            "power": self.power.owner.snapshot(),
            "home": self.home.snapshot(),
            "homecoming": self.homecoming.snapshot(),
            "trial": self.undo.snapshot(),
            "bars": self.undo.bars.snapshot(),
        }

    def restore(self, data: Snapshot) -> None:
        for part, key in (
            (self.limits, "switches"),
            (self.moves, "moves"),
            (self.wariness, "lost_clients"),
            (self.power.owner, "power"),
            (self.home, "home"),
            (self.homecoming, "homecoming"),
            (self.undo, "trial"),
            (self.undo.bars, "bars"),
        ):
            if data.get(key) is not None:
                part.restore(data[key])
        if "home" not in data:
            self.home.infer(self.moves.recent)

    def _arrive(self, tick: Tick, origin: Block, state: RadioState) -> None:
        block = state.block
        assert block is not None
        self._after_polls, self._lasting_airtime = None, 0.0
        self._undo_tries = self._undo_wait_rounds = 0
        self._clients.forget_rates()
        self.homecoming.arrive()
        if self.moves.led(origin, block):
            self.moves.end(Result.DONE)  # even if the confirmation got lost
            self.limits.succeeded()
            # After a restart the announcement gets one more try, as the refusals may have passed.
            most = 0 if self.moves.only_announced() else _REFUSALS_FOR_NO_CSA - 1
            self._refusals = min(self._refusals, most)
            self.undo.arrived(block, self.home.block, tick.time_s)
            return
        home = self.home.block
        self.home.moved_by_others(origin, state)
        if self.home.block != home:
            self.homecoming.forget()
        self.undo.moved_by_others(block, by_owner=block == self.home.block)
        why = "hostapd or the owner moved it"
        self.moves.recent.append(Move(tick.time_s, origin, block, why, Result.DONE, ours=False))
        self.limits.arrived(tick.time_s)
        self._notices.add("channel_adopted", f"{why} from {origin} to {block}")

    def _stay(self, tick: Tick) -> None:
        """Our switch has left the radio where it was."""
        self.undo.stayed()
        if self.moves.claimed_done():
            self.moves.end(Result.FAILED)
            self.limits.failed(tick.time_s, self.settings.round_seconds)
        elif self.moves.only_announced():
            self.limits.refund()
        if self.moves.only_announced():
            self._refusals += 1
            if self._refusals == _REFUSALS_FOR_NO_CSA:
                self._notices.once(
                    "announcement_failed",
                    "announced switches keep failing, so the radio is restarted to move it"
                    + ("" if self.settings.restart_with_clients else ", while it has no clients"),
                )

    def _within_reach(self) -> tuple[Block, ...]:
        options = self.options
        if options is None:
            return ()
        return options.reachable(0, self.power.floor_dbm(options.state, options, self.settings))

    def _home_to_return_to(self) -> Block | None:
        options = self.options
        if options is None or options.home == options.state.block:
            return None
        return options.home if options.home in self.allowed.blocks else None

    def _needs_restart(self, state: RadioState, target: Block, clients: bool) -> bool:
        if not state.abilities.announce or needs_radar_check(target, state):
            return True
        may_restart = not clients or self.settings.restart_with_clients
        return may_restart and self._refusals >= _REFUSALS_FOR_NO_CSA

    def _switch(
        self, tick: Tick, observation: Observation, estimate: Estimate, target: Block, why: str
    ) -> Switch | None:
        state = observation.state
        if target == state.block or target not in self.allowed.blocks or self.hold(tick, state):
            return None
        self.undo.begin(target, observation, estimate.foreign_airtime or 0.0, tick.time_s)
        restart = self._needs_restart(state, target, state.clients > 0)
        return self._begin(tick, state, Switch(target, restart, why))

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
        for target in (failure.origin, self._home_to_return_to(), *elsewhere):
            if target is None or target == here or target.width_mhz != here.width_mhz:
                continue
            is_barred = target != home and self.undo.bars.forbid(target, home)
            if is_barred or not is_allowed(target, state, self.settings):
                continue
            restart = self._needs_restart(state, target, others)
            asked = self.settings.restart_with_clients and not needs_radar_check(target, state)
            if restart and others and not asked:
                continue
            self._undo_wait_rounds = min(2**self._undo_tries - 1, _LONGEST_UNDO_WAIT_ROUNDS)
            self._undo_tries = min(self._undo_tries + 1, 10)
            self.undo.begin(target, observation, estimate.foreign_airtime or 0.0, tick.time_s)
            why = f"undoing the last switch, as {failure.text}"
            return self._begin(tick, state, Switch(target, restart, why, undo=True))
        self._notices.once(
            "undo_failed",
            f"there is no way back from {here} now that is legal and interrupts no other client",
        )
        return None

    def _begin(self, tick: Tick, state: RadioState, switch: Switch) -> Switch:
        assert state.block is not None
        self.limits.count(tick.time_s)
        self.moves.begin(state.block, switch, tick.time_s)
        return switch
