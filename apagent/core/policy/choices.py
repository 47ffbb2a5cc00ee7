"""The blocks that `guided` draws from: each allowed span of spectrum, with its best primary."""

from apagent.core.measure.neighbours import chance_in_range
from apagent.core.policy import parameters
from apagent.core.policy.neighbour_table import Channel
from apagent.core.policy.outlook import Outlook
from apagent.core.spectrum import Block

_CLEARLY_LOUDER_DB = 6


class Choices:
    def __init__(self, outlook: Outlook) -> None:
        self.blocks: tuple[Block, ...] = ()
        self.spans = self.widest_mhz = 0  # at the greatest width
        self.has_widths = False
        self._outlook = outlook
        self._by_span: dict[tuple[int, int], list[Block]] = {}
        self._best: list[Block] | None = None
        self._best_in_trouble = False

    def allow(self, blocks: tuple[Block, ...]) -> None:
        self.blocks, self._by_span, self._best = blocks, {}, None
        for block in blocks:
            self._by_span.setdefault((block.width_mhz, block.centre_mhz), []).append(block)
        widths_mhz = [width_mhz for width_mhz, _ in self._by_span]
        self.widest_mhz = max(widths_mhz, default=0)
        self.spans = widths_mhz.count(self.widest_mhz)
        self.has_widths = self.spans < len(widths_mhz)

    def review(self) -> None:
        """Something was learnt that may change which primary channel is best."""
        self._best = None

    def others(self, here: Block, drawn: Block | None) -> list[Block]:
        """A drawn block stays among them while it is allowed, so that its scans can finish."""
        in_trouble = self._outlook.stay is not None and self._outlook.stay.in_trouble
        if self._best is None or in_trouble != self._best_in_trouble:
            best = (self._best_of(blocks, here) for blocks in self._by_span.values())
            self._best, self._best_in_trouble = [b for b in best if b != here], in_trouble
        blocks = self._best
        if drawn is not None and drawn not in blocks and drawn in self.blocks:
            blocks = [*blocks, drawn]
        if here.width_mhz == 20:
            return blocks
        return [b for b in blocks if not here.contains(b) or self._is_relief(b, here)]

    def _is_relief(self, block: Block, here: Block) -> bool:
        """Whether this part or primary of our block is clearly clearer now, in each of its scans.

        Our primary is known by far more readings than the rest, so their usuals lag behind it.
        """
        table = self._outlook.table
        kept, all_parts = table.parts(block), table.parts(here)
        if block.width_mhz == here.width_mhz:
            kept, all_parts = [table.channel(block)], [table.channel(here)]
        primary = table.channel(here)

        def readings(channel: Channel) -> tuple[float, ...]:
            return (
                channel.last_scans
                if channel.last_scans and channel is not primary
                else (channel.now,)
            )

        worst = max(sum(each) / len(each) for each in map(readings, all_parts))
        airtime = worst - max(max(readings(channel)) for channel in kept)
        noise_db = max(c.noise_rise_db for c in all_parts) - max(c.noise_rise_db for c in kept)
        return airtime > 2 * parameters.SURPRISE_AIRTIME or noise_db > _CLEARLY_LOUDER_DB

    def _best_of(self, blocks: list[Block], here: Block) -> Block:
        if len(blocks) == 1:
            return blocks[0]
        outlook = self._outlook

        def rank(block: Block) -> tuple[int, bool]:
            # Radios that share a primary channel decode each other's frames, down to -82 dBm.
            # On a secondary one they are only sensed, and only from -72 dBm.
            unaligned = sum(
                share * chance_in_range(each.signal_dbm)
                for each, share in outlook.table.sharing(block)
                if block.primary_mhz in each.block.parts_mhz
                if block.primary_mhz != each.block.primary_mhz
            )
            return round(unaligned), block.primary_mhz != here.primary_mhz

        costs = {block: outlook.cost_of(block) for block in blocks}
        most = min(costs.values()) + parameters.LEAST_GAIN
        return min((block for block in blocks if costs[block] <= most), key=rank)
