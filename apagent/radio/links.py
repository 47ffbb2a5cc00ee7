"""Facts about network interfaces that are not nl80211's to give."""

import errno
import fcntl
import os
import socket
import struct

from apagent.radio.netlink import refusal

_GET_FLAGS, _SET_FLAGS, _UP = 0x8913, 0x8914, 0x1
_REQUEST = struct.Struct("16sH22x")


def driver_name(interface: str) -> str:
    """The kernel driver behind an interface; empty when /sys does not say."""
    return _link_target(f"/sys/class/net/{interface}/device/driver")


def phy_name(interface: str) -> str:
    return _link_target(f"/sys/class/net/{interface}/phy80211")


def _link_target(path: str) -> str:
    try:
        return os.path.basename(os.readlink(path))
    except (OSError, ValueError):
        return ""


def index_of(interface: str) -> int | None:
    try:
        return socket.if_nametoindex(interface)
    except (OSError, ValueError):
        return None


def bring_up(interface: str) -> None:
    name = interface.encode()
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as handle:
            _, flags = _REQUEST.unpack(fcntl.ioctl(handle, _GET_FLAGS, _REQUEST.pack(name, 0)))
            fcntl.ioctl(handle, _SET_FLAGS, _REQUEST.pack(name, flags | _UP))
    except OSError as error:
        raise refusal(f"bring {interface} up", error.errno or errno.EIO) from error
