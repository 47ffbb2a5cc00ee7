"""What a real radio needs of the kernel. `nl80211` and `iw` both provide it."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol

from apagent.core.readings import ChannelRule, Network, Station, SurveyCounters
from apagent.core.spectrum import Block
from apagent.radio.protocol import RadioError


class DriverError(RadioError):
    """The kernel refused. `code` is its errno, or 0 when there is none."""

    def __init__(self, message: str, code: int = 0) -> None:
        super().__init__(message)
        self.code = code


class Role(StrEnum):
    AP = "ap"
    VLAN = "vlan"  # holds some of an AP's clients
    MONITOR = "monitor"
    PEER = "peer"  # a client, mesh or ad-hoc link, whose other end would not follow a switch
    OTHER = "other"


@dataclass(frozen=True, slots=True)
class Link:
    """One link of a multi-link (MLO) interface."""

    address: str
    mhz: int | None  # None while it is not active


@dataclass(frozen=True, slots=True)
class Interface:
    name: str
    index: int
    wiphy: int
    role: Role
    address: str = ""
    has_ssid: bool = False
    mhz: int | None = None  # None while it is on no channel, or on several (MLO)
    width_mhz: int | None = None  # None for 80+80 and for widths under 20 MHz
    centre_mhz: int | None = None
    power_dbm: int | None = None
    links: tuple[Link, ...] = field(default=(), compare=False)  # an old iw does not list them

    @property
    def channels_mhz(self) -> set[int]:
        """The primary channels that it is known to be on."""
        return {mhz for mhz in (self.mhz, *(link.mhz for link in self.links)) if mhz}


@dataclass(frozen=True, slots=True)
class Phy:
    """What the hardware offers and the law allows. None: the kernel did not say."""

    rules: tuple[ChannelRule, ...]
    announces: bool | None = None
    monitors: bool | None = None
    scans_as_ap: bool | None = None  # OpenWrt's kernel lets every driver try
    radar_checks_lapse: bool | None = None
    several_radios: bool = False
    country: str | None = None
    detects_radar: bool | None = None  # it takes a driver that can, and a country with radar rules
    offloads_radar: bool = False  # the firmware checks and flees, with no help from hostapd
    background_radar: bool = False


@dataclass(frozen=True, slots=True)
class Sighting:
    """An entry in the kernel's scan cache."""

    network: Network
    age_ms: int | None


class Driver(Protocol):
    """Used from one thread. Every method raises nothing but DriverError."""

    def interfaces(self, name: str) -> tuple[Interface, ...]:
        """The named interface and all others of its wiphy; none if it does not exist."""

    def phy(self, wiphy: int) -> Phy:
        """Read the channel rules. This is slow."""

    def rules_changed(self) -> bool:
        """Whether the country or a radar state may have changed since the last call."""

    def survey(self, interface: Interface, mhz: int) -> SurveyCounters | None:
        """One frequency's entry in a survey dump."""

    def stations(self, interface: Interface) -> tuple[Station, ...]:
        """The clients that one interface has let in."""

    def scan(self, interface: Interface, mhz: int) -> None:
        """Listen on one channel for a beacon interval, and return once the radio is back."""

    def sightings(self, interface: Interface) -> tuple[Sighting, ...]:
        """The scan cache, old entries included."""

    def set_power(self, interface: Interface, power_dbm: int, whole_wiphy: bool) -> None: ...

    def add_monitor(self, wiphy: int, name: str) -> None:
        """Make a monitor interface and bring it up."""

    def add_idle_ap(self, wiphy: int, name: str, address: str) -> None:
        """Make an AP interface and bring it up. It has no channel, and sends nothing."""

    def check_in_background(self, name: str, block: Block) -> None:
        """Start a radar check on the background chain. Removing the interface ends it."""

    def remove_interface(self, name: str) -> None: ...

    def close(self) -> None: ...
