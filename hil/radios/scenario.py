"""A scenario, as the host hands it to the guest. docs/virtual-radios.md describes its file."""

import math
from dataclasses import dataclass, field

from apagent.core.spectrum import Block

Point = tuple[float, float]  # metres
RADAR_MHZ = range(5250, 5731)


@dataclass(frozen=True, slots=True)
class Numbers:
    """Such as `6, 11` or `2..`."""

    spans: tuple[tuple[float, float], ...]

    def __contains__(self, value: object) -> bool:
        return isinstance(value, int | float) and any(a <= value <= b for a, b in self.spans)

    def __str__(self) -> str:
        return " or ".join(_span(low, high) for low, high in self.spans)


def _span(low: float, high: float) -> str:
    if low == high:
        return f"{low:g}"
    if low == -math.inf:
        return f"at most {high:g}"
    return f"at least {low:g}" if high == math.inf else f"{low:g} to {high:g}"


Conditions = dict[str, Numbers | str | bool]


@dataclass(frozen=True, slots=True)
class Emitter:
    """One frame that every AP on a channel hears again and again."""

    mhz: int
    frame: bytes
    signal_dbm: int
    period_s: float


@dataclass(frozen=True, slots=True)
class ClientTraits:
    """How a client differs from one that is always awake and follows its AP anywhere."""

    cannot_use: Numbers = Numbers(())  # channels
    ignores_announcements: bool = False
    rejoin_s: float = 0.0  # how long it waits, once it has lost its AP
    sleep_s: float = 0.0  # it speaks once in so long
    disconnects: Numbers = Numbers(((0, 0),))  # how many the scenario expects


@dataclass(frozen=True, slots=True)
class ApPlan:
    name: str
    router: str  # APs on one router share a daemon
    at: Point
    block: Block
    networks: int
    clients: tuple[Point, ...]
    load: float  # shares of airtime
    uplink: float
    power_dbm: int | None
    outdoor: bool = False
    client_traits: tuple[ClientTraits, ...] = ()  # in the order of `clients`
    ieee80211h: bool = False  # even where it starts on no radar channel
    chanlist: tuple[int, ...] = ()  # where hostapd may flee from radar

    def traits_of(self, client: int) -> ClientTraits:
        return self.client_traits[client] if client < len(self.client_traits) else ClientTraits()


@dataclass(frozen=True, slots=True)
class Step:
    """Each kind uses only its own fields."""

    kind: str  # until, hold, jam, radar, clock, move, agent, hostapd, interface, shell or random
    line: int
    aps: tuple[str, ...] = ()
    verb: str = ""  # for shell, the command
    conditions: Conditions = field(default_factory=dict)
    rounds: int = 0
    seconds: float = 0.0
    within_s: float = 0.0
    emitters: tuple[Emitter, ...] = ()
    to: Point = (0.0, 0.0)
    client: int = 0
    block: Block | None = None
    arguments: tuple[str, ...] = ()
    episodes: tuple[tuple["Step", ...], ...] = ()
    local: bool = False  # a jam that only `aps` hear
    minute: int = 0  # of the day


@dataclass(frozen=True, slots=True)
class Scenario:
    name: str
    about: str
    country: str
    aps: tuple[ApPlan, ...]
    configs: dict[str, dict[str, object]]  # by router; one that runs no agent has none
    neighbours: tuple[Emitter, ...]
    steps: tuple[Step, ...]
    files: tuple[str, ...] = ()  # on the host, to be copied beside the logs
    survey: str | None = None  # the driver in whose manner the medium supplies survey counters

    @property
    def radios(self) -> int:
        return sum(1 + len(ap.clients) for ap in self.aps)


@dataclass(frozen=True, slots=True)
class Setup:
    """How scenarios are run."""

    agent_command: tuple[str, ...] = ()  # in place of this Python's `apagent`
    hostapd_user: str | None = None  # such as "network", as on OpenWrt
    # Fork each agent from a process that has imported its libraries, which takes an emulated
    # CPU a quarter of a minute.
    fork_agents: bool = False


# The longest that the bench waits for a process to start or stop, or for a client to join.
PATIENCE_S = 120.0
