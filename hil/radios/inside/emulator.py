"""A way round a fault of QEMU's emulated CPUs."""

import socket

_SO_TIMESTAMP = 29


def hold_timestamps() -> None:
    """Keep packet timestamps on until this process ends.

    The kernel rewrites its receive path when the first socket asks for them and when the last
    closes, which is twice in each capture. An emulated CPU that runs that code meanwhile can
    miss the end of the rewrite, and the guest dies with "Oops: int3".
    """
    holder = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    holder.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
    holder.detach()
