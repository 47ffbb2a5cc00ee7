"""Small sites whose right answers can be worked out on paper."""

import numpy as np

from hil.air.site import Hearing, Site


def row(*x_m, load=0.1):
    """APs along a line."""
    positions_m = np.zeros((len(x_m), 3))
    positions_m[:, 0] = x_m
    names = tuple(f"ap{at}" for at in range(len(x_m)))
    return Site("row", names, positions_m, np.full(len(x_m), load), (None,) * len(x_m))


def room(loads, channels=None, links=None):
    """APs that all hear each other well, unless `links` gives (receiver, sender, dBm)."""
    count = len(loads)
    if links is None:
        links = [
            (one, other, -50) for one in range(count) for other in range(count) if one != other
        ]
    receiver, sender, dbm = np.array(links, dtype=np.intp).reshape(-1, 3).T
    installed = tuple(number and 2407 + 5 * number for number in channels or [None] * count)
    plain = row(*range(count))
    hearing = Hearing(receiver, sender, dbm.astype(float), measured=True)
    return Site("room", plain.names, plain.positions_m, np.array(loads), installed, hearing)
