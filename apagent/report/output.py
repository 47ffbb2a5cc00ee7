"""Puts the report where the user asked, without harm to what was there."""

import os
import stat

from apagent.daemon.files import replace_file
from apagent.errors import UserError
from apagent.textfile import cause

_OUR_BEGINNINGS = (b"<!doctype html", b'{"version":')


def write_report(path: str, text: str) -> None:
    """It replaces an earlier report in one step, and no other file."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # such as /dev/stdout
            with open(path, "w", encoding="utf-8") as file:
                file.write(text)
            return
        target = os.path.realpath(path)
        if path.endswith("/") or not os.path.isdir(os.path.dirname(target)):
            raise UserError(f"cannot write {path}: there is no such folder")
        replace_file(target, text, mode=_mode_for(target), suffix=f".{os.getpid()}.tmp")
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UserError(f"cannot write {path}: {cause(error)}") from error


def _mode_for(path: str) -> int:
    try:
        with open(path, "rb") as file:
            head, mode = file.read(100), stat.S_IMODE(os.fstat(file.fileno()).st_mode)
    except FileNotFoundError:
        os.umask(umask := os.umask(0))
        return 0o666 & ~umask
    if head and not (head.startswith(_OUR_BEGINNINGS) and b'"apagent"' in head):
        raise UserError(f"{path} exists and is no report of apagent's. Choose another name.")
    return mode
