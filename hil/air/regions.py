"""What the law allows an AP in each simulated region, after wireless-regdb's DE, US and 00."""

from dataclasses import dataclass

from apagent.core.readings import ChannelRule, Dfs
from apagent.core.spectrum import Band, channel_mhz
from apagent.errors import UserError

CHECK_S, WEATHER_CHECK_S = 60, 600
BAR_S = 1800.0
# The law limits EIRP. With these antennas, full power is Europe's limit on channels 1 and 36.
ANTENNA_GAIN_DB = {Band.GHZ_2_4: 2, Band.GHZ_5: 5}


@dataclass(frozen=True, slots=True)
class _Range:
    first: int  # channel numbers
    last: int
    eirp_dbm: int
    check_s: int | None = None  # for radar channels
    no_ir: bool = False
    no_outdoor: bool = False


@dataclass(frozen=True, slots=True)
class Region:
    country: str
    ranges: tuple[_Range, ...]
    checks_lapse: bool = True  # and a radio may not leave a radar channel to scan
    can_check: bool = True

    def rule(self, band: Band, channel: int) -> ChannelRule:
        """As the kernel has it at boot."""
        mhz = channel_mhz(band, channel)
        found = next((each for each in self.ranges if each.first <= channel <= each.last), None)
        if found is None:
            return ChannelRule(mhz, disabled=True)
        return ChannelRule(
            mhz,
            found.eirp_dbm - ANTENNA_GAIN_DB[band],
            no_ir=found.no_ir,
            dfs=Dfs.NEEDS_CHECK if found.check_s else Dfs.NONE,
            no_outdoor=found.no_outdoor if self.can_check else None,
            radar_check_s=found.check_s,
        )


REGIONS = {
    "eu": Region(
        "DE",
        (
            _Range(1, 13, 20),
            _Range(36, 48, 23, no_outdoor=True),
            _Range(52, 64, 20, CHECK_S, no_outdoor=True),
            _Range(100, 116, 26, CHECK_S),
            _Range(120, 128, 26, WEATHER_CHECK_S),
            _Range(132, 140, 26, CHECK_S),
            _Range(144, 144, 13, CHECK_S),  # it lies in two ranges, and takes the worse of each
            _Range(149, 173, 13),
        ),
        checks_lapse=False,
    ),
    "us": Region(
        "US",
        (
            _Range(1, 11, 30),
            _Range(36, 48, 23),
            _Range(52, 144, 24, CHECK_S),
            _Range(149, 165, 30),
            _Range(169, 177, 27, no_ir=True, no_outdoor=True),
        ),
    ),
    "unset": Region(
        "00",
        (
            _Range(1, 11, 20),
            _Range(12, 13, 20, no_ir=True),
            _Range(36, 48, 20),  # the kernel lifts their no-IR once it hears a beacon there
            _Range(52, 144, 20, CHECK_S, no_ir=True),
            _Range(149, 165, 20, no_ir=True),
        ),
        can_check=False,
    ),
}


def region_named(name: str) -> Region:
    if name not in REGIONS:
        raise UserError(f"there is no region {name!r}. Choose from {', '.join(REGIONS)}.")
    return REGIONS[name]
