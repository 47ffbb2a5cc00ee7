"""Types for the options that `solve` and `reproduce` take."""

import argparse
import re
from collections.abc import Callable

from hil.csp.inputs import HIGHEST_CHANNEL


def whole(least: int, most: int = 2**63 - 1) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,19}", text.strip()) or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"give a whole number from {least} to {most:,}")
        return int(text)

    return parse


def seconds(text: str) -> float:
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("give a number of seconds above 0, or inf")


def channel_list(text: str) -> tuple[int, ...]:
    channels: set[int] = set()
    for part in re.split(r"[,\s]+", text.strip(", ")):
        found = re.fullmatch(r"([0-9]{1,2})(?:-([0-9]{1,2}))?", part)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if not 1 <= first <= last <= HIGHEST_CHANNEL:
            raise argparse.ArgumentTypeError(
                f"give channels from 1 to {HIGHEST_CHANNEL}, as in 1,6,11 or 1-13"
            )
        channels.update(range(first, last + 1))
    return tuple(sorted(channels))
