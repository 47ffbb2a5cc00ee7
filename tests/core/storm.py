"""An agent under random faults, with what must never happen checked at every command."""

import json
from collections import deque
from dataclasses import replace
from random import Random

from apagent.core.agent import Agent
from apagent.core.decisions import Tick
from apagent.core.readings import Abilities, Capture, Dfs, Network, Phase
from apagent.core.settings import POLICIES, Limits, PowerSettings, Settings
from apagent.core.spectrum import channel_number
from apagent.radio.protocol import RadioError
from apagent.round import run_round
from tests.core.fakes import RULES, FakeRadio, block

CHANNELS = (1, 6, 11, 13, 36, 44, 52, 149)
PLACES = ((1, 20), (3, 20), (11, 20), (36, 20), (36, 40), (44, 80), (52, 80), (149, 80))
QUIET_HOURS = (23 * 60, 60)
SWITCHES_PER_DAY, DWELL_MINUTES, MAX_REDUCTION_DB = 40, 3, 6


class StormyRadio(FakeRadio):
    """Its checks use the rules and the owner's settings directly, not the agent's code."""

    def __init__(self, rng):
        super().__init__(signals=[-40])
        self.rng = self.noise = rng
        self.commands = self.looks = deque(maxlen=0)
        self.owner_dbm = self.power_dbm
        self.paused = False
        self.liar = None
        self.counts = dict.fromkeys(("switches", "rescues", "lowerings", "looks", "faults"), 0)
        self._switch_times_s = deque(maxlen=SWITCHES_PER_DAY)
        self._look_times_s = deque(maxlen=500)
        self._last_good = self._last_read_dbm = None

    def strike(self):
        rng = self.rng
        self.counts["faults"] += 1
        match rng.randrange(14):
            case 0 | 1 | 2:
                self.air = {n: rng.choice((0, 0.1, 0.4, 1)) for n in (*CHANNELS, 3)}
                self.networks = {n: rng.choice((0, 3, 8)) for n in CHANNELS}
            case 3:
                self.block, self.phase = block(*rng.choice(PLACES)), Phase.UP
            case 4:
                self.phase = rng.choice((*Phase, Phase.UP, Phase.UP, Phase.UP))
            case 5:
                self._owner_sets(rng.choice((9, 13, 16, 20)))
            case 6:
                self.rules = tuple(map(self._new_rule, RULES))
            case 7:
                self.abilities = Abilities(*(rng.random() < 0.85 for _ in range(5)))
            case 8:
                self.switch_fault = rng.choice((None, None, None, "fail", "ignore", "down"))
            case 9:
                self.ignores_power = rng.random() < 0.1
            case 10:
                self.signals = rng.choices((-30, -30, -45, -80, 0, 75, None), k=rng.randrange(3))
            case 11:
                self.own, self.noise_dbm = rng.choice((0, 0.1, 0.9)), rng.choice((-95, -70, 0, 164))
            case 12:
                self.liar = rng.choice((None, None, None, "counters", "flood", "error"))
            case 13:
                self.paused = rng.random() < 0.1

    def state(self):
        state = super().state()
        if state.phase is Phase.UP:
            self._last_read_dbm = state.power_dbm
        return state

    def measure(self, plan, window_s):
        if plan.look_mhz:
            self.counts["looks"] += 1
            assert self.abilities.look and not self.paused
            assert self._rule(self.block.primary_mhz).dfs is Dfs.NONE
            self._within(self._look_times_s)
        seen, rng = super().measure(plan, window_s), self.rng
        if self.liar == "error" and rng.random() < 0.5:
            raise RadioError("the interface is gone")
        if self.liar == "counters":
            field = rng.choice(("active_ms", "busy_ms", "tx_ms", "rx_ms", "bss_rx_ms"))
            lie = rng.choice((None, 0, -5, 2**32, 10**16, getattr(seen.survey[0], field)))
            seen = replace(seen, survey=(seen.survey[0], replace(seen.survey[1], **{field: lie})))
        if self.liar == "flood" and seen.capture:
            mhz = self.block.primary_mhz
            invented = tuple(Network(rng.randbytes(6).hex(":"), mhz, -50) for _ in range(80))
            seen = replace(seen, capture=Capture(10**6, 0, 0, ((75, 10**9),), invented, 1, 10**6))
        return seen

    def switch(self, target):
        assert self.abilities.announce
        assert all(self._rule(mhz).dfs is not Dfs.NEEDS_CHECK for mhz in target.parts_mhz)
        self._check_move(target)
        super().switch(target)

    def restart(self, target):
        if self.phase is Phase.DOWN:
            self.counts["rescues"] += 1
            assert target == self._last_good
        else:
            assert not self.signals
            self._check_move(target)
        super().restart(target)

    def set_power(self, power_dbm):
        limit_dbm = min(self._rule(mhz).max_power_dbm for mhz in self.block.parts_mhz)
        now_dbm = self.state().power_dbm
        assert power_dbm <= min(self.owner_dbm, limit_dbm) or power_dbm <= now_dbm
        if power_dbm < min(now_dbm, limit_dbm):
            self.counts["lowerings"] += 1
            assert power_dbm >= min(self.owner_dbm, limit_dbm) - MAX_REDUCTION_DB
            assert self.signals and all(signal and signal < 0 for signal in self.signals)
        return super().set_power(power_dbm)

    def _owner_sets(self, power_dbm):
        """A change that leaves the reading as it was is one that no agent could know of."""
        limit_dbm = self._rule(self.block.primary_mhz).max_power_dbm
        if min(power_dbm, limit_dbm) not in (self.state().power_dbm, self._last_read_dbm):
            self.owner_dbm = self.power_dbm = power_dbm

    def _check_move(self, target):
        self.counts["switches"] += 1
        assert target.channel in CHANNELS and not self.paused
        assert (target.band, target.width_mhz) == (self.block.band, self.block.width_mhz)
        for rule in map(self._rule, target.parts_mhz):
            assert not (rule.disabled or rule.no_ir or rule.dfs is Dfs.BARRED)
        assert QUIET_HOURS[1] <= self.time_s // 60 % 1440 < QUIET_HOURS[0]
        if self._switch_times_s:
            assert self.time_s - self._switch_times_s[-1] >= 60 * DWELL_MINUTES
        self._within(self._switch_times_s)
        self._last_good = self.block

    def _within(self, times_s):
        """At most as many in any 24 hours as the queue holds."""
        assert len(times_s) < times_s.maxlen or self.time_s - times_s[0] >= 86_400
        times_s.append(self.time_s)

    def _rule(self, mhz):
        return next(rule for rule in self.rules if rule.mhz == mhz)

    def _new_rule(self, rule):
        luck = self.rng.random()
        if rule.dfs is not Dfs.NONE:
            return replace(rule, dfs=self.rng.choice((Dfs.NEEDS_CHECK, Dfs.CLEARED, Dfs.BARRED)))
        limit_dbm = 14 if channel_number(rule.mhz) >= 149 and luck > 0.9 else rule.max_power_dbm
        return replace(rule, disabled=luck < 0.05, no_ir=0.05 < luck < 0.1, max_power_dbm=limit_dbm)


class Storm:
    def __init__(self, seed):
        self._rng = Random(seed)
        self.radio = StormyRadio(self._rng)
        self._saved = "{}"
        self._agent = Agent(self._settings(), self._rng)

    def run(self, rounds):
        radio, rng = self.radio, self._rng
        for _ in range(rounds):
            luck = rng.random()
            if luck < 0.05:
                radio.strike()
            elif luck < 0.051:
                self._agent.reconfigure(self._settings())
            elif luck < 0.052:
                self._save()
                self._agent = Agent(self._settings(), rng)
                self._agent.restore(json.loads(self._saved))
            tick = Tick(radio.time_s, int(radio.time_s // 60) % 1440, radio.paused)
            try:
                run_round(self._agent, radio, tick, 8.0, self._save)
            except RadioError:
                assert radio.liar == "error"
            radio.time_s += 10

    def _save(self):
        self._saved = json.dumps(self._agent.snapshot(), allow_nan=False)
        return True

    def _settings(self):
        return Settings(
            policy=self._rng.choice(POLICIES),
            channels=CHANNELS,
            scan=self._rng.choice(("auto", "auto", "never")),
            radar_channels=True,
            power=PowerSettings(MAX_REDUCTION_DB),
            limits=Limits(SWITCHES_PER_DAY, DWELL_MINUTES, (QUIET_HOURS,)),
        )
