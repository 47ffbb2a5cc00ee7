"""Whether hostapd checks for radar and flees from it (`ieee80211h`), which STATUS does not say.

Without it, hostapd cannot start on a radar channel. Worse, it would announce a switch to one that
another radio has cleared, and then ignore radar there. So until it is known to watch for radar, no
channel counts as cleared, and the only way to one is a restart, which hostapd refuses if it must.
"""

from dataclasses import replace

from apagent.core.readings import ChannelRule, Dfs
from apagent.radio.driver import Phy
from apagent.radio.hostapd_config import RadarConfig
from apagent.radio.status import Status


class RadarSupport:
    def __init__(self) -> None:
        self.config: RadarConfig | None = None  # None while hostapd's file cannot be read
        self._pid: int | None = None
        self._watches: bool | None = None

    def update(self, pid: int, config: RadarConfig | None) -> None:
        """What was learnt of one hostapd says nothing of the next, or of another config."""
        if (pid, config) != (self._pid, self.config):
            self._pid, self.config = pid, config
            self._watches = config.ieee80211h if config else None

    def observe(self, status: Status, phy: Phy) -> None:
        if status.state not in ("ENABLED", "DFS"):
            return
        on_radar_channel = any(r.mhz == status.mhz and r.dfs is not Dfs.NONE for r in phy.rules)
        if status.radar_check_s or (on_radar_channel and self._watches is None):
            self._watches = True

    def start_failed(self) -> bool:
        """hostapd would not start on a radar channel. True if that is the first word on it."""
        unknown = self._watches is None
        if unknown:
            self._watches = False
        return unknown

    def can_check(self, phy: Phy) -> bool:
        return phy.offloads_radar or (phy.detects_radar is not False and self._watches is not False)

    def rules(self, phy: Phy) -> tuple[ChannelRule, ...]:
        if phy.offloads_radar or (self._watches and self.can_check(phy)):
            return phy.rules
        return tuple(
            replace(rule, dfs=Dfs.NEEDS_CHECK) if rule.dfs is Dfs.CLEARED else rule
            for rule in phy.rules
        )

    def leaves_background_chain(self, status: Status, phy: Phy) -> bool:
        """Whether there is such a chain, and hostapd will never want it.

        Outside ETSI its check would lapse as soon as the chain is let go.
        """
        if not (phy.background_radar and self._watches and self.can_check(phy)):
            return False
        if phy.offloads_radar or phy.radar_checks_lapse is not False:
            return False
        # A hostapd that names no country is 2.10, which cannot use the chain.
        return not (self.config.background_radar if self.config else status.country3)
