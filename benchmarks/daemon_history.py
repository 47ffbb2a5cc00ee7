"""Writes made-up histories that fill a week and reach every bound.

Arguments: the runtime folder, and hostapd's. Each radio that hostapd serves gets one.
"""

import sys
import time
from pathlib import Path

from apagent.core.decisions import Result
from apagent.core.guard.moves import Move
from apagent.core.readings import Network
from apagent.core.spectrum import Block
from apagent.daemon import history
from apagent.daemon.boot import Moment
from apagent.daemon.history import WEEK_S, Circumstances, History, Means, Period, Scan
from apagent.daemon.historyfile import SavedHistory, path_for, write_history
from apagent.radio.discovery import discover

_HOME, _AWAY = Block(2422, 20, 2422), Block(2447, 20, 2447)


def fill(runtime_dir: str, hostapd_dir: str) -> None:
    def times_s(count: int) -> list[float]:
        return [WEEK_S * n / count for n in range(count)]

    full, under = History(), Circumstances(_AWAY, _HOME, _AWAY, False, False)
    length_s, means = WEEK_S / history.MOST_PERIODS, Means(0.1, 0.05, 130, 90, 3, 20)
    for time_s in times_s(history.MOST_PERIODS):
        full.add_period(Period(time_s, length_s, length_s, length_s, under, means))
    for time_s in times_s(history.MOST_SCANS):
        full.add_scan(Scan(time_s, _HOME.primary_mhz, 0.4))
    for time_s in times_s(history.MOST_MOVES):
        full.moves.append(Move(time_s, _HOME, _AWAY, "a long reason " * 20, Result.DONE))
    for n in range(history.MOST_NEIGHBOURS):
        full.hear([Network(f"02:00:00:00:{n:02x}:00", 2412, -70, f"{n:032}")], WEEK_S)
    saved = SavedHistory(full, WEEK_S, time.time(), Moment.now())
    for radio in discover(Path(hostapd_dir)).radios:
        write_history(path_for(runtime_dir, radio.name), saved)


if __name__ == "__main__":
    fill(*sys.argv[1:])
