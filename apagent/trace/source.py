"""A file as a stream of chunks, unzipped if it starts as gzip does, whatever its name.

A stream that breaks off gives what came before and is marked as cut short. Real recordings
unzip to under a hundred times their size, and bombs to a thousand, so a bomb is refused within
its first few megabytes.
"""

import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from apagent.errors import UserError
from apagent.textfile import cause, printable

MAX_GZIP_RATIO = 200
_FREE_OF_RATIO_BYTES = 4 << 20
_MOST_SAVED_UP_BYTES = 16 << 20  # or a harmless start would pay for a bomb behind it
_CHUNK_BYTES = 1 << 16
_GZIP_MAGIC = b"\x1f\x8b"
_TRAILER_BYTES = 10
_GZIP_FORMAT = 16 + zlib.MAX_WBITS


class Source:
    """Can be read once, so a pipe will do. `head` is its first chunk, to tell the format by."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = printable(os.fspath(path))
        self.zipped = self.cut_short = False
        self._rest = self._unzipped(self._raw(path))
        self.head = b""
        for chunk in self._rest:
            self.head += chunk
            if len(self.head) >= _CHUNK_BYTES:
                break

    def chunks(self, max_bytes: int) -> Iterator[bytes]:
        size = 0
        for chunk in chain((self.head,), self._rest):
            size += len(chunk)
            if size > max_bytes:
                raise self.error(f"larger than the limit of {max_bytes >> 20} MiB. Split it.")
            yield chunk

    def error(self, problem: str, line: int | None = None) -> UserError:
        return UserError(f"{self.name}{f', line {line}' if line else ''}: {problem}")

    def _raw(self, path: str | os.PathLike[str]) -> Iterator[bytes]:
        try:
            with open(path, "rb") as file:
                while chunk := file.read(_CHUNK_BYTES):
                    yield chunk
        except (OSError, ValueError) as error:
            raise self.error(f"cannot read it: {cause(error)}") from error

    def _unzipped(self, raw: Iterator[bytes]) -> Iterator[bytes]:
        first = next(raw, b"")
        if not first.startswith(_GZIP_MAGIC):
            yield from chain((first,), raw)
            return
        self.zipped = True
        inflater = zlib.decompressobj(_GZIP_FORMAT)
        allowance = _FREE_OF_RATIO_BYTES
        for data in _without_last_zeros(chain((first,), raw)):
            while True:
                if inflater.eof and data:  # joined files
                    inflater = zlib.decompressobj(_GZIP_FORMAT)
                before = inflater.copy()
                try:
                    chunk = inflater.decompress(data, _CHUNK_BYTES)
                except zlib.error:
                    self.cut_short = True
                    yield _salvage(before, data)
                    return
                rest = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
                allowance += MAX_GZIP_RATIO * (len(data) - len(rest)) - len(chunk)
                allowance = min(allowance, _MOST_SAVED_UP_BYTES)
                if allowance < 0:
                    raise self.error(
                        f"unzips to over {MAX_GZIP_RATIO} times its size, which is the limit. "
                        "If you trust it, unzip it first."
                    )
                yield chunk
                data = rest
                if not data and (inflater.eof or len(chunk) < _CHUNK_BYTES):
                    break
        with suppress(zlib.error):
            inflater.decompress(bytes(_TRAILER_BYTES))  # a whole stream may end in zeros too
        self.cut_short = not inflater.eof


def _without_last_zeros(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """A power cut leaves zeros where the disk never got the data. They would unzip to noise."""
    held = 0
    for chunk in chunks:
        data = chunk.rstrip(b"\0")
        if data:
            yield from (bytes(min(_CHUNK_BYTES, left)) for left in range(held, 0, -_CHUNK_BYTES))
            yield data
            held = 0
        held += len(chunk) - len(data)


def _salvage(inflater: "zlib._Decompress", data: bytes) -> bytes:
    """zlib drops the output of a call that fails, so creep up to the damage."""
    saved = bytearray()
    try:
        for position in range(len(data)):
            saved += inflater.decompress(data[position : position + 1])
    except zlib.error:
        pass
    return bytes(saved)
