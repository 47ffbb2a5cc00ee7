"""The measurements of a real radio, each of which may fail without spoiling the others."""

import errno
import threading
import time
from collections.abc import Iterable
from contextlib import ExitStack

from apagent.core.readings import Capture, Look, Station, SurveyCounters
from apagent.radio.capture import Capturer, Recording
from apagent.radio.driver import Driver, DriverError
from apagent.radio.health import Health, Notify
from apagent.radio.layout import Layout
from apagent.radio.protocol import RadioError
from apagent.radio.quirks import Quirks, Survey
from apagent.radio.status import Status
from apagent.radio.visit import DWELL_MS, fresh_networks, newer_if_stale, visit_counters

_FIRST_REREADS = 5
_REREAD_EVERY = 30  # windows


class Senses:
    def __init__(
        self, driver: Driver, capturer: Capturer, stop: threading.Event, notify: Notify
    ) -> None:
        self._driver = driver
        self._capturer = capturer
        self._stop = stop
        self.survey_health = Health("survey", notify)
        self.capture_health = Health("capture", notify)
        self.look_health = Health("look", notify)
        self._stations_health = Health("client_list", notify)
        self._survey_has_times = True
        self._windows = 0

    def survey(self, layout: Layout, quirks: Quirks) -> SurveyCounters | None:
        """The operating channel's entry, found by frequency: the in-use flag cannot be trusted."""
        if quirks.survey is not Survey.USABLE or not self.survey_health.worth_trying:
            return None
        try:
            counters = self._current_entry(layout, quirks)
            if counters is None:
                raise RadioError("the driver has no entry for the channel in use")
        except RadioError as error:
            self.survey_health.failed(str(error))
            return None
        self.survey_health.succeeded()
        self._survey_has_times = bool(counters.active_ms) and counters.busy_ms is not None
        return counters

    def _current_entry(self, layout: Layout, quirks: Quirks) -> SurveyCounters | None:
        """After a switch, ath11k asks its firmware when a dump reaches the channel that it left.

        A lower channel has been listed by then, so only the next dump shows the answer. A higher
        one's first reading is kept, as the second dump may have found a counter cleared.
        """
        started_s = time.monotonic()
        first = self._driver.survey(layout.main, layout.mhz)
        if not quirks.survey_lags or first is None or first.in_use:
            return first
        second = self._driver.survey(layout.main, layout.mhz)
        return newer_if_stale(first, second, (time.monotonic() - started_s) * 1000)

    def survey_reread(self, layout: Layout) -> SurveyCounters | None:
        """Call straight after a window's last read. It reads only in a few windows."""
        self._windows += 1
        due = self._windows <= _FIRST_REREADS or self._windows % _REREAD_EVERY == 0
        return self._entry(layout, layout.mhz) if due else None

    def stations(self, layout: Layout, status: Status) -> tuple[Station, ...] | None:
        """The clients of every network. One that hostapd calls empty is not worth a dump."""
        empty = {bss.interface for bss in status.networks if bss.clients == 0}
        stations: list[Station] = []
        for network in layout.networks:
            try:
                stations += () if network.name in empty else self._driver.stations(network)
            except DriverError as error:
                if error.code == errno.ENODEV and network is not layout.main:
                    continue  # a VLAN goes with its last client
                self._stations_health.failed(str(error))
                return None
        self._stations_health.succeeded()
        return tuple(stations)

    def prepare_capture(self) -> None:
        self._capturer.prepare()

    def capture(self, layout: Layout, clients: Iterable[str], for_s: float) -> Capture | None:
        try:
            with self._capturer.recording(layout, layout.mhz, clients) as recording:
                recording.listen(for_s, self._stop)
        except RadioError as error:
            self.capture_health.failed(str(error))
            return None
        self.capture_health.succeeded()
        return recording.result(recording.duration_s)

    def look(
        self, layout: Layout, quirks: Quirks, mhz: int, clients: Iterable[str], may_capture: bool
    ) -> Look:
        usable = quirks.survey is Survey.USABLE and self.survey_health.works
        at_home = mhz == layout.mhz
        resets = quirks.visit_resets_survey and not at_home
        wants_frames = may_capture and not (usable and self._survey_has_times)
        before = self._entry(layout, mhz) if usable and not resets else None
        try:
            started_s, ended_s, recording = self._visit(layout, mhz, clients, wants_frames)
            # Even a false survey knows how long the visit was.
            after = self._entry(layout, mhz) if usable or quirks.survey is Survey.FALSE else None
            read_s = time.monotonic()
            sightings = self._driver.sightings(layout.main)
        except RadioError as error:
            self.look_health.failed(str(error))
            return Look(mhz)
        self.look_health.succeeded()
        networks = fresh_networks(
            sightings, (time.monotonic() - started_s) * 1000, layout.own_addresses
        )
        took_ms = ((read_s if at_home else ended_s) - started_s) * 1000
        counters = visit_counters(before, after, took_ms, resets)
        capture = None
        if recording is not None:
            dwell_s = ((counters and counters.active_ms) or DWELL_MS) / 1000
            capture = recording.result(recording.duration_s if at_home else dwell_s)
        return Look(mhz, counters if usable else None, capture, networks)

    def _visit(
        self, layout: Layout, mhz: int, clients: Iterable[str], wants_frames: bool
    ) -> tuple[float, float, Recording | None]:
        """Scan, with a monitor beside it if one can be had. Returns when it started and ended."""
        recording = None
        with ExitStack() as stack:
            if wants_frames:
                try:
                    recording = stack.enter_context(self._capturer.recording(layout, mhz, clients))
                except RadioError as error:
                    self.capture_health.failed(str(error))
            started_s = time.monotonic()
            self._driver.scan(layout.main, mhz)
            return started_s, time.monotonic(), recording

    def _entry(self, layout: Layout, mhz: int) -> SurveyCounters | None:
        try:
            return self._driver.survey(layout.main, mhz)
        except DriverError:
            return None
