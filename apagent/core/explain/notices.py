"""Tells the owner once what the agent has to do without."""

from apagent.core.decisions import Notice
from apagent.core.guard.options import Options
from apagent.core.readings import Abilities
from apagent.core.settings import Settings
from apagent.core.spectrum import Block, channel_number


class Notices:
    def __init__(self) -> None:
        self._pending: list[Notice] = []
        self._said: dict[str, str] = {}

    def add(self, event: str, text: str) -> None:
        self._pending.append(Notice(event, text))

    def once(self, event: str, text: str) -> None:
        """Say it unless it is the last thing said under this word."""
        if self._said.get(event) != text:
            self._said[event] = text
            self.add(event, text)

    def take(self) -> tuple[Notice, ...]:
        if not self._pending:
            return ()
        notices, self._pending = tuple(self._pending), []
        return notices

    def of_abilities(self, abilities: Abilities, settings: Settings) -> None:
        if not abilities.announce:
            when = "" if settings.restart_with_clients else ", only while it has no clients"
            self.once("no_csa", f"the driver cannot announce a switch, so it is restarted{when}")
        captures = abilities.capture and settings.capture != "never"
        if not abilities.survey:
            instead = "captures measure the air" if captures else "the channel stays as it is"
            self.once("no_survey", f"the driver has no usable survey counters, so {instead}")
        if not abilities.capture and settings.capture != "never":
            self.once("no_capture", "there is no monitor interface, so no frames are captured")
        if not abilities.look and settings.scan != "never" and settings.policy != "cfl":
            self.once("no_looks", "the driver cannot look at other channels, so visits teach it")
        if not abilities.power and settings.power.max_reduction_db:
            self.once("no_power", "the driver cannot set the power, so it stays as it is")

    def of_options(
        self, options: Options, settings: Settings, in_reach: tuple[Block, ...] | None = None
    ) -> None:
        state = options.state
        assert state.block is not None
        width_mhz = state.block.width_mhz
        if in_reach is not None and (weak := [b for b in options.candidates if b not in in_reach]):
            self.once(
                "channels_too_weak",
                f"not used, as they allow over {settings.power.max_reduction_db} dB less than your "
                f"power: {', '.join(str(block.channel) for block in weak)}. "
                "To use them all the same, list them under channels",
            )
        if not any(block != state.block for block in options.candidates):
            self.once(
                "no_candidates",
                f"no other channel is allowed at {width_mhz} MHz, so the channel stays as it is",
            )
            return
        usable = {channel_number(mhz) for block in options.candidates for mhz in block.parts_mhz}
        unusable = [str(channel) for channel in settings.channels or () if channel not in usable]
        if unusable:
            self.once(
                "channels_left_out",
                f"left out of the list: {', '.join(unusable)}. They are not allowed at {width_mhz} "
                "MHz in this band and country, or outdoors, or need radar_channels: true",
            )
