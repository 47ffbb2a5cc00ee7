"""The lines of a trace. Their field names, and those of the readings inside, are the format."""

from dataclasses import dataclass
from typing import Any

from apagent.core.decisions import Outcome, Tick
from apagent.core.readings import (
    Capture,
    Network,
    Observation,
    RadioState,
    Station,
    SurveyCounters,
)
from apagent.core.settings import Settings
from apagent.round import Round

FORMAT = "apagent-trace"
VERSION = 1


@dataclass(frozen=True, slots=True)
class Start:
    """An agent begins as `Agent(settings, Random(seed))`, restored from `snapshot`."""

    radio: str
    seed: int
    settings: Settings
    snapshot: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Reload:
    radio: str
    settings: Settings


@dataclass(frozen=True, slots=True)
class Played:
    """A round that ran to its end."""

    radio: str
    round: Round
    saved: bool = True  # false if the agent's state could not be stored before a change


@dataclass(frozen=True, slots=True)
class Failed:
    """A round in which the radio could not be read. With a state, it had got as far as a plan."""

    radio: str
    tick: Tick
    state: RadioState | None
    error: str


@dataclass(frozen=True, slots=True)
class PowerRestored:
    radio: str
    tick: Tick
    state: RadioState
    outcome: Outcome


@dataclass(frozen=True, slots=True)
class Observed:
    """A window of `apagent record`, with no agent."""

    radio: str
    time_s: float
    observation: Observation


@dataclass(frozen=True, slots=True)
class Sample:
    """What is known of one channel over one window. Imported files become these."""

    radio: str
    time_s: float  # the start of the window
    mhz: int  # 0 for stations on an unknown channel
    window_s: float
    operating: bool = False  # the radio's own channel, so its own traffic is in the counters
    survey: tuple[SurveyCounters, SurveyCounters] | None = None
    capture: Capture | None = None
    networks: tuple[Network, ...] | None = None
    stations: tuple[tuple[Station, ...], tuple[Station, ...]] | None = None


Entry = Start | Reload | Played | Failed | PowerRestored | Observed | Sample

TYPES: dict[str, type[Entry]] = {
    "start": Start,
    "reload": Reload,
    "round": Played,
    "failed": Failed,
    "power_restored": PowerRestored,
    "observed": Observed,
    "sample": Sample,
}
