"""A radio whose air and faults a test sets by hand."""

from dataclasses import replace
from random import Random

from apagent.core.agent import Agent
from apagent.core.decisions import Tick
from apagent.core.readings import (
    Abilities,
    Capture,
    ChannelRule,
    Dfs,
    Look,
    Network,
    Observation,
    Phase,
    RadioState,
    Station,
    SurveyCounters,
)
from apagent.core.settings import Settings
from apagent.core.spectrum import CHANNELS, Band, blocks_at, channel_mhz, channel_number
from apagent.radio.protocol import RadioError
from apagent.round import run_round

RULES = (
    *(ChannelRule(channel_mhz(Band.GHZ_2_4, n), 20, disabled=n > 11) for n in range(1, 15)),
    *(
        ChannelRule(5000 + 5 * n, 23, dfs=Dfs.NEEDS_CHECK if 52 <= n <= 144 else Dfs.NONE)
        for n in CHANNELS[Band.GHZ_5]
    ),
)
LOW_LIMIT_FROM_149 = tuple(replace(r, max_power_dbm=14) if r.mhz > 5700 else r for r in RULES)


def block(channel, width_mhz=20, band=None):
    band = band or (Band.GHZ_2_4 if channel <= 14 else Band.GHZ_5)
    return blocks_at(channel_mhz(band, channel), width_mhz)[0]


def state(here, rules=RULES, **changes):
    return replace(RadioState(Phase.UP, here, 20, 1, rules, modes=("ht",)), **changes)


class FakeRadio:
    def __init__(self, channel=1, width_mhz=20, air=None, signals=(-75,), **abilities):
        self.block = block(channel, width_mhz)
        self.air = dict(air or {})  # foreign airtime by channel, as wide as the radio was at first
        self.air_by_part = {}  # the same, on 20 MHz only
        self._width_mhz = width_mhz
        self.networks = {}  # how many neighbours, by channel
        self.own = 0.0
        self.noise_dbm = -95
        self.signals = list(signals)
        self.silent_since_s = None
        self.phase = Phase.UP
        self.power_dbm = 20
        self.rules = RULES
        self.abilities = Abilities(**abilities)
        self.switch_fault = None  # "fail", "ignore" or "down"
        self.ignores_power = False
        self.commands = []
        self.looks = []
        self.time_s = 0.0
        self.noise = None  # a Random makes the traffic bursty
        self._counters = SurveyCounters(0, 0, 0, 0, 0, 0)

    def state(self):
        up = self.phase is Phase.UP
        limit_dbm = next(r.max_power_dbm for r in self.rules if r.mhz == self.block.primary_mhz)
        return RadioState(
            self.phase,
            self.block if up else None,
            min(self.power_dbm, limit_dbm),
            len(self.signals),
            self.rules,
            self.abilities,
            ("ht",),
        )

    def measure(self, plan, window_s):
        mhz, window_ms = self.block.primary_mhz, round(1000 * window_s)
        foreign = self._foreign(mhz)
        start = replace(self._counters, mhz=mhz, noise_dbm=self.noise_dbm)
        self._counters = end = replace(
            start,
            active_ms=start.active_ms + window_ms,
            busy_ms=start.busy_ms + round(min(1, foreign + self.own) * window_ms),
            tx_ms=start.tx_ms + round(self.own / 2 * window_ms),
            bss_rx_ms=start.bss_rx_ms + round(self.own / 2 * window_ms),
        )
        silent_s = 0 if self.silent_since_s is None else self.time_s - self.silent_since_s + 1
        stations = tuple(
            Station(f"02:00:00:00:00:{n:02x}", signal, round(1000 * silent_s))
            for n, signal in enumerate(self.signals)
        )
        capture = look = None
        if plan.capture:
            capture = Capture(10**6, 0, 0, ((-60, round(foreign * 1e6)),), self._networks(mhz), 9)
        if plan.look_mhz:
            self.looks.append((self.time_s, channel_number(plan.look_mhz)))
            busy_ms = round(100 * self._foreign(plan.look_mhz))
            survey = SurveyCounters(plan.look_mhz, 100, busy_ms, 0, noise_dbm=-95)
            look = Look(plan.look_mhz, survey, None, self._networks(plan.look_mhz))
        return Observation(self.state(), window_s, (start, end), (stations,) * 2, capture, look)

    def switch(self, target):
        self.commands.append((self.time_s, "switch", target.channel))
        if self.switch_fault == "fail":
            raise RadioError("hostapd answered FAIL")
        if self.switch_fault == "down":
            self.phase = Phase.DOWN
            raise RadioError("the interface stopped")
        if self.switch_fault != "ignore":
            self.block = target

    def restart(self, target):
        self.commands.append((self.time_s, "restart", target.channel))
        self.block, self.phase = target, Phase.UP

    def set_power(self, power_dbm):
        self.commands.append((self.time_s, "power", power_dbm))
        if not self.ignores_power:
            self.power_dbm = power_dbm
        return self.state().power_dbm

    def close(self):
        pass

    def sent(self, kind):
        return [value for _, command, value in self.commands if command == kind]

    def times_s(self, kind):
        return [time_s for time_s, command, _ in self.commands if command == kind]

    def _foreign(self, mhz):
        factor = self.noise.lognormvariate(-0.08, 0.4) if self.noise else 1
        channel = channel_number(mhz)
        airtime = self.air.get(channel)
        if airtime is None and mhz > 5000:
            span = (part for each in blocks_at(mhz, self._width_mhz) for part in each.parts_mhz)
            airtime = max((self.air.get(channel_number(part), 0.0) for part in span), default=0)
        return min(1.0, self.air_by_part.get(channel, airtime or 0.0) * factor)

    def _networks(self, mhz):
        count = self.networks.get(channel_number(mhz), 0)
        return tuple(
            Network(f"02:00:{mhz % 256:02x}:{n:02x}:00:00", mhz, -60) for n in range(count)
        )


def beside_neighbour(radio):
    """Only then does a lower power gain anyone anything."""
    radio.networks = dict.fromkeys((*CHANNELS[Band.GHZ_2_4], *CHANNELS[Band.GHZ_5]), 1)
    return radio


class Rig:
    """An agent on a fake radio, run a round at a time."""

    def __init__(self, radio, seed=1, **settings):
        self.radio = radio
        self.agent = Agent(Settings(**settings), Random(seed))
        self.paused = False
        self.save = None
        self.notices = []
        self.said = {}  # the last text of each notice

    @property
    def tick(self):
        return Tick(self.radio.time_s, int(self.radio.time_s // 60) % 1440, self.paused)

    def run(self, rounds=1):
        """Returns the last round."""
        for _ in range(rounds):
            last = run_round(self.agent, self.radio, self.tick, 8.0, self.save)
            self.notices += [notice.event for notice in last.notices]
            self.said |= {notice.event: notice.text for notice in last.notices}
            self.radio.time_s += self.agent.settings.round_seconds
        return last

    def run_until_switch(self, most_rounds=1000):
        for _ in range(most_rounds):
            if (last := self.run()).decision.switch:
                return last
        raise AssertionError(f"no switch in {most_rounds} rounds")

    def restart(self, snapshot=None):
        """As after kill -9: a new agent with what was saved."""
        snapshot = self.agent.snapshot() if snapshot is None else snapshot
        self.agent = Agent(self.agent.settings, Random(2))
        self.agent.restore(snapshot)
