"""Which neighbours share a block with us, and how likely each is to wait for our frames."""

import math
from collections.abc import Iterable
from dataclasses import replace

from apagent.core.readings import Network
from apagent.core.spectrum import Block, overlap

CARRIER_SENSE_DBM = -82  # a WiFi radio waits for frames at least this strong
_PATH_SPREAD_DB = 2.2  # their power and antennas are not ours, so hearing is not quite mutual
_LEAST_CHANCE = 0.05
_MOST_RADIOS = 32  # invented networks must not count without bound


def radio_of(bssid: str) -> str:
    """One radio's networks differ only in the first byte or the last digit of their address."""
    return bssid[3:-1]


def strongest_radios(networks: Iterable[Network]) -> list[Network]:
    """One network for each radio. An impossible signal counts as one at the edge of range."""
    radios: dict[str, Network] = {}
    for network in sorted(map(_with_signal, networks), key=lambda each: -(each.signal_dbm or 0)):
        radios.setdefault(radio_of(network.bssid), network)
    return list(radios.values())[:_MOST_RADIOS]


def shares_airtime(networks: Iterable[Network], block: Block) -> bool:
    """Whether any of them is on `block`, and may be in range."""
    return any(
        overlap(theirs, block) * chance_in_range(network.signal_dbm or 0) > _LEAST_CHANCE
        for network in map(_with_signal, networks)
        if (theirs := network.block)
    )


def chance_in_range(signal_dbm: float) -> float:
    return 1 / (1 + math.exp((CARRIER_SENSE_DBM - signal_dbm) / _PATH_SPREAD_DB))


def _with_signal(network: Network) -> Network:
    if network.signal_dbm is not None and -120 <= network.signal_dbm < 0:
        return network
    return replace(network, signal_dbm=CARRIER_SENSE_DBM)
