"""A radar check on the background chain, while the main one goes on serving.

The kernel reports a check's start on the interface that asked for it. hostapd takes any such report
for a check of its own channel: it stops letting clients in, and fails when the check ends. So the
check runs on an idle AP interface of ours, which exists only meanwhile.
"""

import errno
import re
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress

from apagent.core.guard.candidates import is_legal, needs_radar_check
from apagent.core.readings import Phase, RadioState
from apagent.core.spectrum import Block
from apagent.radio.driver import Driver, DriverError, Interface, Role
from apagent.radio.health import Health, Notify
from apagent.radio.layout import Layout
from apagent.radio.monitor import held_name

_NAME = re.compile(r"apcac\d+")
_LONGEST_CHECK_S = 600  # where the kernel does not say
_GRACE_S = 30


class BackgroundRadar:
    def __init__(
        self, driver: Driver, notify: Notify, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.health = Health("background_radar_check", notify, clock)
        self._driver = driver
        self._clock = clock
        self._block: Block | None = None
        self._overdue_at_s = 0.0
        self._interface = ExitStack()

    def start(self, layout: Layout, state: RadioState, block: Block) -> None:
        """One check runs at a time, and a later wish does not cut it short."""
        if self._block or not (is_legal(block, state) and needs_radar_check(block, state)):
            return
        name = f"apcac{layout.main.wiphy}"
        try:
            self._interface.enter_context(held_name(name))
            self._interface.callback(self._remove, name)  # first, as adding it can fail halfway
            self._driver.add_idle_ap(layout.main.wiphy, name, _unused_address(layout))
            self._driver.check_in_background(name, block)
        except (DriverError, OSError) as error:
            self.stop()
            held = isinstance(error, OSError)
            self.health.failed(f"another process holds {name}" if held else str(error))
            return
        times_s = (rule.radar_check_s or 0 for rule in state.rules if rule.mhz in block.parts_mhz)
        self._block = block
        self._overdue_at_s = self._clock() + (max(times_s) or _LONGEST_CHECK_S) + _GRACE_S

    def follow(self, layout: Layout, state: RadioState) -> None:
        """Let the chain go once the check is over, whichever way it ended."""
        block = self._block
        if block is None:
            self._remove_leftovers(layout.siblings)
        elif not (is_legal(block, state) and needs_radar_check(block, state)):
            self.stop()
            self.health.succeeded()
        elif state.phase is not Phase.UP:
            self.stop()
        elif self._clock() > self._overdue_at_s:
            self.stop()
            self.health.failed(f"the check of {block} never ended")

    def stop(self) -> None:
        self._block = None
        self._interface.close()

    def _remove_leftovers(self, interfaces: Iterable[Interface]) -> None:
        for interface in interfaces:
            if interface.role is Role.AP and _NAME.fullmatch(interface.name):
                with suppress(OSError), held_name(interface.name):
                    self._remove(interface.name)

    def _remove(self, name: str) -> None:
        with suppress(DriverError):  # it is then found as a leftover
            self._driver.remove_interface(name)


def _unused_address(layout: Layout) -> str:
    """Two AP interfaces of a wiphy must differ. Nothing is ever sent from this one."""
    for first_octet in range(0xFE, 0, -4):  # locally administered, and not a group
        address = f"{first_octet:02x}{layout.main.address[2:] or ':00:00:00:00:00'}"
        if address not in layout.own_addresses:
            return address
    raise DriverError("there is no free address for another interface", errno.EADDRINUSE)
