"""Values of a YAML or UCI file, typed by whoever reads them.

YAML 1.1 guesses types from spelling: `010` is 8, `22:00` is 1320, `off` is false and `1e-1` is
text. Here every scalar stays text until an accessor asks for a type, so none of that happens,
and quotes make no difference. Every error names the file, the line, the key and the remedy.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from apagent.errors import UserError
from apagent.textfile import UNDECODABLE, printable

MAX_BYTES = 256 * 1024  # of a file
COMMA_REMEDY = "Inside { }, a comma ends a value: write 0.5 for 0,5 and put lists in [ ]."

_TRUE = ("true", "yes", "on", "y", "1", "enabled")
_FALSE = ("false", "no", "off", "n", "0", "disabled")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# What word processors and web pages put in place of a minus sign and of quotes.
_DASHES = str.maketrans("\u2212\u2013\u2014", "---")
_CURLY_QUOTES = "\u201c\u201d\u201e\u2018\u2019"


@dataclass(frozen=True, slots=True)
class Node:
    """A scalar, a list, a mapping, or None where the value was left empty."""

    value: "str | tuple[Node, ...] | dict[str, Node] | None"
    source: str
    line: int
    name: str = ""  # the keys that lead here, such as "cfl.b"
    column: int = 0  # of its key

    def spelled(self, yaml: str, uci: str) -> str:
        """A remedy, as the file's format has it."""
        return yaml

    def error(self, problem: str) -> UserError:
        """An error to raise about this value."""
        name = f"{printable(self.name, 80)}: " if self.name else ""
        return UserError(f"{self.source}, line {self.line}: {name}{problem}")

    def expected(self, wanted: str) -> UserError:
        """An error that says what should stand here, and what does."""
        if isinstance(self.value, str):
            found = f"'{printable(self.value, 40)}'"
        elif self.value is None:
            found = "nothing"
        else:
            found = "a list" if isinstance(self.value, tuple) else "keys with values"
        return self.error(f"expected {wanted}, but found {found}")

    def entries(self) -> dict[str, "Node"]:
        """A mapping whose keys the user chose, as they were typed."""
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            raise self.expected("'key: value' lines, with a space after each colon")
        prefix = f"{self.name}." if self.name else ""
        return {key: replace(node, name=prefix + key) for key, node in self.value.items()}

    def fields(
        self,
        known: Collection[str],
        required: Collection[str] = (),
        hints: Mapping[str, str] | None = None,
    ) -> dict[str, "Node"]:
        """A mapping with fixed keys, in any letter case. Keys with no value are left out.

        `hints` gives the remedy for keys that are known to belong elsewhere.
        """
        found: dict[str, Node] = {}
        for typed, node in self.entries().items():
            key = _word(typed)
            about_key = replace(node, name=self.name)
            if key not in known:
                remedy = _remedy_for_key(key, known, hints or {})
                raise about_key.error(f"unknown key '{printable(typed, 40)}'. {remedy}")
            if key in found:
                raise about_key.error(repeated_key(key, found[key].line))
            found[key] = node
        given = {key: node for key, node in found.items() if node.value is not None}
        for key in required:
            if key not in given:
                raise self.error(f"'{key}' is missing. Add it.")
        return given

    def items(self, *, split: bool = True) -> list["Node"]:
        """A list. One value is a list of one, and with `split` so is `1, 6, 11` one of three."""
        if self.value is None:
            return []
        nodes = self.value if isinstance(self.value, tuple) else (self,)
        items: list[Node] = []
        for node in nodes:
            if split and isinstance(node.value, str):
                parts = (part.strip() for part in re.split("[,;]", node.value))
                items += (replace(node, value=part, name=self.name) for part in parts if part)
            elif node.value is not None:
                items.append(replace(node, name=self.name))
        return items

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.expected("one value")
        if UNDECODABLE in self.value:
            raise self.error("this is not valid UTF-8 text. Save the file as UTF-8.")
        return self.value.strip().strip(_CURLY_QUOTES).strip()

    def choice(self, options: Collection[str]) -> str:
        """One of some fixed words, in any letter case."""
        if isinstance(self.value, str):
            for option in options:
                if _word(option) == _word(self.text()):
                    return option
        raise self.expected("one of " + ", ".join(options))

    def boolean(self) -> bool:
        word = _word(self.text()) if isinstance(self.value, str) else ""
        if word not in _TRUE + _FALSE:
            raise self.expected("true or false")
        return word in _TRUE

    def number(
        self, low: float = -math.inf, high: float = math.inf, *, above: float | None = None
    ) -> float:
        """A finite number from `low` to `high`. `above` is a lower bound that is not allowed."""
        number = self._number()
        if number is None or not low <= number <= high or (above is not None and number <= above):
            raise self.expected("a number" + _bounds(low, high, above))
        return number

    def integer(self, low: float = -math.inf, high: float = math.inf) -> int:
        number = self._number()
        if number is None or not low <= number <= high or not number.is_integer():
            raise self.expected("a whole number" + _bounds(low, high, None))
        return int(number)

    def share(self, *, zero: bool = True) -> float:
        """A number from 0 to 1, which may be written as a percentage."""
        percent = isinstance(self.value, str) and self.text().endswith("%")
        number = (replace(self, value=self.text()[:-1]) if percent else self)._number()
        if number is not None and percent:
            number /= 100
        if number is None or not 0 <= number <= 1 or (number == 0 and not zero):
            bounds = _bounds(0, 1, None if zero else 0)
            raise self.expected(f"a share{bounds}, such as 0.2 or 20%")
        return number

    def _number(self) -> float | None:
        if not isinstance(self.value, str):
            return None
        text = self.text().translate(_DASHES)
        if _THOUSANDS.fullmatch(text):
            whole, decimal = text.replace(",", ""), text.replace(",", ".")
            raise self.error(f"'{text}' could mean {whole} or {decimal}. Write one of those.")
        text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            return None
        return float(text)


def repeated_key(key: str, first_line: int) -> str:
    return f"the key '{printable(key, 40)}' is repeated from line {first_line}. Keep one of them."


def _word(text: str) -> str:
    return re.sub(r"[-\s]+", "_", text.strip().lower())


def _bounds(low: float, high: float, above: float | None) -> str:
    if above is not None:
        return f" above {above:g}" + (f" and at most {high:g}" if high < math.inf else "")
    if low > -math.inf:
        return f" from {low:g} to {high:g}" if high < math.inf else f" of {low:g} or more"
    return f" of {high:g} or less" if high < math.inf else ""


def _remedy_for_key(key: str, known: Collection[str], hints: Mapping[str, str]) -> str:
    import difflib  # only on the way to an error, so the daemon does not carry it

    if key in hints:
        return hints[key]
    if key.isdigit():
        return COMMA_REMEDY
    if ":" in key:
        return "Put a space after the colon."
    longer = [name for name in known if name.startswith(key + "_")]
    nearest = longer or difflib.get_close_matches(key[:80], list(known), n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"The keys here are {', '.join(known)}."
