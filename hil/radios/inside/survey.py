"""Survey counters that add up the frames which the medium carried, as a driver would keep them.

Frames take their turn on a channel, so the time that it was busy never outruns the clock.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence
from enum import Enum, auto

from hil.radios.emitters import airtime_s

NOISE_DBM = -92
_CARRIER_SENSE_DBM = -82
_LONGEST_BACKLOG_S = 0.1  # on a full channel, a frame that would wait longer is not counted
_ACTIVE, _BUSY, _RX, _BSS_RX, _TX = "active", "busy", "receive", "BSS receive", "transmit"


class Source(Enum):
    SELF = auto()
    CLIENT = auto()
    OTHER = auto()


class _Channel:
    """One channel's times, which run while the radio listens there."""

    def __init__(self) -> None:
        self.active_s = 0.0
        self.frames_s = dict.fromkeys(Source, 0.0)
        self._backlog: deque[tuple[Source, float]] = deque()
        self._backlog_s = 0.0

    def add(self, source: Source, length_s: float) -> None:
        if self._backlog_s < _LONGEST_BACKLOG_S:
            self._backlog.append((source, length_s))
            self._backlog_s += length_s

    def listen(self, for_s: float) -> None:
        self.active_s += for_s
        while self._backlog and for_s > 0:
            source, length_s = self._backlog.popleft()
            if length_s > for_s:
                self._backlog.appendleft((source, length_s - for_s))
                length_s = for_s
            self.frames_s[source] += length_s
            self._backlog_s -= length_s
            for_s -= length_s


class Survey:
    """One AP's counters. A scan starts the entry of another channel afresh."""

    driver: str  # as /sys names it

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._counted_s = clock()
        self._channels: dict[int, _Channel] = {}
        self._in_use_mhz: int | None = None
        self._scanning_mhz: Sequence[int] = ()

    def tune(self, mhz: int) -> None:
        if mhz != self._in_use_mhz:
            self._catch_up()
            self._in_use_mhz = mhz
            self._arrive(mhz)

    def scan(self, frequencies: Sequence[int]) -> None:
        """A scan of these starts; with none, it ends."""
        self._catch_up()
        self._scanning_mhz = frequencies
        self._channels |= {mhz: _Channel() for mhz in frequencies if mhz != self._in_use_mhz}

    def add(self, mhz: int, frame: bytes, source: Source, signal_dbm: int = 0) -> None:
        sensed = source is not Source.OTHER or signal_dbm >= _CARRIER_SENSE_DBM
        if sensed and mhz in self._listening_mhz():
            self._catch_up()
            self._channels[mhz].add(source, airtime_s(mhz, len(frame)))

    def dump(self, interface: str) -> str:
        """As `iw dev X survey dump` prints it."""
        self._catch_up()
        lines = []
        for mhz, channel in sorted(self._channels.items()):
            in_use = mhz == self._in_use_mhz
            lines += [
                f"Survey data from {interface}",
                f"\tfrequency:\t\t\t{mhz} MHz{' [in use]' * in_use}",
                f"\tnoise:\t\t\t\t{NOISE_DBM} dBm",
            ]
            times_s = {_ACTIVE: channel.active_s, _BUSY: sum(channel.frames_s.values())}
            times_s |= self._own_times_s(channel.frames_s, in_use)
            lines += (f"\tchannel {k} time:\t\t{round(1000 * v)} ms" for k, v in times_s.items())
        return "".join(f"{line}\n" for line in lines)

    def _arrive(self, mhz: int) -> None:
        raise NotImplementedError

    def _own_times_s(self, frames_s: dict[Source, float], in_use: bool) -> dict[str, float]:
        raise NotImplementedError

    def _listening_mhz(self) -> Sequence[int]:
        return self._scanning_mhz or ([self._in_use_mhz] if self._in_use_mhz else [])

    def _catch_up(self) -> None:
        before_s, self._counted_s = self._counted_s, self._clock()
        for mhz in self._listening_mhz():
            self._channels[mhz].listen(self._counted_s - before_s)


class Mt76Survey(Survey):
    """A switch zeroes nothing. Receive time is everyone's, with the own clients' part beside it."""

    driver = "mt7915e"

    def _arrive(self, mhz: int) -> None:
        self._channels.setdefault(mhz, _Channel())

    def _own_times_s(self, frames_s: dict[Source, float], in_use: bool) -> dict[str, float]:
        clients_s = frames_s[Source.CLIENT]
        received_s = clients_s + frames_s[Source.OTHER]
        return {_RX: received_s, _BSS_RX: clients_s, _TX: frames_s[Source.SELF]}


class Ath10kSurvey(Survey):
    """Receive time is the own clients' alone, and only the channel in use has it."""

    driver = "ath10k_pci"

    def _arrive(self, mhz: int) -> None:
        self._channels[mhz] = _Channel()

    def _own_times_s(self, frames_s: dict[Source, float], in_use: bool) -> dict[str, float]:
        return {_RX: frames_s[Source.CLIENT], _TX: frames_s[Source.SELF]} if in_use else {}


MANNERS: dict[str, type[Survey]] = {"mt76": Mt76Survey, "ath10k": Ath10kSurvey}
