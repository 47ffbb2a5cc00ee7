"""When to measure, so that strangers' APs step together without talking.

A round starts at a multiple of its length in UTC. Its first part is a guard, in which the
switches that were decided at the end of the last round finish. The rest is the window.

    boundary          start                                    end = next boundary
       |---- guard ----|---------------- window ----------------|-- switch --

UTC only gives the phase. The slot itself is in monotonic time, so when the clock steps by
hours, one round is a little shorter or longer and nothing else happens.
"""

from dataclasses import dataclass

GUARD_S = 2.0  # an announced switch takes about one
GUARD_SHARE = 0.4  # of a round that is too short for that


@dataclass(frozen=True, slots=True)
class Slot:
    boundary_utc_s: float
    start_s: float  # monotonic
    end_s: float


def next_slot(round_s: float, utc_s: float, now_s: float, last: Slot | None = None) -> Slot:
    """The first slot after `last` of whose window at least half is still to come."""
    guard_s = min(GUARD_S, GUARD_SHARE * round_s)
    from_s = max(now_s, last.end_s) if last else now_s
    index, into_s = divmod(utc_s + (from_s - now_s), round_s)
    if into_s > (guard_s + round_s) / 2:
        index, into_s = index + 1, into_s - round_s
    boundary_s = from_s - into_s
    return Slot(index * round_s, max(boundary_s + guard_s, from_s), boundary_s + round_s)
