"""The kernel by way of pyroute2, 0.7.9 or later. Importing this module imports pyroute2.

pyroute2 finds the family, frames the requests and gathers the replies. Its ready-made wireless
calls cannot scan as an AP, ask for a split dump or set a whole wiphy's power, so the requests are
spelled out here, and the replies go through its hook for custom parsers.
"""

import errno
import struct
from contextlib import suppress
from typing import Any

from pyroute2.netlink import genlmsg
from pyroute2.netlink.exceptions import NetlinkError
from pyroute2.netlink.generic import GenericNetlinkSocket

from apagent.core.readings import Station, SurveyCounters
from apagent.core.spectrum import Block
from apagent.radio import links, netlink
from apagent.radio import nl80211_replies as replies
from apagent.radio.driver import Interface, Phy, Sighting
from apagent.radio.netlink import ACK, DUMP, RuleWatch, refusal
from apagent.radio.regulatory import with_domains

_GET_WIPHY, _SET_WIPHY, _GET_INTERFACE, _NEW_INTERFACE, _DEL_INTERFACE = 1, 2, 5, 7, 8
_GET_STATION, _GET_REG, _GET_SCAN, _TRIGGER_SCAN, _GET_SURVEY = 17, 31, 32, 33, 50
_RADAR_DETECT = 94
_SCAN_AS_AP, _POWER_FIXED = 4, 2
_WIDTH_CODES = {20: 1, 40: 2, 80: 3, 160: 5, 320: 13}


class _Request(genlmsg):  # type: ignore[misc]
    nla_map = (
        (replies.ATTR_WIPHY, "WIPHY", "uint32"),
        (netlink.ATTR_IFINDEX, "IFINDEX", "uint32"),
        (replies.ATTR_IFNAME, "IFNAME", "asciiz"),
        (replies.ATTR_IFTYPE, "IFTYPE", "uint32"),
        (6, "ADDRESS", "cdata"),
        (38, "FREQUENCY", "uint32"),
        (44, "SCAN_FREQUENCIES", "cdata"),
        (97, "POWER_SETTING", "uint32"),
        (replies.ATTR_POWER_MBM, "POWER_MBM", "int32"),
        (158, "SCAN_FLAGS", "uint32"),
        (159, "WIDTH", "uint32"),
        (160, "CENTRE", "uint32"),
        (174, "SPLIT_DUMP", "cdata"),
        (204, "SOCKET_OWNER", "cdata"),
        (308, "RADAR_BACKGROUND", "cdata"),
    )


class _Reply:
    """Gathers one request's messages.

    Errors are kept from pyroute2, which overlooks one that ends a dump, and in 0.7.9 answers EBUSY
    by sending the request again for nine seconds.
    """

    def __init__(self) -> None:
        self.payloads: list[bytes] = []
        self.code = 0

    def parse(self, data: bytes, offset: int, length: int) -> dict[str, Any] | None:
        _, kind, flags, sequence, _ = netlink.HEADER.unpack_from(data, offset)
        if kind in (netlink.ERROR, netlink.DONE):
            self.code = max(0, -struct.unpack_from("i", data, offset + netlink.HEADER.size)[0])
        else:
            self.payloads.append(bytes(data[offset + netlink.PAYLOAD_OFFSET : offset + length]))
            if offset:  # pyroute2 needs one message per datagram, and runs its event loop for each
                return None
        more = flags & 0x2  # a dump that a change interrupted is still good enough
        return {"header": {"type": kind, "flags": more, "sequence_number": sequence, "error": None}}


class Nl80211Driver:
    def __init__(self) -> None:
        self._socket: Any = None
        self._watch = RuleWatch()

    def interfaces(self, name: str) -> tuple[Interface, ...]:
        index = links.index_of(name)
        if index is None:
            return ()
        payloads = self._ask("list the interfaces", _GET_INTERFACE, DUMP, IFINDEX=index)
        listed = [found for found in map(replies.read_interface, payloads) if found]
        return tuple(listed) if any(found.name == name for found in listed) else ()

    def phy(self, wiphy: int) -> Phy:
        doing = "read the channel rules"
        phy = replies.read_phy(self._ask(doing, _GET_WIPHY, DUMP, WIPHY=wiphy, SPLIT_DUMP=b""))
        domains = replies.read_domains(self._ask(doing, _GET_REG, DUMP))
        return with_domains(phy, domains.get(None), domains.get(wiphy))

    def rules_changed(self) -> bool:
        return self._watch.changed()

    def survey(self, interface: Interface, mhz: int) -> SurveyCounters | None:
        payloads = self._ask("read the survey", _GET_SURVEY, DUMP, IFINDEX=interface.index)
        wanted = netlink.pack(1, struct.pack("I", mhz))
        entries = (replies.read_survey(payload, mhz) for payload in payloads if wanted in payload)
        return next(filter(None, entries), None)

    def stations(self, interface: Interface) -> tuple[Station, ...]:
        payloads = self._ask("list the clients", _GET_STATION, DUMP, IFINDEX=interface.index)
        return tuple(filter(None, map(replies.read_station, payloads)))

    def scan(self, interface: Interface, mhz: int) -> None:
        request = {  # naming no network makes it passive
            "IFINDEX": interface.index,
            "SCAN_FREQUENCIES": netlink.pack(0, struct.pack("I", mhz)),
            "SCAN_FLAGS": _SCAN_AS_AP,
        }
        netlink.run_scan(interface.index, lambda: self._ask("scan", _TRIGGER_SCAN, ACK, **request))

    def sightings(self, interface: Interface) -> tuple[Sighting, ...]:
        payloads = self._ask("read the scan", _GET_SCAN, DUMP, IFINDEX=interface.index)
        return tuple(filter(None, map(replies.read_sighting, payloads)))

    def set_power(self, interface: Interface, power_dbm: int, whole_wiphy: bool) -> None:
        target = {"WIPHY": interface.wiphy} if whole_wiphy else {"IFINDEX": interface.index}
        level = {"POWER_SETTING": _POWER_FIXED, "POWER_MBM": power_dbm * 100}
        self._ask("set the power", _SET_WIPHY, ACK, **target, **level)

    def add_monitor(self, wiphy: int, name: str) -> None:
        request = {"WIPHY": wiphy, "IFNAME": name, "IFTYPE": replies.IFTYPE_MONITOR}
        # As its owner, our socket takes the interface with it even when we are killed.
        self._ask(f"add {name}", _NEW_INTERFACE, 0, **request, SOCKET_OWNER=b"")
        links.bring_up(name)

    def add_idle_ap(self, wiphy: int, name: str, address: str) -> None:
        request = {"WIPHY": wiphy, "IFNAME": name, "IFTYPE": replies.IFTYPE_AP}
        octets = bytes.fromhex(address.replace(":", ""))
        self._ask(f"add {name}", _NEW_INTERFACE, 0, **request, ADDRESS=octets, SOCKET_OWNER=b"")
        links.bring_up(name)

    def check_in_background(self, name: str, block: Block) -> None:
        request = {
            "IFINDEX": _index(name, f"check {block}"),
            "FREQUENCY": block.primary_mhz,
            "WIDTH": _WIDTH_CODES[block.width_mhz],
            "CENTRE": block.centre_mhz,
        }
        self._ask(f"check {block}", _RADAR_DETECT, ACK, **request, RADAR_BACKGROUND=b"")

    def remove_interface(self, name: str) -> None:
        self._ask(f"remove {name}", _DEL_INTERFACE, ACK, IFINDEX=_index(name, f"remove {name}"))

    def close(self) -> None:
        self._watch.close()
        self._disconnect()

    def _ask(self, doing: str, command: int, flags: int, **values: object) -> list[bytes]:
        request = _Request()
        request["cmd"] = command
        request["attrs"] = [list(pair) for pair in values.items()]
        reply = _Reply()
        try:
            if self._socket is None:
                self._socket = GenericNetlinkSocket()
                self._socket.module_err_level = "debug"
                self._socket.bind("nl80211", _Request)
            # nlm_request takes a parser too, but 0.9.8 ignores it.
            self._socket.marshal.get_parser = lambda *header: reply.parse
            family, flags = self._socket.prid, netlink.REQUEST | flags
            tuple(self._socket.nlm_request(request, family, flags))
        except (NetlinkError, OSError) as error:
            self._disconnect()
            code = error.code if isinstance(error, NetlinkError) else error.errno
            raise refusal(f"{doing} through nl80211", code or errno.EIO) from error
        if reply.code:
            raise refusal(doing, reply.code)
        return reply.payloads

    def _disconnect(self) -> None:
        if self._socket is not None:
            with suppress(NetlinkError, OSError):
                self._socket.close()
            self._socket = None


def _index(name: str, doing: str) -> int:
    index = links.index_of(name)
    if index is None:
        raise refusal(doing, errno.ENODEV)
    return index
