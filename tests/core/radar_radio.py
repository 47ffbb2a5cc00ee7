"""A fake radio with the kernel's radar states, and hostapd's ways of meeting radar."""

from dataclasses import replace

from apagent.core.readings import Dfs, Phase
from apagent.radio.protocol import RadioError
from tests.core.household import HouseholdRadio, german_rules

CHECK_S, BAR_S = 60, 1800


class RadarRadio(HouseholdRadio):
    """In Europe unless its checks lapse. It starts on a block that has been checked."""

    def __init__(self, channel=36, width_mhz=80, lapse=False, **keys):
        super().__init__(channel, width_mhz, **keys)
        self.rules, self.power_dbm = german_rules(), 23
        self.lapse, self.country = lapse, "US" if lapse else "DE"
        self.background_checks = []
        self.away_s = []  # the start of each check by restart
        self._check_ends_s = self._background = None
        self._barred_until_s = {}
        self.set_dfs(self.block.parts_mhz, Dfs.CLEARED)

    def set_dfs(self, mhzs, dfs, only=None):
        def is_meant(rule):
            return rule.mhz in mhzs and rule.dfs not in (Dfs.NONE, dfs) and only in (None, rule.dfs)

        if any(map(is_meant, self.rules)):
            self.rules = tuple(replace(r, dfs=dfs) if is_meant(r) else r for r in self.rules)

    def dfs(self, block):
        return {rule.dfs for rule in self.rules if rule.mhz in block.parts_mhz}

    def radar(self, flees_to=None):
        """hostapd stays down, or goes to that block, with a check if it needs one."""
        self._barred_until_s |= dict.fromkeys(self.block.parts_mhz, self.time_s + BAR_S)
        self.set_dfs(self.block.parts_mhz, Dfs.BARRED)
        self.phase, self._check_ends_s = Phase.DOWN, None
        if flees_to is not None:
            self._start_on(flees_to)

    def state(self):
        self._pass_time()
        state = super().state()
        if self.phase is Phase.STARTING:
            state = replace(state, block=self.block)
        return replace(
            state, radar_checks_lapse=self.lapse, country=self.country, modes=("ht", "vht")
        )

    def measure(self, plan, window_s):
        if plan.radar_check and self.abilities.background_radar_check:
            self.background_checks.append(plan.radar_check)
            self._background = (plan.radar_check, self.time_s + CHECK_S)
        return super().measure(plan, window_s)

    def switch(self, target):
        if self.dfs(target) & {Dfs.NEEDS_CHECK, Dfs.BARRED}:
            raise AssertionError(f"a switch to {target} was announced, which is not ready")
        origin = self.block
        super().switch(target)
        self._leave(origin)

    def restart(self, target):
        if Dfs.BARRED in self.dfs(target):
            raise RadioError("the kernel does not allow that")
        origin = self.block
        super().restart(target)
        self._leave(origin)
        self._start_on(target)

    def _start_on(self, block):
        self.block, self.phase, self._check_ends_s = block, Phase.UP, None
        if Dfs.NEEDS_CHECK in self.dfs(block):
            self.phase, self._check_ends_s = Phase.STARTING, self.time_s + CHECK_S
            self.away_s.append(self.time_s)

    def _leave(self, origin):
        if self.lapse:
            left = set(origin.parts_mhz) - set(self.block.parts_mhz)
            self.set_dfs(left, Dfs.NEEDS_CHECK, only=Dfs.CLEARED)

    def _pass_time(self):
        if over := [mhz for mhz, until_s in self._barred_until_s.items() if until_s <= self.time_s]:
            self.set_dfs(over, Dfs.NEEDS_CHECK, only=Dfs.BARRED)
            self._barred_until_s = {m: s for m, s in self._barred_until_s.items() if m not in over}
        if self._background and self._background[1] <= self.time_s:
            self.set_dfs(self._background[0].parts_mhz, Dfs.CLEARED, only=Dfs.NEEDS_CHECK)
            self._background = None
        if self._check_ends_s is not None and self._check_ends_s <= self.time_s:
            self._check_ends_s = None
            if self.phase is Phase.STARTING:
                self.set_dfs(self.block.parts_mhz, Dfs.CLEARED, only=Dfs.NEEDS_CHECK)
                self.phase = Phase.UP
