"""Entries to JSON and back, led by the dataclasses' annotations.

Fields at their default are left out, except in the settings, whose defaults may change between
releases. A radio's state, with its long list of rules, holds only what differs from that radio's
previous one. Unknown keys and entry types are passed over, so later releases can add some.
Traces get passed around, so decoding checks every type, and each range that the agent relies on.
"""

from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from apagent.core.readings import RadioState
from apagent.core.settings import POLICIES, Limits, PowerSettings, Settings
from apagent.core.spectrum import WIDTHS_MHZ, Block, blocks_at
from apagent.trace.entries import TYPES, Entry

MAX_ITEMS = 2048  # in any list
MAX_DEPTH = 16
MAX_RADIOS = 64
_MAX_NUMBER = 10**20
_NAMES = {kind: name for name, kind in TYPES.items()}
_WRITTEN_IN_FULL = (Settings, PowerSettings, Limits)

_RANGES: dict[str, Callable[[Any], bool]] = {
    "radio": lambda name: len(name) <= 64,
    "time_s": lambda seconds: abs(seconds) < 1e12,
    "window_s": lambda seconds: 0 <= seconds < 1e12,
    "policy": lambda name: name in POLICIES,
    "round_seconds": lambda seconds: 0.01 <= seconds <= 86400,
    "a": lambda a: 0 < a <= 1,
    "b": lambda b: 0 < b <= 1,
    "step_db": lambda step_db: step_db > 0,
    "max_reduction_db": lambda reduction_db: 0 <= reduction_db <= 100,
    "switches_per_day": lambda count: count is None or count >= 0,
    "min_width_mhz": lambda width_mhz: width_mhz is None or width_mhz in WIDTHS_MHZ,
    "restart_hours": lambda spans: all(0 <= minute <= 1440 for span in spans for minute in span),
    "radar_check_s": lambda seconds: seconds is None or 0 <= seconds <= 86400,
    "radar_check": lambda check: not isinstance(check, Block) or _is_standard(check),
    "country": lambda name: name is None or (len(name) == 2 and name.isascii() and name.isalnum()),
}

_Decoder = Callable[[Any, "Codec"], Any]


class Malformed(ValueError):
    """JSON that is not an entry. `path` leads to the value at fault."""

    def __init__(self, problem: str, path: str = "") -> None:
        super().__init__(f"{path} {problem}".strip())
        self.problem, self.path = problem, path


class Codec:
    """For one trace, in one direction, line by line."""

    def __init__(self) -> None:
        self.states: dict[str, RadioState] = {}
        self.radio = ""

    def encode(self, entry: Entry) -> dict[str, Any]:
        self.radio = entry.radio
        return {"type": _NAMES[type(entry)], **self._encode(entry)}

    def decode(self, data: Any) -> Entry | None:
        """None for a type of entry that this release does not know."""
        if not isinstance(data, dict) or not isinstance(data.get("type"), str):
            raise Malformed("is not an entry")
        kind: Any = TYPES.get(data["type"])
        if kind is None:
            return None
        self.radio = str(data.get("radio"))[:100]
        entry: Entry = _decoder(kind)(data, self)
        if len(self.states) > MAX_RADIOS:
            raise Malformed(f"is past the limit of {MAX_RADIOS} radios")
        return entry

    def _encode(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return [self._encode(item) for item in value[:MAX_ITEMS]]
        if not is_dataclass(value):
            return value
        previous = None
        if isinstance(value, RadioState):
            previous, self.states[self.radio] = self.states.get(self.radio), value
        in_full = isinstance(value, _WRITTEN_IN_FULL)
        return {
            field.name: self._encode(item)
            for field in fields(value)
            if (item := getattr(value, field.name)) != getattr(previous, field.name, field.default)
            or in_full
        }


@cache
def _decoder(kind: Any) -> _Decoder:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        (present,) = (_decoder(part) for part in parts if part is not NoneType)
        return lambda data, codec: None if data is None else present(data, codec)
    if origin is tuple:
        return _tuple_decoder(parts)
    if origin is dict:
        return lambda data, _: _shallow(_checked(data, dict, "an object"), MAX_DEPTH)
    if issubclass(kind, Enum):
        return lambda data, _: _member(kind, data)
    if is_dataclass(kind):
        return _record_decoder(kind)
    if kind is int or kind is float:
        return _integer if kind is int else _number
    return lambda data, _: _checked(data, kind, "text" if kind is str else "true or false")


def _tuple_decoder(parts: tuple[Any, ...]) -> _Decoder:
    decoders = [_decoder(part) for part in parts if part is not Ellipsis]
    any_length = parts[-1] is Ellipsis

    def decode(data: Any, codec: Codec) -> tuple[Any, ...]:
        items = _checked(data, list, "a list")
        if len(items) > MAX_ITEMS:
            raise Malformed(f"is past the limit of {MAX_ITEMS} items")
        if any_length:
            return tuple([decoders[0](item, codec) for item in items])
        if len(items) != len(decoders):
            raise Malformed(f"should have {len(decoders)} items")
        return tuple([each(item, codec) for each, item in zip(decoders, items, strict=True)])

    return decode


def _record_decoder(kind: Any) -> _Decoder:
    hints = get_type_hints(kind)
    parts = [
        (
            field.name,
            _seed if field.name == "seed" else _decoder(hints[field.name]),
            field.default,
            _RANGES.get(field.name),
        )
        for field in fields(kind)
    ]

    def decode(data: Any, codec: Codec) -> Any:
        _checked(data, dict, "an object")
        previous = codec.states.get(codec.radio) if kind is RadioState else None
        values = []
        for name, decoder, default, in_range in parts:
            try:
                if name in data:
                    value = decoder(data[name], codec)
                    if in_range and not in_range(value):
                        raise Malformed("is out of range")
                elif (value := getattr(previous, name, default)) is MISSING:
                    raise Malformed("is missing")
            except Malformed as error:
                raise Malformed(error.problem, f"{name}.{error.path}".rstrip(".")) from None
            values.append(value)
        record = kind(*values)
        if kind is RadioState:
            codec.states[codec.radio] = record
        elif kind is Block and record.width_mhz not in WIDTHS_MHZ:
            raise Malformed("is out of range", "width_mhz")
        return record

    return decode


def _is_standard(block: Block) -> bool:
    return block in blocks_at(block.primary_mhz, block.width_mhz)


def _checked(data: Any, kind: type, words: str) -> Any:
    if type(data) is not kind:
        raise Malformed(f"should be {words}")
    return data


def _seed(data: Any, _: Codec) -> Any:
    return _checked(data, int, "a whole number")


def _integer(data: Any, _: Codec) -> int:
    if type(data) is not int or not -_MAX_NUMBER <= data <= _MAX_NUMBER:
        raise Malformed("should be a whole number of at most 20 digits")
    return data


def _number(data: Any, _: Codec) -> Any:
    if type(data) not in (int, float) or not -_MAX_NUMBER <= data <= _MAX_NUMBER:
        raise Malformed("should be a finite number")
    return data


def _member(kind: type[Enum], data: Any) -> Enum:
    try:
        return kind(_checked(data, str, "text"))
    except ValueError:
        raise Malformed(f"should be one of {', '.join(each.value for each in kind)}") from None


def _shallow(data: Any, depth: int) -> Any:
    if isinstance(data, dict | list):
        if not depth:
            raise Malformed(f"is past the limit of {MAX_DEPTH} levels")
        for item in data.values() if isinstance(data, dict) else data:
            _shallow(item, depth - 1)
    return data
