"""A WPA2 client, and the traffic between it and its AP.

Traffic is raw Ethernet frames, so it needs no addresses and cannot take a short cut through the
kernel that both ends share.
"""

import socket
import time
from contextlib import suppress
from pathlib import Path

from hil.radios.inside.medium import Antenna
from hil.radios.inside.processes import Events, ask, fields

KEY = "a9" * 32  # given in full, as deriving one from a passphrase is slow
CONTROL_FOLDER = Path("/run/wpa_supplicant")
PAYLOAD_OCTETS = 1500
_LOAD_TYPE, _PROBE_TYPE = 0x88B5, 0x88B6  # set aside for experiments
_AWAKE_S = 0.5  # of a sleeping client, each time that it speaks


def address(index: int, network: int = 0) -> bytes:
    return bytes([2, 0, 0, 0, index, network])


class Wire:
    """Sends through any interface, and hears the probes that arrive on all of them."""

    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(_PROBE_TYPE))
        self._socket.setblocking(False)

    def send(self, interface: str, to: bytes, payload: bytes, kind: int = _LOAD_TYPE) -> None:
        with suppress(OSError):  # the link is down, which the probes will show
            self._socket.sendto(payload, (interface, kind, 0, 0, to))

    def probes(self) -> set[tuple[str, bytes]]:
        """Those that have arrived, each with the interface that it came in on."""
        arrived = set()
        with suppress(BlockingIOError):
            while True:
                payload, source = self._socket.recvfrom(256)
                arrived.add((source[0], payload))
        return arrived

    def close(self) -> None:
        self._socket.close()


class Client:
    def __init__(
        self, name: str, antenna: Antenna, ssid: str, ap_control: Path, bssid: bytes, wire: Wire
    ) -> None:
        self.name, self.antenna = name, antenna
        self.traits = antenna.traits
        self.sleeps = bool(self.traits.sleep_s)
        self.interface = f"wlan{antenna.index}"
        self.connected = False
        self.excused = False  # the scenario itself has taken its AP away
        self.disconnects = 0
        self._ssid, self._wire = ssid, wire
        self._down = (ap_control.name, address(antenna.index))
        self._ap_control = ap_control
        self._joining = self._searching = False
        self._spoke_s = 0.0
        self._rejoins_s: float | None = None
        self._frequencies: set[int] = set()
        self._up = (self.interface, bssid)
        self._control = CONTROL_FOLDER / self.interface
        self._events: Events | None = None

    def config(self) -> str:
        return (
            f"ctrl_interface={CONTROL_FOLDER}\np2p_disabled=1\n"
            f'network={{\nssid="{self._ssid}"\npsk={KEY}\nproto=RSN\ndisabled=1\n}}\n'
        )

    def attach(self) -> bool:
        with suppress(OSError):
            self._events = self._events or Events(self._control)
        return self._events is not None

    def join(self, frequencies: set[int]) -> None:
        """It scans only these, since scanning all takes many seconds."""
        self._frequencies, self._rejoins_s, self._searching = frequencies, None, True
        ask(self._control, "SCAN_INTERVAL 1")
        ask(self._control, "BSS_FLUSH 0")
        ask(self._control, f"SET_NETWORK 0 scan_freq {' '.join(map(str, frequencies))}")
        ask(self._control, "ENABLE_NETWORK 0")

    def leave(self) -> None:
        self.excused, self.connected, self._joining = True, False, False
        self._rejoins_s, self._searching = None, False
        ask(self._control, "DISABLE_NETWORK 0")

    def stay_awake(self) -> None:
        self.sleeps = self.antenna.asleep = False

    def news(self) -> list[str]:
        told = []
        for event in self._events or ():
            if event.startswith("CTRL-EVENT-CONNECTED"):
                self._joining = True
            elif event.startswith("CTRL-EVENT-DISCONNECTED"):
                if self.connected:
                    self.disconnects += 1
                    cause = event.split(" ", 2)[-1].strip()
                    told.append(f"{self.name} was DISCONNECTED ({cause})")
                    self._rejoins_s = time.monotonic() + self.traits.rejoin_s
                    ask(self._control, "DISABLE_NETWORK 0")
                self.connected = self._joining = False
        # It believes so on sending the handshake's last message, which hostapd may never get.
        if self._joining and "[AUTHORIZED]" in ask(
            self._ap_control, f"STA {self._down[1].hex(':')}"
        ):
            self.connected, self.excused, self._joining = True, False, False
            self._searching = False
            told.append(f"{self.name} has joined")
            self._spoke_s = time.monotonic()
        self._rejoin_if_due()
        self._sleep_or_speak()
        return told

    def signal_dbm(self) -> int | None:
        level = fields(self._control, "SIGNAL_POLL").get("RSSI")
        return int(level) if level else None

    def download(self) -> None:
        if self.connected:
            self._wire.send(*self._down, bytes(PAYLOAD_OCTETS))

    def upload(self) -> None:
        if self.connected:
            self._wire.send(*self._up, bytes(PAYLOAD_OCTETS))

    def probe(self, token: str) -> set[tuple[str, bytes]]:
        """Send one frame each way. Returns what `Wire.probes` will show if both arrive."""
        payload = f"{self.name} {token}".encode()
        self._wire.send(*self._down, payload, _PROBE_TYPE)
        self._wire.send(*self._up, payload, _PROBE_TYPE)
        return {(self._down[0], payload), (self._up[0], payload)}

    def close(self) -> None:
        if self._events:
            self._events.close()

    def _rejoin_if_due(self) -> None:
        """It also scans where its AP is now, as a scan of every channel would find it there."""
        ap_mhz = self.antenna.ap and self.antenna.ap.mhz
        if self._rejoins_s is not None:
            if time.monotonic() >= self._rejoins_s:
                self.join(self._frequencies | ({ap_mhz} if ap_mhz else set()))
        elif self._searching and ap_mhz and ap_mhz not in self._frequencies:
            self.join(self._frequencies | {ap_mhz})

    def _sleep_or_speak(self) -> None:
        quiet_s = time.monotonic() - self._spoke_s
        dozing = self.sleeps and self.connected
        self.antenna.asleep = dozing and _AWAKE_S < quiet_s < self.traits.sleep_s
        if dozing and quiet_s >= self.traits.sleep_s:
            self._spoke_s = time.monotonic()
            self._wire.send(*self._up, b"a reading")
