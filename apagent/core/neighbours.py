"""Which neighbours share a block with us, and how likely each is to wait for our frames."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from apagent.core.readings import Network
from apagent.core.spectrum import Block, overlap

CARRIER_SENSE_DBM = -82  # a WiFi radio waits for frames at least this strong
_PATH_SPREAD_DB = 2.2  # their power and antennas are not ours, so hearing is not quite mutual
_LEAST_WEIGHT = 0.05
_MOST_NEIGHBOURS = 32  # invented networks must not count without bound


class Neighbour(NamedTuple):
    weight: float  # the chance that it and we share airtime on a block
    mhz: int  # its own primary channel


Census = dict[str, Neighbour]  # by radio


def take_census(networks: Iterable[Network], block: Block) -> Census:
    census: Census = {}
    for network in networks:
        weight = _shared_spectrum(network, block) * _chance_in_range(network.signal_dbm)
        # One radio's networks differ only in the first byte or the last digit of their address.
        radio = network.bssid[3:-1]
        if weight > (census[radio].weight if radio in census else _LEAST_WEIGHT):
            census[radio] = Neighbour(weight, network.mhz)
    if len(census) > _MOST_NEIGHBOURS:
        return dict(sorted(census.items(), key=lambda item: -item[1].weight)[:_MOST_NEIGHBOURS])
    return census


def _shared_spectrum(network: Network, block: Block) -> float:
    if network.mhz == block.primary_mhz:
        return 1.0
    theirs = network.block
    return overlap(theirs, block) if theirs else 0.0


def _chance_in_range(signal_dbm: float | None) -> float:
    if signal_dbm is None or not -120 <= signal_dbm < 0:
        return 0.5
    return 1 / (1 + math.exp((CARRIER_SENSE_DBM - signal_dbm) / _PATH_SPREAD_DB))
