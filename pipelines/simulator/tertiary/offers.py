"""Tertiary offers and needs as a user's tables give them, and the order of the ladder (P.O. 7.3 §8, §9.3)."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from pipelines.simulator.market_day import SIGN, Direction

Activation = Literal["scheduled", "direct"]

ZERO = Decimal(0)
# A price or an energy times this is what it costs the system, or adds to it.


class Condition(NamedTuple):
    """A conditional link to a block of the same unit, one or two quarter-hours back (§8.2)."""

    effect: Literal["unavailable", "unavailable_for_direct", "available", "available_for_direct"]
    when: Literal["activated", "rejected", "scheduled", "direct"]
    quarters_back: Literal[1, 2]
    direction: Direction
    block: int


class Block(NamedTuple):
    """A row of ``tertiary_offers``. ``min_mw`` is zero if fully divisible, and ``mw`` if indivisible.

    The names of links and groups are the unit's own: two units may use the same name.
    """

    day: date
    period: int
    direction: Direction
    unit: str
    block: int
    mw: Decimal
    price: Decimal
    min_mw: Decimal = ZERO
    direct: bool = True
    technical_link: str | None = None
    conditions: tuple[Condition, ...] = ()
    exclusive_group: str | None = None
    multipart_group: str | None = None


class Need(NamedTuple):
    """A row of ``tertiary_needs``. ``minute`` counts from the start of the quarter-hour, 0 to 14."""

    day: date
    period: int
    minute: int
    direction: Direction
    mw: Decimal
    activation: Activation = "scheduled"
    limit_price: Decimal | None = None


class Allocation(NamedTuple):
    """What one need took from one block."""

    need: Need
    block: Block
    mw: Decimal


# MW that a unit can move from its programme before any tertiary, by (day, period, direction, unit).
Headroom = Mapping[tuple[date, int, Direction, str], Decimal]


def place_in_ladder(block: Block) -> tuple[Decimal, Decimal, str, int]:
    """By price; then fully divisible blocks; then the smallest lump that cannot be split (annex II §2)."""
    # The last tie goes by order of arrival, which is never published.
    return SIGN[block.direction] * block.price, block.min_mw, block.unit, block.block


def accepts(block: Block, price: Decimal) -> bool:
    """Whether the block is in or at the money."""
    return block.price <= price if block.direction == "up" else block.price >= price


def dearest(direction: Direction, *prices: Decimal) -> Decimal:
    """The price furthest along the ladder: the highest upward, the lowest downward."""
    return max(prices) if direction == "up" else min(prices)
