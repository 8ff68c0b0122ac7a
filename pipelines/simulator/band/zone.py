"""One regulation zone during the auction, held to the system's up/down ratio (older P.O. 7.2 annex I §1.6)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from pipelines.simulator.market_day import DIRECTIONS, Direction

# Annex I §1.10 tops up an indivisible block that lacks less than this in one direction.
TOP_UP_BELOW_MW = 2


@dataclass(frozen=True)
class Block:
    """A row of ``band_offers`` within one period; the price is in €/MW of up plus down."""

    zone: str
    unit: str
    block: int
    up_mw: Decimal
    down_mw: Decimal
    price: Decimal
    indivisible: bool = False

    @property
    def band_mw(self) -> Decimal:
        return self.up_mw + self.down_mw

    def mw(self, direction: Direction) -> Decimal:
        return self.up_mw if direction == "up" else self.down_mw


@dataclass
class Zone:
    """The blocks let in so far, and what they hold.

    A zone's *level* is its upward MW; its downward MW are the level divided by RSB, the ``ratio``.
    """

    ratio: Fraction
    blocks: list[Block] = field(default_factory=list)
    taken: dict[tuple[Block, Direction], Fraction] = field(default_factory=dict)
    level: Fraction = Fraction(0)

    def copy(self) -> "Zone":
        return Zone(self.ratio, list(self.blocks), dict(self.taken), self.level)

    def reach(self, extra: Sequence[Block] = ()) -> Fraction:
        """The highest level on offer: min(ΣRNSsubir, ΣRNSbajar * RSB)."""
        blocks = [*self.blocks, *extra]
        up_mw, down_mw = (Fraction(sum(block.mw(direction) for block in blocks)) for direction in DIRECTIONS)
        return min(up_mw, down_mw * self.ratio)

    def can_take_whole(self, indivisible: Sequence[Block]) -> bool:
        """Whether what the zone stands to gain covers these blocks, but for what §1.10 tops up."""
        gain = self.reach(indivisible) - self.level
        return gain > 0 and all(
            self._owed_mw(direction, indivisible) - self._as_mw(gain, direction) < TOP_UP_BELOW_MW
            for direction in DIRECTIONS
        )

    def least_level_with(self, indivisible: Sequence[Block]) -> Fraction:
        """The level at which these blocks would be whole, were there MW enough to match them."""
        if not indivisible:
            return self.level
        return self.level + max(self._owed_mw("up", indivisible), self._owed_mw("down", indivisible) * self.ratio)

    def rise_to(self, level: Fraction) -> None:
        """Hand out the rise: to indivisible blocks, then by ascending price, pro rata within a price.

        So MW truncated earlier go to the block that offered them, ahead of any dearer block.
        """
        divisible = sorted((block for block in self.blocks if not block.indivisible), key=lambda block: block.price)
        queue = [[block] for block in self.blocks if block.indivisible]
        queue += [list(tied) for _, tied in groupby(divisible, key=lambda block: block.price)]
        for direction in DIRECTIONS:
            left_mw = self._as_mw(level - self.level, direction)
            for tied in queue:
                if not left_mw:
                    break
                left_mw -= self._give(tied, direction, left_mw)
        self.level = level

    def held_mw(self, block: Block, direction: Direction) -> Fraction:
        return self.taken.get((block, direction), Fraction(0))

    def _give(self, tied: Sequence[Block], direction: Direction, mw: Fraction) -> Fraction:
        pending = {block: self._pending_mw(block, direction) for block in tied}
        pending_mw = sum(pending.values(), Fraction(0))
        if not pending_mw:
            return pending_mw
        given_mw = min(mw, pending_mw)
        for block in tied:
            self.taken[block, direction] = self.held_mw(block, direction) + given_mw * pending[block] / pending_mw
        return given_mw

    def _pending_mw(self, block: Block, direction: Direction) -> Fraction:
        return Fraction(block.mw(direction)) - self.held_mw(block, direction)

    def _owed_mw(self, direction: Direction, extra: Sequence[Block]) -> Fraction:
        indivisible = (block for block in (*self.blocks, *extra) if block.indivisible)
        return sum((self._pending_mw(block, direction) for block in indivisible), Fraction(0))

    def _as_mw(self, level: Fraction, direction: Direction) -> Fraction:
        return level if direction == "up" else level / self.ratio
