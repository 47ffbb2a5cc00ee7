"""A fake radio whose clients follow a switch, or don't, as real ones do."""

import math
from dataclasses import dataclass, field, replace

from apagent.core.readings import ChannelRule, Dfs, Station
from apagent.core.spectrum import CHANNELS, Band
from tests.core.fakes import FakeRadio

LISTED_S = 300  # for which hostapd keeps a client that it no longer hears


def german_rules(cleared=()):
    def rule(channel):
        limit_dbm = 23 if channel <= 48 else 20 if channel <= 64 else 26 if channel <= 140 else 13
        dfs = Dfs.NONE
        if 52 <= channel <= 144:
            dfs = Dfs.CLEARED if channel in cleared else Dfs.NEEDS_CHECK
        return ChannelRule(5000 + 5 * channel, limit_dbm, dfs=dfs)

    low = (ChannelRule(2407 + 5 * channel, 20) for channel in range(1, 14))
    return (*low, *map(rule, CHANNELS[Band.GHZ_5]))


@dataclass
class Device:
    address: str = "02:00:00:00:00:01"
    signal_dbm: int | None = -45
    lacks: tuple = ()  # channels
    rejoins_s: float = 0  # after a switch; 0 follows the announcement
    speaks_every_s: float = 0  # 0 is in use all the time
    window_packets: int = 50
    answers_polls: bool = True
    present: bool = True
    rate_mbps: object = None  # a function of the radio
    retry_share: object = None
    heard_s: float = 0.0
    joined_s: float = -1000.0
    back_s: float | None = None  # when it will associate anew
    packets: int = 1000
    retries: int = 0
    outages_s: list = field(default_factory=list)  # how long each lasted
    cut_off_s: float | None = None


class HouseholdRadio(FakeRadio):
    """With `plain`, its dumps have no connected time and no tx figures, like some drivers'."""

    def __init__(self, *arguments, devices=None, plain=False, **keys):
        super().__init__(*arguments, **keys)
        self.devices = [Device()] if devices is None else devices
        self.plain = plain
        self.polled = []
        self.signals = [device.signal_dbm for device in self.devices]

    def measure(self, plan, window_s):
        end_s, polls = self.time_s + window_s, getattr(plan, "poll", ())
        self.polled += polls
        before = self._stations(self.time_s)
        answered = tuple(d.address for d in self.devices if self._live(d, end_s, polls))
        stations = self._stations(end_s)
        self.signals = [station.signal_dbm for station in stations]
        seen = replace(super().measure(plan, window_s), stations=(before, stations))
        return replace(seen, answered=answered) if answered else seen

    def switch(self, target):
        origin = self.block
        super().switch(target)
        if self.block != origin:
            self._cut_off(announced=True)

    def restart(self, target):
        super().restart(target)
        self._cut_off(announced=False)

    def _cut_off(self, announced):
        switch_s = self.time_s + 9
        for device in self.devices:
            follows = announced and not device.rejoins_s and self.block.channel not in device.lacks
            if not follows or device.cut_off_s is not None:
                device.cut_off_s = device.cut_off_s or switch_s
                device.back_s = switch_s + (device.rejoins_s or 15)

    def _live(self, device, end_s, polls):
        """Let a window pass. True if it answered a poll."""
        if not device.present or self.block.channel in device.lacks:
            return False
        period_s = device.speaks_every_s
        spoke_s = period_s * math.floor(end_s / period_s) if period_s else end_s - 0.05
        if device.back_s is not None:
            if spoke_s < device.back_s:
                return False
            device.outages_s.append(device.back_s - device.cut_off_s)
            device.joined_s, device.packets, device.retries = device.back_s, 0, 0
            device.back_s = device.cut_off_s = None
        if spoke_s > device.heard_s:
            packets = 2 if period_s else device.window_packets
            device.heard_s, device.packets = spoke_s, device.packets + packets
            device.retries += round(packets * device.retry_share(self)) if device.retry_share else 0
        answers = device.answers_polls and device.address in polls
        if answers:
            device.heard_s = max(device.heard_s, self.time_s + 0.1)
        return answers

    def _stations(self, time_s):
        listed = (device for device in self.devices if time_s - device.heard_s <= LISTED_S)
        return tuple(self._station(device, time_s) for device in listed)

    def _station(self, device, time_s):
        inactive_ms = round(1000 * (time_s - device.heard_s))
        rate_mbps = device.rate_mbps(self) if device.rate_mbps else 100.0
        station = Station(
            device.address, device.signal_dbm, inactive_ms, None, None, device.packets, rate_mbps
        )
        if self.plain:
            return station
        return replace(
            station,
            rx_rate_mbps=100.0,
            connected_s=int(time_s - device.joined_s),
            tx_rate_mbps=rate_mbps,
            tx_packets=device.packets,
            tx_retries=device.retries,
        )
