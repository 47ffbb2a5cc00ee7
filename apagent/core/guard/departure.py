"""When the guard itself moves a radio off a block that radar or a bar has left it on."""

from collections.abc import Callable
from math import inf

from apagent.core.guard.bars import Bars
from apagent.core.guard.options import Options
from apagent.core.guard.radar_checks import Gain
from apagent.core.spectrum import Block, overlap

_CLEARLY_WORSE = 0.03


def why_leave(
    options: Options, allowed: tuple[Block, ...], bars: Bars, floor_dbm: Callable[[], int]
) -> str | None:
    here = options.state.block
    assert here is not None
    if here == options.home or allowed in ((), (here,)):
        return None
    if bars.all and bars.forbid(here, None):
        return f"{here} is barred, as it harmed a client before"
    if here.width_mhz < options.narrowest_mhz and any(
        b.width_mhz > here.width_mhz for b in allowed
    ):
        return f"the radio is narrower than the {options.widest_mhz} MHz that you set"
    if options.is_off_the_list:
        return f"{here} is not among the channels that you listed"
    if options.limit_dbm != options.home_limit_dbm and options.too_weak(here, floor_dbm()):
        return f"{here} allows only {options.limit_dbm} dBm, too far under your power"
    return None


def why_return(home: Block, gain: Gain) -> str | None:
    """After radar. A home that looks clearly worse than here is left to the policy."""
    if -inf < gain(home) < -_CLEARLY_WORSE:
        return None
    return f"radar had driven it off {home}, which you set, and that may be used again"


def best_block(options: Options, allowed: tuple[Block, ...], gain: Gain) -> Block:
    here = options.state.block
    assert here is not None

    def rank(block: Block) -> tuple[int, bool, bool, float, float]:
        is_ready, is_home = block not in options.unchecked, block == options.home
        return block.width_mhz, is_ready, is_home, round(gain(block), 1), overlap(block, here)

    return max((block for block in allowed if block != here), key=rank)
