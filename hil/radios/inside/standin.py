"""Makes the APs pass for radios with a true survey, by mounts alone.

A script in the place of `iw` fetches `survey dump` from the medium, and hands all else to the real
one. /sys names another driver, since an agent rightly distrusts hwsim's survey.
"""

import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from hil.radios.host import program
from hil.radios.inside.medium import Antenna
from hil.radios.inside.processes import call
from hil.radios.inside.survey import MANNERS, Survey

_FOLDER = Path("/run/bench/.survey")


class StandIn:
    def __init__(self, manner: str, antennas: Sequence[Antenna]) -> None:
        self.listeners: dict[socket.socket, Callable[[], None]] = {}
        self._covered: list[Path] = []
        _FOLDER.mkdir()
        cases = []
        for antenna in (antenna for antenna in antennas if antenna.ap is None):
            interface = f"wlan{antenna.index}"
            antenna.survey = MANNERS[manner]()
            listener = socket.create_server(("127.0.0.1", 0))
            self.listeners[listener] = partial(_answer, listener, antenna.survey, interface)
            fetch = f"/bench/busybox nc 127.0.0.1 {listener.getsockname()[1]} </dev/null"
            cases.append(f"'dev {interface} survey dump') exec {fetch} ;;\n")
            self._rename_driver(interface, antenna.survey.driver)
        self._replace_iw("".join(cases))

    def close(self) -> None:
        for path in self._covered:
            call("/bench/busybox", "umount", "-l", str(path))
        for listener in self.listeners:
            listener.close()

    def _replace_iw(self, cases: str) -> None:
        iw, real, script = Path(program("iw")), _FOLDER / "iw", _FOLDER / "iw.sh"
        real.touch()
        _bind(iw, real)
        script.write_text(f'#!/bench/busybox sh\ncase "$*" in\n{cases}esac\nexec {real} "$@"\n')
        script.chmod(0o755)
        self._cover(iw, script)

    def _rename_driver(self, interface: str, driver: str) -> None:
        """A link cannot be mounted over, so the device's folder is rebuilt around another."""
        device, copy = Path("/sys/class/net", interface, "device").resolve(), _FOLDER / interface
        for name in ("net", "ieee80211"):
            (copy / name).mkdir(parents=True)
            _bind(device / name, copy / name)
        (copy / "driver").symlink_to(f"/sys/bus/pci/drivers/{driver}")
        self._cover(device, copy)

    def _cover(self, path: Path, replacement: Path) -> None:
        _bind(replacement, path)
        self._covered.append(path)


def _bind(source: Path, target: Path) -> None:
    call("/bench/busybox", "mount", "--rbind", str(source), str(target))


def _answer(listener: socket.socket, survey: Survey, interface: str) -> None:
    with suppress(OSError), listener.accept()[0] as caller:  # which may have been killed
        caller.sendall(survey.dump(interface).encode())
