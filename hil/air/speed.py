"""Expected speed: what a speed test at each AP would give, without simulating a frame.

    speed = lone_mbps * share_left(jam_contention + the sum of `contention` over the AP's links)

`lone_mbps` follows from the client's SNR. A neighbour on an overlapping block costs time if the AP
waits for it, and the rate that the client loses while both send. That is rare if each detects the
other. If not, even a little traffic spoils many aggregates, and more of it adds less and less.

A term depends on its pair of APs alone, so a search can price one AP's move from that AP's links.
`hil.ns3` judges the same plans frame by frame, and docs/ns3.md says how well the two agree.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from apagent.core.spectrum import Block, overlap
from hil.air.site import FULL_POWER_DBM, Flags, Floats, Hearing

NOISE_DBM = -94.0  # in 20 MHz, with a noise figure of 7 dB
DETECTION_DBM = -82.0  # in 20 MHz: a radio waits for frames this loud
SHADOW_DB = 4.0  # the spread between what an AP and its client hear of a neighbour

# 802.11ax MCS 0 to 11: the SINR that each needs in ns-3, and its data bits per subcarrier.
_MCS_SINR_DB = np.array([4.0, 5.0, 7.5, 10.5, 13.5, 18.0, 19.5, 21.0, 25.0, 26.0, 33.5, 35.5])
_MCS_BITS = np.array([0, 1 / 2, 1, 3 / 2, 2, 3, 4, 9 / 2, 5, 6, 20 / 3, 15 / 2, 25 / 3])
_WIDTHS_MHZ, _SUBCARRIERS = (20, 40, 80, 160, 320), (234, 468, 980, 1960, 3920)
_SYMBOL_US = 13.6  # with a guard interval of 0.8
_AGGREGATE_BITS = 8 * 63_000
_LONGEST_FRAME_US = 5400.0
_OVERHEAD_US = 220.0  # backoff, preamble and block acknowledgement
_DETECTION_SNR_DB = DETECTION_DBM - NOISE_DBM - 0.01  # at any width; the threshold itself counts
_MOST_JAM = 0.99


@dataclass(frozen=True)
class Weights:
    """Of a neighbour's airtime. `benchmarks.speed_model --fit` finds them on generated sites."""

    waiting: float = 1.27  # over 1, since each of its bursts also costs a backoff
    collision: float = 0.62  # times the share of rate lost, where each detects the other
    hidden: float = 50.0  # the same where one does not
    hidden_exponent: float = 0.18


_FITTED = Weights()


@dataclass(frozen=True, eq=False)
class FixedPlan:
    """A site at one moment. All but `hearing` and `seed` have an entry for each AP."""

    hearing: Hearing  # on the plan's band
    loads: Floats  # share of airtime when alone at full power
    blocks: tuple[Block, ...]
    powers_dbm: Floats
    on: Flags
    client_dbm: Floats  # how loudly the AP's one judged client hears it at full power
    jam: Floats | None = None  # airtime that is not WiFi, on the AP's own block
    seed: int = 0  # plans of one site and seed meet the same shadowing and traffic

    def __len__(self) -> int:
        return len(self.blocks)

    @property
    def widths_mhz(self) -> Floats:
        return np.array([block.width_mhz for block in self.blocks], dtype=float)

    @property
    def gains_db(self) -> Floats:
        """Each AP's power against full power."""
        return np.asarray(self.powers_dbm - FULL_POWER_DBM, dtype=float)

    def shadows_db(self) -> Floats:
        """For each link, how much louder the receiver's client hears the sender."""
        return np.random.default_rng(self.seed).normal(0, SHADOW_DB, len(self.hearing.dbm))

    def overlaps(self) -> Floats:
        """For each link, the overlap of its two blocks; 0 if either end is off."""
        numbers: dict[Block, int] = {}
        at = np.array([numbers.setdefault(block, len(numbers)) for block in self.blocks])
        table = np.array([[overlap(one, other) for other in numbers] for one in numbers])
        receiver, sender = self.hearing.receiver, self.hearing.sender
        shared: Floats = table[at[receiver], at[sender]] * (self.on[receiver] & self.on[sender])
        return shared


def noise_dbm(width_mhz: ArrayLike) -> Floats:
    return np.asarray(NOISE_DBM + 10 * np.log10(np.divide(width_mhz, 20)))


def rate_mbps(sinr_db: ArrayLike, width_mhz: ArrayLike) -> Floats:
    """The PHY rate of one 802.11ax stream; 0 where even the lowest fails."""
    bits = _MCS_BITS[np.searchsorted(_MCS_SINR_DB, np.asarray(sinr_db), side="right")]
    subcarriers = np.interp(np.asarray(width_mhz, dtype=float), _WIDTHS_MHZ, _SUBCARRIERS)
    return np.asarray(bits * subcarriers / _SYMBOL_US)


def goodput_mbps(sinr_db: ArrayLike, width_mhz: ArrayLike) -> Floats:
    """What is left of the PHY rate on a link that has the channel to itself."""
    rate = rate_mbps(sinr_db, width_mhz)
    bits = np.minimum(_AGGREGATE_BITS, rate * _LONGEST_FRAME_US)
    return np.asarray(bits / (bits / np.maximum(rate, 1e-9) + _OVERHEAD_US))


def lone_mbps(plan: FixedPlan) -> Floats:
    """Each AP's speed with no neighbour on the air; 0 if it is off or its client cannot hear it."""
    widths_mhz = plan.widths_mhz
    snr_db = plan.client_dbm + plan.gains_db - noise_dbm(widths_mhz)
    return np.where(plan.on & (snr_db >= _DETECTION_SNR_DB), goodput_mbps(snr_db, widths_mhz), 0.0)


def contention(plan: FixedPlan, overlaps: Floats | float, weights: Weights = _FITTED) -> Floats:
    """For each link of `plan.hearing`, what its sender costs its receiver.

    `overlaps` stands in for the plan's channels: `plan.overlaps()`, or one value for all links.
    The cost is 0 at no overlap, but not in proportion to it, so a search keeps a row for each
    overlap that its blocks can have.
    """
    hearing, widths_mhz, gains_db = plan.hearing, plan.widths_mhz, plan.gains_db
    noise, lone = noise_dbm(widths_mhz), lone_mbps(plan)
    # At a lower power the same traffic takes longer.
    slower = goodput_mbps(plan.client_dbm - noise, widths_mhz) / np.where(lone > 0, lone, np.inf)
    airtimes = np.minimum(1.0, plan.loads * slower)

    shares = np.broadcast_to(overlaps, hearing.dbm.shape)
    live = np.flatnonzero(shares)
    own, other, overlap_db = (
        hearing.receiver[live],
        hearing.sender[live],
        10 * np.log10(shares[live]),
    )
    # Over the noise in the sender's width, since that is what its power is spread over.
    heard_db = hearing.dbm[live] + gains_db[other] + overlap_db - noise[other]
    heard_back_db = _reverse_dbm(hearing)[live] + gains_db[own] + overlap_db - noise[own]
    waits = heard_db >= _DETECTION_SNR_DB
    mutual = waits & (heard_back_db >= _DETECTION_SNR_DB)

    in_block_db = heard_db - np.maximum(0, noise[own] - noise[other])  # a narrow one fills a part
    noise_rise_db = 10 * np.log10(1 + 10 ** ((in_block_db + plan.shadows_db()[live]) / 10))
    sinr_db = (plan.client_dbm + gains_db - noise)[own] - noise_rise_db
    lost = np.maximum(0, 1 - goodput_mbps(sinr_db, widths_mhz[own]) / np.maximum(lone[own], 1.0))
    sharing = airtimes[other] * (weights.waiting * waits + weights.collision * lost * mutual)
    hidden = airtimes[other] * weights.hidden * lost * ~mutual
    terms = np.zeros(len(shares))
    terms[live] = np.log1p(sharing) + weights.hidden_exponent * np.log1p(hidden)
    return terms


def jam_contention(jam: Floats) -> Floats:
    """What airtime that is not WiFi costs. It yields to nobody, so it takes its whole share."""
    return -np.log1p(-np.minimum(jam, _MOST_JAM))


def share_left(total: Floats) -> Floats:
    """The share of its lone speed that an AP keeps. numba can compile this for one number."""
    return np.exp(-total)


def expected_mbps(plan: FixedPlan, weights: Weights = _FITTED) -> Floats:
    """Each AP's speed while all the others carry their loads; 0 if it is off."""
    terms = contention(plan, plan.overlaps(), weights)
    total = np.bincount(plan.hearing.receiver, terms, len(plan)).astype(float)
    if plan.jam is not None:
        total += jam_contention(plan.jam)
    return lone_mbps(plan) * share_left(total)


def slowest_tenth(speeds_mbps: Floats) -> float:
    """The mean over the slowest tenth of the APs, and at least one."""
    return float(np.sort(speeds_mbps)[: -(-len(speeds_mbps) // 10)].mean())


@lru_cache(maxsize=1)  # a trial asks about one site many times
def _reverse_dbm(hearing: Hearing) -> Floats:
    """For each link, how loudly its sender hears its receiver; minus infinity if not at all."""
    forward, back = hearing.receiver << 32 | hearing.sender, hearing.sender << 32 | hearing.receiver
    _, found, asked = np.intersect1d(forward, back, return_indices=True)
    dbm = np.full(len(forward), -np.inf)
    dbm[asked] = hearing.dbm[found]
    return dbm
