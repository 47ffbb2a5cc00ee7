"""An agent under random faults, with the guard's rules checked at every command and round."""

import json
from collections import Counter, deque
from dataclasses import replace
from random import Random

from apagent.core.agent import Agent
from apagent.core.decisions import Tick
from apagent.core.readings import Abilities, Capture, Dfs, Network, Phase
from apagent.core.settings import POLICIES, Limits, PowerSettings, Settings
from apagent.core.spectrum import channel_number, overlap
from apagent.radio.protocol import RadioError
from apagent.round import run_round
from tests.core.fakes import RULES, block
from tests.core.household import Device
from tests.core.radar_radio import RadarRadio
from tests.core.storm_rules import (
    DWELL_MINUTES,
    MAX_REDUCTION_DB,
    QUIET_HOURS,
    RESTART_HOURS,
    SWITCHES_PER_DAY,
    Rules,
)

CHANNELS = (1, 6, 11, 13, 36, 44, 52, 100, 149)
RADAR_PLACES = ((52, 80), (100, 80), (60, 40), (104, 20))
PLACES = ((1, 20), (3, 20), (11, 20), (36, 20), (36, 40), (44, 80), (149, 80), *RADAR_PLACES)
LACKS = ((), (), (), (6, 11), range(149, 178), range(52, 178), range(178))


class StormyRadio(RadarRadio):
    def __init__(self, rng):
        super().__init__(1, 20)
        self.rules, self.power_dbm = RULES, 20
        self.rng = self.noise = rng
        self.commands = self.looks = self.polled = deque(maxlen=0)
        self.background_checks = self.away_s = deque(maxlen=0)
        self.owner_dbm = self.power_dbm
        self.owner_hidden = False  # a limit has hidden their level since they set it
        self.paused = False
        self.outdoor = None
        self.liar = None
        self.counts = Counter()
        self.check = Rules(self)
        self._last_read_dbm = None

    def strike(self):
        rng = self.rng
        self.counts["faults"] += 1
        match rng.randrange(19):
            case 0 | 1 | 2:
                self.air = {n: rng.choice((0, 0.1, 0.4, 1)) for n in (*CHANNELS, 3)}
                self.networks = {n: rng.choice((0, 3, 8)) for n in CHANNELS}
                self.air_by_part = dict.fromkeys(rng.sample((40, 48, 56, 64, 112, 161), 2), 0.9)
            case 3:
                before = self.block, self.phase
                self.block, self.phase = block(*rng.choice(PLACES)), Phase.UP
                self.set_dfs(self.block.parts_mhz, Dfs.CLEARED)
                if (self.block, self.phase) != before:  # else no agent could know of it
                    self.check.owner_moved()
            case 4:
                self.phase = rng.choice((*Phase, *[Phase.UP] * 6))
            case 5:
                self._owner_sets(rng.choice((9, 13, 16, 20)))
            case 6:
                self.rules, self.lapse = tuple(map(self._new_rule, RULES)), rng.random() < 0.3
                for place in RADAR_PLACES[: rng.choice((0, 2, 2, 2))]:  # mostly, whole blocks agree
                    self.set_dfs(
                        block(*place).parts_mhz, rng.choice((Dfs.NEEDS_CHECK, Dfs.CLEARED))
                    )
            case 7:
                self.abilities = Abilities(*(rng.random() < 0.85 for _ in range(9)))
                self.abilities = replace(
                    self.abilities,
                    rx_is_own_network=False,
                    background_radar_check=rng.random() < 0.3,
                )
            case 8:
                self.switch_fault = rng.choice((None, None, None, "fail", "ignore", "down"))
            case 9:
                self.ignores_power = rng.random() < 0.1
            case 10:
                self.devices = [self._new_device() for _ in range(rng.randrange(4))]
                self.signals = [device.signal_dbm for device in self.devices]
            case 11:
                self.own, self.noise_dbm = rng.choice((0, 0.1, 0.9)), rng.choice((-95, -70, 0, 164))
            case 12:
                self.liar = rng.choice((None, None, None, "counters", "flood", "error"))
            case 13:
                self.paused = rng.random() < 0.1
            case 14:
                self.outdoor = rng.choice((None, False, True))
            case 16:  # a jam that sooner or later strands a client
                others = tuple(n for n in range(178) if n != self.block.channel)
                device = replace(self._new_device(), lacks=others, rejoins_s=0, speaks_every_s=0)
                self.devices, self.air = [device], {self.block.channel: 1}
                self.signals, self.switch_fault = [device.signal_dbm], None
            case 17 | 18 if self.phase is not Phase.DOWN and self.dfs(self.block) != {Dfs.NONE}:
                self.counts["radars"] += 1
                struck, places = self.block, (block(*each) for each in PLACES[3:])
                free = [
                    b for b in places if not overlap(b, struck) and Dfs.BARRED not in self.dfs(b)
                ]
                self.radar(
                    rng.choice((None, None, *(b for b in free if b.width_mhz <= struck.width_mhz)))
                )
                self.check.radar_struck()
            case 15 if self.devices:
                rng.choice(self.devices).present = False

    def state(self):
        state = replace(super().state(), outdoor=self.outdoor)
        self.check.read(state)
        if state.phase is Phase.UP:
            self._last_read_dbm = state.power_dbm
            self.owner_hidden &= state.power_dbm != self.owner_dbm
        return state

    def measure(self, plan, window_s):
        self.check.plan(plan)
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
        origin = self.block
        self.check.switch(target)
        super().switch(target)
        self.check.switched(origin)

    def restart(self, target):
        origin = self.block
        self.check.restart(target)
        super().restart(target)
        self.check.switched(origin, restarted=True)

    def set_power(self, power_dbm):
        self.check.set_power(power_dbm)
        return super().set_power(power_dbm)

    def rule(self, mhz):
        return next(rule for rule in self.rules if rule.mhz == mhz)

    def _new_device(self):
        rng = self.rng
        return Device(
            rng.randbytes(6).hex(":"),
            rng.choice((-30, -30, -30, -45, -55, -80, 0, 75, None)),
            lacks=tuple(n for n in rng.choice(LACKS) if n != self.block.channel),
            rejoins_s=rng.choice((0, 0, 0, 0, 0, 0, 20, 100)),
            speaks_every_s=rng.choice((0, 0, 0, 200)),
            window_packets=rng.choice((50, 50, 50, 400)),
            answers_polls=rng.random() < 0.5,
            rate_mbps=rng.choice((None, None, lambda radio: 5 * min(radio.power_dbm, 20))),
            heard_s=self.time_s,
            joined_s=self.time_s,
        )

    def _owner_sets(self, power_dbm):
        """A change that leaves the reading as it was is one that no agent could know of."""
        limit_dbm = self.rule(self.block.primary_mhz).max_power_dbm
        if min(power_dbm, limit_dbm) not in (self.state().power_dbm, self._last_read_dbm):
            self.owner_dbm = self.power_dbm = power_dbm
            self.owner_hidden = True

    def _new_rule(self, rule):
        luck, rule = self.rng.random(), replace(rule, no_outdoor=5150 < rule.mhz < 5350)
        if rule.dfs is not Dfs.NONE:
            return replace(rule, dfs=self.rng.choice((Dfs.NEEDS_CHECK, Dfs.CLEARED, Dfs.BARRED)))
        limit_dbm = 14 if channel_number(rule.mhz) >= 149 and luck > 0.7 else rule.max_power_dbm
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
            radio.check.settings = self._agent.settings
            try:
                played = run_round(self._agent, radio, tick, 8.0, self._save)
            except RadioError:
                assert radio.liar == "error"
                played = None
            radio.check.round(played, self._agent.summary(tick))
            radio.time_s += 10

    def _save(self):
        self._saved = json.dumps(self._agent.snapshot(), allow_nan=False)
        moves = self._agent.summary(Tick(self.radio.time_s)).moves
        self.radio.check.is_undo = bool(moves) and moves[-1].undo
        return True

    def _settings(self):
        return Settings(
            policy=self._rng.choice(POLICIES),
            channels=self._rng.choice((CHANNELS, None)),
            scan=self._rng.choice(("auto", "auto", "never")),
            radar_channels=self._rng.random() < 0.7,
            power=PowerSettings(MAX_REDUCTION_DB),
            limits=Limits(
                SWITCHES_PER_DAY,
                DWELL_MINUTES,
                (QUIET_HOURS,),
                self._rng.choice(((), (RESTART_HOURS,), (RESTART_HOURS,))),
            ),
            min_width_mhz=self._rng.choice((None, 20, 40)),
        )
