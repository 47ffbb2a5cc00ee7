"""The block that a network occupies, from what its operation elements claim.

Each generation's element tells its own clients the most that they can use, so the widest claim is
the true one. A claim that fits no standard block around the primary channel is passed over.
"""

from collections.abc import Iterable
from typing import NamedTuple

from apagent.core.spectrum import Band, band_of, blocks_at, channel_number


class Claim(NamedTuple):
    width_mhz: int
    centres: tuple[int, ...]  # channel numbers; the block's centre is among them


def ht_claim(primary_mhz: int, above: bool) -> Claim:
    return Claim(40, (channel_number(primary_mhz) + (2 if above else -2),))


def vht_claim(code: int, first: int, second: int) -> Claim:
    """Codes 2 and 3 are the old way to say 160 and 80+80. Of 80+80, the primary half counts."""
    if not 1 <= code <= 3:
        return Claim(20, ())
    return Claim(160 if code == 2 or abs(second - first) == 8 else 80, (first, second))


def six_ghz_claim(width_mhz: int, first: int, second: int) -> Claim:
    """HE has one code for 160 and 80+80."""
    split = width_mhz == 160 and second and abs(second - first) > 8
    return Claim(80 if split else width_mhz, (first, second))


def widest(primary_mhz: int, claims: Iterable[Claim]) -> tuple[int, int | None]:
    """Width and centre in MHz. At 20 MHz there is no centre but the primary channel."""
    on_grid = band_of(primary_mhz) is not Band.GHZ_2_4
    for width_mhz, centres in sorted(claims, reverse=True):
        blocks = blocks_at(primary_mhz, width_mhz) if width_mhz > 20 else ()
        for block in blocks:
            if (on_grid and len(blocks) == 1) or channel_number(block.centre_mhz) in centres:
                return width_mhz, block.centre_mhz
    return 20, None
