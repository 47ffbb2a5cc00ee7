"""Checked reads from a snapshot. A damaged one must fail here, not later in a round."""

import math
from typing import Any, Protocol

from apagent.core.spectrum import WIDTHS_MHZ, Block

Snapshot = dict[str, Any]


class Stored(Protocol):
    def snapshot(self) -> Snapshot: ...

    def restore(self, data: Snapshot) -> None: ...


def number(value: object, low: float = -1e12, high: float = 1e12) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{value!r:.40} is not a number")
    if not (low <= value <= high and math.isfinite(value)):
        raise ValueError(f"{value!r:.40} is out of range")
    return float(value)


def optional_dbm(value: object) -> int | None:
    return None if value is None else int(number(value, -100, 100))


def block_to_list(block: Block) -> list[int]:
    return [block.primary_mhz, block.width_mhz, block.centre_mhz]


def block_from_list(values: list[object]) -> Block:
    block = Block(*(int(number(value, 0, 100_000)) for value in values))
    if block.width_mhz not in WIDTHS_MHZ:
        raise ValueError(f"{block.width_mhz} MHz is not a width")
    return block
