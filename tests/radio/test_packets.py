import socket
import struct
import threading

from apagent.radio.packets import PacketSocket


class Flooded(socket.socket):
    """Always readable, and the kernel counts a million frames."""

    def getsockopt(self, *option):
        return struct.pack("II", 1_000_000, 0)


def test_a_flood_is_read_only_in_part_and_the_rest_is_counted():
    ours, theirs = socket.socketpair()
    with Flooded(fileno=ours.detach()) as raw, theirs:
        theirs.send(b"x")
        frames = []
        packets = PacketSocket(raw, lambda: b"frame")
        packets.start()
        packets.listen(frames.append, 0.2, threading.Event())
        _, unread = packets.finish(frames.append)
    assert 0 < len(frames) < 21_000
    assert unread == 1_000_000 - len(frames)
