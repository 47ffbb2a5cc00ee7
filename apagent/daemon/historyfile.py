"""One radio's history as a file in the runtime folder, which is in RAM.

It outlives a restart of the daemon, and `status` and `report` read it whether or not one runs.
Each line is a JSON object: a head, the history a little at a time, and a checksum. As one document,
it would cost a megabyte of memory to read or to write.
"""

import binascii
import contextlib
import functools
import json
import os
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

from apagent.core.decisions import Result
from apagent.core.guard.moves import Move
from apagent.core.readings import Network
from apagent.core.spectrum import Block
from apagent.core.stored import block_from_list, block_to_list, number
from apagent.daemon.boot import Moment
from apagent.daemon.files import number_in, replace_file
from apagent.daemon.history import WEEK_S, History, Sighting

VERSION = 1
_RECORDS_PER_LINE, _ROWS_PER_LINE = 128, 16
_MOST_LINES, _LONGEST_LINE_BYTES = 200, 2**16


@dataclass(frozen=True, slots=True)
class SavedHistory:
    history: History
    time_s: float  # these three name the moment of saving, each by its own clock
    utc_s: float
    moment: Moment

    def age_s(self, now: Moment, utc_s: float) -> float:
        """Only if the runtime folder is on a disk is there a reboot to bridge, by UTC."""
        age_s = now.since(self.moment)
        return max(now.uptime_s, utc_s - self.utc_s) if age_s is None else age_s


def path_for(runtime_dir: str, radio: str) -> str:
    return os.path.join(runtime_dir, f"history-{radio}.jsonl")


def radios_with_history(runtime_dir: str) -> list[str]:
    try:
        names = os.listdir(runtime_dir)
    except OSError:
        return []
    return [found[1] for name in names if (found := re.fullmatch(r"history-(.+)\.jsonl", name))]


def remove_expired(runtime_dir: str) -> None:
    """A USB radio comes back under a new name, so old files would otherwise pile up in RAM."""
    for radio in radios_with_history(runtime_dir):
        path = path_for(runtime_dir, radio)
        with contextlib.suppress(OSError, ValueError):
            # The file's date is quick to read, but a step of the clock can age it.
            saved = read_history(path) if time.time() - os.stat(path).st_mtime > WEEK_S else None
            if saved and saved.age_s(Moment.now(), time.time()) > WEEK_S:
                os.unlink(path)


def write_history(path: str, saved: SavedHistory) -> None:
    """Raises OSError."""

    def lines() -> Iterator[str]:
        checksum = 0
        for entry in _entries(saved):
            line = json.dumps(entry) + "\n"
            checksum = binascii.crc32(line.encode(), checksum)
            yield line
        yield json.dumps({"crc32": checksum}) + "\n"

    replace_file(path, lines())


def read_history(path: str) -> SavedHistory | None:
    """None with no file. Raises OSError or ValueError."""
    try:
        with open(path, "rb") as file:
            entries = _checked_entries(file)
            head = next(entries)
            if head["version"] == VERSION:
                return _restore(head, entries)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise ValueError("it is damaged") from error
    raise ValueError(f"it is not of version {VERSION}")


def _entries(saved: SavedHistory) -> Iterator[dict[str, Any]]:
    history, stamp = saved.history, saved.moment.stamp()
    yield {"version": VERSION, **stamp, "time_s": saved.time_s, "utc_s": saved.utc_s}
    for key, records in (("periods", history.period_records), ("scans", history.scan_records)):
        for piece in records.pieces(_RECORDS_PER_LINE):
            yield {key: binascii.b2a_base64(piece, newline=False).decode()}
    for at in range(0, len(history.moves), _ROWS_PER_LINE):
        yield {"moves": [_move_row(move) for move in history.moves[at : at + _ROWS_PER_LINE]]}
    sightings = list(history.neighbours.values())
    for at in range(0, len(sightings), _ROWS_PER_LINE):
        yield {"neighbours": [_sighting_row(each) for each in sightings[at : at + _ROWS_PER_LINE]]}


def _checked_entries(file: BinaryIO) -> Iterator[Any]:
    """Any bytes would unpack to some numbers, so only the checksum at the end shows damage."""
    checksum = 0
    for index in range(_MOST_LINES):
        line = file.readline(_LONGEST_LINE_BYTES)
        entry = json.loads(line)
        if index and entry == {"crc32": checksum}:
            return
        checksum = binascii.crc32(line, checksum)
        yield entry
    raise ValueError("it has no end")


def _restore(head: dict[str, Any], entries: Iterator[Any]) -> SavedHistory:
    history = History()
    for entry in entries:
        history.period_records.extend(binascii.a2b_base64(entry.get("periods", "")))
        history.scan_records.extend(binascii.a2b_base64(entry.get("scans", "")))
        history.moves += (_move(*row) for row in entry.get("moves", ()))
        sightings = (_sighting(*row) for row in entry.get("neighbours", ()))
        history.neighbours |= {sighting.network.bssid: sighting for sighting in sightings}
    time_s, utc_s = number_in(head, "time_s"), number(head["utc_s"], 0, 1e11)
    return SavedHistory(history, time_s, utc_s, Moment.read(head))


def _move_row(move: Move) -> list[Any]:
    blocks = map(block_to_list, (move.origin, move.target))
    return [move.time_s, *blocks, move.why, move.result, move.ours, move.undo]


def _sighting_row(sighting: Sighting) -> list[Any]:
    time_s, n = sighting
    return [time_s, n.bssid, n.mhz, n.signal_dbm, n.ssid, n.width_mhz, n.centre_mhz]


@functools.lru_cache(64)
def _block(*values: Any) -> Block:
    """Many moves share a few blocks."""
    return block_from_list(list(values))


def _move(time_s: Any, origin: Any, target: Any, why: Any, result: Any, *flags: Any) -> Move:
    ours, undo = map(bool, flags)
    blocks = _block(*origin), _block(*target)
    return Move(number(time_s), *blocks, str(why), Result(result), ours, undo)


def _sighting(
    time_s: Any, bssid: Any, mhz: Any, signal_dbm: Any, ssid: Any, width_mhz: Any, centre_mhz: Any
) -> Sighting:
    network = Network(
        str(bssid),
        int(number(mhz)),
        None if signal_dbm is None else number(signal_dbm),
        str(ssid),
        int(number(width_mhz)),
        None if centre_mhz is None else int(number(centre_mhz)),
    )
    return Sighting(number(time_s), network)
