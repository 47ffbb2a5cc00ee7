"""Bands, channels, and the blocks of spectrum that a radio occupies.

Channel numbers repeat between bands, so everything is keyed on MHz. A block is a primary
20 MHz channel inside a wider span. On 5 and 6 GHz spans lie on a fixed grid; on 2.4 GHz a
40 MHz span reaches up or down from its primary, and neighbouring channels overlap.
"""

from dataclasses import dataclass
from enum import StrEnum

WIDTHS_MHZ = (20, 40, 80, 160, 320)


class Band(StrEnum):
    GHZ_2_4 = "2.4"
    GHZ_5 = "5"
    GHZ_6 = "6"


CHANNELS: dict[Band, tuple[int, ...]] = {
    Band.GHZ_2_4: tuple(range(1, 15)),
    Band.GHZ_5: (*range(36, 65, 4), *range(100, 145, 4), *range(149, 178, 4)),
    Band.GHZ_6: (2, *range(1, 234, 4)),
}

# Centre channel numbers. The two sets at 320 MHz overlap each other by half.
_CENTRES: dict[tuple[Band, int], tuple[int, ...]] = {
    (Band.GHZ_5, 40): (*range(38, 63, 8), *range(102, 143, 8), *range(151, 176, 8)),
    (Band.GHZ_5, 80): (42, 58, 106, 122, 138, 155, 171),
    (Band.GHZ_5, 160): (50, 114, 163),
    (Band.GHZ_6, 40): tuple(range(3, 228, 8)),
    (Band.GHZ_6, 80): tuple(range(7, 216, 16)),
    (Band.GHZ_6, 160): tuple(range(15, 208, 32)),
    (Band.GHZ_6, 320): (31, 95, 159, 63, 127, 191),
}


def band_of(mhz: int) -> Band | None:
    """The band that holds a frequency; None for those we do not steer, such as 60 GHz."""
    if 2400 <= mhz <= 2500:
        return Band.GHZ_2_4
    if 4900 <= mhz <= 5925:
        return Band.GHZ_5
    if 5925 < mhz <= 7125:
        return Band.GHZ_6
    return None


def channel_mhz(band: Band, channel: int) -> int:
    """The centre frequency of a channel number."""
    if band is Band.GHZ_2_4:
        return 2484 if channel == 14 else 2407 + 5 * channel
    if band is Band.GHZ_5:
        return (4000 if 182 <= channel <= 196 else 5000) + 5 * channel
    return 5935 if channel == 2 else 5950 + 5 * channel


def channel_number(mhz: int) -> int:
    """The channel number of a frequency; 0 outside the three bands."""
    band = band_of(mhz)
    if band is Band.GHZ_2_4:
        return 14 if mhz == 2484 else (mhz - 2407) // 5
    if band is Band.GHZ_5:
        return (mhz - (4000 if mhz < 5000 else 5000)) // 5
    if band is Band.GHZ_6:
        return 2 if mhz == 5935 else (mhz - 5950) // 5
    return 0


@dataclass(frozen=True, slots=True, order=True)
class Block:
    """The spectrum that a radio occupies."""

    primary_mhz: int
    width_mhz: int
    centre_mhz: int

    @property
    def band(self) -> Band | None:
        return band_of(self.primary_mhz)

    @property
    def channel(self) -> int:
        return channel_number(self.primary_mhz)

    @property
    def parts_mhz(self) -> range:
        """The centres of the 20 MHz channels that it covers."""
        reach_mhz = self.width_mhz // 2 - 10
        return range(self.centre_mhz - reach_mhz, self.centre_mhz + reach_mhz + 1, 20)

    @property
    def secondary_offset(self) -> int:
        """1 when the primary is the lower of its 40 MHz pair, -1 when the upper, 0 at 20 MHz."""
        if self.width_mhz == 20:
            return 0
        return -1 if (self.primary_mhz - self.parts_mhz.start) % 40 else 1

    def contains(self, other: "Block") -> bool:
        return 2 * abs(self.centre_mhz - other.centre_mhz) <= self.width_mhz - other.width_mhz

    def narrowed(self, width_mhz: int) -> "Block":
        """The part of that width around the primary channel."""
        low_mhz = self.centre_mhz - self.width_mhz // 2
        low_mhz += (self.primary_mhz - low_mhz) // width_mhz * width_mhz
        return Block(self.primary_mhz, width_mhz, low_mhz + width_mhz // 2)

    def __str__(self) -> str:
        width = "" if self.width_mhz == 20 else f" ({self.width_mhz} MHz)"
        return f"channel {self.channel}{width}"


def blocks_at(primary_mhz: int, width_mhz: int) -> tuple[Block, ...]:
    """Every block with this primary and width that the standard defines: none, one or two."""
    band = band_of(primary_mhz)
    if band is None:
        return ()
    channel = channel_number(primary_mhz)
    if channel not in CHANNELS[band] or channel_mhz(band, channel) != primary_mhz:
        return ()
    if width_mhz == 20:
        return (Block(primary_mhz, 20, primary_mhz),)
    if band is Band.GHZ_2_4:
        fits = width_mhz == 40 and channel != 14
        centres = [channel + step for step in (2, -2) if fits and 1 <= channel + 2 * step <= 13]
    else:
        centres = list(_CENTRES.get((band, width_mhz), ()))
    blocks = (Block(primary_mhz, width_mhz, channel_mhz(band, centre)) for centre in centres)
    return tuple(block for block in blocks if primary_mhz in block.parts_mhz)


def overlap(first: Block, second: Block) -> float:
    """The share of the narrower block that the other one covers, from 0 to 1."""
    narrower_mhz = min(first.width_mhz, second.width_mhz)
    apart_mhz = abs(first.centre_mhz - second.centre_mhz)
    shared_mhz = (first.width_mhz + second.width_mhz) / 2 - apart_mhz
    return max(0.0, min(1.0, shared_mhz / narrower_mhz))
