"""Tree consistency: a uniform protocol, with no root and no privileges, for graphs without cycles.

Strip a tree's leaves again and again, and one or two centres go last. Each node works out the
phase in which it goes, and its parent is the neighbour that goes no sooner. With arcs consistent,
a value that suits the parent always exists. Two centres are each other's parents, so they agree
only if the scheduler sometimes wakes one without the other.

The paper's register counts a node's neighbours in every phase. Neighbours use only the phase in
which that count reaches 1, so that is all we store: 1 more than the second latest around.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hil.csp.outcome import DoesNotFit, Limits, Outcome
from hil.csp.problem import Problem
from hil.csp.stabilising import arcs
from hil.csp.stabilising.network import SCHEDULERS, Network, Node, Scheduler, Wiring, wire

NO_VALUE = -1
_MOST_ROUNDS = 1_000_000


class Register(NamedTuple):
    phase: int
    struck: arcs.Struck
    value: int


def step(node: Node, own: Register, around: Sequence[Register]) -> Register:
    phases = [other.phase for other in around]
    phase = min(sorted(phases)[-2] + 1, node.network_size) if len(phases) > 1 else 0
    struck = arcs.revise(node, [other.struck for other in around])
    options = arcs.live(node, struck)
    if phases and max(phases) >= phase:
        parent = phases.index(max(phases))
        theirs, supports = around[parent].value, node.links[parent].supports
        if theirs != NO_VALUE:
            options = [value for value in options if supports[value] >> theirs & 1] or options
    value = own.value if own.value in options else next(iter(options), NO_VALUE)
    return Register(phase, struck, value)


def start(wiring: Wiring) -> Network[Register]:
    return Network(wiring, step, [Register(0, {}, NO_VALUE) for _ in wiring.nodes])


def start_corrupted(wiring: Wiring, rng: random.Random) -> Network[Register]:
    def corrupt(node: Node) -> Register:
        value = rng.randint(NO_VALUE, max(node.domain, default=0) + 1)
        return Register(rng.randrange(2 * node.network_size), arcs.corrupt(node, rng), value)

    return Network(wiring, step, map(corrupt, wiring.nodes))


def solve(
    problem: Problem, rng: np.random.Generator, limits: Limits, scheduler: str = "central"
) -> Outcome:
    wiring = wire(problem)
    if not problem.is_forest:
        raise DoesNotFit("it solves trees only, and these constraints form a cycle. Try nc")
    dice = random.Random(int(rng.integers(2**63)))
    return run(start(wiring), SCHEDULERS[scheduler], dice, limits)


def run(
    network: Network[Register], scheduler: Scheduler, rng: random.Random, limits: Limits
) -> Outcome:
    """Watch until the network falls silent."""
    while not network.silent:
        network.run_round(scheduler, rng)
        spent = network.rounds >= (limits.rounds or _MOST_ROUNDS) or limits.expired
        if spent and not network.silent:
            return Outcome("gave_up", network.rounds, None, network.messages, limits.reason)
    values = tuple(register.value for register in network.registers)
    if NO_VALUE in values:
        reason = "arc consistency leaves a variable no value"
        return Outcome("unsatisfiable", network.rounds, None, network.messages, reason)
    return Outcome("solved", network.rounds, values, network.messages)
