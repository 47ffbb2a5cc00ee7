"""The daemon's own small files: replaced in one step, and read with suspicion."""

import contextlib
import json
import math
import os
from collections.abc import Iterable
from typing import Any

MAX_BYTES = 2**20


def replace_file(
    path: str,
    text: str | Iterable[str],
    *,
    mode: int = 0o644,
    durable: bool = False,
    suffix: str = ".tmp",
) -> None:
    """Readers see the old text or the new, even after a crash. Raises OSError.

    `durable` extends that to a power cut. The temporary name is fixed, so kills leave no litter.
    """
    temporary = path + suffix
    try:
        descriptor = _create(temporary, mode)
        try:
            os.fchmod(descriptor, mode)  # whatever the umask, an exporter must be able to read
            for piece in [text] if isinstance(text, str) else text:
                data = piece.encode()
                while data:
                    data = data[os.write(descriptor, data) :]
            if durable:
                os.fsync(descriptor)
        finally:
            os.close(descriptor)
        os.replace(temporary, path)
    except OSError:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise
    if durable:
        _sync_folder(os.path.dirname(path))


def read_document(path: str, version: int) -> dict[str, Any] | None:
    """A JSON object of this version, or None with no file. Raises OSError or ValueError."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (FileNotFoundError, NotADirectoryError):
        return None
    if len(data) > MAX_BYTES:
        raise ValueError("it is larger than 1 MiB")
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise ValueError("it is not valid JSON") from error
    if not isinstance(document, dict) or document.get("version") != version:
        raise ValueError(f"it is not of version {version}")
    return document


def number_in(document: dict[str, Any], key: str) -> float:
    """A count of seconds that arithmetic is safe with. Raises ValueError."""
    value = document.get(key)
    if not isinstance(value, int | float) or not abs(value) < 1e12 or math.isnan(value):
        raise ValueError(f"its {key} is not a usable number")
    return float(value)


def _create(path: str, mode: int) -> int:
    """A new file, never one that a link leads to. The way is cleared only if it has to be."""
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
    try:
        return os.open(path, flags, mode)
    except OSError:
        os.makedirs(os.path.dirname(path), mode=0o755, exist_ok=True)
        with contextlib.suppress(FileNotFoundError):
            os.unlink(path)
        return os.open(path, flags, mode)


def _sync_folder(folder: str) -> None:
    with contextlib.suppress(OSError):  # not every file system can, and the file itself is safe
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
