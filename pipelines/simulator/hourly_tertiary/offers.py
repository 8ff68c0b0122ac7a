"""Offers, their screening and their order in the ladder (thesis §4.1.2.4, §5.1.5, §5.1.6)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from pipelines.simulator.market_day import Direction

# By "Tipo Oferta": pumping and renewables, then cogeneration and small plants, then any other.
TECHNOLOGY_RANK = {3: 0, 10: 0, 2: 1, 16: 1}
ORDINARY_RANK = 2


@dataclass(frozen=True)
class Block:
    """A row of ``tertiary_offers`` within one day. Every block is divisible, and ``mw`` is a magnitude."""

    period: int
    direction: Direction
    unit: str
    block: int
    mw: Decimal
    price: Decimal
    offer_type: int = 1
    energy_limited: bool = False


class Need(NamedTuple):
    """A change of ``mw`` in what stands assigned, from ``minute`` (0 to 59) to the end of the hour."""

    period: int
    minute: int
    direction: Direction
    mw: Decimal


class PriceLimits(NamedTuple):
    """Pmax, Pmín and Pmincomp of one hour. None is no limit."""

    max_up: Decimal | None = None
    min_up: Decimal | None = None
    min_down: Decimal | None = None


def passes_screening(block: Block, limits: PriceLimits) -> bool:
    """The "in" or "out" of the price report. A price at a limit is in."""
    lowest, highest = (limits.min_up, limits.max_up) if block.direction == "up" else (limits.min_down, None)
    return (lowest is None or block.price >= lowest) and (highest is None or block.price <= highest)


def merit(direction: Direction, price: Decimal) -> Decimal:
    """Lower goes first. A downward price is what the unit pays to buy its energy back."""
    return price if direction == "up" else -price


def technology_order(direction: Direction, offer_type: int) -> int:
    """Renewables are the first to go up and the last to go down."""
    rank = TECHNOLOGY_RANK.get(offer_type, ORDINARY_RANK)
    return rank if direction == "up" else -rank


def headroom_mw(direction: Direction, programme_mw: Decimal, lowest_mw: Decimal, highest_mw: Decimal) -> Decimal:
    """How far a unit can move within its security, availability and physical limits (§4.1.2.4.2).

    Pumping is negative, so a generator's lowest is at least zero and a pump's highest at most zero.
    """
    return max(highest_mw - programme_mw if direction == "up" else programme_mw - lowest_mw, Decimal(0))


def ladder(blocks: Iterable[Block], headroom: Mapping[str, Decimal]) -> dict[Block, Decimal]:
    """The MW available of one hour and direction, in merit order, truncated to each unit's headroom."""
    steps = {}
    used_mw: dict[str, Decimal] = defaultdict(Decimal)
    for block in sorted(blocks, key=_place_in_ladder):
        mw = min(block.mw, headroom[block.unit] - used_mw[block.unit]) if block.unit in headroom else block.mw
        if mw > 0:
            steps[block] = mw
            used_mw[block.unit] += mw
    return steps


def _place_in_ladder(block: Block) -> tuple[Decimal, int, str, int]:
    # The last tie goes by order of arrival, which is never published.
    direction = block.direction
    return merit(direction, block.price), technology_order(direction, block.offer_type), block.unit, block.block
