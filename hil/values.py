"""Values as people type them on a command line."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable


def number(least: float, most: float, above: bool = False) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text[:-1]) / 100 if text.endswith("%") and most == 1 else float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most or (above and value == least):
            start = "over" if above else "from"
            raise ArgumentTypeError(f"{text!r} is not a number {start} {least:g} up to {most:g}")
        return value

    return parse


def whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"\d{1,20}", text.strip(), re.ASCII) or not least <= int(text) <= most:
            raise ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most:,}")
        return int(text)

    return parse


def words(text: str) -> tuple[str, ...]:
    """A list, without its repeats."""
    found = tuple(dict.fromkeys(re.findall(r"[^\s,;/\[\]]+", text.casefold())))
    if not found:
        raise ArgumentTypeError("the list is empty")
    return found


rate = number(0, 1, above=True)  # CFL's a or b


def rates(text: str) -> tuple[float, ...]:
    return tuple(sorted({rate(word) for word in words(text)}))


def channels(text: str) -> tuple[int, ...]:
    """Numbers, and spans on 2.4 GHz such as 1-11."""
    numbers: list[int] = []
    for word in words(text):
        found = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", word, re.ASCII)
        if not found or (found[2] and not int(found[1]) <= int(found[2]) <= 14):
            raise ArgumentTypeError(f"{word!r} is not a channel. Write 1,6,11 or 1-11 or 36,40")
        numbers.extend(range(int(found[1]), int(found[2] or found[1]) + 1))
    return tuple(dict.fromkeys(numbers))
