"""A simulated radio in a region. It shows its hostapd's state, and refuses what a real one does."""

from dataclasses import replace
from random import Random
from typing import NoReturn

from apagent.core.decisions import Plan
from apagent.core.readings import Observation, Phase, RadioState
from apagent.core.spectrum import Block
from apagent.radio.protocol import RadioError
from hil.air.air import Air
from hil.air.clients import Clients
from hil.air.hostapd import Hostapd
from hil.air.radio import SimulatedRadio


class RegionalRadio(SimulatedRadio):
    def __init__(
        self, air: Air, ap: int, clients: Clients, rng: Random, hostapd: Hostapd, round_s: float
    ) -> None:
        self._hostapd = hostapd
        self._round_s = round_s
        self._version = -1
        self._rules = air.channels.rules
        self._open_mhz = {rule.mhz for rule in self._rules if not rule.disabled}
        super().__init__(air, ap, clients, rng)

    def state(self) -> RadioState:
        hostapd = self._hostapd
        if self._version != hostapd.version:
            self._version, self._rules, self._stations = hostapd.version, hostapd.dfs.rules(), None
            self._listed = sum(client.listed for client in self._clients.each)
            self._adopt(hostapd.block, hostapd.power_dbm)
        return self._state

    def measure(self, plan: Plan, window_s: float) -> Observation:
        if plan.radar_check is not None:
            self._check_in_background(plan.radar_check)
        if self.state().phase is not Phase.UP:
            return Observation(self._state, window_s)
        if plan.look_mhz is not None and not self._may_scan(plan.look_mhz):
            self._hostapd.refusals += 1
            plan = replace(plan, look_mhz=None)
        return super().measure(plan, window_s)

    def switch(self, target: Block) -> None:
        hostapd, block = self._hostapd, self._usable(target)
        if hostapd.phase is not Phase.UP:
            self._refuse("cannot switch: the radio is not up")
        if block == hostapd.block:
            self._refuse(f"the radio is on {target} already")
        if hostapd.dfs.check_s(block):
            self._refuse(f"{target} needs a radar check, during which the clients would drop")
        self._move(block, restart=False)

    def restart(self, target: Block) -> None:
        self._move(self._usable(target), restart=True)
        self._air.placed[self._ap] = True

    def set_power(self, power_dbm: int) -> int | None:
        hostapd = self._hostapd
        hostapd.set_power(power_dbm)
        self._air.change(self._ap, hostapd.block, hostapd.power_dbm)
        return hostapd.power_dbm

    def _move(self, block: int, restart: bool) -> None:
        self._hostapd.move(block, self._air.time_s + self._round_s, restart)
        self._air.change(self._ap, block, self._hostapd.power_dbm)

    def _usable(self, target: Block) -> int:
        block = self._air.channels.number.get(target)
        if block is None or not self._hostapd.dfs.is_usable(block):
            self._refuse(f"the kernel does not allow {target} now")
        return block

    def _refuse(self, why: str) -> NoReturn:
        self._hostapd.refusals += 1
        raise RadioError(why)

    def _may_scan(self, mhz: int) -> bool:
        hostapd = self._hostapd
        must_listen = hostapd.region.checks_lapse and hostapd.dfs.radar_parts_mhz(hostapd.block)
        return mhz in self._open_mhz and not must_listen

    def _check_in_background(self, target: Block) -> None:
        hostapd, channels = self._hostapd, self._air.channels
        block = channels.number.get(target)
        able = channels.abilities.background_radar_check and hostapd.phase is Phase.UP
        dfs = hostapd.dfs
        if able and block is not None and dfs.is_usable(block) and dfs.radar_parts_mhz(block):
            hostapd.check_in_background(block, self._air.time_s)
        else:
            hostapd.refusals += 1

    def _read_state(self) -> RadioState:
        phase = self._hostapd.phase
        state = replace(super()._read_state(), phase=phase, rules=self._rules)
        if phase is Phase.DOWN:
            return replace(state, block=None, power_dbm=None, clients=0)
        return state if phase is Phase.UP else replace(state, clients=0)
