"""What one file turned out to hold, and the radios that its readings are filed under."""

from dataclasses import dataclass, field

from apagent.core.readings import Network, Station
from apagent.core.spectrum import band_of
from apagent.radio.iw_text import SurveyDump


@dataclass(frozen=True, slots=True)
class ChannelReading:
    radio: str  # the interface or AP, as the file names it
    mhz: int
    in_use: bool
    noise_dbm: float | None
    busy: float | None  # share of the time, own traffic included
    foreign: float | None  # the same without it
    seconds: float | None  # the time that those shares are the mean of
    note: str = ""


@dataclass(slots=True)
class Findings:
    name: str
    kind: str  # "capture", "survey", "scan", "stations", "series" or "trace"
    frames: int | None = None
    networks: tuple[Network, ...] = ()
    channels: tuple[ChannelReading, ...] = ()
    stations: dict[str, tuple[Station, ...]] = field(default_factory=dict)  # by interface
    dumps: tuple[SurveyDump, ...] = ()
    notes: list[str] = field(default_factory=list)
    # For the networks of a tool that gives no dBm.
    signals_percent: dict[Network, int] = field(default_factory=dict)


def radio_for(mhz: int, label: str = "") -> str | None:
    """Files seldom say which radio they are from, so each band's readings make up one."""
    band = band_of(mhz)
    return None if band is None else f"{label[:40]}{'-' if label else ''}{band}GHz"
