"""What `guided` believes of the channels, as the owner is told it."""

from collections.abc import Iterator
from math import expm1

from apagent.core.explain.reasons import percent
from apagent.core.policy import parameters
from apagent.core.policy.outlook import Outlook
from apagent.core.policy.protocol import ChannelBelief
from apagent.core.spectrum import Block, blocks_at

_NOTABLE_AIRTIME, _NOTABLE_RISE_DB = 0.1, 3


def by_channel(
    outlook: Outlook, allowed: tuple[Block, ...], time_s: float
) -> Iterator[ChannelBelief]:
    """Each channel that was read, as the primary of a block of our width if it can be one."""
    for mhz, channel in sorted(outlook.table.channels.items()):
        if channel.read_s is not None:
            wide = blocks_at(mhz, outlook.here.width_mhz) if outlook.here else ()
            known = [each for each in wide if each in (outlook.here, *allowed)]
            block = (*known, *wide, channel.block)[0]
            airtime = outlook.trouble_on(channel) or channel.measured.load
            age_s = max(0.0, time_s - channel.read_s)
            yield ChannelBelief(block, airtime, channel.radios, outlook.cost_of(block), age_s)


def why(outlook: Outlook, here: Block, target: Block) -> str:
    if all(part.read_s is None for part in outlook.table.parts(target)):
        return f"{_describe(outlook, here)}, and {target} gets a try"
    gain = outlook.cost_of(here) - outlook.cost_of(target)
    reason = "with no room here, CFL drew it"
    if gain > 0 and outlook.trouble(target) < parameters.NO_ROOM_SHARE:
        speed = percent(expm1(gain)) if gain < 1 else "a great deal"
        reason = f"our clients and the neighbours together should gain {speed} in speed"
    return f"{_describe(outlook, here)}, and {_describe(outlook, target)}; {reason}"


def _describe(outlook: Outlook, block: Block) -> str:
    parts = outlook.table.parts(block)
    worst = max(parts, key=lambda part: (outlook.trouble_on(part), part.measured.load))
    text = f"{block} is usually {percent(worst.measured.load)} busy"
    if airtime := outlook.trouble_on(worst):
        text = f"{block} is {percent(airtime)} busy now"
    is_notable = airtime or worst.measured.load > _NOTABLE_AIRTIME
    if is_notable and worst.block.primary_mhz != block.primary_mhz:
        text += f" on its part {worst.block.channel}"
    if count := round(sum(share for _, share in outlook.table.sharing(block))):
        text += f" with {count} neighbour{'' if count == 1 else 's'}"
    if (rise_db := max(part.noise_rise_db for part in parts)) >= _NOTABLE_RISE_DB:
        text += f" under {rise_db:.0f} dB more noise"
    return text
