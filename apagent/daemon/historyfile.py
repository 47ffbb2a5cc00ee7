"""One radio's history as a file in the runtime folder, which is in RAM.

It outlives a restart of the daemon, and `status` and `report` read it whether or not one runs.
"""

import binascii
import contextlib
import json
import os
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from apagent.core.decisions import Result
from apagent.core.guard.moves import Move
from apagent.core.readings import Network
from apagent.core.stored import block_from_list, block_to_list, number
from apagent.daemon.boot import Moment
from apagent.daemon.files import number_in, read_document, replace_file
from apagent.daemon.history import PERIOD, SCAN, WEEK_S, History, Sighting

VERSION = 1
_PIECE_BYTES = 3 * 4096  # base64 pads all but multiples of three
_PIECE_ROWS = 32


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
    return os.path.join(runtime_dir, f"history-{radio}.json")


def radios_with_history(runtime_dir: str) -> list[str]:
    try:
        names = os.listdir(runtime_dir)
    except OSError:
        return []
    return [found[1] for name in names if (found := re.fullmatch(r"history-(.+)\.json", name))]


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
    replace_file(path, _pieces(saved))


def read_history(path: str) -> SavedHistory | None:
    """None with no file. Raises OSError or ValueError."""
    document = read_document(path, VERSION)
    if document is None:
        return None
    history = History()
    try:
        history.packed_periods = _decode(document["periods"], PERIOD.size)
        history.packed_scans = _decode(document["scans"], SCAN.size)
        history.moves = [_move(*fields) for fields in document["moves"]]
        sightings = (_sighting(*fields) for fields in document["neighbours"])
        history.neighbours = {sighting.network.bssid: sighting for sighting in sightings}
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError("it is damaged") from error
    time_s = number_in(document, "time_s")
    if (last := history.last_period()) and last.start_s > time_s:
        raise ValueError("it is damaged")
    history.trim(time_s)
    utc_s = number(document.get("utc_s"), 0, 1e11)
    return SavedHistory(history, time_s, utc_s, Moment.read(document))


def _pieces(saved: SavedHistory) -> Iterator[str]:
    """The JSON, a little at a time. All at once, it would cost each radio's thread a megabyte."""
    history = saved.history
    head = {
        "version": VERSION,
        **saved.moment.stamp(),
        "time_s": saved.time_s,
        "utc_s": saved.utc_s,
    }
    yield json.dumps(head).removesuffix("}")
    for key, packed in (("periods", history.packed_periods), ("scans", history.packed_scans)):
        # Any bytes would unpack to some numbers, so only a checksum shows damage.
        yield f', "{key}": {{"crc32": {binascii.crc32(packed)}, "base64": "'
        for at in range(0, len(packed), _PIECE_BYTES):
            yield binascii.b2a_base64(packed[at : at + _PIECE_BYTES], newline=False).decode()
        yield '"}'
    moves = (
        [m.time_s, *map(block_to_list, (m.origin, m.target)), m.why, m.result, m.ours, m.undo]
        for m in history.moves
    )
    neighbours = (
        [time_s, n.bssid, n.mhz, n.signal_dbm, n.ssid, n.width_mhz, n.centre_mhz]
        for time_s, n in history.neighbours.values()
    )
    for key, rows in (("moves", moves), ("neighbours", neighbours)):
        yield f', "{key}": ['
        separator = ""
        while piece := list(islice(rows, _PIECE_ROWS)):
            yield separator + json.dumps(piece)[1:-1]
            separator = ", "
        yield "]"
    yield "}\n"


def _decode(stored: dict[str, Any], record_bytes: int) -> bytearray:
    packed = bytearray(binascii.a2b_base64(stored["base64"]))
    if binascii.crc32(packed) != stored["crc32"] or len(packed) % record_bytes:
        raise ValueError("wrong checksum")
    return packed


def _move(time_s: Any, origin: Any, target: Any, why: Any, result: Any, *flags: Any) -> Move:
    ours, undo = map(bool, flags)
    blocks = block_from_list(origin), block_from_list(target)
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
