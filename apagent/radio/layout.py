"""How a radio is laid out now, from what hostapd and the kernel each say of it.

hostapd knows the modes and the clients. The kernel knows what is really on the air, and who else
uses the same hardware.
"""

from dataclasses import dataclass

from apagent.core.readings import Phase
from apagent.core.spectrum import Band, Block, blocks_at
from apagent.radio.driver import Interface, Role
from apagent.radio.protocol import RadioError
from apagent.radio.status import Status

_STARTING = ("COUNTRY_UPDATE", "ACS", "HT_SCAN", "DFS")


@dataclass(frozen=True, slots=True)
class Layout:
    status: Status
    main: Interface
    networks: tuple[Interface, ...]  # every interface that may hold our clients
    siblings: tuple[Interface, ...]  # all of the wiphy's interfaces
    phase: Phase
    block: Block | None
    obstacle: str | None  # why a radio that is up has no block
    multi_link: bool
    shares_wiphy: bool  # with radios on other bands
    shares_channel: bool = False  # with a link or a network that is not this hostapd's

    @property
    def mhz(self) -> int:
        """The primary channel in use."""
        return self.main.mhz or self.status.mhz

    @property
    def own_addresses(self) -> frozenset[str]:
        bssids = (bss.bssid for bss in self.status.networks)
        links = (link.address for interface in self.siblings for link in interface.links)
        return frozenset((*bssids, *links, *(i.address for i in self.siblings))) - {""}

    @property
    def owns_wiphy(self) -> bool:
        """Whether a setting for the whole wiphy reaches only us. An idle interface may start."""
        others = (i for i in self.siblings if i not in self.networks)
        return not self.shares_wiphy and all(i.role not in (Role.AP, Role.PEER) for i in others)

    @property
    def power_dbm(self) -> int | None:
        """Hardware that several networks share runs at the lowest of their levels."""
        serving = (network for network in self.networks if network.role is Role.AP)
        return min((n.power_dbm for n in serving if n.power_dbm is not None), default=None)


def read_layout(
    status: Status, siblings: tuple[Interface, ...], by_link: bool, part_of_wiphy: bool
) -> Layout:
    """`by_link`: the STATUS came from the socket of one link of a multi-link network."""
    name = status.networks[0].interface
    main = next((interface for interface in siblings if interface.name == name), None)
    if main is None:
        raise RadioError(f"the interface {name} is gone, though hostapd still runs")
    mhz = main.mhz or status.mhz
    listed = {bss.interface for bss in status.networks}
    others = [i for i in siblings if i.name not in listed and i.role is not Role.MONITOR]
    beside = [interface for interface in others if _may_be_on(interface, mhz)]
    networks = [i for i in siblings if i.name in listed and (i is main or _is_serving(i))]
    networks += (interface for interface in beside if interface.role is Role.AP)
    networks += (interface for interface in others if interface.role is Role.VLAN)

    phase = _phase(status, main)
    sharer = _sharer(status, beside)
    block = obstacle = None
    if phase is Phase.UP:
        block = _block(status, main)
        obstacle = _obstacle(status, block, by_link) or sharer
    elif phase is Phase.STARTING:
        block = status.block
    multi_link = by_link or status.links > 1 or any(_is_multi_link(i, status) for i in networks)
    elsewhere = any(
        _is_multi_link(i, status) or (i.role is Role.AP and i.channels_mhz - {mhz}) for i in others
    )
    return Layout(
        status,
        main,
        tuple(networks),
        siblings,
        phase,
        None if obstacle else block,
        obstacle,
        multi_link,
        shares_wiphy=multi_link or part_of_wiphy or elsewhere,
        shares_channel=sharer is not None,
    )


def _may_be_on(interface: Interface, mhz: int) -> bool:
    """A connected link whose channel is not given may be on any."""
    if interface.role is Role.PEER and interface.has_ssid and not interface.channels_mhz:
        return True
    return mhz in interface.channels_mhz


def _is_multi_link(interface: Interface, status: Status) -> bool:
    """An old iw lists no links, but such a network then shows a name and no channel."""
    unlisted = interface.role is Role.AP and interface.has_ssid and interface.mhz is None
    return bool(interface.links) or (unlisted and "eht" in status.modes)


def _is_serving(interface: Interface) -> bool:
    return interface.has_ssid or bool(interface.channels_mhz)


def _is_stuck(status: Status, main: Interface) -> bool:
    """In state DFS with no check running: every channel is barred, or the check was cut short."""
    left_s = status.radar_check_left_s
    if status.state != "DFS" or not status.radar_check_s:
        return False
    # Past its end the count stops at 0, or wraps. But hostapd takes 10 minutes' check for one.
    overdue = left_s is not None and not 0 < left_s <= status.radar_check_s
    return left_s is None or (overdue and not main.channels_mhz)


def _phase(status: Status, main: Interface) -> Phase:
    if _is_stuck(status, main):
        return Phase.DOWN
    if status.state in _STARTING:
        return Phase.STARTING
    # After a switch that fails halfway the kernel stops the AP, and hostapd does not notice.
    return Phase.UP if status.state == "ENABLED" and _is_serving(main) else Phase.DOWN


def _block(status: Status, main: Interface) -> Block | None:
    if main.mhz is None:
        return status.block
    if status.block == Block(main.mhz, 20, main.mhz) and status.block.band is Band.GHZ_2_4:
        # For an intolerant client hostapd falls back to 20 MHz without retuning the radio.
        return status.block if main.width_mhz else None
    block = Block(main.mhz, main.width_mhz or 0, main.centre_mhz or main.mhz)
    return block if block in blocks_at(block.primary_mhz, block.width_mhz) else None


def _obstacle(status: Status, block: Block | None, by_link: bool) -> str | None:
    if block is None:
        return "its channel is not one standard block (80+80, or narrower than 20 MHz)"
    if status.punctured:
        return "part of its channel is punctured"
    if status.links > 1 and not by_link:
        return "it is one link of several, and this hostapd has no socket for each link"
    return None


def _sharer(status: Status, beside: list[Interface]) -> str | None:
    for interface in beside:
        if not interface.channels_mhz:
            return f"{interface.name} is a client link, and its channel is not given"
        if interface.role is Role.PEER:
            return f"{interface.name} is a client or mesh link on the same channel"
        if interface.role is Role.AP and not status.maybe_cut:
            return f"{interface.name} shares its channel, but belongs to another hostapd"
    return None
