"""How long a transmission occupies the air.

Every PHY sends a preamble and then whole symbols that each carry a fixed number of bits, so one
small record describes them all. Gaps between frames are left out, as a survey's busy time
leaves them out. So are HE's packet extension and LDPC's extra symbol, which drivers rarely report.
"""

from dataclasses import dataclass
from math import ceil

# Data bits per subcarrier and stream, by MCS: BPSK 1/2 up to 4096-QAM 5/6.
_BITS_PER_TONE = (0.5, 1, 1.5, 2, 3, 4, 4.5, 5, 6, 20 / 3, 7.5, 25 / 3, 9, 10)
_HT_TONES = {20: 52, 40: 108, 80: 234, 160: 468}
HE_TONES = {20: 234, 40: 468, 80: 980, 160: 1960, 320: 3920}
_DSSS_RATES_MBPS = (1, 2, 5.5, 11, 22, 33)
_SERVICE_AND_TAIL_BITS = 22


@dataclass(frozen=True, slots=True)
class Phy:
    """The modulation of one transmission."""

    preamble_us: float
    symbol_us: float
    bits_per_symbol: float
    extra_bits: int = _SERVICE_AND_TAIL_BITS
    aggregates: bool = False  # whether it can carry an A-MPDU

    @property
    def rate_mbps(self) -> float:
        return self.bits_per_symbol / self.symbol_us

    def airtime_us(self, octets: int) -> float:
        symbols = ceil((8 * octets + self.extra_bits) / self.bits_per_symbol)
        return self.preamble_us + symbols * self.symbol_us


def legacy(rate_mbps: float, short_preamble: bool = False) -> Phy | None:
    """802.11a, b and g. None for a rate that none of them has."""
    if rate_mbps in _DSSS_RATES_MBPS:
        return Phy(96 if short_preamble else 192, 1, rate_mbps, extra_bits=0)
    return Phy(20, 4, 4 * rate_mbps) if rate_mbps >= 3 else None


def ht(
    mcs: int, width_mhz: int, short_guard: bool, stbc_streams: int = 0, greenfield: bool = False
) -> Phy | None:
    """802.11n. None for the unequal modulations past MCS 32, which were never built."""
    if mcs > 32:
        return None
    streams = 1 if mcs == 32 else mcs // 8 + 1
    bits = 24 if mcs == 32 else _HT_TONES[width_mhz] * _BITS_PER_TONE[mcs % 8] * streams
    preamble_us = (20 if greenfield else 32) + 4 * _training_fields(streams + stbc_streams)
    return Phy(preamble_us, 3.6 if short_guard else 4, bits, aggregates=True)


def vht(mcs: int, streams: int, width_mhz: int, short_guard: bool, stbc: bool) -> Phy | None:
    """802.11ac, with the two rates that vendors added."""
    if mcs > 11 or not 1 <= streams <= 8:
        return None
    bits = _HT_TONES[width_mhz] * _BITS_PER_TONE[mcs] * streams
    preamble_us = 36 + 4 * _training_fields(streams * (2 if stbc else 1))
    return Phy(preamble_us, 3.6 if short_guard else 4, bits, aggregates=True)


def he(
    mcs: int, streams: int, tones: int, guard_us: float, stbc: bool = False, dcm: bool = False
) -> Phy | None:
    """802.11ax, and 802.11be, which has the same symbols."""
    if mcs >= len(_BITS_PER_TONE) or not 1 <= streams <= 16:
        return None
    bits = tones * _BITS_PER_TONE[mcs] * streams / (2 if dcm else 1)
    training_us = (12.8 if guard_us > 2 else 6.4) + guard_us
    preamble_us = 36 + training_us * _training_fields(streams * (2 if stbc else 1))
    return Phy(preamble_us, 12.8 + guard_us, bits, aggregates=True)


def _training_fields(streams: int) -> int:
    return 1 if streams == 1 else streams + streams % 2
