"""Checks a final assignment against the papers' rules, one AP at a time.

It shares no code and no constant with the models, so that a mistake in one shows in the other.
"""

import math
from collections.abc import Sequence

import numpy as np

from hil.air.site import Floats, Site


def spacing_faults(site: Site, channels: Sequence[int]) -> list[str]:
    faults = []
    for ap, name in enumerate(site.names):
        distances_m = _distances_m(site, ap)
        for other in np.flatnonzero(distances_m[:ap] < 30).tolist():
            apart_m = distances_m[other]
            needed = 3 if apart_m < 5 else 2 if apart_m < 10 else 1
            if abs(channels[ap] - channels[other]) < needed:
                faults.append(
                    f"{site.names[other]} and {name} are {apart_m:.1f} m apart, on channels "
                    f"{channels[other]} and {channels[ap]}, which must differ by {needed}"
                )
    return faults


def sinr_faults(site: Site, channels: Sequence[int], powers_dbm: Sequence[int]) -> list[str]:
    faults = []
    numbers, levels_dbm = np.array(channels), np.array(powers_dbm)
    for ap, name in enumerate(site.names):
        loss_db = 40 * np.log10(_distances_m(site, ap).clip(1)) + 28 * abs(numbers - channels[ap])
        heard_dbm = levels_dbm - loss_db
        heard_dbm[ap] = -90  # in place of itself, the noise
        total_dbm = 10 * math.log10(np.sum(10 ** (heard_dbm / 10)))
        sinr_db = powers_dbm[ap] - 40 * math.log10(5) - total_dbm
        if sinr_db < 15:
            faults.append(f"{name} has an SINR of {sinr_db:.1f} dB, under 15 dB")
    return faults


def _distances_m(site: Site, ap: int) -> Floats:
    distances_m: Floats = np.sqrt(((site.positions_m - site.positions_m[ap]) ** 2).sum(axis=1))
    return distances_m
