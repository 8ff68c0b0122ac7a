"""The offers of one session, and those that it must refuse (thesis §3.5.1.3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

CALL_FROM_MWH = 300
MAX_INDIVISIBLE_MWH = 300


@dataclass(frozen=True)
class Block:
    """One block in one hour; ``mwh`` is a magnitude. An all-or-nothing block is marked so in each of its hours."""

    period: int
    unit: str
    block: int
    mwh: Decimal
    price: Decimal
    indivisible: bool = False
    all_or_nothing: bool = False
    offer_type: int = 1

    @property
    def whole_only(self) -> bool:
        return self.indivisible or self.all_or_nothing

    @property
    def name(self) -> tuple[str, int]:
        return self.unit, self.block


class Conditions(NamedTuple):
    """Limits on a unit's assigned energy: over the session, and from one hour to the next. None is no limit."""

    max_energy_mwh: Decimal | None = None
    max_rise_mwh: Decimal | None = None
    max_fall_mwh: Decimal | None = None


def is_called(deviations_mwh: Sequence[Decimal]) -> bool:
    """A session is called when 300 MWh or more are foreseen in each of its hours (§3.5.1.2)."""
    return bool(deviations_mwh) and all(abs(mwh) >= CALL_FROM_MWH for mwh in deviations_mwh)


def rejected_blocks(blocks: Sequence[Block]) -> set[Block]:
    """Blocks above 300 MWh that cannot be divided, and all-or-nothing blocks that are not their unit's first."""
    first = {block.unit: block.block for block in sorted(blocks, key=lambda block: -block.block)}
    return {
        block
        for block in blocks
        if (block.whole_only and block.mwh > MAX_INDIVISIBLE_MWH)
        or (block.all_or_nothing and block.block != first[block.unit])
    }
