"""Cuts a plan into groups of APs that can disturb each other, and writes each as the input of
speed_test.cc.

A group runs on one ns-3 channel. Blocks that overlap in part hear each other weaker by the share
that does not overlap.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra, reverse_cuthill_mckee

from hil.air import speed
from hil.air.site import FULL_POWER_DBM, Floats, Ints
from hil.air.speed import FixedPlan
from hil.ns3.program import Ns3Error

WIDEST_MHZ = 160
_MOST_TESTED = 32  # in one process, so that the cost per AP stays level on a large site
_HOPS = 3  # APs further than this from every tested one are left out
_PACKET_BITS = 8 * 3000  # as in speed_test.cc
_BURST_BITS = 4 * _PACKET_BITS
_BURST_OVERHEAD_US = 85.0  # on the air: the preamble and the block acknowledgement
_SLOWEST_MBPS = 8.0


@dataclass(frozen=True)
class Group:
    width_mhz: int
    networks: tuple[str, ...]  # lines of input
    links: tuple[str, ...]
    tested: int  # how many of the networks


def split(plan: FixedPlan, tested: Ints) -> Iterator[Group]:
    """Groups that test each of `tested` once. These must be on the air."""
    overlaps = plan.overlaps()
    live = np.flatnonzero(overlaps)
    receiver, sender = plan.hearing.receiver[live], plan.hearing.sender[live]
    graph = csr_array((np.ones(len(live)), (receiver, sender)), (len(plan), len(plan)))
    graph = csr_array(graph + graph.T)
    losses_db = _losses_db(plan, live, overlaps[live])
    traffic = _traffic(plan)
    for batch in _batches(graph, tested):
        inside = np.isfinite(
            dijkstra(graph, indices=batch, limit=_HOPS, min_only=True, unweighted=True)
        )
        aps = np.flatnonzero(inside)
        kept = inside[receiver] & inside[sender]
        ends = (2 * np.searchsorted(aps, end[kept]) for end in (sender, receiver))
        networks = (f"{ap} {int(ap in batch)} {traffic[ap]}" for ap in aps)
        links = (
            f"{sending + by_client} {receiving + at_client} {loss_db[by_client, at_client]:.2f}"
            for sending, receiving, loss_db in zip(*ends, losses_db[kept], strict=True)
            for by_client, at_client in np.ndindex(2, 2)
        )
        yield Group(_width_mhz(plan, aps), tuple(networks), tuple(links), len(batch))


def _batches(graph: csr_array, tested: Ints) -> Iterator[Ints]:
    """The tested APs of each connected part, a few near ones at a time."""
    _, parts = connected_components(graph)
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    order = order[np.isin(order, tested)]
    for part in np.unique(parts[tested]):
        aps = order[parts[order] == part]
        yield from np.array_split(aps, -(-len(aps) // _MOST_TESTED))


def _losses_db(plan: FixedPlan, live: Ints, overlaps: Floats) -> Floats:
    """By link, sending radio and receiving radio, where radio 0 is the AP and 1 its client."""
    hearing, shadows_db = plan.hearing, plan.shadows_db()
    by_ends = csr_array((shadows_db, (hearing.receiver, hearing.sender)), (len(plan), len(plan)))
    losses_db = np.zeros((len(live), 2, 2))
    if len(live):
        losses_db += (FULL_POWER_DBM - hearing.dbm[live] - 10 * np.log10(overlaps))[:, None, None]
        losses_db[:, :, 1] -= shadows_db[live, None]
        losses_db[:, 1, :] -= by_ends[hearing.sender[live], hearing.receiver[live]][:, None]
    return losses_db


def _traffic(plan: FixedPlan) -> list[str]:
    """Each AP's line of input, after its number and whether it is tested."""
    widths_mhz = plan.widths_mhz
    rate_mbps = speed.rate_mbps(plan.client_dbm - speed.noise_dbm(widths_mhz), widths_mhz)
    burst_us = _BURST_BITS / np.maximum(rate_mbps, _SLOWEST_MBPS) + _BURST_OVERHEAD_US
    bursts_per_s = plan.loads * 1e6 / burst_us
    # Two full aggregates keep an AP busy, and are soon gone when its test ends.
    backlogs = np.clip(speed.lone_mbps(plan) * 12_000 / _PACKET_BITS, 4, 44).astype(int)
    jams = np.zeros(len(plan)) if plan.jam is None else np.minimum(plan.jam, 1.0)
    return [
        f"{power_dbm:g} {FULL_POWER_DBM} {FULL_POWER_DBM - client_dbm:.2f} {bursts:.3f} "
        f"{backlog} {jam:.3f}"
        for power_dbm, client_dbm, bursts, backlog, jam in zip(
            plan.powers_dbm, plan.client_dbm, bursts_per_s, backlogs, jams, strict=True
        )
    ]


def _width_mhz(plan: FixedPlan, aps: Ints) -> int:
    widths_mhz = sorted({plan.blocks[ap].width_mhz for ap in aps})
    if len(widths_mhz) > 1:
        raise Ns3Error(
            f"ns-3 cannot judge blocks of {widths_mhz[0]} and {widths_mhz[-1]} MHz that overlap. "
            "Give the APs one width."
        )
    if widths_mhz[0] > WIDEST_MHZ:
        raise Ns3Error(f"802.11ax has no {widths_mhz[0]} MHz blocks, so ns-3 cannot judge them.")
    return int(widths_mhz[0])
