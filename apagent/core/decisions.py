"""What the agent makes of a round: its plan, estimate, verdict and decision."""

from dataclasses import dataclass
from enum import StrEnum

from apagent.core.spectrum import Block


@dataclass(frozen=True, slots=True)
class Tick:
    """The start of a round."""

    time_s: float  # never steps or runs backwards, not even over a restart
    local_minute: int = 0  # of the day, for quiet hours
    paused: bool = False


@dataclass(frozen=True, slots=True)
class Plan:
    """What to measure besides the survey and the stations."""

    capture: bool = False
    look_mhz: int | None = None
    look_at: float = 0.0  # share of the window; APs that look together cannot see each other
    poll: tuple[str, ...] = ()  # clients to send a null frame to, at the window's start
    # A block to start checking on the background radar chain. Later states show how it went.
    radar_check: Block | None = None


@dataclass(frozen=True, slots=True)
class Client:
    address: str
    signal_dbm: int | None  # None when the driver's figure is impossible
    active: bool


@dataclass(frozen=True, slots=True)
class Estimate:
    """The readings, cleaned. Airtimes are shares of the time."""

    foreign_airtime: float | None
    own_airtime: float
    source: str  # "survey" or "capture"; without a foreign airtime, why there is none
    noise_dbm: float  # the lowest level that has lasted, at this width
    interference_dbm: float  # noise as it is now, plus frames too weak to wait for
    clients: tuple[Client, ...] | None  # None when the stations could not be read
    noise_rise_db: float = 0.0  # over `noise_dbm`, without those frames
    captured: tuple[float, float] | None = None  # others' loud and weak frames, as airtimes

    def sinr_db(self, client: Client) -> float | None:
        return None if client.signal_dbm is None else client.signal_dbm - self.interference_dbm


class Mood(StrEnum):
    SATISFIED = "satisfied"
    UNSATISFIED = "unsatisfied"
    UNKNOWN = "unknown"


@dataclass(frozen=True, slots=True)
class Verdict:
    """`reason` is a fixed word; `apagent.core.explain` puts it in plain language."""

    mood: Mood
    reason: str
    value: float | None = None
    threshold: float | None = None


@dataclass(frozen=True, slots=True)
class Switch:
    target: Block
    restart: bool  # take the radio down and up again, in place of an announced switch
    why: str  # in plain words, with the figures
    undo: bool = False  # it takes back a switch that left the clients worse off


@dataclass(frozen=True, slots=True)
class PowerChange:
    power_dbm: int
    why: str


@dataclass(frozen=True, slots=True)
class Notice:
    """Something that the owner should know. The agent gives each once, when it becomes true."""

    event: str  # a fixed word
    text: str


@dataclass(frozen=True, slots=True)
class Decision:
    verdict: Verdict
    estimate: Estimate | None = None
    switch: Switch | None = None
    power: PowerChange | None = None
    held: str | None = None  # a fixed word for what forbids a switch now, if it is unsatisfied


class Result(StrEnum):
    DONE = "done"
    FAILED = "failed"
    SKIPPED = "skipped"  # a dry run


@dataclass(frozen=True, slots=True)
class Outcome:
    """What came of a switch or a power change."""

    result: Result
    detail: str = ""
    power_dbm: int | None = None  # as read back
