"""Network consistency: backjumping along a depth-first tree, from any state of the registers.

Four protocols run side by side: the tree (`dfs`), arc consistency (`arcs`), privilege passing and
value assignment. A node is privileged when the tags on the link from its parent differ and those
on the links to its children agree. Privileged by its parent, it takes a value that suits its
ancestors; privileged by its children, it takes its next such value if one of them met a dead end.
With none left it is a dead end itself. Two tags cannot tell those two cases apart after a retry,
so the register has one bit more than the paper's: `waiting`.

The protocol never stops or announces a result. `run` watches it from outside.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hil.csp.outcome import Limits, Outcome
from hil.csp.problem import Problem
from hil.csp.stabilising import arcs, dfs
from hil.csp.stabilising.network import SCHEDULERS, Network, Node, Scheduler, Wiring, wire

DEAD_END = -1
_MOST_ROUNDS = 10_000_000


class Register(NamedTuple):
    path: str
    struck: arcs.Struck
    value: int = DEAD_END
    on: bool = True  # Its value or an ancestor's has changed, so those below must start afresh.
    parent_tag: bool = False
    children_tag: bool = False
    waiting: bool = False  # It last passed the privilege down.


def step(node: Node, own: Register, around: Sequence[Register]) -> Register:
    paths = [other.path for other in around]
    path = dfs.best_path(node, paths)
    struck = arcs.revise(node, [other.struck for other in around])
    if path != own.path or struck != own.struck:
        own = own._replace(path=path, struck=struck)
    family = dfs.family(node, path, paths)
    if not node.is_root:
        if family.parent is None:
            return own
        if around[family.parent].children_tag == own.parent_tag:
            return own._replace(waiting=False) if own.waiting else own
    children = [around[number] for number in family.children]
    if any(child.parent_tag != own.children_tag for child in children):
        return own

    options = _consistent_values(node, struck, family.ancestors, around)
    dead_end_below = any(child.value == DEAD_END for child in children)
    if family.parent is None:
        return _lead(own, options, dead_end_below, bool(children))
    return _follow(own, around[family.parent], options, dead_end_below, bool(children))


def _consistent_values(
    node: Node, struck: arcs.Struck, ancestors: list[int], around: Sequence[Register]
) -> Sequence[int]:
    options = arcs.live(node, struck)
    for number in ancestors:
        theirs, supports = around[number].value, node.links[number].supports
        if theirs == DEAD_END:
            return []
        options = [value for value in options if supports[value] >> theirs & 1]
    return options


def _lead(own: Register, options: Sequence[int], dead_end_below: bool, parent: bool) -> Register:
    """The root starts one wave after another, going round its values while they fail."""
    own = own._replace(children_tag=own.children_tag ^ parent)
    if own.value in options and not dead_end_below:
        return own._replace(on=False)
    later = [value for value in options if value > own.value]
    return own._replace(value=[*later, *options, DEAD_END][0], on=True)


def _follow(
    own: Register, parent: Register, options: Sequence[int], dead_end_below: bool, inner: bool
) -> Register:
    pass_down = inner
    if own.waiting and not dead_end_below:
        pass_down = False
    elif own.waiting:
        later = (value for value in options if value > own.value)
        own = own._replace(value=next(later, DEAD_END), on=True)
    elif not parent.on and own.value in options:
        own = own._replace(on=False)
    else:
        own = own._replace(value=next(iter(options), DEAD_END), on=True)
    if pass_down and own.value != DEAD_END:
        return own._replace(children_tag=not own.children_tag, waiting=True)
    return own._replace(parent_tag=parent.children_tag, waiting=False)


def start(wiring: Wiring) -> Network[Register]:
    return Network(wiring, step, [Register(dfs.UNREACHED, {}) for _ in wiring.nodes])


def start_corrupted(wiring: Wiring, rng: random.Random) -> Network[Register]:
    def corrupt(node: Node) -> Register:
        value = rng.randint(DEAD_END, max(node.domain, default=0) + 1)
        bits = (rng.random() < 0.5 for _ in range(4))
        return Register(dfs.corrupt(node, rng), arcs.corrupt(node, rng), value, *bits)

    return Network(wiring, step, map(corrupt, wiring.nodes))


def solve(
    problem: Problem, rng: np.random.Generator, limits: Limits, scheduler: str = "central"
) -> Outcome:
    dice = random.Random(int(rng.integers(2**63)))
    return run(problem, start(wire(problem)), SCHEDULERS[scheduler], dice, limits)


def run(
    problem: Problem,
    network: Network[Register],
    scheduler: Scheduler,
    rng: random.Random,
    limits: Limits,
) -> Outcome:
    """Watch until the values can never change again, or a root has tried all of its own.

    One round in which no path and no rank changes shows both to be final, and clears every false
    `waiting`. From then on, each wave that a root starts in `on` mode is a complete search.
    """
    nodes, registers = network.wiring.nodes, network.registers
    searching = {number for number, register in enumerate(registers) if register.on}
    waves = dict.fromkeys((number for number, node in enumerate(nodes) if node.is_root), 0)
    steady = False
    while network.rounds < (limits.rounds or _MOST_ROUNDS):
        written = network.run_round(scheduler, rng)
        for number, before in written.items():
            now = registers[number]
            (searching.add if now.on else searching.discard)(number)
            if steady and number in waves and now.on and now.children_tag != before.children_tag:
                waves[number] += 1
        was_steady = steady
        steady = steady or all(
            (before.path, before.struck) == (registers[number].path, registers[number].struck)
            for number, before in written.items()
        )
        if steady:
            roots = [number for number in written if number in waves] if was_steady else waves
            if any(_exhausted(nodes[root], registers[root], waves[root]) for root in roots):
                reason = "a root ran out of values"
                return Outcome("unsatisfiable", network.rounds, None, network.messages, reason)
            if not searching and problem.is_solution(values := [r.value for r in registers]):
                return Outcome("solved", network.rounds, tuple(values), network.messages)
        if limits.expired:
            break
    return Outcome("gave_up", network.rounds, None, network.messages, limits.reason)


def _exhausted(root: Node, register: Register, waves: int) -> bool:
    """A root starts a new search only when the last has failed."""
    values = len(arcs.live(root, register.struck))
    return values == 0 or waves > values
