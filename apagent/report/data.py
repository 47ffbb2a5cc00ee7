"""The status and the histories, joined into what `status --json` and `report --json` print."""

import os
import time

from apagent import __version__
from apagent.config import Config
from apagent.core.spectrum import band_of, channel_number
from apagent.daemon.history import WEEK_S, History, Sighting
from apagent.daemon.historyfile import SavedHistory, path_for, radios_with_history, read_history
from apagent.daemon.status import Document, read_status
from apagent.report.averages import rounded
from apagent.report.columns import chart_columns
from apagent.report.moves import Hour, MeasuredMove, explain_move, measure_moves
from apagent.report.result import no_result, result_of
from apagent.textfile import cause, printable

VERSION = 1
_FROM_STATUS = ("channel", "width_mhz", "power_dbm", "clients", "home_channel", "home_width_mhz")
_ZONE_STEP_S = 1800  # clocks change on the hour or the half hour


def status_with_results(config: Config) -> Document:
    status = read_status(config)
    for radio in status["radios"]:
        _, radio["result"] = _open(config, radio["name"])
    return status


def read_report(config: Config) -> Document:
    status = read_status(config)
    known = {radio["name"]: radio for radio in status["radios"]}
    names = sorted({*known, *radios_with_history(config.runtime_dir)})
    radios = [_radio(config, name, known.get(name, {})) for name in names]
    ends_s = [radio["history"]["end_utc_s"] for radio in radios if radio["history"]]
    now_s = round(time.time())
    return {
        "version": VERSION,
        "apagent": __version__,
        "host": printable(os.uname().nodename.removeprefix("(none)")),  # Linux's word for none
        "utc_s": now_s,
        "utc_offsets_s": _utc_offsets_s(max(ends_s, default=now_s)),
        **{key: status[key] for key in ("state", "message", "paused", "problems")},
        "radios": radios,
    }


def _open(config: Config, name: str) -> tuple[SavedHistory | None, Document]:
    """A radio's history, and its result."""
    path = path_for(config.runtime_dir, name)
    try:
        saved = read_history(path)
    except (OSError, ValueError) as error:
        return None, no_result(f"There is no result, as {path} does not open: {cause(error)}.")
    return saved, result_of(saved.history) if saved else no_result()


def _radio(config: Config, name: str, status: Document) -> Document:
    saved, result = _open(config, name)
    history = saved.history if saved else History()
    to_utc_s = saved.utc_s - saved.time_s if saved else 0.0
    periods = list(history.periods())
    last = next((period.under for period in reversed(periods) if period.under.block), None)
    facts = {key: status.get(key) for key in _FROM_STATUS}
    mhz = status.get("mhz") or (last and last.block and last.block.primary_mhz)
    if facts["home_channel"] is None and last and last.home:
        facts |= {"home_channel": last.home.channel, "home_width_mhz": last.home.width_mhz}
    sightings = sorted(history.neighbours.values(), key=lambda s: -(s.network.signal_dbm or -200))
    return {
        "name": name,
        "interfaces": status.get("interfaces", []),
        "band": band_of(mhz) if mhz else None,
        **facts,
        "dry_run": status.get("dry_run", result["dry_run"]),
        "advice": status.get("advice") or [],
        "radar_plan": status.get("radar_plan"),
        "result": result,
        "history": chart_columns(history, to_utc_s),
        "moves": [_move(each, to_utc_s) for each in measure_moves(history.moves, periods)],
        "neighbours": [_neighbour(sighting, to_utc_s) for sighting in sightings],
    }


def _move(measured: MeasuredMove, to_utc_s: float) -> Document:
    move = measured.move
    return {
        "utc_s": round(move.time_s + to_utc_s, 1),
        "from_channel": move.origin.channel,
        "to_channel": move.target.channel,
        "from_width_mhz": move.origin.width_mhz,
        "to_width_mhz": move.target.width_mhz,
        "ours": move.ours,
        "undo": move.undo,
        "result": move.result.value,
        "why": move.why,
        "before": _hour(measured.before),
        "after": _hour(measured.after),
        "off_air_s": round(measured.off_air_s),
        "text": explain_move(measured),
    }


def _hour(hour: Hour | None) -> Document | None:
    if hour is None:
        return None
    means = {name: rounded(mean) for name, mean in hour.means._asdict().items()}
    return {"seconds": round(hour.seconds), **means}


def _neighbour(sighting: Sighting, to_utc_s: float) -> Document:
    network, block = sighting.network, sighting.network.block
    return {
        "bssid": network.bssid,
        "ssid": printable(network.ssid),
        "channel": channel_number(network.mhz),
        "mhz": network.mhz,
        "width_mhz": block.width_mhz if block else 20,
        "centre_mhz": block.centre_mhz if block else network.mhz,
        "signal_dbm": network.signal_dbm,
        "heard_utc_s": round(sighting.time_s + to_utc_s),
    }


def _utc_offsets_s(end_s: float) -> list[list[int]]:
    """The local zone's offset at the start of the week, and at each change."""
    offsets_s: list[list[int]] = []
    last_s = int(end_s // _ZONE_STEP_S * _ZONE_STEP_S)
    for time_s in range(max(0, last_s - WEEK_S), last_s + 1, _ZONE_STEP_S):
        offset_s = time.localtime(time_s).tm_gmtoff
        if not offsets_s or offsets_s[-1][1] != offset_s:
            offsets_s.append([time_s, offset_s])
    return offsets_s
