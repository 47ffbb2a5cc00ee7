"""A model of a driver's survey counters, with the faults that real ones have."""

from dataclasses import dataclass, field

from apagent.core.readings import Abilities, Capture, Observation, Station, SurveyCounters
from tests.core.fakes import block, state

TIMES = ("active", "busy", "tx", "rx", "bss_rx")
ROUND_MS = 10_000
HOSTAPD_MS = 6144
WRAP_MS = 5177
RATE_MBPS = 100.0


@dataclass
class Load:
    """Shares of the time."""

    down: float = 0.0
    up: float = 0.0
    wifi: float = 0.0  # others' frames
    energy: float = 0.0  # not WiFi
    beacons: float = 0.004

    @property
    def foreign(self):
        return self.wifi + self.energy

    @property
    def own(self):
        return self.beacons + self.down + self.up


@dataclass
class Driver:
    """`chip` says which counters there are. Tests change the load and the faults as it runs."""

    chip: str = "mt76"  # or "ath9k", with no own-network rx; or "ath10k", with no other
    load: Load = field(default_factory=Load)
    window_ms: int = 8000
    other_reader_ms: int | None = None  # its period
    rereads: bool = False
    counts_sent_packets: bool = False
    noise_dbm: int = -90
    clears: tuple = ()
    stuck: tuple = ()
    lags: bool = False
    channel: int = 36
    width_mhz: int = 20

    def __post_init__(self):
        self.totals = dict.fromkeys(TIMES, 0.0)
        self.rounds = self._now_ms = 0
        self._up_ms = self._down_ms = 0.0
        self._last_dump = None
        self.wait(600_000)

    def wait(self, duration_ms):
        until_ms = self._now_ms + duration_ms
        while period_ms := self.other_reader_ms:
            due_ms = (self._now_ms // period_ms + 1) * period_ms
            if due_ms > until_ms:
                break
            self._count(due_ms)
            self._dump()
        self._count(until_ms)

    def add(self, amount_ms, *names):
        for name in names:
            self.totals[name] += amount_ms

    def observe(self, midway=None, capture=False):
        """One round. `midway` is called in the middle of its window."""
        self.wait(ROUND_MS - self.window_ms)
        start, before = self._dump(), self._station()
        self.wait(self.window_ms // 2)
        if midway:
            midway()
        self.wait(self.window_ms // 2)
        end, after = self._dump(), self._station()
        reread = self._dump() if self.rereads and self.rounds < 3 else None
        self.rounds += 1
        abilities = Abilities(rx_is_own_network=self.chip == "ath10k")
        frames = Capture(10**6, 0, 0, ((-60, round(self.load.wifi * 1e6)),), frames=100)
        return Observation(
            state(block(self.channel, self.width_mhz), abilities=abilities),
            self.window_ms / 1000,
            (start, end),
            ((before,), (after,)),
            frames if capture else None,
            **({"survey_reread": reread} if reread else {}),
        )

    def _count(self, until_ms):
        load, span_ms = self.load, until_ms - self._now_ms
        rx = load.up + (0 if self.chip == "ath10k" else load.wifi)
        shares = (1, load.own + load.foreign, load.beacons + load.down, rx, load.up)
        for name, share in zip(TIMES, shares, strict=True):
            if name not in self.stuck:
                self.totals[name] += share * span_ms
        self._up_ms += load.up * span_ms
        self._down_ms += load.down * span_ms
        self._now_ms = until_ms

    def _dump(self):
        fresh = {name: int(total) for name, total in self.totals.items()}
        self.totals.update(dict.fromkeys(self.clears, 0.0))
        times = self._last_dump if self.lags and self._last_dump else fresh
        self._last_dump = fresh
        *common, bss_rx = times.values()
        mhz = block(self.channel).primary_mhz
        return SurveyCounters(mhz, *common, bss_rx if self.chip == "mt76" else None, self.noise_dbm)

    def _station(self):
        sent = {}
        if self.counts_sent_packets:
            packets = int(self._down_ms * 1000 * RATE_MBPS / 12_000)
            sent = {"tx_packets": packets, "tx_rate_mbps": RATE_MBPS}
        return Station("02:00:00:00:00:01", -72, 100, 1 + int(self._up_ms * 1000), **sent)
