"""The monitor interface, which exists only while a capture runs, as it slows some drivers down.

Whoever makes one holds an abstract socket of the same name, which the kernel frees when the holder
dies. A monitor with our prefix and no holder is therefore a leftover, and safe to remove.
"""

import errno
import re
import socket
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from apagent.radio.driver import Driver, DriverError, Interface, Role

_SUFFIXES = ("", "b", "c", "d")  # a dry run and a recording may listen at the same time


class Monitors:
    def __init__(self, driver: Driver, dry_run: bool = False) -> None:
        self._driver = driver
        self._prefix = "apdry" if dry_run else "apmon"
        self._removable = re.compile(r"apdry\d+[b-d]?" if dry_run else r"ap(mon|dry)\d+[b-d]?")
        self._unremoved: set[str] = set()

    @contextmanager
    def open(self, wiphy: int) -> Iterator[str]:
        """Yield the name of a monitor that is up."""
        with ExitStack() as stack:
            name = self._claim_name(wiphy, stack)
            stack.callback(self._remove, name)  # first, as adding it can fail halfway
            self._driver.add_monitor(wiphy, name)
            yield name

    def remove_leftovers(self, interfaces: Iterable[Interface]) -> None:
        for interface in interfaces:
            if interface.role is Role.MONITOR and self._removable.fullmatch(interface.name):
                self._remove_unless_held(interface.name)

    def close(self) -> None:
        for name in tuple(self._unremoved):
            self._remove_unless_held(name)

    def _claim_name(self, wiphy: int, stack: ExitStack) -> str:
        for suffix in _SUFFIXES:
            name = f"{self._prefix}{wiphy}{suffix}"
            with suppress(OSError):
                stack.enter_context(held_name(name))
                return name
        raise DriverError("other processes hold every name for a monitor interface")

    def _remove_unless_held(self, name: str) -> None:
        with suppress(OSError), held_name(name):
            self._remove(name)

    def _remove(self, name: str) -> None:
        self._unremoved.discard(name)
        try:
            self._driver.remove_interface(name)
        except DriverError as error:
            if error.code != errno.ENODEV:
                self._unremoved.add(name)


@contextmanager
def held_name(name: str) -> Iterator[None]:
    """Claim an interface's name. Raises OSError if a living process has it."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as holder:
        holder.bind(f"\0apagent/monitor/{name}")
        yield
