"""An entry of the settlement, and the arithmetic that every section shares (P.O. 14.4 §3)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.rounding import Exact, rounded

ZERO = Decimal(0)

SYSTEM_OPERATOR = "OS"
COMPENSATION_ACCOUNT = "COMPENSATION"


class NotComputable(ValueError):
    """The text gives no value for this case, or a figure that it needs is missing."""


@dataclass(frozen=True)
class Block:
    """Signed energy and its price in €/MWh."""

    mwh: Decimal
    price: Decimal


@dataclass(frozen=True)
class Entry:
    """An amount under its P.O. symbol. ``quantity`` is signed as the text defines it, and is not rounded."""

    party: str
    code: str
    section: str
    amount_eur: Decimal
    quantity: Fraction | None = None


def to_cents(value: Exact) -> Decimal:
    """Two decimals, half away from zero (§3.2 f)."""
    return rounded(value, 2)


def total(values: Iterable[Decimal]) -> Decimal:
    return sum(values, ZERO)


def energy_mwh(blocks: Iterable[Block]) -> Decimal:
    return total(block.mwh for block in blocks)


def value_eur(blocks: Iterable[Block]) -> Fraction:
    return sum((Fraction(block.mwh) * Fraction(block.price) for block in blocks), Fraction(0))


def weighted_price(blocks: Sequence[Block]) -> Fraction:
    """The mean price, weighted by energy and not rounded."""
    return value_eur(blocks) / Fraction(energy_mwh(blocks))


def mean_price(prices: Sequence[Decimal]) -> Fraction:
    """The arithmetic mean, not rounded: last month's prices of the same period in §9.1, §10 and PMED."""
    if not prices:
        raise NotComputable("there are no prices to average")
    return Fraction(total(prices)) / len(prices)


def priced(party: str, code: str, section: str, quantity: Exact, price: Exact, factor: Exact = 1) -> list[Entry]:
    """Quantity × price × factor."""
    if not quantity:
        return []
    amount = Fraction(quantity) * Fraction(price) * Fraction(factor)
    return [Entry(party, code, section, to_cents(amount), Fraction(quantity))]


def summed(party: str, code: str, section: str, blocks: Sequence[Block]) -> list[Entry]:
    """Σ energy × price over blocks of one direction, rounded once."""
    mwh = energy_mwh(blocks)
    return [Entry(party, code, section, to_cents(value_eur(blocks)), Fraction(mwh))] if mwh else []


def lump_sum(party: str, code: str, section: str, eur: Exact) -> list[Entry]:
    """An amount with no quantity behind it."""
    return [Entry(party, code, section, to_cents(eur))] if eur else []


def upward(blocks: Iterable[Block]) -> list[Block]:
    return [block for block in blocks if block.mwh > 0]


def downward(blocks: Iterable[Block]) -> list[Block]:
    return [block for block in blocks if block.mwh < 0]


def total_eur(entries: Iterable[Entry]) -> Decimal:
    return total(entry.amount_eur for entry in entries)


def amounts(entries: Iterable[Entry]) -> dict[tuple[str, str], Decimal]:
    """Euros by party and code."""
    found: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for entry in entries:
        found[entry.party, entry.code] += entry.amount_eur
    return dict(found)
