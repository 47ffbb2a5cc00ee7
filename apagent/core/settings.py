"""What the owner chose for one radio. The defaults here are the shipped ones."""

from dataclasses import dataclass

POLICIES = ("guided", "cfl")


@dataclass(frozen=True, slots=True)
class PowerSettings:
    max_reduction_db: int = 6  # 0 leaves the power alone
    step_db: int = 3
    client_floor_dbm: int = -67  # the least that a client should hear from us


@dataclass(frozen=True, slots=True)
class Limits:
    switches_per_day: int | None = None  # in any 24 hours; None takes the policy's own
    min_dwell_minutes: float = 0.0
    # Local minutes of the day as (from, until); a span may run over midnight.
    quiet_hours: tuple[tuple[int, int], ...] = ()
    restart_hours: tuple[tuple[int, int], ...] = ()  # when idle clients may be cut off


@dataclass(frozen=True, slots=True)
class Settings:
    policy: str = "guided"
    round_seconds: float = 10.0
    a: float = 0.1
    b: float = 0.1
    channels: tuple[int, ...] | None = None  # None takes the band's usual ones
    airtime_limit: float | None = None  # share of the time; None takes the policy's own
    sinr_target_db: float = 15.0
    capture: str = "auto"  # or "always", "never"
    scan: str = "auto"  # or "never"
    radar_channels: bool = False
    restart_with_clients: bool = False  # for drivers that cannot announce a switch
    power: PowerSettings = PowerSettings()
    limits: Limits = Limits()
    outdoor: bool | None = None  # None takes hostapd's word
    min_width_mhz: int | None = None  # None keeps the owner's width
    # The system's own list, such as OpenWrt's. It only narrows: no rule is lifted for these.
    permitted_channels: tuple[int, ...] | None = None

    def permits(self, channel: int) -> bool:
        return self.permitted_channels is None or channel in self.permitted_channels

    @property
    def effective_airtime_limit(self) -> float:
        """Over its limit `cfl` hops, while `guided` only starts to look, so it can ask for more."""
        if self.airtime_limit is not None:
            return self.airtime_limit
        return 0.2 if self.policy == "cfl" else 0.03

    @property
    def power_needs_neighbour(self) -> bool:
        """`cfl` draws a power only when unsatisfied, which is the papers' sign of a neighbour."""
        return self.policy != "cfl"

    @property
    def chooses_primary_and_width(self) -> bool:
        """`cfl` draws from one block for each span of spectrum, as the papers' channels are."""
        return self.policy != "cfl"

    @property
    def effective_switches_per_day(self) -> int | None:
        """`cfl` is the papers' algorithm, so it has no limit unless the owner sets one."""
        if self.limits.switches_per_day is not None:
            return self.limits.switches_per_day
        return None if self.policy == "cfl" else 12


def span_text(span: tuple[int, int]) -> str:
    """Minutes of the day as the config has them, such as 03:00-05:00."""
    return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in span)
