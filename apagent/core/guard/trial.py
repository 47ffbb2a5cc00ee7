"""One switch on trial: whether each client that was there followed it, and is no slower.

The AP lists a client for minutes after it has gone, so being listed proves nothing. A client has
followed once a frame of its own, or its answer to a poll, has come on the new channel. One that was
in use or answered a poll just before has a minute for that. Any other may be asleep, and has far
longer. A new association means that it dropped and came back, which is an outage.
"""

from dataclasses import asdict, dataclass
from enum import StrEnum

from apagent.core.guard.clients import RATE_SAMPLES, ClientHistory, ClientWatch
from apagent.core.spectrum import Block
from apagent.core.stored import Snapshot, block_from_list, block_to_list, number

AWAKE_PATIENCE_S = 60.0
_OUTAGE_PATIENCE_S = 180.0  # an idle client that lost the AP looks for it ever more seldom
_ASLEEP_PATIENCE_S = 1200.0
_SLEEPS_OF_PATIENCE = 2.5
_LONGEST_PATIENCE_S = 3 * 3600.0
_GONE_ALREADY_S = 600.0  # hostapd drops a client that is silent and deaf for half of this
_REJOIN_S = 120.0  # a later rejoin is not put down to the switch
_LAPSE_S = 86_400.0  # a verdict that could not be acted on for this long is dropped
_JITTER_S = 1.0  # in the start of a round
_SLOWER_RATE = 0.75  # of that before; a rate wanders by a step or two
_SLOWER_SPEED = 0.8  # the same for the rate times the free airtime


class Harm(StrEnum):
    LOST = "clients_lost"
    SLOWER = "clients_slower"
    WEAKER = "power_capped"


@dataclass(frozen=True, slots=True)
class Failure:
    harm: Harm
    origin: Block  # where all was well
    clients: tuple[str, ...]
    text: str


@dataclass(slots=True)
class _Expected:
    origin: Block  # where it was last heard
    patience_s: float
    rx_packets: int | None
    rate_mbps: float | None
    heard: bool = False
    listed: bool = True
    dropped: bool = False
    rejoined: bool = False

    @property
    def awake(self) -> bool:
        return self.patience_s <= AWAKE_PATIENCE_S


class Trial:
    def __init__(self, origin: Block, target: Block, foreign_airtime: float) -> None:
        self.origin, self.target = origin, target
        self.expected: dict[str, _Expected] = {}
        self.arrived_s: float | None = None  # the start of the first round on the target
        self._airtime_before = foreign_airtime
        self._airtime_sum, self._rounds, self._dumps = 0.0, 0, 0

    def expect(
        self,
        clients: ClientWatch,
        answered: tuple[str, ...],
        last: "Trial | None",
        time_s: float,
        outage: bool = False,
    ) -> None:
        """Note who is there before the switch. Sleepers that `last` still waits for carry over.

        In an `outage` that the owner allowed, every client drops and none counts as awake.
        """
        # A narrower block has lower rates by design, and they are no sign of harm.
        scale = min(1.0, self.target.width_mhz / self.origin.width_mhz)
        rates_mbps = {address: scale * mbps for address, mbps in clients.rates_mbps().items()}
        for address, history in clients.listed.items():
            patience_s = _patience_s(history, address in answered, time_s)
            if patience_s is not None:
                patience_s = max(patience_s, _OUTAGE_PATIENCE_S * outage)
                self.expected[address] = _Expected(
                    self.origin, patience_s, history.station.rx_packets, rates_mbps.get(address)
                )
        for address, client in last.expected.items() if last else ():
            if not client.heard:
                self.expected[address] = client
                if client.origin == self.target:
                    del self.expected[address]

    def account(
        self,
        clients: ClientWatch,
        answered: tuple[str, ...],
        foreign_airtime: float | None,
        dump_s: float,
    ) -> list[str]:
        """Take in a station dump that was read at `dump_s`. Returns who has just rejoined."""
        assert self.arrived_s is not None
        since_s, self._dumps = dump_s - self.arrived_s, self._dumps + 1
        if foreign_airtime is not None:
            self._airtime_sum, self._rounds = self._airtime_sum + foreign_airtime, self._rounds + 1
        rejoined = []
        for address, client in self.expected.items():
            history = clients.listed.get(address)
            client.listed = history is not None
            if history is None:
                client.dropped = True
                continue
            client.dropped |= _associated_anew(history, client.rx_packets, since_s)
            client.rx_packets = history.station.rx_packets
            client.heard |= history.silent_s < since_s or address in answered
            is_back = client.dropped and client.heard and not client.rejoined
            if is_back and client.awake and since_s <= _REJOIN_S:
                client.rejoined, history.woke_s = True, None  # its silence was no sleep
                rejoined.append(address)
        return rejoined

    def unheard(self) -> tuple[str, ...]:
        return tuple(address for address, client in self.expected.items() if not client.heard)

    def is_in_doubt(self, clients: ClientWatch) -> bool:
        """Whether a client in use has yet to be heard, or to show that it is no slower."""
        rates_mbps = clients.rates_mbps()
        return any(
            not client.heard or self._is_slower(client, rates_mbps.get(address, 0.0))
            for address, client in self.expected.items()
            if client.awake
        )

    def failure(self, clients: ClientWatch, time_s: float) -> Failure | None:
        """`time_s` is the end of the round."""
        age_s = self._age_s(time_s)
        if age_s < AWAKE_PATIENCE_S:
            return None
        lost = {
            address: client
            for address, client in self.expected.items()
            if age_s >= client.patience_s and not (client.heard and client.listed)
        }
        if lost:
            first = next(iter(lost.values()))
            text = f"{name_clients(tuple(lost))} did not follow to {self.target}"
            return Failure(Harm.LOST, first.origin, tuple(lost), text)
        for address, now_mbps in clients.rates_mbps().items():
            client = self.expected.get(address)
            if client and self._is_slower(client, now_mbps):
                text = (
                    f"the rate of client {address} fell from {client.rate_mbps:.0f} to "
                    f"{now_mbps:.0f} Mbit/s on {self.target}"
                )
                return Failure(Harm.SLOWER, self.origin, (address,), text)
        return None

    def close_accounts(self, time_s: float) -> bool:
        """Drop the clients whose case is settled. True when the trial is over."""
        is_early = self._age_s(time_s) < AWAKE_PATIENCE_S
        self.expected = {
            address: client
            for address, client in self.expected.items()
            if not client.heard
            or (client.awake and (is_early or (client.rate_mbps and self._dumps < RATE_SAMPLES)))
        }
        return not self.expected

    def is_stale(self, time_s: float) -> bool:
        """Whether its verdict is long overdue, as after a long pause."""
        return self._age_s(time_s) > _LAPSE_S

    def snapshot(self) -> Snapshot:
        return {
            "origin": block_to_list(self.origin),
            "target": block_to_list(self.target),
            "foreign_airtime": self._airtime_before,
            "arrived_s": self.arrived_s,
            "clients": {
                address: {**asdict(client), "origin": block_to_list(client.origin)}
                for address, client in self.expected.items()
            },
        }

    @classmethod
    def restored(cls, data: Snapshot) -> "Trial":
        origin, target = block_from_list(data["origin"]), block_from_list(data["target"])
        trial = cls(origin, target, number(data["foreign_airtime"], 0, 1))
        trial.arrived_s = None if data["arrived_s"] is None else number(data["arrived_s"])
        for address, client in data["clients"].items():
            packets, rate_mbps = client["rx_packets"], client["rate_mbps"]
            trial.expected[address] = _Expected(
                block_from_list(client["origin"]),
                number(client["patience_s"], 0, _LONGEST_PATIENCE_S),
                None if packets is None else int(number(packets, -1e21, 1e21)),
                None if rate_mbps is None else number(rate_mbps, 0, 1e21),
                *(client[flag] is True for flag in ("heard", "listed", "dropped", "rejoined")),
            )
        return trial

    def _age_s(self, time_s: float) -> float:
        assert self.arrived_s is not None
        return time_s - self.arrived_s + _JITTER_S

    def _is_slower(self, client: _Expected, now_mbps: float) -> bool:
        """A lower rate is no harm if the new channel has that much more free airtime."""
        if client.rate_mbps is None or now_mbps >= _SLOWER_RATE * client.rate_mbps:
            return False
        airtime_now = self._airtime_sum / self._rounds if self._rounds else self._airtime_before
        before_mbps = client.rate_mbps * (1 - self._airtime_before)
        return now_mbps * (1 - airtime_now) < _SLOWER_SPEED * before_mbps


def name_clients(addresses: tuple[str, ...]) -> str:
    if len(addresses) == 1:
        return f"client {addresses[0]}"
    more = f" and {len(addresses) - 3} more" if len(addresses) > 3 else ""
    return f"clients {', '.join(addresses[:3])}{more}"


def _patience_s(history: ClientHistory, answered: bool, time_s: float) -> float | None:
    """How long to wait for it. None if it seems to have gone before the switch."""
    if answered or history.in_use(time_s):
        return AWAKE_PATIENCE_S
    usual_s = _SLEEPS_OF_PATIENCE * history.longest_sleep_s
    never_sleeps = not usual_s and history.heard_s - history.since_s > _GONE_ALREADY_S
    if history.silent_s > (AWAKE_PATIENCE_S if never_sleeps else max(_GONE_ALREADY_S, usual_s)):
        return None
    return min(max(_ASLEEP_PATIENCE_S, usual_s), _LONGEST_PATIENCE_S)


def _associated_anew(history: ClientHistory, rx_packets: int | None, since_s: float) -> bool:
    """Its connected time and its counters start at its association."""
    station = history.station
    if station.connected_s is not None and station.connected_s < since_s:
        return True
    return rx_packets is not None and rx_packets > (station.rx_packets or rx_packets)
