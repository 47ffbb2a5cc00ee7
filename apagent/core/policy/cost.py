"""What a choice of channel and power usually costs: our clients' lost speed, and the neighbours'.

Costs are logs of speed ratios, so they add up. A neighbour in range takes airtime, as we wait for
it. A fainter one takes rate instead, as it sends while we do. We do the same to each of them.
A wide block suffers from whatever is on any of its parts, and most from what is on the primary.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import log, log1p, log10

from apagent.core.measure.neighbours import chance_in_range
from apagent.core.policy import parameters
from apagent.core.policy.neighbour_table import Channel, Neighbour, NeighbourTable
from apagent.core.policy.protocol import USUAL_CLIENT_DBM
from apagent.core.spectrum import Block, overlap

_NOISE_DBM = -94.0
_TOP_RATE_SINR_DB = 35.0  # under this, the rate of 802.11ax falls about evenly with the dB
_LEAST_RATE = 0.03  # as a share of the top one
_IDLE_LOAD = 0.02  # under this, a neighbour has ever less traffic that we could slow
_FULLEST = 0.99
_WIDTH_EXPONENT = 0.92  # a lone link in ns-3 is 1.9 times as fast at twice the width


@dataclass(frozen=True, slots=True)
class Usual:
    airtime: float  # that others take
    base_airtime: float  # the same, if even those that seem idle have their busy spells
    suffered: float
    inflicted: float
    unexplained: float  # of the airtime

    @property
    def peak_airtime(self) -> float:
        """The most that would be no surprise."""
        return parameters.SPELL_FACTOR * self.base_airtime + parameters.SURPRISE_AIRTIME


def usual(
    table: NeighbourTable,
    block: Block,
    client_dbm: float,
    gain_db: float,
    own_load: float,
    share_of_departed: float = 0.0,
) -> Usual:
    """At `gain_db` from full power. Some share of those who left other channels may be there."""
    waited_for, present = table.waited_for(block), table.sharing(block)
    # What no neighbour explains may well be one wide sender, so the parts do not add up.
    unexplained = max([part.unexplained.load * w for part, w in exposed_parts(table, block)])
    if block.width_mhz > 20:
        present = [(each, share * exposure(block, each.block)) for each, share in present]
    if share_of_departed:
        gone = (n for n in table.neighbours.values() if n.block.primary_mhz != block.primary_mhz)
        present += [(n, share_of_departed * (1 - n.presence)) for n in gone]
    # A repeater costs the same wherever we go.
    pairs = [(s, *_pair(n, client_dbm, gain_db, own_load)) for n, s in present if not n.is_repeater]
    base = unexplained + sum([s * max(n.load, parameters.PRIOR_LOAD) for n, s in waited_for])
    return Usual(
        min(1.0, unexplained + sum([share * each.load for each, share in waited_for])),
        base,
        airtime_cost(unexplained) + sum([share * ours for share, ours, _ in pairs]),
        _bounded(sum([share * theirs for share, _, theirs in pairs])),
        unexplained,
    )


def exposed_parts(table: NeighbourTable, block: Block) -> list[tuple[Channel, float]]:
    """A primary channel that was never read is not taken to be better than the other parts."""
    primary = table.channel(block)
    if block.width_mhz == 20:
        return [(primary, 1.0)]
    is_known = primary.read_s is not None
    return [(c, exposure(block, c.block) if is_known else 1.0) for c in table.parts(block)]


@lru_cache(maxsize=1024)
def exposure(block: Block, sender: Block) -> float:
    """How much of our speed a sender takes while it sends. Some chips go on at less width."""
    free_mhz, width_mhz = 0, 20
    while width_mhz < block.width_mhz and not overlap(block.narrowed(width_mhz), sender):
        free_mhz, width_mhz = width_mhz, 2 * width_mhz
    return 1 - parameters.FALLBACK_SHARE * free_mhz / block.width_mhz


def airtime_cost(airtime: float) -> float:
    """Waiting costs more than its share, and no more than the rest is ever left."""
    return max(log1p(parameters.WAITING_WEIGHT * airtime), -log1p(-min(airtime, _FULLEST)))


def link_cost(client_dbm: float, noise_rise_db: float, width_mhz: int = 20) -> float:
    """Against the top rate at 20 MHz. More width also takes in more noise."""
    parts = width_mhz / 20
    sinr_db = client_dbm - _NOISE_DBM - noise_rise_db - 10 * log10(parts)
    return -log(_rate(sinr_db)) - _WIDTH_EXPONENT * log(parts)


def taken_share(airtime: float, own_airtime: float) -> float:
    """Of the time that we leave. An AP that fills the air itself is not jammed by a little more."""
    return min(_FULLEST, airtime / max(1 - own_airtime, 1 / 3))


def _bounded(inflicted: float) -> float:
    knee = parameters.FULL_REGARD
    return inflicted if inflicted <= knee else knee * (1 + log(inflicted / knee))


def _pair(
    neighbour: Neighbour, client_dbm: float, gain_db: float, own_load: float
) -> tuple[float, float]:
    """What it costs us, and we it. It is taken to hear us as we hear it, with a usual client."""
    we_hear_dbm, it_hears_dbm = round(neighbour.signal_dbm), round(neighbour.signal_dbm + gain_db)
    ours = neighbour.load * _weight(we_hear_dbm, it_hears_dbm, round(client_dbm + gain_db))
    theirs = own_load * _weight(it_hears_dbm, we_hear_dbm, USUAL_CLIENT_DBM)
    return log1p(ours), log1p(theirs) * min(1.0, neighbour.load / _IDLE_LOAD)


@lru_cache(maxsize=1024)
def _weight(interferer_dbm: int, heard_back_dbm: int, client_dbm: int) -> float:
    """What an interferer costs, per share of airtime. Frames overlap unless both sides wait."""
    waits, snr_db = chance_in_range(interferer_dbm), client_dbm - _NOISE_DBM
    rise_db = 10 * log10(1 + 10 ** ((interferer_dbm - _NOISE_DBM) / 10))
    lost = 1 - _rate(snr_db - rise_db) / _rate(snr_db)
    hidden = 1 - chance_in_range(min(interferer_dbm, heard_back_dbm))
    return waits * parameters.WAITING_WEIGHT + hidden * lost * parameters.HIDDEN_WEIGHT


def _rate(sinr_db: float) -> float:
    return min(1.0, max(_LEAST_RATE, sinr_db / _TOP_RATE_SINR_DB))
