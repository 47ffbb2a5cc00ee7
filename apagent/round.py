"""One round of one agent on one radio. The daemon, the simulator and replay all run this."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from apagent.core.agent import Agent
from apagent.core.decisions import Decision, Notice, Outcome, Plan, Result, Switch, Tick
from apagent.core.readings import Observation, Phase, RadioState
from apagent.radio.protocol import NotApplied, Radio, RadioError


@dataclass(frozen=True, slots=True)
class Round:
    """All that went into a round and came out of it."""

    tick: Tick
    state: RadioState  # at the start
    plan: Plan
    observation: Observation
    decision: Decision
    switch_outcome: Outcome | None
    power_outcome: Outcome | None
    notices: tuple[Notice, ...]


def run_round(
    agent: Agent,
    radio: Radio,
    tick: Tick,
    window_s: float,
    save: Callable[[], bool] | None = None,
) -> Round:
    """Read, measure, judge, step and apply. Raises RadioError if the radio cannot be read.

    `save` stores the agent's snapshot and says whether it could. It is called before the radio
    is changed, so that a crash neither forgets a switch nor ratchets the power down.
    """
    state = radio.state()
    plan = agent.plan(tick, state)
    observation = (
        radio.measure(plan, window_s) if state.phase is Phase.UP else Observation(state, 0.0)
    )
    decision = agent.decide(tick, observation)

    switch_outcome = power_outcome = None
    if decision.switch or decision.power:
        saved = save is None or save()
        if decision.power:
            power_dbm = decision.power.power_dbm
            if saved or power_dbm >= (observation.state.power_dbm or 0):
                power_outcome = _set_power(radio, power_dbm)
            else:
                problem = "the owner's level could not be saved"
                power_outcome = Outcome(Result.FAILED, problem, observation.state.power_dbm)
            agent.power_applied(tick, power_outcome)
        if decision.switch:
            switch_outcome = _switch(radio, decision.switch)
            agent.switch_applied(tick, switch_outcome)
    notices = agent.take_notices()
    return Round(tick, state, plan, observation, decision, switch_outcome, power_outcome, notices)


def restore_power(agent: Agent, radio: Radio, tick: Tick) -> Outcome | None:
    """Give the owner's power back, on the way out. None if there was nothing to give back."""
    outcome = None
    for _ in range(2):  # the first may only show that the driver gives less than it is asked
        try:
            power_dbm = agent.power_to_restore(radio.state())
        except RadioError as error:
            return outcome or Outcome(Result.FAILED, str(error))
        if power_dbm is None:
            break
        outcome = _set_power(radio, power_dbm)
        agent.power_applied(tick, outcome)
        if outcome.result is not Result.DONE or (outcome.power_dbm or power_dbm) >= power_dbm:
            break
    return outcome


def _switch(radio: Radio, switch: Switch) -> Outcome:
    try:
        if switch.restart:
            radio.restart(switch.target)
        else:
            radio.switch(switch.target)
    except RadioError as error:
        return _not_done(error)
    return Outcome(Result.DONE)


def _set_power(radio: Radio, power_dbm: int) -> Outcome:
    try:
        return Outcome(Result.DONE, power_dbm=radio.set_power(power_dbm))
    except NotApplied as error:
        return _not_done(error)
    except RadioError as error:
        # It may have worked all the same. If not, that level is the owner's whenever it shows.
        with suppress(RadioError):
            return Outcome(Result.FAILED, str(error), radio.state().power_dbm)
        return _not_done(error)


def _not_done(error: RadioError) -> Outcome:
    return Outcome(Result.SKIPPED if isinstance(error, NotApplied) else Result.FAILED, str(error))
