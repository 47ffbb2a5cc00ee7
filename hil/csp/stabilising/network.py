"""Anonymous nodes that read each other's registers, and the schedulers that wake them.

A protocol is one pure function: from what a node knows of its own links, its register and its
neighbours' registers, to its new register. It is handed nothing else, not even the node's number.

In a round every node is woken once. Writing a changed register sends each neighbour a message.
A node whose inputs are unchanged since it last left its register alone is skipped, which saves
time and changes nothing.
"""

import heapq
import random
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from hil.csp.outcome import DoesNotFit
from hil.csp.problem import Problem

Register = TypeVar("Register")

# Gives a node its moment in a round. Nodes with the same moment step together.
Scheduler = Callable[[random.Random], float]

SCHEDULERS: dict[str, Scheduler] = {
    "central": lambda rng: rng.random(),
    "distributed": lambda rng: rng.randrange(3),
}

_MOST_VARIABLES = 100_000
_MOST_CONSTRAINTS = 500_000


@dataclass(frozen=True)
class Link:
    far_number: int  # The number that the neighbour gives this link.
    supports: tuple[int, ...]  # By own value: the neighbour's values that go with it, as bits.


@dataclass(frozen=True)
class Node:
    """All that a node knows beforehand."""

    domain: tuple[int, ...]
    links: tuple[Link, ...]
    network_size: int
    network_values: int  # The sizes of all domains together.
    is_root: bool = False  # The one exception to uniformity, which only `nc` looks at.

    @cached_property
    def has_unsupported_value(self) -> bool:
        return any(0 in link.supports for link in self.links)


@dataclass(frozen=True)
class Wiring:
    nodes: tuple[Node, ...]
    neighbours: tuple[tuple[int, ...], ...]  # By node and link number.


def wire(problem: Problem) -> Wiring:
    """A node for each variable, with one root in each connected part."""
    if problem.arities.max(initial=0) > 2:
        raise DoesNotFit("it takes constraints on at most two variables. Try cfl, dba or exact")
    count = problem.variable_count
    if count > _MOST_VARIABLES or problem.constraint_count > _MOST_CONSTRAINTS:
        raise DoesNotFit(
            f"it takes up to {_MOST_VARIABLES:,} variables and {_MOST_CONSTRAINTS:,} "
            "constraints. Try cfl, dba or exact"
        )
    domains, supports = _relations(problem)
    # Links are numbered the same way round from every node, so a ring looks alike from each.
    neighbours = tuple(
        tuple(sorted(supports[node], key=lambda other: (other - node) % count))
        for node in range(count)
    )
    numbers = [{other: number for number, other in enumerate(around)} for around in neighbours]
    roots = set(problem.roots.tolist())
    values = int(problem.sizes.sum())
    nodes = []
    for node, around in enumerate(neighbours):
        links = tuple(Link(numbers[other][node], supports[node][other]) for other in around)
        nodes.append(Node(domains[node], links, count, values, node in roots))
    return Wiring(tuple(nodes), neighbours)


def _relations(problem: Problem) -> tuple[list[tuple[int, ...]], list[dict[int, tuple[int, ...]]]]:
    """Each node's allowed values, and its supports at each neighbour."""
    sizes, starts = problem.sizes.tolist(), problem.starts.tolist()
    variables, strides = problem.variables.tolist(), problem.strides.tolist()
    domains = [tuple(range(size)) for size in sizes]
    supports: list[dict[int, tuple[int, ...]]] = [{} for _ in sizes]
    known: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
    for constraint, base in enumerate(problem.bases.tolist()):
        span = slice(starts[constraint], starts[constraint + 1])
        scope = variables[span]
        if len(scope) == 1:
            _, forbidden = problem.table(constraint)
            domains[scope[0]] = tuple(value for value in domains[scope[0]] if not forbidden[value])
        elif len(scope) == 2:
            key = (base, *strides[span], *(sizes[node] for node in scope))
            if key not in known:
                allowed = ~problem.table(constraint)[1]
                known[key] = [tuple(map(_bits, rows)) for rows in (allowed, allowed.T)]
            for node, other, masks in zip(scope, scope[::-1], known[key], strict=True):
                earlier = supports[node].get(other)
                both = masks if earlier is None else tuple(map(int.__and__, earlier, masks))
                supports[node][other] = both
    for other, domain in enumerate(domains):
        if len(domain) < sizes[other]:
            kept = sum(1 << value for value in domain)
            for node in supports[other]:
                supports[node][other] = tuple(mask & kept for mask in supports[node][other])
    return domains, supports


def _bits(row: np.ndarray) -> int:
    return int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little")


class Network(Generic[Register]):
    def __init__(
        self,
        wiring: Wiring,
        step: Callable[[Node, Register, Sequence[Register]], Register],
        registers: Iterable[Register],
    ) -> None:
        self.wiring = wiring
        self.registers = list(registers)
        self.rounds = 0
        self.messages = 0
        self._step = step
        self._stale = set(range(len(self.registers)))

    @property
    def silent(self) -> bool:
        """Whether no register will ever change again."""
        return not self._stale

    def wake(self, group: Iterable[int]) -> dict[int, Register]:
        """These nodes read together, then write together. Returns what the writers held before."""
        registers, neighbours = self.registers, self.wiring.neighbours
        written = {}
        for node in group:
            self._stale.discard(node)
            around = [registers[other] for other in neighbours[node]]
            register = self._step(self.wiring.nodes[node], registers[node], around)
            if register != registers[node]:
                written[node] = register
        before = {node: registers[node] for node in written}
        for node, register in written.items():
            registers[node] = register
            self.messages += len(neighbours[node])
            self._stale.update((node, *neighbours[node]))
        return before

    def run_round(self, scheduler: Scheduler, rng: random.Random) -> dict[int, Register]:
        """Wake every node once. Returns what those that wrote held before."""
        self.rounds += 1
        before: dict[int, Register] = {}
        placed: set[int] = set()
        groups: dict[float, list[int]] = defaultdict(list)
        moments: list[float] = []

        def place(nodes: Iterable[int], now: float) -> None:
            for node in nodes:
                if node not in placed:
                    placed.add(node)
                    moment = scheduler(rng)
                    if moment > now:  # Otherwise its turn came while it had nothing to do.
                        if moment not in groups:
                            heapq.heappush(moments, moment)
                        groups[moment].append(node)

        place(sorted(self._stale), -1)
        while moments:
            now = heapq.heappop(moments)
            written = self.wake(groups.pop(now))
            before.update(written)
            for node in written:
                place(self.wiring.neighbours[node], now)
        return before
