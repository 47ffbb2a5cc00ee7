"""The WiFi interfaces, as the kernel reports them."""

from typing import NamedTuple

from hil.radios.inside.netlink import Family, number

WIPHY, IFTYPE = 1, 5
_GET_INTERFACE = 5
_IFNAME, _FREQUENCY, _POWER_MBM, _WIDTH = 4, 38, 98, 159
_MONITOR = 6
_WIDTHS_MHZ = {0: 20, 1: 20, 2: 40, 3: 80, 4: 160, 5: 160, 13: 320}


class Interface(NamedTuple):
    wiphy: int
    is_monitor: bool
    mhz: int | None
    width_mhz: int | None
    power_dbm: int | None


def interfaces(nl80211: Family) -> dict[str, Interface]:
    return {
        found[_IFNAME][:-1].decode(): Interface(
            number(found[WIPHY]),
            number(found[IFTYPE]) == _MONITOR,
            number(found[_FREQUENCY]) if _FREQUENCY in found else None,
            _WIDTHS_MHZ.get(number(found[_WIDTH])) if _WIDTH in found else None,
            number(found[_POWER_MBM]) // 100 if _POWER_MBM in found else None,
        )
        for found in nl80211.ask(_GET_INTERFACE, dump=True)
        if _IFNAME in found
    }
