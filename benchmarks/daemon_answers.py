"""What hostapd and the kernel say in a quiet round: recorded in the guest, played on the host.

As a program, in the guest, it records the first radio's answers to the file that it is given.
"""

import json
import socket
import struct
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

from apagent.core.decisions import Plan
from apagent.core.readings import SurveyCounters
from apagent.radio import netlink
from apagent.radio.discovery import FoundRadio, discover
from apagent.radio.driver import Driver, Interface
from apagent.radio.hostapd import Hostapd
from apagent.radio.iw import IwDriver, find_iw
from apagent.radio.nl80211 import Nl80211Driver
from apagent.radio.real import RealRadio

Answers = dict[str, list[str]]  # by request: iw's text, or netlink payloads in hexadecimal

_FAMILY = 32
_MULTIPART = 0x2
_MESSAGES_PER_DATAGRAM = 8


def with_survey(found: FoundRadio, driver: Driver, stop: threading.Event) -> RealRadio:
    """A radio that trusts its survey, as a virtual one may not, and so needs no capture."""
    return RealRadio(found, driver, stop, driver_name=lambda interface: "ath9k")


class _RecordingIw(IwDriver):
    def __init__(self, answers: Answers) -> None:
        super().__init__(find_iw() or "iw")
        self._answers = answers

    def _run(self, doing: str, *words: str) -> str:
        self._answers[" ".join(words)] = [text := super()._run(doing, *words)]
        return text


class _RecordingNl80211(Nl80211Driver):
    def __init__(self, answers: Answers) -> None:
        super().__init__()
        self._answers = answers

    def _ask(self, doing: str, command: int, flags: int, **values: object) -> list[bytes]:
        payloads = super()._ask(doing, command, flags, **values)
        self._answers[doing] = [payload.hex() for payload in payloads]
        return payloads


def _in_quiet_air(recorded: SurveyCounters | None) -> SurveyCounters:
    assert recorded is not None
    now_ms = int(time.monotonic() * 1000)
    return replace(recorded, active_ms=now_ms, busy_ms=now_ms // 100, rx_ms=0, tx_ms=0)


class PlayedIw(IwDriver):
    """Starts the real iw for each request, but only to print its version."""

    def __init__(self, answers: Answers) -> None:
        super().__init__(find_iw() or "iw")
        self._answers = answers

    def rules_changed(self) -> bool:
        return False

    def survey(self, interface: Interface, mhz: int) -> SurveyCounters:
        return _in_quiet_air(super().survey(interface, mhz))

    def _run(self, doing: str, *words: str) -> str:
        super()._run(doing, "--version")
        return self._answers[" ".join(words)][0]


class _Kernel(socket.socket):
    """One end of a socket pair. Whatever is sent brings `payloads` back, as a netlink dump."""

    far_end: socket.socket
    payloads: list[bytes]

    def send(self, data: bytes, flags: int = 0) -> int:  # type: ignore[override]
        sequence = netlink.HEADER.unpack_from(data)[3]

        def message(kind: int, body: bytes) -> bytes:
            length = netlink.HEADER.size + len(body)
            return netlink.HEADER.pack(length, kind, _MULTIPART, sequence, 0) + body

        messages = [message(_FAMILY, bytes(4) + payload) for payload in self.payloads]
        for at in range(0, len(messages), _MESSAGES_PER_DATAGRAM):
            self.far_end.send(b"".join(messages[at : at + _MESSAGES_PER_DATAGRAM]))
        self.far_end.send(message(netlink.DONE, struct.pack("i", 0)))
        return len(data)


class PlayedNl80211(Nl80211Driver):
    """Each request and reply passes through pyroute2 (0.9 or later) and a real socket."""

    def __init__(self, answers: Answers) -> None:
        from pyroute2.netlink.generic import GenericNetlinkSocket

        super().__init__()
        self._answers = answers
        self._decoded: dict[str, list[bytes]] = {}
        near, far = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._kernel = _Kernel(fileno=near.detach())
        self._kernel.far_end = far
        self._socket = GenericNetlinkSocket(use_socket=self._kernel)
        self._socket.asyncore._prid = _FAMILY

    def rules_changed(self) -> bool:
        return False

    def survey(self, interface: Interface, mhz: int) -> SurveyCounters:
        return _in_quiet_air(super().survey(interface, mhz))

    def _ask(self, doing: str, command: int, flags: int, **values: object) -> list[bytes]:
        if doing not in self._decoded:
            self._decoded[doing] = list(map(bytes.fromhex, self._answers[doing]))
        self._kernel.payloads = self._decoded[doing]
        return super()._ask(doing, command, flags, **values)


def record() -> Answers:
    found = discover().radios[0]
    answers = {"STATUS": [Hostapd(found.socket).request("STATUS")]}
    for driver in (_RecordingIw(answers), _RecordingNl80211(answers)):
        radio = with_survey(found, driver, threading.Event())
        radio.measure(Plan(), 0.1)
        radio.close()
    return answers


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(record()))
