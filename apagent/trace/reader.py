"""Reads a trace line by line.

A power cut leaves half a line at the end, or a run of zeros where the disk never got the data.
The trace then simply ends there. Damage anywhere else is an error that names the line.
"""

import codecs
import json
import os
from collections.abc import Iterator
from itertools import compress
from typing import Any

from apagent.errors import UserError
from apagent.textfile import encoding_of
from apagent.trace.codec import MAX_DEPTH, Codec, Malformed
from apagent.trace.entries import FORMAT, VERSION, Entry
from apagent.trace.source import Source

MAX_BYTES = 4 << 30  # unzipped
MAX_LINE_BYTES = 1 << 20


def is_trace(path: str | os.PathLike[str]) -> bool:
    """Whether a file starts as a trace does. False if it cannot be read."""
    try:
        return os.path.isfile(path) and starts_a_trace(Source(path).head)
    except UserError:
        return False


def starts_a_trace(head: bytes) -> bool:
    first_line = head[:1024].decode(_encoding(head), "replace").lstrip("\ufeff \r\n").split("\n")[0]
    return first_line.startswith("{") and f'"{FORMAT}"' in first_line


class TraceReader:
    """Iterate once for the entries. After that, `cut_short` tells whether the end was missing."""

    def __init__(self, source: Source | str | os.PathLike[str]) -> None:
        self._source = source if isinstance(source, Source) else Source(source)
        if not starts_a_trace(self._source.head):
            raise self._source.error(
                "not a trace. `apagent record` makes one, and so does `apagent-hil import` "
                "from captures and iw's output."
            )
        self._lines = self._json_lines()
        header: dict[str, Any] = next(self._lines, (0, {}))[1]
        version = header.get("version")
        if type(version) is not int or version < 1:
            raise self._source.error("the trace's first line has no version. It is damaged.")
        if version > VERSION:
            raise self._source.error(
                f"the trace has version {version}, and this release reads up to {VERSION}. "
                "Upgrade apagent."
            )
        self.version = version
        self.pseudonymised = header.get("pseudonymised") is True

    @property
    def cut_short(self) -> bool:
        return self._source.cut_short

    def __iter__(self) -> Iterator[Entry]:
        codec = Codec()
        for number, data in self._lines:
            try:
                entry = codec.decode(data)
            except Malformed as error:
                raise self._damaged(f"{error.path or 'it'} {error.problem}", number) from None
            if entry is not None:
                yield entry

    def _json_lines(self) -> Iterator[tuple[int, Any]]:
        lines = self._text_lines()
        for number, line in lines:
            if len(line) > MAX_LINE_BYTES:
                raise self._damaged(f"longer than the limit of {MAX_LINE_BYTES >> 20} MiB", number)
            if not (line := line.strip("\ufeff\x1a \t\r")):
                continue
            try:
                yield number, json.loads(line)
            except RecursionError:
                raise self._damaged(
                    f"nested past the limit of {MAX_DEPTH} levels", number
                ) from None
            except ValueError:
                if not self.cut_short and next(lines, None) is not None:
                    raise self._damaged("not valid JSON", number) from None
                self._source.cut_short = True
                return

    def _text_lines(self) -> Iterator[tuple[int, str]]:
        """Those that are not blank, with their numbers."""
        decoder = codecs.getincrementaldecoder(_encoding(self._source.head))("replace")
        unfinished, number = "", 1
        for chunk in self._source.chunks(MAX_BYTES):
            *lines, unfinished = (unfinished + decoder.decode(chunk)).split("\n")
            yield from compress(enumerate(lines, number), map(str.strip, lines))
            number += len(lines)
            if unfinished.endswith("\0"):  # one zero stands for a run of any length
                unfinished = unfinished.rstrip("\0") + "\0"
            if len(unfinished) > MAX_LINE_BYTES:
                break
        if unfinished:
            yield number, unfinished

    def _damaged(self, problem: str, line: int) -> UserError:
        return self._source.error(f"{problem}. The lines before it are a valid trace.", line)


def _encoding(head: bytes) -> str:
    # Only the start counts, as zeros that follow a short trace would pass for UTF-16.
    return encoding_of(head[:32])
