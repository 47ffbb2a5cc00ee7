"""The real agent in a trace's air, closed loop and as fast as it will go."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random

from apagent.core.agent import Agent
from apagent.core.decisions import Plan, Tick
from apagent.core.readings import ChannelRule, Dfs, Observation, Phase, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import CHANNELS, Band, Block, blocks_at, channel_mhz, channel_number
from apagent.errors import UserError
from apagent.round import Round, run_round
from apagent.textfile import printable
from apagent.trace.air import Air
from apagent.trace.contents import Contents, RadioContents

_POWER_DBM = 20
_RADAR_MHZ = range(5260, 5721)
_LAST_WORLDWIDE_MHZ = {Band.GHZ_2_4: 2462, Band.GHZ_5: 5825, Band.GHZ_6: 7115}


def playable_radios(contents: Contents, wanted: str | None = None) -> list[str]:
    """The radios that have a channel to start on, or just the wanted one."""
    names = [name for name, radio in contents.radios.items() if radio.state or _channels(radio)]
    if not names:
        raise UserError(
            f"{printable(contents.path)}: the trace has no reading of any WiFi channel. "
            "Import a capture or a survey dump along with it."
        )
    if wanted is not None and wanted not in names:
        raise UserError(
            f"{printable(contents.path)}: no radio is called {wanted!r}. "
            f"It has {printable(', '.join(names))}."
        )
    return names if wanted is None else [wanted]


def pick_radio(contents: Contents, wanted: str | None = None) -> str:
    """The wanted radio, or else the one that measured the most channels."""
    names = playable_radios(contents, wanted)
    return max(names, key=lambda name: len(contents.radios[name].measured_s))


def radios_for(contents: Contents, names: Sequence[str], channels: Sequence[int]) -> list[str]:
    """Those whose band has one of the channels, or is unknown."""

    def fits(block: Block | None) -> bool:
        band = block.band if block else None
        return band is None or any(channel in CHANNELS[band] for channel in channels)

    return [name for name in names if fits(first_state(contents.radios[name]).block)]


def recorded_channels(contents: Contents, name: str) -> tuple[int, ...]:
    """The channels whose airtime the trace knows."""
    measured = contents.radios[name].measured_s
    return tuple(sorted(channel_number(mhz) for mhz in measured if blocks_at(mhz, 20)))


def play(
    contents: Contents,
    name: str,
    settings: Settings,
    seed: int,
    rounds: int,
    start_channel: int | None = None,
) -> Iterator[Round]:
    """Run a fresh agent. The trace starts again whenever it runs out."""
    air = Air(contents, [name])
    radio = _DeskRadio(air, first_state(contents.radios[name], start_channel))
    agent = Agent(settings, Random(seed))
    for number in range(rounds):
        time_s = number * settings.round_seconds
        air.advance(time_s)
        tick = Tick(time_s, int(time_s // 60) % 1440)
        yield run_round(agent, radio, tick, settings.round_seconds)


def first_state(radio: RadioContents, channel: int | None = None) -> RadioState:
    """The radio as it was recorded. Imported files tell nothing of it, so it is a plain one."""
    state = replace(radio.state, phase=Phase.UP) if radio.state else _plain_state(radio)
    here = state.block
    if channel is None or here is None or here.band is None:
        return state
    exists = channel in CHANNELS[here.band]
    blocks = blocks_at(channel_mhz(here.band, channel), here.width_mhz) if exists else ()
    if not blocks:
        raise UserError(
            f"there is no channel {channel} of {here.width_mhz} MHz in the {here.band} GHz band"
        )
    return replace(state, block=blocks[0])


def _channels(radio: RadioContents) -> list[Block]:
    return [block for mhz in radio.first for block in blocks_at(mhz, 20)]


def _plain_state(radio: RadioContents) -> RadioState:
    def evidence(block: Block) -> tuple[bool, bool]:
        return block.primary_mhz in radio.operating_s, block.primary_mhz in radio.measured_s

    here = max(_channels(radio), key=evidence)
    assert here.band is not None
    rules = []
    for channel in CHANNELS[here.band]:
        mhz = channel_mhz(here.band, channel)
        disabled = mhz > _LAST_WORLDWIDE_MHZ[here.band] and mhz not in radio.first
        dfs = Dfs.NEEDS_CHECK if mhz in _RADAR_MHZ else Dfs.NONE
        rules.append(ChannelRule(mhz, _POWER_DBM, disabled, dfs=dfs))
    return RadioState(Phase.UP, here, _POWER_DBM, 0, tuple(rules), modes=("ht",))


class _DeskRadio:
    """Obeys at once, and senses the trace."""

    def __init__(self, air: Air, state: RadioState) -> None:
        self._air, self._state = air, state
        self._match_abilities()

    def state(self) -> RadioState:
        if self._state.clients != len(self._air.stations):
            self._state = replace(self._state, clients=len(self._air.stations))
        return self._state

    def measure(self, plan: Plan, window_s: float) -> Observation:
        return self._air.observe(self._state, plan, window_s)

    def switch(self, target: Block) -> None:
        self._state = replace(self._state, block=target)
        self._match_abilities()

    def restart(self, target: Block) -> None:
        """A radar check takes no time here, and finds none."""

        def checked(rule: ChannelRule) -> ChannelRule:
            is_checked = rule.dfs is Dfs.NEEDS_CHECK and rule.mhz in target.parts_mhz
            return replace(rule, dfs=Dfs.CLEARED) if is_checked else rule

        self._state = replace(self._state, rules=tuple(map(checked, self._state.rules)))
        self.switch(target)

    def set_power(self, power_dbm: int) -> int | None:
        self._state = replace(self._state, power_dbm=power_dbm)
        return power_dbm

    def close(self) -> None:
        pass

    def _match_abilities(self) -> None:
        self._state = replace(self._state, abilities=self._air.abilities(self._state))
