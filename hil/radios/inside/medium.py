"""The air: decides who hears each frame, and how loudly.

Signal is the sender's present power less a log-distance path loss. Every frame arrives at the
band's lowest rate, so few frames make much airtime. Nothing collides. To spare the CPU, an AP
hears only the channel that it beacons on, unless it is scanning, and a client hears only its AP.
"""

import heapq
import math
import select
import socket
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from apagent.core.spectrum import channel_number
from hil.radios.inside.kernel import WIPHY
from hil.radios.inside.netlink import Attributes, Family, attribute, number, parse, u32
from hil.radios.inside.survey import Source, Survey
from hil.radios.scenario import ClientTraits, Emitter, Point

SENSITIVITY_DBM = -92
_REGISTER, _FRAME, _TX_INFO = 1, 2, 3
_RECEIVER, _TRANSMITTER, _BYTES, _FLAGS, _RATE, _SIGNAL, _ATTEMPTS, _COOKIE = range(1, 9)
_FREQUENCY = 19
_ACKNOWLEDGED = 4
_TRIGGER_SCAN, _SCAN_DONE, _SCAN_ABORTED = 33, 34, 35
_SCAN_FREQUENCIES = 44
_BEACON, _PROBE_RESPONSE = 0x80, 0x50
_ELEMENTS_AT = 36  # in both
_COUNTRY = 7
_ANNOUNCEMENTS = (37, 60)  # the elements that announce a switch: plain, and extended
_OUR_ADDRESSES = b"\x02\0\0\0"  # then the radio's number, then the network's
_ONE_ATTEMPT = attribute(_ATTEMPTS, b"\0\x01" + b"\xff\0" * 3)
_LOWEST_RATE = u32(_RATE, 0)
_LATEST_S = 0.2  # a timer that is later than this skips what it missed

_UNHEARD = object()  # what a timer returns to rest until an AP scans or changes channel

Timer = tuple[float, Callable[[], object]]  # a period, and what to do


def signal_dbm(power_dbm: float, distance_m: float, mhz: int) -> int:
    loss_at_1_m_db = 40 if mhz < 2500 else 47
    return round(power_dbm - loss_at_1_m_db - 30 * math.log10(max(1.0, distance_m)))


class Antenna:
    """One hwsim radio. Other threads may set `at`, `power_dbm` and `asleep`."""

    def __init__(
        self,
        index: int,
        wiphy: int,
        at: Point,
        ap: "Antenna | None" = None,
        traits: ClientTraits | None = None,
    ) -> None:
        self.index, self.wiphy, self.at, self.ap = index, wiphy, at, ap
        self.traits = traits or ClientTraits()
        self.power_dbm = 20
        self.mhz: int | None = None  # from an AP's last beacon, or a client's last frame
        self.asleep = False
        self.survey: Survey | None = None
        self.scanning = False
        self.scans = 0
        self.receiver = attribute(_RECEIVER, bytes([0x42, 0, 0, 0, index, 0]))

    def can_use(self, mhz: int) -> bool:
        barred = self.traits.cannot_use
        return not barred.spans or channel_number(mhz) not in barred


class Medium:
    def __init__(
        self,
        antennas: Sequence[Antenna],
        listeners: Mapping[socket.socket, Callable[[], None]] | None = None,
    ) -> None:
        """Each listener's function is called on the medium's thread when it has a caller."""
        self._antennas = antennas
        self._listeners = listeners or {}
        self._aps = [antenna for antenna in antennas if antenna.ap is None]
        self._hwsim = Family("MAC80211_HWSIM")
        self._scans = Family("nl80211")
        self._scans.join("scan")
        self._timers: dict[str, Sequence[Timer]] = {}
        self._stopping = self._retuned = False
        self._hwsim.ask(_REGISTER)
        self.thread = threading.Thread(target=self._run, daemon=True)
        self.thread.start()

    def repeat(self, purpose: str, timers: Sequence[Timer]) -> None:
        """Run these on the medium's thread, in place of the earlier ones for this purpose."""
        self._timers = {**self._timers, purpose: timers}

    def emit(self, purpose: str, emitters: Sequence[Emitter], only: Antenna | None = None) -> None:
        timers, aps = [], [only] if only else self._aps
        for each in emitters:
            body = _delivery(each.frame, each.mhz) + u32(_SIGNAL, each.signal_dbm)
            timers.append((each.period_s, partial(self._inject, each, body, aps)))
        self.repeat(purpose, timers)

    def close(self) -> None:
        self._stopping = True
        self.thread.join()
        self._hwsim.socket.close()
        self._scans.socket.close()

    def _run(self) -> None:
        scheduled: object = None
        queue: list[tuple[float, int, Timer]] = []
        resting: list[tuple[float, int, Timer]] = []
        sockets = (self._scans.socket, self._hwsim.socket, *self._listeners)
        while not self._stopping:
            now_s = time.monotonic()
            if scheduled is not (wanted := self._timers):
                scheduled = wanted
                timers = [timer for group in wanted.values() for timer in group]
                # Spread over their periods, so that they do not all fire together.
                queue = sorted((now_s + t[0] * n / len(timers), n, t) for n, t in enumerate(timers))
                resting = []
            if self._retuned:
                for due_s, order, timer in resting:  # each in its old phase
                    heapq.heappush(queue, (now_s + (due_s - now_s) % timer[0], order, timer))
                resting, self._retuned = [], False
            while queue and queue[0][0] <= now_s:
                due_s, order, timer = queue[0]
                if timer[1]() is _UNHEARD:
                    resting.append(heapq.heappop(queue))
                    continue
                heapq.heapreplace(queue, (max(due_s, now_s - _LATEST_S) + timer[0], order, timer))
            wait_s = min(0.1, queue[0][0] - now_s) if queue else 0.1
            ready = select.select(sockets, (), (), wait_s)[0]
            if sockets[0] in ready:
                self._note_scans()
            if sockets[1] in ready:
                for command, transmission in self._hwsim.events():
                    if command == _FRAME:
                        self._carry(transmission)
            for listener in self._listeners.keys() & ready:
                self._listeners[listener]()

    def _note_scans(self) -> None:
        for command, event in self._scans.events():
            for ap in self._aps:
                if ap.wiphy == number(event[WIPHY]) and _TRIGGER_SCAN <= command <= _SCAN_ABORTED:
                    ap.scanning = command == _TRIGGER_SCAN
                    ap.scans += ap.scanning
                    self._retuned = True
                    if ap.survey:
                        visited = parse(event[_SCAN_FREQUENCIES]).values() if ap.scanning else ()
                        ap.survey.scan([number(mhz) for mhz in visited])

    def _inject(self, emitter: Emitter, body: bytes, aps: Sequence[Antenna]) -> object:
        listening = [ap for ap in aps if ap.mhz == emitter.mhz or ap.scanning]
        for ap in listening:
            self._hwsim.socket.send(self._hwsim.message(_FRAME, ap.receiver + body))
            if ap.survey:
                ap.survey.add(emitter.mhz, emitter.frame, Source.OTHER, emitter.signal_dbm)
        return None if listening else _UNHEARD

    def _carry(self, transmission: Attributes) -> None:
        frame, mhz = transmission[_BYTES], number(transmission[_FREQUENCY])
        sender = self._antennas[transmission[_TRANSMITTER][4]]
        if frame[0] == _BEACON or sender.ap:
            self._retuned |= sender.mhz != mhz
            sender.mhz = mhz
        if sender.survey:
            if frame[0] == _BEACON:
                sender.survey.tune(mhz)
            sender.survey.add(mhz, frame, Source.SELF)
        addressee = frame[8] if frame[4:8] == _OUR_ADDRESSES else None
        body, messages = _delivery(frame, mhz), []
        flags, ack_dbm = number(transmission[_FLAGS]), SENSITIVITY_DBM
        if sender.asleep:  # its kernel knows nothing of that, and must not miss its AP
            flags |= _ACKNOWLEDGED
        for antenna in self._antennas if sender.can_use(mhz) and not sender.asleep else ():
            if not _listens(antenna, sender, mhz, addressee):
                continue
            distance_m = math.dist(sender.at, antenna.at)
            heard_dbm = signal_dbm(sender.power_dbm, distance_m, mhz)
            if heard_dbm < SENSITIVITY_DBM:
                continue
            heard = body
            if antenna.ap and frame[0] in (_BEACON, _PROBE_RESPONSE):
                heard = _delivery(_as_read_by(antenna, frame), mhz)
            delivery = antenna.receiver + heard + u32(_SIGNAL, heard_dbm)
            messages.append(self._hwsim.message(_FRAME, delivery))
            if antenna.survey:
                source = Source.CLIENT if sender.ap is antenna else Source.OTHER
                antenna.survey.add(mhz, frame, source, heard_dbm)
            if addressee == antenna.index and _is_tuned(antenna, mhz):
                flags |= _ACKNOWLEDGED
                ack_dbm = signal_dbm(antenna.power_dbm, distance_m, mhz)
        report = (
            attribute(_TRANSMITTER, transmission[_TRANSMITTER])
            + attribute(_COOKIE, transmission[_COOKIE])
            + u32(_FLAGS, flags)
            + u32(_SIGNAL, ack_dbm)
            + _ONE_ATTEMPT
        )
        # The report goes first, or a quick answer could overtake the acknowledgement.
        self._hwsim.socket.send(self._hwsim.message(_TX_INFO, report) + b"".join(messages))


def _listens(antenna: Antenna, sender: Antenna, mhz: int, addressee: int | None) -> bool:
    """The kernel still drops the frame if the radio is on another channel just then."""
    if antenna.ap is None:
        return antenna is not sender and (antenna.mhz == mhz or antenna.scanning)
    for_it = addressee is None or (addressee == antenna.index and not antenna.asleep)
    return antenna.ap is sender and for_it and antenna.can_use(mhz)


def _is_tuned(antenna: Antenna, mhz: int) -> bool:
    """A client follows an announcement without a word."""
    follows = antenna.ap is not None and not antenna.traits.ignores_announcements
    return follows or antenna.mhz == mhz


def _as_read_by(client: Antenna, frame: bytes) -> bytes:
    """A beacon or probe response, less the elements that this client must not act on.

    Clients share the APs' kernel. If one took its country from an AP, the kernel would work out
    every radio's rules anew, and forget their radar checks.
    """
    unread = (_COUNTRY, *_ANNOUNCEMENTS) if client.traits.ignores_announcements else (_COUNTRY,)
    kept, at = frame[:_ELEMENTS_AT], _ELEMENTS_AT
    while at + 2 <= len(frame):
        end = at + 2 + frame[at + 1]
        if frame[at] not in unread:
            kept += frame[at:end]
        at = end
    return kept


def _delivery(frame: bytes, mhz: int) -> bytes:
    return attribute(_BYTES, frame) + _LOWEST_RATE + u32(_FREQUENCY, mhz)
