"""A trace that the command line asks for. The writer is imported only to open one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from apagent.trace.writer import TraceWriter


@dataclass(frozen=True, slots=True)
class TraceFile:
    path: str
    keep_names: bool = False
    max_bytes: int | None = None

    def open(self, warn: Callable[[str], None]) -> "TraceWriter":
        from apagent.trace.writer import DEFAULT_MAX_BYTES, TraceWriter

        max_bytes = self.max_bytes or DEFAULT_MAX_BYTES
        return TraceWriter(self.path, warn, not self.keep_names, max_bytes)
