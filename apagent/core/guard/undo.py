"""Trial and undo: each switch is tried, taken back if it did harm, and its channel then barred."""

from dataclasses import replace

from apagent.core.decisions import Tick
from apagent.core.explain.notices import Notices
from apagent.core.guard.bars import RETURN_S, Bar, Bars, bar_for, duration_s
from apagent.core.guard.clients import ClientWatch
from apagent.core.guard.limits import DAY_S
from apagent.core.guard.trial import AWAKE_PATIENCE_S, Failure, Harm, Trial, name_clients
from apagent.core.guard.wariness import Wariness
from apagent.core.readings import Observation
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot, block_from_list, block_to_list

_STAY_AFTER_UNDO_S = 120.0  # so that the lost clients can find the AP again
_EAGER_POLLS_S = 2 * AWAKE_PATIENCE_S
_ROUNDS_BETWEEN_LATE_POLLS = 6


class Undo:
    def __init__(self, clients: ClientWatch, wariness: Wariness, notices: Notices) -> None:
        self.bars = Bars()
        self.trial: Trial | None = None
        self.failure: Failure | None = None  # of the trial, until the radio has left its target
        self.undone = self.outages = 0
        self._clients = clients
        self._wariness = wariness
        self._notices = notices
        self._next: Trial | None = None  # of a switch that may yet fail
        self._rounds = 0

    def begin(
        self,
        target: Block,
        observation: Observation,
        foreign_airtime: float,
        time_s: float,
        outage: bool = False,
    ) -> None:
        assert observation.state.block is not None
        self._next = Trial(observation.state.block, target, foreign_airtime)
        self._next.expect(self._clients, observation.answered, self.trial, time_s, outage)
        for address in self.lost:  # whether they return is for their bar to tell
            self._next.expected.pop(address, None)

    def stayed(self) -> None:
        self._next = None

    def arrived(self, block: Block, home: Block | None, time_s: float) -> None:
        """Our own switch, or its undo, has brought the radio to `block`."""
        if self.trial and self.failure:
            self._bar(self.trial, self.failure, home, time_s)
            self.undone += 1
            self._notices.add("switch_undone", f"back on {block}, as {self.failure.text}")
        self.trial, self._next, self.failure = self._next, None, None
        if self.trial:
            self.trial.target, self.trial.arrived_s = block, time_s

    def moved_by_others(self, block: Block, by_owner: bool) -> None:
        self.trial = self._next = self.failure = None
        for bar in self.bars.lift_on(block) if by_owner else ():
            self._notices.add("bar_lifted", f"{bar.channels} may be used again, as you set {block}")

    def displaced(self, origin: Block, block: Block, time_s: float) -> None:
        """Radar's move is on trial too, for lost clients alone: no rate is worse than none."""
        self.trial = Trial(origin, block, foreign_airtime=1.0)
        self.trial.expect(self._clients, (), None, time_s, outage=True)
        self.trial.arrived_s = time_s

    def power_capped(self, power_dbm: int, least_dbm: int) -> bool:
        """Undo a switch that left too little power. False if the way back gave no more."""
        trial, last = self.trial, self.bars.all[-1] if self.bars.all else None
        if trial and last and (last.harm, last.block) == (Harm.WEAKER, trial.origin):
            self.bars.lift_on(last.block)
            text = f"{last.channels} may be used again: the power is as low here, so you set it"
            self._notices.add("bar_lifted", text)
            return False
        if trial and not self.failure:
            text = (
                f"the driver gives only {power_dbm} dBm on {trial.target}, "
                f"and the least allowed is {least_dbm}"
            )
            self._fail(Failure(Harm.WEAKER, trial.origin, (), text))
        return True

    def polls(self, time_s: float) -> tuple[str, ...]:
        """The clients that it is waiting to hear."""
        self._rounds += 1
        waiting = [a for bar in self.bars.all if bar.provisional for a in bar.clients]
        trial = self.trial
        if trial and trial.arrived_s is not None:
            is_late = time_s - trial.arrived_s > _EAGER_POLLS_S
            if not (is_late and self._rounds % _ROUNDS_BETWEEN_LATE_POLLS):
                waiting += trial.unheard()
        return tuple(address for address in waiting if address in self._clients.listed)

    @property
    def lost(self) -> tuple[str, ...]:
        return self.failure.clients if self.failure and self.failure.harm is Harm.LOST else ()

    def unsuspected(self, blocks: tuple[Block, ...]) -> list[Block]:
        """Those that the failed trial says nothing against."""
        assert self.trial is not None and self.failure is not None
        bar = bar_for(self.failure, self.trial.target, 0.0, 0.0)
        return [block for block in blocks if not bar.covers(block)]

    def awaits_anyone(self) -> bool:
        if self.failure or (self.trial and self.trial.unheard()):
            return True
        return any(bar.provisional for bar in self.bars.all)

    def holds_switches(self, time_s: float) -> bool:
        if self.failure or (self.trial and self.trial.is_in_doubt(self._clients)):
            return True
        return any(b.provisional and time_s - b.since_s < _STAY_AFTER_UNDO_S for b in self.bars.all)

    def review(
        self,
        tick: Tick,
        observation: Observation,
        foreign_airtime: float | None,
        round_s: float,
        home: Block | None,
    ) -> None:
        """Take in a round, after the clients' histories have."""
        dump_s = tick.time_s + observation.window_s
        has_dump = observation.stations is not None or not observation.state.clients
        if self.bars.all:
            for bar in self.bars.confirm(self._clients, dump_s, home) if has_dump else ():
                self._say_barred(bar, tick.time_s, ", and came back once that was undone")
            for bar in self.bars.expire(tick.time_s):
                self._say_lifted(bar, tick.time_s)
        trial = self.trial
        if trial and trial.is_stale(tick.time_s):
            self._notices.add("undo_failed", f"after a day, the switch to {trial.target} is kept")
            self.trial = self.failure = None
        elif trial and has_dump:
            answered = observation.answered
            if rejoined := trial.account(self._clients, answered, foreign_airtime, dump_s):
                self._count_outage(trial, tuple(rejoined), tick.time_s)
            self._judge(trial, tick.time_s + round_s)

    def snapshot(self) -> Snapshot:
        failure = self.failure
        return {
            "open": self.trial and self.trial.snapshot(),
            "next": self._next and self._next.snapshot(),
            "failure": failure
            and {
                "harm": failure.harm.value,
                "origin": block_to_list(failure.origin),
                "clients": list(failure.clients),
                "text": failure.text,
            },
        }

    def restore(self, data: Snapshot) -> None:
        self.trial = None if data["open"] is None else Trial.restored(data["open"])
        self._next = None if data["next"] is None else Trial.restored(data["next"])
        if self.trial and self.trial.arrived_s is None:
            raise ValueError("the open trial has no start")
        if self.trial and (failure := data["failure"]) is not None:
            self.failure = Failure(
                Harm(failure["harm"]),
                block_from_list(failure["origin"]),
                tuple(str(address) for address in failure["clients"]),
                str(failure["text"]),
            )

    def _judge(self, trial: Trial, end_s: float) -> None:
        if self.failure and self.failure.harm is not Harm.LOST:
            return
        if failure := trial.failure(self._clients, end_s):
            self._fail(failure)
            return
        self.failure = None  # they came before the way back was open
        if trial.close_accounts(end_s):
            self.trial = None

    def _fail(self, failure: Failure) -> None:
        if self.failure is None:
            self._notices.add(failure.harm.value, f"{failure.text}, so that switch is to be undone")
        self.failure = failure

    def _count_outage(self, trial: Trial, rejoined: tuple[str, ...], time_s: float) -> None:
        self.outages += len(rejoined)
        self._wariness.add(trial.target, len(rejoined) / len(trial.expected), time_s)
        self._notices.add(
            "clients_rejoined",
            f"{name_clients(rejoined)} dropped at the switch to {trial.target} and had to rejoin, "
            "so the next switch needs a larger gain",
        )

    def _bar(self, trial: Trial, failure: Failure, home: Block | None, time_s: float) -> None:
        bar = bar_for(failure, trial.target, time_s, duration_s(failure.harm, trial.target == home))
        if failure.harm is Harm.LOST:
            lost = [
                client for address, client in trial.expected.items() if address in failure.clients
            ]
            share = len(lost) / max(1, len(trial.expected))
            self._wariness.add(trial.target, share, time_s)
            if not self.bars.is_second_loss(bar):
                until_s = time_s + max([RETURN_S, *(client.patience_s for client in lost)])
                in_use = any(client.awake for client in lost)
                self.bars.add(
                    replace(bar, until_s=until_s, provisional=True, share=share, in_use=in_use)
                )
                return
        self.bars.add(bar)
        self._say_barred(bar, time_s, ", for the second time" if failure.harm is Harm.LOST else "")

    def _say_barred(self, bar: Bar, time_s: float, proof: str) -> None:
        days = round((bar.until_s - time_s) / DAY_S)
        span = "a day" if days == 1 else f"{days} days"
        if bar.harm is Harm.LOST:
            self.outages += len(bar.clients)
        self._notices.add("channel_barred", f"avoiding {bar.channels} for {span}: {bar.why}{proof}")

    def _say_lifted(self, bar: Bar, time_s: float) -> None:
        why = "the bar has run out"
        if bar.provisional:
            self._wariness.forgive(bar.block, bar.share, time_s)
            why = f"{name_clients(bar.clients)} did not come back, and so had just left"
        self._notices.add("bar_lifted", f"{bar.channels} may be used again: {why}")
