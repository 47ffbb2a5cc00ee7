"""Move a radio: by an announced switch, or by a restart.

hostapd's OK only means "accepted", and its silence does not mean "refused". So a command is sent
once, and what came of it is read back from hostapd and the kernel.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from apagent.core.guard.candidates import has_radar, is_legal, needs_radar_check
from apagent.core.readings import Phase, RadioState
from apagent.core.spectrum import Block, band_of, blocks_at
from apagent.radio.hostapd import Hostapd, NoReply
from apagent.radio.layout import Layout
from apagent.radio.protocol import RadioError
from apagent.radio.status import (
    TIME_UNIT_S,
    Status,
    announcement_beacons,
    channel_settings,
    switch_command,
    widest_mhz,
)

_SWITCH_ENDS = ("AP-CSA-FINISHED", "CTRL-EVENT-TERMINATING")
_RECHECK_S = 0.5  # in case an event is lost
_GRACE_AT_STOP_S = 2.0  # procd kills five seconds after it asks


class Refused(RadioError):
    """hostapd answered FAIL to a switch."""


class StartFailed(RadioError):
    """hostapd took the new settings, and would not come up with them."""


def check_switch(layout: Layout, state: RadioState, target: Block) -> None:
    """Raise unless announcing `target` keeps the clients. The rules must be fresh."""
    if state.phase is not Phase.UP or state.block is None:
        raise RadioError(f"cannot switch: {layout.obstacle or 'the radio is not up'}")
    if target == state.block:
        raise RadioError(f"the radio is on {target} already")
    if target.band is not state.block.band:
        raise RadioError(f"a switch from {state.block} to {target} would drop the clients")
    _check_allowed(layout, state, target)
    if needs_radar_check(target, state):
        raise RadioError(f"{target} needs a radar check, during which the clients would drop")


def check_restart(layout: Layout, state: RadioState, target: Block) -> None:
    if layout.obstacle:
        raise RadioError(f"cannot restart: {layout.obstacle}")
    if layout.multi_link and state.phase is not Phase.DOWN:
        raise RadioError("cannot restart one link without dropping the clients of the others")
    if band_of(layout.mhz) not in (None, target.band):
        raise RadioError(f"cannot restart on {target}, which is in another band")
    _check_allowed(layout, state, target)


def _check_allowed(layout: Layout, state: RadioState, target: Block) -> None:
    if target not in blocks_at(target.primary_mhz, target.width_mhz) or not is_legal(target, state):
        raise RadioError(f"the kernel does not allow {target} now")
    if target.width_mhz > widest_mhz(layout.status, target.band):
        raise RadioError(f"{target} is wider than hostapd's modes allow")
    if has_radar(target, state) and not state.abilities.radar_check:
        raise RadioError(f"{target} needs radar detection, which hostapd or the driver lacks")


def steps_to(here: Block, target: Block) -> tuple[Block, ...]:
    """A new width on the same primary channel is reached by way of the channel paired with it.

    With many drivers, older Linux cannot finish such a switch in one step: as an AP it stops, and
    as a client it disconnects.
    """
    if here.primary_mhz != target.primary_mhz or here.width_mhz == target.width_mhz:
        return (target,)
    wide = here if here.width_mhz > target.width_mhz else target
    return replace(wide, primary_mhz=wide.primary_mhz + 20 * wide.secondary_offset), target


def _countdown_s(status: Status) -> float:
    return announcement_beacons(status) * status.beacon_interval_tu * TIME_UNIT_S


class Steering:
    def __init__(self, hostapd: Hostapd, read: Callable[[], Layout], stop: threading.Event) -> None:
        self._hostapd = hostapd
        self._read = read
        self._stop = stop

    def switch(self, layout: Layout, target: Block, checked_by_us: bool = False) -> None:
        """`checked_by_us`: the kernel may have cleared `target` without hostapd's knowledge."""
        for step in steps_to(layout.block or target, target):
            self._switch(layout.status, step, checked_by_us)
            if step != target:
                # A client takes its width from the next plain beacons, and disconnects if it
                # has to do that during another announcement.
                self._stop.wait(_countdown_s(layout.status))

    def _switch(self, status: Status, target: Block, checked_by_us: bool) -> None:
        countdown_s = _countdown_s(status)
        with self._hostapd.events() as events:
            try:
                reply = self._announce(switch_command(status, target), checked_by_us)
            except NoReply:
                reply = "OK"  # only the outcome can tell
            if reply != "OK":
                raise Refused(f"hostapd refused the switch to {target}: {reply[:40]}")
            deadline = _Deadline(countdown_s + self._hostapd.timeout_s, self._stop)
            recheck_s = time.monotonic() + countdown_s + _RECHECK_S
            while not deadline.passed():
                event = events.next(_RECHECK_S)
                if event == "AP-DISABLED":  # hostapd may come up there, but the clients are gone
                    raise RadioError(f"the switch to {target} took the radio off the air")
                if event in _SWITCH_ENDS or time.monotonic() > recheck_s:
                    recheck_s = time.monotonic() + _RECHECK_S
                    if self._has_arrived(target):
                        return
        if not self._has_arrived(target):
            where = self._read().block or "another channel"
            raise RadioError(f"hostapd took the switch to {target}, but the radio is on {where}")

    def _announce(self, command: str, checked_by_us: bool) -> str:
        """hostapd restarts for a block that it thinks unchecked, unless 802.11h is off just then.

        The kernel still refuses one that really is unchecked.
        """
        if not checked_by_us:
            return self._hostapd.request(command)
        try:
            return self._hostapd.request_all("SET ieee80211h 0", command, "SET ieee80211h 1")[1]
        except RadioError:
            self._hostapd.post("SET ieee80211h 1")
            raise

    def _has_arrived(self, target: Block) -> bool:
        layout = self._read()
        if layout.phase is not Phase.UP:
            raise RadioError(f"the switch to {target} left the radio off the air")
        return layout.block == target and layout.status.mhz == target.primary_mhz

    def restart(self, layout: Layout, target: Block, vht160: bool = False) -> None:
        """Returns once the radio is up, or has begun its radar check."""
        patience_s = 5 * self._hostapd.timeout_s
        with self._hostapd.events() as events:
            self._reconfigure(layout, target, vht160, patience_s)
            deadline = _Deadline(patience_s, self._stop)
            status = self._hostapd.status()
            while status.state not in ("ENABLED", "DFS", "DISABLED") and not deadline.passed():
                events.next(_RECHECK_S)
                status = self._hostapd.status()
        if status.state not in ("ENABLED", "DFS"):
            error = StartFailed if status.state == "DISABLED" else RadioError
            raise error(f"the radio did not come up on {target}: hostapd is {status.state}")
        if status.state == "DFS" and status.radar_check_s and status.radar_check_left_s is None:
            raise RadioError(f"the radio did not come up on {target}: radar has barred it")
        # For a neighbour's sake hostapd may swap the two halves of 40 MHz, or use only one.
        if status.mhz not in target.parts_mhz:
            raise RadioError(f"the radio came up on {status.mhz} MHz and not on {target}")

    def _reconfigure(self, layout: Layout, target: Block, vht160: bool, patience_s: float) -> None:
        status = layout.status
        undo: tuple[str, ...] = ()
        try:
            # A start that failed leaves hostapd DISABLED, yet unwilling to ENABLE before a DISABLE.
            refused = self._hostapd.request("DISABLE", patience_s) != "OK"
            if refused and status.state == "ENABLED":
                raise RadioError("hostapd refused to take the radio down")
            undo = channel_settings(status, status.block) if status.block else ()
            for command in channel_settings(status, target, vht160):
                if self._hostapd.request(command) != "OK":
                    raise RadioError(f"hostapd refused `{command}`")
        except RadioError:
            for command in (*undo, "ENABLE"):  # whatever went wrong, do not leave it down
                self._hostapd.post(command)
            raise
        if self._hostapd.request("ENABLE", patience_s) != "OK":
            raise StartFailed(f"hostapd could not bring the radio up on {target}")


class _Deadline:
    """Comes sooner once the daemon is asked to stop."""

    def __init__(self, after_s: float, stop: threading.Event) -> None:
        self._at_s = time.monotonic() + after_s
        self._stop = stop

    def passed(self) -> bool:
        if self._stop.is_set():
            self._at_s = min(self._at_s, time.monotonic() + _GRACE_AT_STOP_S)
        return time.monotonic() >= self._at_s
