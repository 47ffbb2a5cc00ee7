"""CSV series of survey counters, as a cron job or a monitoring system logs them.

A row is one read of one channel. Rows may come in any order and from several APs.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

from apagent.core.readings import SurveyCounters
from apagent.core.spectrum import CHANNELS, Band, channel_mhz
from apagent.errors import UserError
from apagent.textfile import printable
from apagent.trace.contents import busy_between
from apagent.trace.entries import Sample
from hil.air.table import Row, Table, parse_table
from hil.recordings.findings import Findings, radio_for
from hil.recordings.moments import Moments
from hil.recordings.surveys import active_s, summarise


def _spellings(short: str, *words: str) -> tuple[str, ...]:
    forms = ("{}", "{}ms", "{}time", "{}timems", "channel{}time", "channel{}timems", "time{}")
    return (short, *(form.format(word) for word in words for form in forms))


_ACTIVE = (*_spellings("cat", "active"), "channeltime")
_BUSY = (*_spellings("cbt", "busy"), "channeltimebusy")
_RX = (*_spellings("crt", "rx", "receive"), "channeltimerx")
_TX = (*_spellings("ctt", "tx", "transmit"), "channeltimetx")
_BSS_RX = _spellings("channeltimebssrx", "bssrx", "bssreceive")
_FREQUENCY = ("freq", "frequency", "mhz", "freqmhz", "frequencymhz")
_TIME = ("timestamp", "time", "times", "datetime", "date", "ts", "epoch", "unixtime", "t")
_NAMES = (("id", "ap", "name", "host", "hostname", "node"), ("interface", "ifname", "radio"))
_ADDRESS = ("macaddr", "mac", "bssid")
_MS_PER_UNIT = {"": 1, "ms": 1, "s": 1000, "us": 0.001, "\u03bcs": 0.001}
_LONGEST_GAP_S = 60.0  # a longer break in the log is played as this long
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_LARGEST = 2**64

EXPECTED = "columns for the frequency, the active time and the busy time, such as freq, cat, cbt"


def looks_like(text: str) -> bool:
    """Whether one of the first lines is a series' header."""
    try:
        parse_table("\n".join(text[:65536].split("\n")[:50]), Path(), _is_header, EXPECTED)
    except UserError as error:
        return EXPECTED not in str(error)
    return True


def _is_header(headings: Sequence[str]) -> bool:
    wanted = (_ACTIVE, _BUSY, (*_FREQUENCY, "channel"))
    return all(any(title in headings for title in titles) for titles in wanted)


def read_series(text: str, name: str, emit: Callable[[Sample], None]) -> Findings:
    table = parse_table(_FENCE.sub("", text), Path(name), _is_header, EXPECTED)
    columns = _Columns(table)
    reads: defaultdict[tuple[str, int], list[tuple[float, SurveyCounters]]] = defaultdict(list)
    for row in table.rows:
        counters = columns.counters(row)
        reads[columns.label(row), counters.mhz].append((columns.time_s(row), counters))
    if not reads:
        raise table.error(table.header, "there are no rows under the header")

    readings, samples, timed = [], [], columns.has_times
    for (label, mhz), history in sorted(reads.items()):
        if timed:
            history.sort(key=lambda read: (read[0], read[1].active_ms or 0))
        steps = [(start, end) for start, end in pairwise(history) if start != end]
        pairs = [(start[1], end[1]) for start, end in steps]
        lost = sum(busy_between(pair) is None for pair in pairs)
        note = f"{lost} of {len(pairs)} steps are unknown: the counters fell or stood still"
        note = note if lost else "" if pairs else "a single read: only differences count"
        noise_dbm = (counters.noise_dbm for _, counters in history)
        readings.append(summarise(label, history[-1][1], pairs, noise_dbm, note))
        elapsed_s = 0.0
        for (start, end), pair in zip(steps, pairs, strict=True):
            # Spreadsheets round times to the minute, so the counters may know better.
            apart_s = end[0] - start[0]
            window_s = max(apart_s, min(active_s(pair), apart_s + 60.0 if timed else 1e9))
            if radio := radio_for(mhz, label):
                samples.append((start[0] if timed else elapsed_s, radio, window_s, pair))
            elapsed_s += window_s

    samples.sort(key=lambda sample: sample[0])
    time_s = 0.0
    for index, (logged_s, radio, window_s, pair) in enumerate(samples):
        time_s += min(logged_s - samples[max(0, index - 1)][0], _LONGEST_GAP_S)
        emit(Sample(radio, round(time_s, 3), pair[1].mhz, window_s, pair[1].in_use, pair))
    return Findings(name, "series", channels=tuple(readings))


class _Columns:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._mhz, self._channel = table.column(*_FREQUENCY), table.column("channel")
        self._times = [table.column(*titles) for titles in (_ACTIVE, _BUSY, _TX, _RX, _BSS_RX)]
        self._noise = table.column("noise", "noisedbm", "noisefloor")
        self._in_use = table.column("inuse")
        time = table.column(*_TIME)
        self._moments = None if time is None else Moments(table, time, table.column("date"))
        self._spellings: dict[str, str] = {}
        names = [column for titles in _NAMES if (column := table.column(*titles)) is not None]
        address = table.column(*_ADDRESS)
        self._names = names or ([] if address is None else [address])
        self.has_times = time is not None
        for column in self._times:
            if column is not None and table.unit(column) not in _MS_PER_UNIT:
                title = printable(table.header.cells[column], 40)
                raise table.error(table.header, f"give {title!r} as a counter in ms")

    def label(self, row: Row) -> str:
        parts = (self._table.text(row, column) for column in self._names)
        label = printable(unicodedata.normalize("NFKC", "-".join(filter(None, parts))))
        return self._spellings.setdefault(label.casefold(), label)

    def counters(self, row: Row) -> SurveyCounters:
        active, busy, tx, rx, bss_rx = (self._milliseconds(row, column) for column in self._times)
        noise_dbm = self._whole(row, self._noise, "dBm")
        in_use = self._in_use is None or row.cells[self._in_use].lower() in ("1", "true", "yes")
        return SurveyCounters(self._frequency(row), active, busy, tx, rx, bss_rx, noise_dbm, in_use)

    def time_s(self, row: Row) -> float:
        return self._moments.seconds(row) if self._moments else 0.0

    def _frequency(self, row: Row) -> int:
        if self._mhz is not None:
            value = self._table.number(row, self._mhz, "MHz") or 0
            mhz = round(value * 1000 if 2 < value < 8 else value)  # GHz
            if 700 <= mhz <= 80_000:
                return mhz
        else:
            channel = self._whole(row, self._channel, "")
            for band in (Band.GHZ_2_4, Band.GHZ_5):
                if channel is not None and channel in CHANNELS[band]:
                    return channel_mhz(band, channel)
        raise self._table.error(row, "no WiFi channel. Give its frequency in MHz, such as 2412.")

    def _milliseconds(self, row: Row, column: int | None) -> int | None:
        if column is None:
            return None
        return self._whole(row, column, "ms", _MS_PER_UNIT[self._table.unit(column)])

    def _whole(self, row: Row, column: int | None, unit: str, scale: float = 1) -> int | None:
        value = self._table.number(row, column, unit)
        if value is not None and abs(value * scale) > _LARGEST:
            raise self._table.error(row, f"{value:g} is larger than any counter")
        return None if value is None else round(value * scale)
