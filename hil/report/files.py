"""Output files, written whole or not at all."""

import csv
import io
import os
import shutil
import stat
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from apagent.errors import UserError
from apagent.textfile import cause, printable

_FORMULA_MARKS = ("=", "+", "-", "@")


def check_writable(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Fail before a long run rather than after it, and never write over what was read."""
    try:
        if path.is_dir():
            raise UserError(f"{path} is a folder. Name a file in it.")
        if not path.parent.is_dir():
            raise UserError(f"{path}: there is no folder {path.parent}. Create it first.")
        if any(other and other.resolve() == path.resolve() for other in inputs):
            raise UserError(f"{path} is already used by this command. Choose another name.")
        if path.is_file() and is_stdout(path):
            raise UserError(f"{path} is the file that takes standard output. Choose another name.")
        if path.is_file() and not path.stat().st_mode & stat.S_IWUSR:
            raise UserError(f"{path} is read-only. Choose another name.")
        if not os.access(path if _is_stream(path) else path.resolve().parent, os.W_OK):
            raise UserError(f"{path}: no permission to write there. Choose another folder.")
    except OSError as error:
        raise UserError(f"{path}: cannot write it: {cause(error)}") from error


def is_stdout(path: Path) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError, AttributeError):  # closed, or not a real file
        return False


def write_text(path: Path, text: str) -> None:
    data = text.encode("utf-8", "backslashreplace")
    try:
        if _is_stream(path):
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise UserError(f"{path}: cannot write it: {cause(error)}") from error


def write_csv(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(headings)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    write_text(path, text.getvalue())


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_MARKS) else text


def _is_stream(path: Path) -> bool:
    """A device or a pipe is written to, never replaced."""
    return path.exists() and not path.is_file()


def _replace(path: Path, data: bytes) -> None:
    partial = path.with_name(f".apagent-{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        with suppress(OSError):  # it may be new, or on a disk without permissions
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
