"""The kernel by way of the `iw` program, for routers on which pyroute2 does not fit."""

import errno
import os
import re

from apagent.core.readings import Station, SurveyCounters
from apagent.core.spectrum import Block
from apagent.radio import iw_text, links
from apagent.radio.driver import DriverError, Interface, Phy, Sighting
from apagent.radio.iw_phy_text import parse_phy
from apagent.radio.netlink import RuleWatch, refusal, run_scan
from apagent.radio.program import run_program
from apagent.radio.regulatory import parse_domains, with_domains

_TIMEOUT_S = 5.0  # ath10k may take 3 s over a survey


def find_iw() -> str | None:
    """Where `iw` is. A user's PATH often lacks the folders that hold it."""
    paths = (os.path.join(folder, "iw") for folder in (*os.get_exec_path(), "/usr/sbin", "/sbin"))
    return next((path for path in paths if os.path.isfile(path) and os.access(path, os.X_OK)), None)


class IwDriver:
    def __init__(self, program: str, timeout_s: float = _TIMEOUT_S) -> None:
        self._program = program
        self._timeout_s = timeout_s
        self._environment = dict(os.environb)
        self._watch = RuleWatch()

    def interfaces(self, name: str) -> tuple[Interface, ...]:
        listed = iw_text.parse_interfaces(self._run("list the interfaces", "dev"))
        wiphy = next((interface.wiphy for interface in listed if interface.name == name), None)
        return tuple(interface for interface in listed if interface.wiphy == wiphy)

    def phy(self, wiphy: int) -> Phy:
        doing = "read the channel rules"
        text = self._run(doing, f"phy#{wiphy}", "info")
        text += self._run_if_built_in(doing, f"phy#{wiphy}", "channels")
        domains = parse_domains(self._run_if_built_in(doing, "reg", "get"))
        return with_domains(parse_phy(text), domains.get(None), domains.get(wiphy))

    def rules_changed(self) -> bool:
        return self._watch.changed()

    def survey(self, interface: Interface, mhz: int) -> SurveyCounters | None:
        text = self._run("read the survey", "dev", interface.name, "survey", "dump")
        # Parsing all of a 6 GHz radio's entries would take longer than running iw.
        entries = (entry for entry in text.split("Survey data from") if f"{mhz}" in entry)
        dumps = (dump for entry in entries for dump in iw_text.parse_survey(entry))
        return next((c for dump in dumps for c in dump.channels if c.mhz == mhz), None)

    def stations(self, interface: Interface) -> tuple[Station, ...]:
        text = self._run("list the clients", "dev", interface.name, "station", "dump")
        return iw_text.parse_stations(text)

    def scan(self, interface: Interface, mhz: int) -> None:
        words = ("dev", interface.name, "scan", "trigger", "freq", str(mhz), "ap-force", "passive")
        run_scan(interface.index, lambda: self._run("scan", *words))

    def sightings(self, interface: Interface) -> tuple[Sighting, ...]:
        text = self._run("read the scan", "dev", interface.name, "scan", "dump", "-u")
        return iw_text.parse_scan(text)

    def set_power(self, interface: Interface, power_dbm: int, whole_wiphy: bool) -> None:
        target = (f"phy#{interface.wiphy}",) if whole_wiphy else ("dev", interface.name)
        self._run("set the power", *target, "set", "txpower", "fixed", str(power_dbm * 100))

    def add_monitor(self, wiphy: int, name: str) -> None:
        self._run(f"add {name}", f"phy#{wiphy}", "interface", "add", name, "type", "monitor")
        links.bring_up(name)

    def add_idle_ap(self, wiphy: int, name: str, address: str) -> None:
        words = ("interface", "add", name, "type", "__ap", "addr", address)
        self._run(f"add {name}", f"phy#{wiphy}", *words)
        links.bring_up(name)

    def check_in_background(self, name: str, block: Block) -> None:
        span = map(str, (block.primary_mhz, block.width_mhz, block.centre_mhz))
        try:
            self._run(f"check {block}", "dev", name, "cac", "background", "freq", *span)
        except DriverError as error:
            if error.code:
                raise
            raise DriverError(f"cannot check {block}: this iw has no `cac background`") from error

    def remove_interface(self, name: str) -> None:
        self._run(f"remove {name}", "dev", name, "del")

    def close(self) -> None:
        self._watch.close()

    def _run_if_built_in(self, doing: str, *words: str) -> str:
        try:
            return self._run(doing, *words)
        except DriverError as error:
            if error.code:  # without a code, this iw was built without the command
                raise
            return ""

    def _run(self, doing: str, *words: str) -> str:
        try:
            command = (self._program, *words)
            status, output, errors = run_program(command, self._environment, self._timeout_s)
        except TimeoutError:
            message = f"cannot {doing}: iw did not end within {self._timeout_s:g} s"
            raise DriverError(message, errno.ETIMEDOUT) from None
        except OSError as error:
            raise refusal(f"run {self._program}", error.errno or errno.EIO) from error
        if status == 0:
            return output.decode(errors="replace")
        complaint = errors.decode(errors="replace").strip()
        if code := re.search(r"\(-([0-9]{1,4})\)", complaint):
            raise refusal(doing, int(code[1]))
        cause = complaint.partition("\n")[0][:200] or f"iw ended with status {status}"
        raise DriverError(f"cannot {doing}: {cause}")
