"""A faster constructor for the frozen dataclasses that are built in every round.

The usual one calls `object.__setattr__` for each field, which made up a quarter of a round's time.
This one fills the object in as an unfrozen twin with the same slots, and then gives it its class.
It suits plain classes: slots, no base class, no default factories and no `__post_init__`.
"""

from dataclasses import fields
from typing import Any, TypeVar

Frozen = TypeVar("Frozen", bound=type[Any])


def quick_init(cls: Frozen) -> Frozen:
    names = [field.name for field in fields(cls)]
    lines = [
        f"def __init__(self, {', '.join(names)}):",
        "set_class(self, Twin)",
        *(f"self.{name} = {name}" for name in names),
        "self.__class__ = Frozen",
    ]
    scope = {
        "set_class": object.__dict__["__class__"].__set__,
        "Twin": type(cls.__name__, (), {"__slots__": cls.__slots__}),
        "Frozen": cls,
    }
    exec("\n    ".join(lines), scope)  # as `dataclasses` builds its own
    for attribute in ("__defaults__", "__annotations__", "__qualname__"):
        setattr(scope["__init__"], attribute, getattr(cls.__init__, attribute))
    cls.__init__ = scope["__init__"]
    return cls
