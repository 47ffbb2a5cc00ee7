"""The short paper's `sinr` model: each AP serves a client 5 m away, over everyone's summed power.

No AP is too far to count. What each AP receives on each channel is kept, and corrected for those
that changed, so memory grows with the number of APs and not with its square.
"""

import numpy as np
from scipy.spatial.distance import cdist

from hil.air.site import Flags, Ints, Site

POWERS_DBM = (3, 6, 9, 12, 15, 18)
_CLIENT_GAIN = 5.0**-4
_NOISE_MW = 10 ** (-90 / 10)
_TARGET = 10 ** (15 / 10)
_CHANNELS = np.arange(14)  # indexed by channel number
_LEAK = 10 ** (-28 / 10 * np.abs(_CHANNELS[:, None] - _CHANNELS))
_SENDERS_AT_ONCE = 128


class Sinr:
    def __init__(self, site: Site) -> None:
        self._positions_m = site.positions_m
        self._sent_mw = np.zeros((len(site), len(_CHANNELS)))
        self._received_mw = np.zeros_like(self._sent_mw)
        self._clear = np.ones(self._sent_mw.shape, dtype=np.bool_)

    def judge(self, channels: Ints, powers_dbm: Ints) -> Flags:
        aps, powers_mw = np.arange(len(channels)), 10 ** (powers_dbm / 10)
        sent_mw = np.zeros_like(self._sent_mw)
        sent_mw[aps, channels] = powers_mw
        change_mw, self._sent_mw = sent_mw - self._sent_mw, sent_mw
        changed = np.flatnonzero(change_mw.any(axis=1))
        for start in range(0, len(changed), _SENDERS_AT_ONCE):
            senders = changed[start : start + _SENDERS_AT_ONCE]
            squared_m = cdist(self._positions_m, self._positions_m[senders], "sqeuclidean")
            gains = np.maximum(squared_m, 1.0) ** -2
            gains[senders, np.arange(len(senders))] = 0
            self._received_mw += gains @ change_mw[senders]
        interference_mw = _NOISE_MW + self._received_mw @ _LEAK
        self._clear = powers_mw[:, None] * _CLIENT_GAIN >= _TARGET * interference_mw
        satisfied: Flags = self._clear[aps, channels]
        return satisfied

    def conflict_seen(self, ap: int, channel: int) -> bool:
        return not self._clear[ap, channel]
