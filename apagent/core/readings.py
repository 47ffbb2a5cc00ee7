"""What a radio tells the agent: raw readings, exactly as the driver gave them.

Nothing here is cleaned or judged, so a trace of these exercises the estimator when replayed.
None always means "not reported". Addresses are lower-case, with colons.
"""

from dataclasses import dataclass
from enum import StrEnum

from apagent.core.spectrum import Block, blocks_at


class Dfs(StrEnum):
    """Where a channel stands with radar detection."""

    NONE = "none"  # not a radar channel
    NEEDS_CHECK = "needs_check"
    CLEARED = "cleared"
    BARRED = "barred"  # radar was seen in the last 30 minutes


@dataclass(frozen=True, slots=True)
class ChannelRule:
    """What the kernel allows on one 20 MHz channel."""

    mhz: int
    max_power_dbm: int | None = None
    disabled: bool = False
    no_ir: bool = False
    dfs: Dfs = Dfs.NONE
    no_20mhz: bool = False
    no_ht40_minus: bool = False
    no_ht40_plus: bool = False
    no_80mhz: bool = False
    no_160mhz: bool = False
    no_320mhz: bool = False
    no_he: bool = False
    no_eht: bool = False
    no_outdoor: bool | None = None  # the kernel names this rule, but does not enforce it
    radar_check_s: int | None = None  # how long a check takes, if the kernel says


class Phase(StrEnum):
    UP = "up"
    STARTING = "starting"  # hostapd is busy with a radar check, ACS or a coexistence scan
    DOWN = "down"  # also while hostapd waits for a radar bar to end


@dataclass(frozen=True, slots=True)
class Abilities:
    """What this radio can do without harm."""

    announce: bool = True  # channel switch announcements
    survey: bool = True  # survey counters that mean something
    capture: bool = True
    look: bool = True
    power: bool = True
    rx_is_own_network: bool = False  # the survey's rx counts only our own clients
    poll: bool = False  # it can ask a client whether it is there
    width: bool = True  # a switch or a restart can change its width
    radar_check: bool = True  # hostapd can start on a radar channel
    background_radar_check: bool = False  # it can check one block while it serves on another


@dataclass(frozen=True, slots=True)
class RadioState:
    """How the radio is set now, whoever set it."""

    phase: Phase
    block: Block | None  # None while down, or on a layout that we do not steer (80+80)
    power_dbm: int | None
    clients: int  # over all of the radio's networks
    rules: tuple[ChannelRule, ...]
    abilities: Abilities = Abilities()
    modes: tuple[str, ...] = ()  # of "ht", "vht", "he", "eht"
    driver: str = ""
    outdoor: bool | None = None  # as the owner told hostapd
    radar_checks_lapse: bool | None = None  # as soon as a channel is left: all but ETSI
    country: str | None = None  # the kernel's two letters; "00" while none is set


@dataclass(frozen=True, slots=True)
class SurveyCounters:
    """One channel's entry in a survey dump. Times count up from some unknown moment."""

    mhz: int
    active_ms: int | None = None
    busy_ms: int | None = None
    tx_ms: int | None = None
    rx_ms: int | None = None
    bss_rx_ms: int | None = None
    noise_dbm: int | None = None
    in_use: bool = False


@dataclass(frozen=True, slots=True)
class Station:
    """One client's entry in a station dump. Counters start at its association."""

    address: str
    signal_dbm: int | None = None
    inactive_ms: int | None = None
    rx_duration_us: int | None = None
    rx_bytes: int | None = None
    rx_packets: int | None = None
    rx_rate_mbps: float | None = None
    connected_s: int | None = None
    tx_rate_mbps: float | None = None
    tx_packets: int | None = None
    tx_retries: int | None = None


@dataclass(frozen=True, slots=True)
class Network:
    """A neighbour's network, known from its beacons."""

    bssid: str
    mhz: int  # the primary channel that it names, wherever it was heard
    signal_dbm: float | None
    ssid: str = ""
    width_mhz: int = 20
    centre_mhz: int | None = None

    @property
    def block(self) -> Block | None:
        """The spectrum that it occupies. Where that is in doubt, the primary channel alone."""
        blocks = blocks_at(self.mhz, self.width_mhz)
        if len(blocks) > 1:
            blocks = tuple(block for block in blocks if block.centre_mhz == self.centre_mhz)
        return next(iter(blocks or blocks_at(self.mhz, 20)), None)


@dataclass(frozen=True, slots=True)
class Capture:
    """The frames that a monitor interface heard on one channel, added up."""

    duration_us: int
    own_tx_us: int
    own_rx_us: int  # our clients' frames
    # Everyone else's airtime as (signal in dBm, or None without one; microseconds).
    foreign_us: tuple[tuple[int | None, int], ...]
    networks: tuple[Network, ...] = ()  # never our own
    frames: int = 0
    dropped_frames: int = 0  # heard but not accounted, because they came too fast


@dataclass(frozen=True, slots=True)
class Look:
    """A visit of about 0.1 s to one channel."""

    mhz: int
    survey: SurveyCounters | None = None  # the times of this visit alone
    capture: Capture | None = None
    networks: tuple[Network, ...] | None = None  # never our own; None if it could not scan


@dataclass(frozen=True, slots=True)
class Observation:
    """One round's readings. Pairs are read at the start and the end of the window."""

    state: RadioState  # at the end
    window_s: float
    survey: tuple[SurveyCounters, SurveyCounters] | None = None  # of the operating channel
    stations: tuple[tuple[Station, ...], tuple[Station, ...]] | None = None
    capture: Capture | None = None
    look: Look | None = None
    answered: tuple[str, ...] = ()  # the polled clients that acknowledged
    # Now and then, the survey once more straight after its last read. A counter that has fallen
    # is one that the firmware clears at each read.
    survey_reread: SurveyCounters | None = None
