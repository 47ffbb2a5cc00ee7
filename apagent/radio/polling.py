"""Ask clients whether they are there: hostapd sends each a null frame, and reports its ACK.

Only the socket of a client's own network takes the command, and the answer comes there too.
"""

import select
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from apagent.core.readings import Station
from apagent.radio.discovery import network_socket
from apagent.radio.health import Health, Notify
from apagent.radio.hostapd import Hostapd, Listener
from apagent.radio.protocol import RadioError
from apagent.radio.status import Status

ANSWER_S = 2.0  # a dozing client wakes for every few beacons at least
_LEAST_WAIT_S = 0.2  # even if slow readings have used the window up
_STOP_CHECK_S = 0.25
_MOST_EVENTS = 4096


class Poll:
    """The polls of one window."""

    def __init__(self) -> None:
        self.listeners: list[Listener] = []
        self.sent: list[str] = []
        self.sent_s = 0.0

    def answered(self, until_s: float, stop: threading.Event) -> tuple[str, ...]:
        """Wait until all have answered, or the time is up. Answers that have queued up count."""
        silent = set(self.sent)
        ends_s = self.sent_s + min(ANSWER_S, max(_LEAST_WAIT_S, until_s - self.sent_s))
        for _ in range(_MOST_EVENTS):
            if not silent or stop.is_set():
                break
            left_s = max(0.0, ends_s - time.monotonic())
            ready, _, _ = select.select(self.listeners, (), (), min(left_s, _STOP_CHECK_S))
            events = [listener.next_words(0.0) for listener in ready]
            silent -= {
                words[1] for words in events if words[:1] == ["AP-STA-POLL-OK"] and words[1:]
            }
            if not left_s and not any(events):
                break
        return tuple(address for address in self.sent if address not in silent)


class Poller:
    def __init__(self, hostapd: Hostapd, notify: Notify) -> None:
        self._hostapd = hostapd
        self._health = Health("client_poll", notify)
        self._ever_answered = False

    def can_poll(self, status: Status) -> bool:
        """A client on a network without a control socket would pass for one that has gone."""
        reachable = (path == self._hostapd.path or path.exists() for path in self._sockets(status))
        return self._health.worth_trying and all(reachable)

    @contextmanager
    def polling(self, status: Status, addresses: Iterable[str]) -> Iterator[Poll]:
        poll, unsent = Poll(), list(dict.fromkeys(addresses))
        with ExitStack() as stack:
            try:
                for path in self._sockets(status) if unsent else ():
                    hostapd = Hostapd(path, self._hostapd.timeout_s)
                    poll.listeners.append(stack.enter_context(hostapd.events()))
                    poll.sent += (address for address in unsent if _send(hostapd, address))
                    unsent = [address for address in unsent if address not in poll.sent]
            except RadioError as error:
                self._health.failed(str(error))
            poll.sent_s = time.monotonic()
            yield poll

    def judge(
        self,
        poll: Poll,
        answered: tuple[str, ...],
        first: Iterable[Station],
        last: Iterable[Station],
    ) -> None:
        """Some drivers never report an ACK. That shows when a silent client sends frames."""
        if answered:
            self._ever_answered = True
            self._health.succeeded()
        elif not self._ever_answered:
            before = {s.address: s.rx_packets or 0 for s in first if s.address in poll.sent}
            if any((s.rx_packets or 0) > before[s.address] for s in last if s.address in before):
                self._health.failed("the driver reports no answer from a client that is sending")

    def _sockets(self, status: Status) -> list[Path]:
        """Those of the networks that may have clients."""
        main = self._hostapd.path
        return [
            network_socket(main, bss.interface) if position else main
            for position, bss in enumerate(status.networks)
            if bss.clients != 0
        ]


def _send(hostapd: Hostapd, address: str) -> bool:
    """False if the client is not on that network."""
    reply = hostapd.request(f"POLL_STA {address}")
    if reply not in ("OK", "FAIL"):
        raise RadioError(f"hostapd answers POLL_STA with {reply[:40]!r}")
    return reply == "OK"
