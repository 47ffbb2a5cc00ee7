"""A depth-first spanning tree that recovers from any state (Collin and Dolev).

Each node holds its path from the root as a list of link numbers. It takes the least, in
dictionary order, of its neighbours' paths extended by the link to itself. A path keeps its last n
entries only, so a false one that circles loses its root mark and is then beaten by a true one.

Paths are strings, with a character for each entry: they compare and join at the speed of memory.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

from hil.csp.stabilising.network import Node

ROOT_MARK = chr(0)
UNREACHED = chr(0x10FFFF)


class Family(NamedTuple):
    """Link numbers."""

    parent: int | None
    children: list[int]
    ancestors: list[int]


def extend(path: str, link_number: int) -> str:
    return path + chr(link_number + 1)


def best_path(node: Node, around: Sequence[str]) -> str:
    if node.is_root:
        return ROOT_MARK
    offers = (
        extend(path, link.far_number)[-node.network_size :]
        for link, path in zip(node.links, around, strict=True)
    )
    best = min(offers, default=UNREACHED)
    return best if best.startswith(ROOT_MARK) else UNREACHED


def family(node: Node, path: str, around: Sequence[str]) -> Family:
    parent = None
    children, ancestors = [], []
    for number, theirs in enumerate(around):
        if len(theirs) < len(path) and path.startswith(theirs):
            ancestors.append(number)
            if len(theirs) + 1 == len(path) and path == extend(
                theirs, node.links[number].far_number
            ):
                parent = number
        elif len(theirs) == len(path) + 1 and theirs == extend(path, number):
            children.append(number)
    return Family(parent, children, ancestors)


def corrupt(node: Node, rng: random.Random) -> str:
    """Any path, most often one that claims to come from the root."""
    entries = "".join(chr(rng.randrange(4)) for _ in range(rng.randrange(node.network_size + 1)))
    return ROOT_MARK + entries if rng.random() < 0.7 else entries
