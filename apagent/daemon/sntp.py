"""One checked question to one NTP server.

ntplib packs and unpacks the packets. Its own client is not used: it believes any reply, times it
by a clock that may step, waits for DNS without limit, and fails from 2036. Here the question
carries a random number in place of our time, and the exchange is timed by the monotonic clock.
"""

import ipaddress
import os
import socket
import threading
import time
from dataclasses import dataclass
from typing import Any

import ntplib

from apagent.config import Server
from apagent.textfile import cause, printable

TIMEOUT_S = 2.0
MAX_DELAY_S = 1.0
MAX_ROOT_DISTANCE_S = 1.5  # RFC 5905's bound for a server that is fit to use, rounded up
_ERA_S = 2**32
_EARLIEST_UTC_S = 1_700_000_000  # a reply names a second of some era: take the first after this
_CLIENT, _SERVER = 3, 4


class NoAnswer(Exception):
    """The server gave no time that can be used."""


class KissOfDeath(NoAnswer):
    """The server asks us to slow down (RATE) or to go away (DENY, RSTR)."""

    def __init__(self, code: str) -> None:
        super().__init__(f"it sent the kiss-of-death {printable(code)}")
        self.code = code


@dataclass(frozen=True, slots=True)
class Address:
    family: int
    socket_address: Any

    @property
    def is_local(self) -> bool:
        return ipaddress.ip_address(self.socket_address[0]).is_private


class Resolver:
    """Looks up names with a time limit. A look-up that hangs is not started a second time."""

    def __init__(self, timeout_s: float = 5.0) -> None:
        self._timeout_s = timeout_s
        self._pending: dict[Server, threading.Thread] = {}

    def resolve(self, server: Server) -> Address:
        self._pending = {key: thread for key, thread in self._pending.items() if thread.is_alive()}
        results: list[Address | OSError] = []
        if server not in self._pending:
            thread = threading.Thread(target=_look_up, args=(server, results), daemon=True)
            self._pending[server] = thread
            thread.start()
            thread.join(self._timeout_s)
        if not results:
            raise NoAnswer("DNS does not answer")
        if isinstance(results[0], OSError):
            raise NoAnswer(f"its name was not found: {cause(results[0])}")
        return results[0]


def _look_up(server: Server, results: list[Address | OSError]) -> None:
    try:
        # As bytes, the name needs no idna codec, which a small router lacks.
        found = socket.getaddrinfo(server.host.encode(), server.port, type=socket.SOCK_DGRAM)
        results.append(Address(found[0][0], found[0][4]))
    except OSError as error:
        results.append(error)


def ask(address: Address, timeout_s: float = TIMEOUT_S) -> float:
    """UTC minus the monotonic clock, in seconds. Raises NoAnswer."""
    question = ntplib.NTPPacket(version=4, mode=_CLIENT).to_data()[:40] + os.urandom(8)
    try:
        with socket.socket(address.family, socket.SOCK_DGRAM) as connection:
            connection.connect(address.socket_address)  # so that no other sender gets through
            sent_s = time.monotonic()
            connection.send(question)
            data = _answer_to(question, connection, sent_s + timeout_s)
            received_s = time.monotonic()
    except TimeoutError as error:
        raise NoAnswer("it does not answer") from error
    except OSError as error:
        raise NoAnswer(cause(error)) from error
    reply = ntplib.NTPPacket()
    reply.from_data(data)
    _check(reply)
    arrived_utc_s, left_utc_s = _utc(reply.recv_timestamp), _utc(reply.tx_timestamp)
    held_s = left_utc_s - arrived_utc_s
    if held_s < -0.001 or not -0.001 <= received_s - sent_s - held_s <= MAX_DELAY_S:
        raise NoAnswer("its answer took too long, or its timestamps do not add up")
    return (arrived_utc_s - sent_s + left_utc_s - received_s) / 2


def _answer_to(question: bytes, connection: socket.socket, deadline_s: float) -> bytes:
    while (left_s := deadline_s - time.monotonic()) > 0:
        connection.settimeout(left_s)
        data = connection.recv(1024)
        if len(data) >= 48 and data[24:32] == question[40:48]:
            return data
    raise TimeoutError


def _check(reply: Any) -> None:
    if reply.mode != _SERVER or reply.version not in (3, 4):
        raise NoAnswer("its answer is not an NTP server's")
    code = reply.ref_id.to_bytes(4, "big").decode("latin-1")
    if reply.stratum == 0 and code in ("RATE", "DENY", "RSTR"):
        raise KissOfDeath(code)
    if reply.leap == 3 or not 1 <= reply.stratum <= 15:
        raise NoAnswer("it is not synchronised itself")
    if not reply.recv_timestamp or not reply.tx_timestamp:
        raise NoAnswer("its answer holds no time")
    if reply.root_delay / 2 + reply.root_dispersion > MAX_ROOT_DISTANCE_S:
        raise NoAnswer("it is too unsure of its own time")


def _utc(timestamp: float) -> float:
    since_earliest_s = (ntplib.ntp_to_system_time(timestamp) - _EARLIEST_UTC_S) % _ERA_S
    return float(_EARLIEST_UTC_S + since_earliest_s)
