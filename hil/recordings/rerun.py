"""A recorded run, played again round for round.

While the desk's agent is on the channel that the recorded one was on, it gets the very readings
that that one got. With the recorded seed and settings it also meets the same refusals, so it
decides the same. With others it goes its own way, and senses what the trace knows of where it is.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from random import Random

from apagent.core.agent import Agent
from apagent.core.decisions import Outcome, Plan, Result
from apagent.core.readings import Observation, Phase, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import Block
from apagent.errors import UserError
from apagent.radio.protocol import NotApplied, RadioError
from apagent.round import Round, restore_power, run_round
from apagent.textfile import printable
from apagent.trace.air import Air
from apagent.trace.contents import Contents, samples_of
from apagent.trace.entries import Failed, Played, PowerRestored, Reload, Start
from apagent.trace.reader import TraceReader


def rerun(
    contents: Contents,
    name: str,
    seed: int | None = None,
    adjust: Callable[[Settings], Settings] = lambda settings: settings,
) -> Iterator[tuple[Round, Round]]:
    """Each round as (recorded, replayed). `adjust` turns recorded settings into those to try."""
    air = Air(contents, [name])
    radio = _Understudy(air)
    agent = None
    first = contents.radios[name].start
    if first and seed == first.seed:
        seed = None  # each restart had its own
    for entry in TraceReader(contents.path):
        if entry.radio != name:
            continue
        for sample in samples_of(entry):
            air.hear(sample)
        if isinstance(entry, Start):
            settings = adjust(entry.settings)
            radio.faithful = seed is None and settings == entry.settings
            agent = Agent(settings, Random(entry.seed if seed is None else seed))
            try:
                agent.restore(entry.snapshot)
            except ValueError as error:
                raise UserError(
                    f"{printable(contents.path)}: the agent's recorded state is damaged: "
                    f"{printable(str(error))}"
                ) from error
        elif agent is None:
            continue
        elif isinstance(entry, Reload):
            agent.reconfigure(adjust(entry.settings))
        elif isinstance(entry, Played):
            recorded = entry.round
            radio.cue(recorded.state, recorded.power_outcome, recorded)
            window_s = recorded.observation.window_s
            played = run_round(agent, radio, recorded.tick, window_s, partial(bool, entry.saved))
            radio.part_ways(recorded, played)
            yield recorded, played
        elif isinstance(entry, Failed) and entry.state:
            radio.cue(entry.state)
            agent.plan(entry.tick, radio.state())
        elif isinstance(entry, PowerRestored):
            radio.cue(entry.state, entry.outcome)
            restore_power(agent, radio, entry.tick)


def same_decision(recorded: Round, played: Round) -> bool:
    """Whether both did the same. The wording may differ between releases."""
    return _moves(recorded) == _moves(played)


def _moves(played: Round) -> tuple[Block | None, int | None]:
    switch, power = played.decision.switch, played.decision.power
    return switch.target if switch else None, power.power_dbm if power else None


class _Understudy:
    """The recorded radio, but for a channel or power that the desk's agent chose differently."""

    def __init__(self, air: Air) -> None:
        self.faithful = True
        self._air = air
        self._block: Block | None = None
        self._power_dbm: int | None = None
        self._state = RadioState(Phase.DOWN, None, None, 0, ())
        self._power_outcome: Outcome | None = None
        self._round: Round | None = None

    def cue(
        self, state: RadioState, power: Outcome | None = None, recorded: Round | None = None
    ) -> None:
        self._state, self._power_outcome, self._round = state, power, recorded
        if self._block == state.block:
            self._block = None
        if self._power_dbm == state.power_dbm:
            self._power_dbm = None

    def part_ways(self, recorded: Round, played: Round) -> None:
        """Stay behind when only the recorded agent made a change."""
        state = played.observation.state
        if recorded.decision.switch and not played.decision.switch:
            self._block = state.block
        if recorded.decision.power and not played.decision.power:
            self._power_dbm = state.power_dbm

    def state(self) -> RadioState:
        return self._as_ours(self._state)

    def measure(self, plan: Plan, window_s: float) -> Observation:
        assert self._round is not None
        seen = self._round.observation
        state = self._as_ours(seen.state)
        if state.block == seen.state.block and plan == self._round.plan:
            return replace(seen, state=state)
        known = self._air.observe(state, plan, window_s)
        if state.block != seen.state.block:
            return known
        return replace(seen, state=state, capture=known.capture, look=known.look)

    def switch(self, target: Block) -> None:
        recorded = self._round
        if self.faithful and recorded and _moves(recorded)[0] == target and self._block is None:
            _raise_as(recorded.switch_outcome)
        else:
            self._block = target

    def restart(self, target: Block) -> None:
        self.switch(target)

    def set_power(self, power_dbm: int) -> int | None:
        as_recorded = self._round is None or _moves(self._round)[1] == power_dbm
        if self.faithful and self._power_outcome and as_recorded and self._power_dbm is None:
            _raise_as(self._power_outcome)
            return self._power_outcome.power_dbm
        self._power_dbm = power_dbm
        return power_dbm

    def close(self) -> None:
        pass

    def _as_ours(self, state: RadioState) -> RadioState:
        if self._block is not None and state.block is not None:
            state = replace(state, block=self._block)
        if self._power_dbm is not None:
            state = replace(state, power_dbm=self._power_dbm)
        return state


def _raise_as(outcome: Outcome | None) -> None:
    if outcome and outcome.result is not Result.DONE:
        raise (NotApplied if outcome.result is Result.SKIPPED else RadioError)(outcome.detail)
