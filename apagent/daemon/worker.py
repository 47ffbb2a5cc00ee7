"""One radio's loop of rounds. Each radio has its own thread, so none can stall another."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import TYPE_CHECKING

from apagent.config import Config
from apagent.core.agent import Agent
from apagent.core.decisions import Decision, Plan, Result, Tick
from apagent.core.readings import Observation, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import Block
from apagent.daemon.advice import describe_advice
from apagent.daemon.historyfile import path_for, remove_expired
from apagent.daemon.historykeeper import HistoryKeeper
from apagent.daemon.journal import Journal
from apagent.daemon.log import Log
from apagent.daemon.pause import pause_left_s
from apagent.daemon.report import (
    Report,
    describe_decision,
    describe_state,
    describe_summary,
    state_after,
)
from apagent.daemon.schedule import Slot, next_slot
from apagent.daemon.store import Store
from apagent.errors import UserError
from apagent.radio.discovery import FoundRadio
from apagent.radio.forwarding import ForwardingRadio
from apagent.radio.protocol import NotApplied, Radio, RadioError
from apagent.round import Round, restore_power, run_round

if TYPE_CHECKING:
    from apagent.trace.contents import Contents
    from apagent.trace.writer import TraceWriter, Track

OVERDUE_S = 90.0  # more than a restart of the radio takes with every time limit used up


@dataclass(frozen=True, slots=True)
class Shared:
    """What all radios of a daemon have in common."""

    config: Config  # as at the start, for its folders and back end
    open_radio: Callable[..., Radio]
    utc_s: Callable[[], float]
    on_news: Callable[[], None]
    dry_run: bool = False
    recording: "TraceWriter | None" = None
    replay: "Contents | None" = None


class Worker:
    """Other threads may set `found`, `settings` and `stop`, and call `report`."""

    def __init__(self, found: FoundRadio, settings: Settings, shared: Shared, log: Log) -> None:
        self.found = found
        self.settings = settings
        self.config = shared.config  # as last loaded, for the lines that advice gives
        self.stop = threading.Event()
        self.thread = threading.Thread(target=self._run, name=found.name, daemon=True)
        self.finished = False
        self._shared = shared
        self._log = log.bind(radio=found.name)
        self._journal = Journal(self._log)
        self._due_s = time.monotonic()
        self._radio: Radio | None = None
        self._counts = {"rounds": 0, "switches": 0, "failed_switches": 0}
        self._last_round_utc_s: float | None = None
        # From the system's entropy: equal routers with equal seeds would collide for ever.
        seed = int.from_bytes(os.urandom(6))
        self._agent = Agent(settings, Random(seed))
        self._store = Store(
            self._agent,
            found.name,
            shared.config.runtime_dir,
            shared.config.state_dir,
            self._log,
            read_only=shared.dry_run,
            real_air=shared.replay is None,
        )
        self._track: Track | None = None
        if shared.recording:
            self._track = shared.recording.track(found.name, seed, settings, self._store.restored)
        self._history = None if shared.replay else self._open_history()
        self._report = self._describe(None, None, None)

    @property
    def stuck(self) -> bool:
        return time.monotonic() > self._due_s + OVERDUE_S

    def report(self) -> Report:
        head = {"name": self.found.name, "interfaces": list(self.found.interfaces)}
        return {**head, "stuck": self.stuck, **self._report}

    def _run(self) -> None:
        try:
            self._guarded(self._glance)
            slot = None
            while not self.stop.is_set():
                round_s = self.settings.round_seconds
                slot = next_slot(round_s, self._shared.utc_s(), time.monotonic(), slot)
                self._due_s = slot.end_s
                if self.stop.wait(max(0.0, slot.start_s - time.monotonic())):
                    break
                if time.monotonic() < (slot.start_s + slot.end_s) / 2:  # else we were frozen
                    self._guarded(self._play, slot, round_s)
            self._guarded(self._leave)
        finally:
            self.finished = True
            self._shared.on_news()

    def _guarded(self, step: Callable[..., None], *arguments: object) -> None:
        """Whatever goes wrong costs one round."""
        try:
            step(*arguments)
        except _CutShort:
            return
        except (RadioError, UserError) as error:
            self._journal.failure(str(error))
            self._report = self._describe(None, None, str(error))
        except Exception as error:
            problem = f"a bug in apagent ({error!r:.200})"
            message = f"This round was lost to {problem}. Please report it."
            self._log.sparingly("error", "bug", message, type(error).__name__, exc_info=True)
            self._report = {**self._report, "error": problem}
        self._shared.on_news()

    def _open(self) -> Radio:
        if self._radio is None:
            shared = self._shared
            self._radio = shared.open_radio(
                self.found,
                backend=shared.config.backend,
                stop=self.stop,
                dry_run=shared.dry_run,
                notify=self._journal.notice,
            )
            if shared.replay:
                from apagent.trace.replay import ReplayRadio

                self._radio = ReplayRadio(self._radio, shared.replay, self.found.name)
        return self._radio

    def _open_history(self) -> HistoryKeeper:
        shared, now_s = self._shared, self._store.time_s()
        remove_expired(shared.config.runtime_dir)
        path = path_for(shared.config.runtime_dir, self.found.name)
        keeper = HistoryKeeper(path, self._log, shared.utc_s, dry_run=shared.dry_run)
        keeper.catch_up(self._agent.summary(Tick(now_s)).moves, now_s, self._store.booted_s)
        return keeper

    def _glance(self) -> None:
        """So that `status` has something to show before the first round ends."""
        self._report = self._describe(self._open().state(), None, None)

    def _play(self, slot: Slot, round_s: float) -> None:
        radio, agent, track = self._open(), self._agent, self._track
        if (settings := self.settings) != agent.settings:
            track.reconfigure(agent, settings) if track else agent.reconfigure(settings)
        # Quiet hours are about the moment of the switch, which is the round's end.
        local = time.localtime(slot.boundary_utc_s + round_s)
        tick = Tick(self._store.time_s(), 60 * local.tm_hour + local.tm_min, self._paused())
        radio = _Interruptible(radio, self.stop, lambda: not tick.paused and self._paused())
        play = track.run_round if track else run_round
        played = play(agent, radio, tick, slot.end_s - time.monotonic(), self._store.save)
        decision = played.decision
        self._journal.round(played, slot.boundary_utc_s)
        self._count(played)
        self._store.save()
        counting = self._report["switches_today"] > 0
        self._store.checkpoint(switched=decision.switch is not None, counting=counting)
        if self._history:
            self._history.add(played, agent.summary(tick), round_s)
        self._report = self._describe(state_after(played), decision, None)

    def _leave(self) -> None:
        self._due_s = time.monotonic()
        if self._radio is None:
            return
        try:
            restore = self._track.restore_power if self._track else restore_power
            if outcome := restore(self._agent, self._radio, Tick(self._store.time_s())):
                self._journal.power_restored(outcome)
                if outcome.power_dbm is not None:
                    self._report = {**self._report, "power_dbm": outcome.power_dbm}
            self._store.save()
            counting = self._report["switches_today"] > 0
            self._store.checkpoint(switched=False, counting=counting, leaving=True)
        finally:
            self._radio.close()
            if self._history:
                self._history.save()

    def _paused(self) -> bool:
        return pause_left_s(self._shared.config, tidy=not self._shared.dry_run) > 0

    def _count(self, played: Round) -> None:
        result = played.switch_outcome and played.switch_outcome.result
        self._counts["rounds"] += 1
        self._counts["switches"] += result is Result.DONE
        self._counts["failed_switches"] += result is Result.FAILED
        self._last_round_utc_s = round(time.time(), 3)

    def _describe(
        self, state: RadioState | None, decision: Decision | None, error: str | None
    ) -> Report:
        now_s, utc_s = self._store.time_s(), self._shared.utc_s()

        def utc_of(time_s: float) -> float | None:
            return round(utc_s - (now_s - time_s)) if time_s >= self._store.booted_s else None

        summary, settings = self._agent.summary(Tick(now_s)), self._agent.settings
        names = names_of(self.found)
        return {
            "advice": describe_advice(summary.advice, self.config, names, settings, state),
            "policy": self._agent.settings.policy,
            "dry_run": self._shared.dry_run,
            "error": error,
            "state_saved": self._store.healthy,
            **self._counts,
            "last_round_utc_s": self._last_round_utc_s,
            **describe_state(state),
            **describe_decision(decision),
            **describe_summary(summary, utc_of, now_s),
        }


def names_of(radio: FoundRadio) -> tuple[str, ...]:
    """What the config may call it."""
    return (*radio.interfaces, radio.socket.name, radio.name)


class _CutShort(RadioError):
    """The daemon is stopping, so this round decides nothing."""


class _Interruptible(ForwardingRadio):
    """A radio that heeds a stop or a pause which comes in the middle of a round."""

    def __init__(
        self, radio: Radio, stop: threading.Event, just_paused: Callable[[], bool]
    ) -> None:
        super().__init__(radio)
        self._stop = stop
        self._just_paused = just_paused

    def measure(self, plan: Plan, window_s: float) -> Observation:
        observation = self._radio.measure(plan, window_s)
        if self._stop.is_set():
            raise _CutShort("apagent is stopping")
        return observation

    def switch(self, target: Block) -> None:
        self._refuse_if_paused()
        self._radio.switch(target)

    def restart(self, target: Block) -> None:
        self._refuse_if_paused()
        self._radio.restart(target)

    def _refuse_if_paused(self) -> None:
        if self._just_paused():
            raise NotApplied("paused")
