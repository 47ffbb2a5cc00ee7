"""What `apagent status` knows, and how it tells a live daemon from one that is down or stuck.

Each daemon keeps one file in the runtime folder, which several may share. The file names its
process and when it was written, so a daemon need not answer to be judged.
"""

import contextlib
import math
import os
import re
from typing import Any

from apagent.config import Config
from apagent.daemon.boot import Moment
from apagent.daemon.files import number_in, read_document
from apagent.daemon.lock import is_claimed
from apagent.daemon.pause import pause_left_s
from apagent.errors import UserError
from apagent.textfile import cause

VERSION = 1
HEARTBEAT_S = 15.0
SILENT_S = 3 * HEARTBEAT_S

Document = dict[str, Any]
_PARTS = {"running": bool, "pid": int, "clock": str, "problems": list, "radios": list}


def path_for(runtime_dir: str, pid: int) -> str:
    return os.path.join(runtime_dir, f"status-{pid}.json")


def identify_process() -> Document:
    """Process ids are used again, but not with the same start time."""
    return {"pid": os.getpid(), "started_ticks": _process(os.getpid())[1]}


def read_published(runtime_dir: str) -> dict[str, Document]:
    """The status files that open, by path."""
    documents = {}
    with contextlib.suppress(OSError):
        for name in sorted(os.listdir(runtime_dir)):
            path = os.path.join(runtime_dir, name)
            if re.fullmatch(r"status-\d+\.json", name):
                with contextlib.suppress(OSError, ValueError):
                    document = read_document(path, VERSION) or {}
                    number_in(document, "uptime_s")
                    if all(isinstance(document.get(key), kind) for key, kind in _PARTS.items()):
                        documents[path] = document
    return documents


def daemon_state(document: Document) -> str:
    """One of running, stuck and down."""
    age_s = Moment.now().since(Moment.read(document))
    if age_s is None or not document["running"] or not _exists(document["pid"]):
        return "down"
    letter, started_ticks = _process(document["pid"])
    if letter == "Z" or started_ticks not in (None, document.get("started_ticks")):
        return "down"
    return "stuck" if letter == "T" or age_s > SILENT_S else "running"


def read_status(config: Config) -> Document:
    """The document that `status --json` prints."""
    _check_readable(config.runtime_dir)
    documents = list(read_published(config.runtime_dir).values())
    live = [document for document in documents if daemon_state(document) != "down"]
    shown = live or sorted(documents, key=lambda document: document["uptime_s"])[-1:]
    radios = [radio for document in shown for radio in document["radios"]]
    problems = [problem for document in shown for problem in document["problems"]]
    problems += (
        f"the old config is still in use, as the new one was refused: {document['config_error']}"
        for document in live
        if document.get("config_error")
    )
    state, message = _judge_live(live, radios) if live else _judge_absent(config, shown)
    left_s = pause_left_s(config)
    return {
        "state": state,
        "message": message,
        "paused": left_s > 0,
        "pause_left_s": math.ceil(left_s) if 0 < left_s < math.inf else None,
        "clock": live[0]["clock"] if live else None,
        "config": live[0].get("config") if live else None,
        "problems": list(dict.fromkeys(problems)) if live else [],
        "radios": sorted(radios, key=lambda radio: radio["name"]),
    }


def span(seconds: float) -> str:
    """A length of time, as people say it."""
    for unit_s, unit in ((86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def _judge_live(live: list[Document], radios: list[Document]) -> tuple[str, str]:
    for document in live:
        if daemon_state(document) == "stuck":
            return "stuck", (
                f"apagent is stuck: process {document['pid']} has written no status for "
                f"{span(_age_s(document) or 0)}. Check its log and the disk, then restart it."
            )
    if stuck := [radio["name"] for radio in radios if radio["stuck"]]:
        return "stuck", f"apagent is stuck on {', '.join(stuck)}: a round does not end. Restart it."
    return "running", f"apagent is running (process {', '.join(str(d['pid']) for d in live)})."


def _judge_absent(config: Config, last: list[Document]) -> tuple[str, str]:
    if is_claimed(config):
        return "stuck", (
            f"apagent has started, but has written no status to {config.runtime_dir}. "
            "Check its log, and that this is its config."
        )
    age_s = _age_s(last[0]) if last else None
    if age_s is None:
        return "down", "apagent is not running."
    how = "died" if last[0]["running"] else "was stopped"
    return "down", f"apagent is not running: it {how} about {span(age_s)} ago."


def _age_s(document: Document) -> float | None:
    return Moment.now().since(Moment.read(document))


def _check_readable(folder: str) -> None:
    try:
        os.listdir(folder)
    except PermissionError as error:
        raise UserError(f"cannot read {folder}: {cause(error)}. Run this as root.") from error
    except OSError:
        pass  # no daemon has made it


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except PermissionError:
        return True
    except (OSError, OverflowError):
        return False
    return True


def _process(pid: int) -> tuple[str, int | None]:
    """Its state's letter and its start time, where /proc shows them."""
    try:
        with open(f"/proc/{pid}/stat", "rb") as file:
            fields = file.read().rpartition(b")")[2].split()
        return fields[0].decode(), int(fields[19])
    except (OSError, IndexError, ValueError):
        return "", None
