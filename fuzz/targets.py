"""One function per parser. Given any bytes, each returns or raises UserError, and nothing else."""

import io
import json
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from apagent.config import as_document, load_config
from apagent.radio import iw_text, status
from apagent.radio.frames.beacons import Directory
from apagent.radio.frames.tally import Tally
from apagent.radio.iw_phy_text import parse_phy
from apagent.trace.contents import survey_trace
from apagent.trace.reader import TraceReader
from hil import cli
from hil.air.sitefile import load_site
from hil.csp import dimacs
from hil.recordings.neighbours import neighbours_in
from tests.recordings.builders import AP, CLIENT

FRAME_SEPARATOR = b"NEXT"
SITE = "name,x,y,z,load,channel\na,0,0,0,0.1,1\nb,10.5,3,3,20%,6\n"


def frames(data: bytes, _: Path) -> None:
    tally = Tally(2412, [AP], [CLIENT], Directory())
    for packet in data.split(FRAME_SEPARATOR):
        tally.add(packet)
    capture = tally.capture(100_000)
    assert sum(airtime_us for _, airtime_us in capture.foreign_us) <= capture.duration_us
    assert all(network.ssid.isprintable() for network in capture.networks)


def recording(data: bytes, folder: Path) -> None:
    """Whatever can be inspected and imported gives a trace that reads and replays."""
    path, imported = _saved(data, folder), folder / "imported"
    if _command("inspect", path, "--json") and _command("import", path, "-o", imported):
        assert list(TraceReader(imported))
        _command("replay", imported, "--rounds", "2", "--json")
    neighbours_in(path)


def trace(data: bytes, folder: Path) -> None:
    path = _saved(data, folder)
    survey_trace(path)
    _command("inspect", path, "--json")
    _command("replay", path, "--json")
    _command("replay", path, "--rounds", "4", "--policy", "cfl", "--json")


def iw(data: bytes, _: Path) -> None:
    text = data.decode(errors="replace")
    iw_text.parse_survey(text)
    iw_text.parse_stations(text)
    iw_text.parse_interfaces(text)
    parse_phy(text)
    assert all(each.network.ssid.isprintable() for each in iw_text.parse_scan(text))


def hostapd_status(data: bytes, _: Path) -> None:
    reply = status.parse_status(data.decode(errors="replace"))
    if reply and reply.block:
        assert status.switch_command(reply, reply.block).isprintable()
        status.channel_settings(reply, reply.block)


def config(data: bytes, folder: Path) -> None:
    json.dumps(as_document(load_config(_saved(data, folder))), allow_nan=False)


def site(data: bytes, folder: Path) -> None:
    load_site(_saved(data, folder))


def matrix(data: bytes, folder: Path) -> None:
    load_site(_saved(SITE.encode(), folder, "site.csv"), _saved(data, folder))


def problem(data: bytes, folder: Path) -> None:
    dimacs.parse(dimacs.read_text(_saved(data, folder)), "input")


def _saved(data: bytes, folder: Path, name: str = "input") -> Path:
    (folder / name).write_bytes(data)
    return folder / name


def _command(*words: str | Path) -> bool:
    """Whether it succeeded. Either way, a terminal can show what it printed."""
    output = io.StringIO()
    with redirect_stdout(output), redirect_stderr(output):
        exit_status = cli.main([str(word) for word in words])
    assert output.getvalue().replace("\n", "").isprintable()
    if exit_status == 0 and "--json" in words:
        json.dumps(json.loads(output.getvalue()), allow_nan=False)
    return exit_status == 0


TARGETS: dict[str, Callable[[bytes, Path], None]] = {
    "frames": frames,
    "capture": recording,
    "dump": recording,
    "series": recording,
    "iwinfo": recording,
    "nmcli": recording,
    "sniffer": recording,
    "trace": trace,
    "iw": iw,
    "status": hostapd_status,
    "config": config,
    "site": site,
    "matrix": matrix,
    "dimacs": problem,
}
