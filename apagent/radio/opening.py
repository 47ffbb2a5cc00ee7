"""Choose a back end, and put a real Radio together."""

import threading

from apagent.errors import UserError
from apagent.radio.capture import Capturer
from apagent.radio.discovery import FoundRadio
from apagent.radio.driver import Driver
from apagent.radio.dry_run import DryRunRadio
from apagent.radio.health import Notify
from apagent.radio.iw import IwDriver, find_iw
from apagent.radio.lean_import import defer_package
from apagent.radio.monitor import Monitors
from apagent.radio.protocol import Radio
from apagent.radio.real import RealRadio


def open_driver(backend: str = "auto") -> Driver:
    """`auto` is nl80211 where pyroute2 can be imported, else iw."""
    if backend != "iw":
        try:
            defer_package("pyroute2")
            from apagent.radio.nl80211 import Nl80211Driver
        except ImportError as error:
            if backend == "nl80211":
                raise UserError(
                    f"the nl80211 back end needs pyroute2 ({error}): "
                    "install it, or set `backend: auto`"
                ) from error
        else:
            return Nl80211Driver()
    program = find_iw()
    if program is None:
        missing = "iw is not installed" if backend == "iw" else "neither pyroute2 nor iw is there"
        raise UserError(f"cannot reach the radios, as {missing}: install the package iw")
    return IwDriver(program)


def open_radio(
    found: FoundRadio,
    *,
    backend: str = "auto",
    stop: threading.Event,
    dry_run: bool = False,
    notify: Notify | None = None,
) -> Radio:
    """Use and close the result on one thread. It outlives restarts of hostapd."""
    driver = open_driver(backend)
    monitors = Monitors(driver, dry_run)
    # Whoever chose iw has no memory to spare for scapy either.
    capturer = Capturer(monitors, use_scapy=not isinstance(driver, IwDriver))
    notify = notify or (lambda notice: None)
    radio = RealRadio(found, driver, stop, notify=notify, capturer=capturer, monitors=monitors)
    return DryRunRadio(radio) if dry_run else radio
