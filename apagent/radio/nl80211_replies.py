"""Read nl80211's replies. The numbers are those of the kernel's include/uapi/linux/nl80211.h.

pyroute2's own decoders differ between its versions, read the noise as unsigned, and lack the newer
channel flags. They also build an object for every attribute, which a round cannot afford.
"""

from collections.abc import Iterable
from functools import lru_cache

from apagent.core.readings import ChannelRule, Dfs, Network, Station, SurveyCounters
from apagent.radio.driver import Interface, Link, Phy, Role, Sighting
from apagent.radio.frames.elements import describe
from apagent.radio.netlink import ATTR_IFINDEX, attributes, signed, unsigned, walk
from apagent.radio.regulatory import Domain, FrequencyRange
from apagent.radio.signal_level import station_signal_dbm

ATTR_WIPHY, ATTR_IFNAME, ATTR_IFTYPE, ATTR_POWER_MBM = 1, 4, 5, 98
IFTYPE_AP, IFTYPE_MONITOR = 3, 6

_MAC, _STATION, _BANDS, _IFTYPES, _FREQUENCY, _BSS, _COMMANDS = 6, 21, 22, 32, 38, 47, 50
_SSID, _SURVEY, _FEATURES, _WIDTH, _CENTRE = 52, 84, 143, 159, 160
_COUNTRY, _REG_RULES, _DFS_REGION, _SELF_MANAGED, _MLO_LINKS, _RADIOS = 33, 34, 146, 216, 312, 331
_COMBINATIONS, _EXTENDED_FEATURES = 120, 217
_CHANNEL_SWITCH = 102
_RADAR_WIDTHS = 5  # of a combination
_DFS_OFFLOAD, _RADAR_BACKGROUND = 1 << 25, 1 << 60
_ETSI, _NO_OUTDOOR = 2, 1 << 3
_AUTHORIZED, _AP_SCAN = 1 << 1, 1 << 8
_ROLES = {3: Role.AP, 4: Role.VLAN, 6: Role.MONITOR} | dict.fromkeys((1, 2, 7, 8), Role.PEER)
_WIDTHS_MHZ: dict[int | None, int] = {0: 20, 1: 20, 2: 40, 3: 80, 5: 160, 13: 320}
_DFS_STATES: dict[int | None, Dfs] = {1: Dfs.BARRED, 2: Dfs.CLEARED}


def _whole_dbm(value: bytes | None) -> int | None:
    mbm = signed(value)
    return None if mbm is None else int(mbm / 100)


@lru_cache(maxsize=32)  # it seldom changes
def read_interface(payload: bytes) -> Interface | None:
    """None for a device without a network interface, such as a P2P one."""
    found = attributes(payload)
    if ATTR_IFNAME not in found:
        return None
    return Interface(
        name=found[ATTR_IFNAME].rstrip(b"\0").decode(errors="replace"),
        index=unsigned(found.get(ATTR_IFINDEX)) or 0,
        wiphy=unsigned(found.get(ATTR_WIPHY)) or 0,
        role=_ROLES.get(unsigned(found.get(ATTR_IFTYPE)) or 0, Role.OTHER),
        address=found.get(_MAC, b"").hex(":"),
        has_ssid=_SSID in found,
        mhz=unsigned(found.get(_FREQUENCY)),
        width_mhz=_WIDTHS_MHZ.get(unsigned(found.get(_WIDTH))),
        centre_mhz=unsigned(found.get(_CENTRE)),
        power_dbm=_whole_dbm(found.get(ATTR_POWER_MBM)),
        links=tuple(_link(attributes(link)) for _, link in walk(found.get(_MLO_LINKS, b""))),
    )


def _link(found: dict[int, bytes]) -> Link:
    return Link(found.get(_MAC, b"").hex(":"), unsigned(found.get(_FREQUENCY)))


def read_phy(payloads: Iterable[bytes]) -> Phy:
    """Join the many messages of a split dump."""
    rules: list[ChannelRule] = []
    announces = monitors = scans_as_ap = detects_radar = None
    radios = extended = 0
    for found in map(attributes, payloads):
        radios += len(walk(found.get(_RADIOS, b"")))
        if _COMMANDS in found:
            announces = any(
                unsigned(value) == _CHANNEL_SWITCH for _, value in walk(found[_COMMANDS])
            )
        if _IFTYPES in found:
            monitors = IFTYPE_MONITOR in attributes(found[_IFTYPES])
        if _FEATURES in found:
            scans_as_ap = bool((unsigned(found[_FEATURES]) or 0) & _AP_SCAN)
        if _COMBINATIONS in found:
            combinations = (attributes(each) for _, each in walk(found[_COMBINATIONS]))
            detects_radar = any(unsigned(each.get(_RADAR_WIDTHS)) for each in combinations)
        extended |= int.from_bytes(found.get(_EXTENDED_FEATURES, b""), "little")
        for _, band in walk(found.get(_BANDS, b"")):
            rules += (_rule(attributes(entry)) for _, entry in walk(attributes(band).get(1, b"")))
    rules.sort(key=lambda rule: rule.mhz)
    return Phy(
        tuple(rules),
        announces,
        monitors,
        scans_as_ap,
        several_radios=radios > 1,
        detects_radar=detects_radar,
        offloads_radar=bool(extended & _DFS_OFFLOAD),
        background_radar=bool(extended & _RADAR_BACKGROUND),
    )


def _rule(found: dict[int, bytes]) -> ChannelRule:
    mhz = unsigned(found.get(1)) or 0
    if 2 in found:
        return ChannelRule(mhz, disabled=True)
    return ChannelRule(
        mhz,
        max_power_dbm=_whole_dbm(found.get(6)),
        no_ir=3 in found,
        dfs=_DFS_STATES.get(unsigned(found.get(7)), Dfs.NEEDS_CHECK) if 5 in found else Dfs.NONE,
        no_ht40_minus=9 in found,
        no_ht40_plus=10 in found,
        no_80mhz=11 in found,
        no_160mhz=12 in found,
        no_20mhz=16 in found,
        no_he=19 in found,
        no_320mhz=26 in found,
        no_eht=27 in found,
        no_outdoor=14 in found or None,
        radar_check_s=((unsigned(found.get(13)) or 0) // 1000 or None) if 5 in found else None,
    )


def read_domains(payloads: Iterable[bytes]) -> dict[int | None, Domain]:
    """A dump of the regulatory domains, by wiphy. The system's is under None."""
    return {
        unsigned(found.get(ATTR_WIPHY)): Domain(
            country=found.get(_COUNTRY, b"")[:2].decode(errors="replace"),
            etsi=unsigned(found.get(_DFS_REGION)) == _ETSI,
            ranges=tuple(_range(attributes(rule)) for _, rule in walk(found.get(_REG_RULES, b""))),
            self_managed=_SELF_MANAGED in found,
            has_radar_rules=bool(unsigned(found.get(_DFS_REGION))),
        )
        for found in map(attributes, payloads)
    }


def _range(found: dict[int, bytes]) -> FrequencyRange:
    flags, start_khz, end_khz = (unsigned(found.get(kind)) or 0 for kind in (1, 2, 3))
    return FrequencyRange(start_khz // 1000, end_khz // 1000, bool(flags & _NO_OUTDOOR))


def read_survey(payload: bytes, mhz: int) -> SurveyCounters | None:
    """None for another frequency's entry."""
    found = attributes(attributes(payload).get(_SURVEY, b""))
    if unsigned(found.get(1)) != mhz:
        return None
    return SurveyCounters(
        mhz,
        active_ms=unsigned(found.get(4)),
        busy_ms=unsigned(found.get(5)),
        tx_ms=unsigned(found.get(8)),
        rx_ms=unsigned(found.get(7)),
        bss_rx_ms=unsigned(found.get(11)),
        noise_dbm=signed(found.get(2)),
        in_use=3 in found,
    )


def read_station(payload: bytes) -> Station | None:
    """None for a station that has not been let in. Of a multi-link one, the totals."""
    outer = attributes(payload)
    found = attributes(outer.get(_STATION, b""))
    flags = found.get(17, b"")  # which flags are known, then which are set
    if (unsigned(flags[:4]) or 0) & ~(unsigned(flags[4:]) or 0) & _AUTHORIZED:
        return None
    return Station(
        outer.get(_MAC, b"").hex(":"),
        signal_dbm=station_signal_dbm(signed(found.get(7)), signed(found.get(13))),
        inactive_ms=unsigned(found.get(1)),
        rx_duration_us=unsigned(found.get(32)),
        rx_bytes=unsigned(found.get(23, found.get(2))),
        rx_packets=unsigned(found.get(9)),
        rx_rate_mbps=_rate_mbps(found.get(14, b"")),
        connected_s=unsigned(found.get(16)),
        tx_rate_mbps=_rate_mbps(found.get(8, b"")),
        tx_packets=unsigned(found.get(10)),
        tx_retries=unsigned(found.get(11)),
    )


def _rate_mbps(nested: bytes) -> float | None:
    rate = attributes(nested)
    rate_100kbps = unsigned(rate.get(5, rate.get(1)))
    return rate_100kbps / 10 if rate_100kbps else None


def read_sighting(payload: bytes) -> Sighting | None:
    found = attributes(attributes(payload).get(_BSS, b""))
    mhz = unsigned(found.get(2))
    if 1 not in found or mhz is None:
        return None
    signal_mbm = signed(found.get(7))
    signal_dbm = None if signal_mbm is None else signal_mbm / 100
    described = describe(found.get(6, b""), mhz)
    span = described.width_mhz, described.centre_mhz
    network = Network(found[1].hex(":"), mhz, signal_dbm, described.ssid, *span)
    return Sighting(network, unsigned(found.get(10)))
