"""A capture: a monitor interface, a packet socket on it, and a tally of what it hears."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager

from apagent.core.readings import Capture
from apagent.radio.frames.beacons import Directory
from apagent.radio.frames.tally import Tally
from apagent.radio.layout import Layout
from apagent.radio.monitor import Monitors
from apagent.radio.packets import PacketSocket, load_opener
from apagent.radio.protocol import RadioError


class Recording:
    """A capture under way."""

    def __init__(self, packets: PacketSocket, tally: Tally) -> None:
        self._packets = packets
        self._tally = tally
        self.duration_s = 0.0
        self._dropped_frames = 0

    def listen(self, for_s: float, stop: threading.Event) -> None:
        self._packets.listen(self._tally.add, for_s, stop)

    def finish(self) -> None:
        self.duration_s, self._dropped_frames = self._packets.finish(self._tally.add)

    def result(self, duration_s: float) -> Capture:
        return self._tally.capture(round(duration_s * 1e6), self._dropped_frames)


class Capturer:
    def __init__(self, monitors: Monitors, use_scapy: bool) -> None:
        self._monitors = monitors
        self._use_scapy = use_scapy
        self._directory = Directory(use_scapy=use_scapy)
        self._open: Callable[[str], PacketSocket] | None = None

    def prepare(self) -> Callable[[str], PacketSocket]:
        """Do the slow imports, so that they do not eat into a window."""
        if self._open is None:
            self._open = load_opener(self._use_scapy)
            self._directory.prepare()
        return self._open

    @contextmanager
    def recording(self, layout: Layout, mhz: int, clients: Iterable[str]) -> Iterator[Recording]:
        """Count the frames on `mhz` for as long as the block runs. Raises RadioError."""
        open_socket = self.prepare()
        own = sorted(layout.own_addresses)
        away = mhz != layout.mhz  # a look also hears the home channel, before and after
        tally = Tally(mhz, own, list(clients), self._directory, only_this_channel=away)
        try:
            with (
                self._monitors.open(layout.main.wiphy) as name,
                closing(open_socket(name)) as packets,
            ):
                recording = Recording(packets, tally)
                packets.start()
                yield recording
                recording.finish()
        except OSError as error:
            hint = " (it needs root, or CAP_NET_RAW)" if isinstance(error, PermissionError) else ""
            raise RadioError(f"cannot read frames: {error.strerror or error}{hint}") from error
