"""The simulated operator when it follows the rules, and the record it leaves of each auction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from random import Random
from typing import NamedTuple

from pipelines.simulator.market_day import Direction
from pipelines.simulator.readings import USUAL, Readings
from pipelines.simulator.reserve.auction import (
    BAND_CEILING,
    BAND_FLOOR,
    MAX_BLOCKS,
    Block,
    Outcome,
    clear,
    rejected_blocks,
)
from pipelines.simulator.rounding import amount_eur

# TOLPRECRVA and ABS-TOLPRECRVA are confidential. These values are invented; they hold in every period.
INVENTED_TOLERANCE = {"TOLPRECRVA": Decimal(25), "ABS-TOLPRECRVA": Decimal(10)}
LARGEST_JUMP_CENTS = 600


class Bids(NamedTuple):
    """What one auction starts from."""

    direction: Direction
    requirement_mw: int
    blocks: Sequence[Block]
    tolerance: Mapping[str, Decimal] = INVENTED_TOLERANCE
    readings: Readings = USUAL

    def cleared(self, mw: int | None = None) -> Outcome:
        """With no tolerance, to the requirement or to `mw`."""
        return clear(self.blocks, self.requirement_mw if mw is None else mw, readings=self.readings)


class Result(NamedTuple):
    mw_by_provider: Mapping[str, int]
    price: Decimal
    cost_eur: Decimal

    @property
    def total_mw(self) -> int:
        return sum(self.mw_by_provider.values())


class Breach(NamedTuple):
    """A check that must fire, and on whom."""

    check_name: str
    party: str | None = None


@dataclass(frozen=True)
class Auction:
    """One period and direction: what the published bids give by the rules, and what was published."""

    bids: Bids
    correct: Result
    published: Result
    breaches: Sequence[Breach] = ()
    reassigned_mw: Mapping[str, int] = field(default_factory=dict)


# By period and direction.
Auctions = dict[tuple[int, Direction], Auction]


class UnsuitableBidsError(Exception):
    """These random bids cannot show what was asked of them, so others must be drawn."""


def priced(mw_by_provider: Mapping[str, int], price: Decimal | None) -> Result:
    """A result whose cost agrees with its own volume and price."""
    if price is None:
        raise UnsuitableBidsError
    return Result(mw_by_provider, price, amount_eur(sum(mw_by_provider.values()), price))


def ordinary(bids: Bids) -> Auction:
    """An auction that the tolerance does not touch, so that anyone can recompute it."""
    outcome = _clear_with_tolerance(bids)
    if outcome != bids.cleared():
        raise UnsuitableBidsError
    return _faithfully_published(bids, outcome)


def stopped_by_tolerance(rng: Random, bids: Bids) -> Auction:
    """Cheap reserve runs out between 90 % and 100 % of the requirement, and the operator stops (§5.3)."""
    last_cheap_price = _last_cheap_price(rng, bids)
    dearer = _dearer(bids, last_cheap_price, last_cheap_price + bids.tolerance["ABS-TOLPRECRVA"] + rng.randint(5, 30))
    outcome = _clear_with_tolerance(dearer)
    stopped_short = outcome.total_mw < min(bids.requirement_mw, dearer.cleared().total_mw)
    # An auditor lacks the tolerance, and has to reach the same result from the published volume.
    if not stopped_short or outcome != dearer.cleared(outcome.total_mw):
        raise UnsuitableBidsError
    return _faithfully_published(dearer, outcome)


def scarce(rng: Random, bids: Bids) -> Auction:
    """Prices jump between 90 % and 100 % of the requirement, by an amount that the operator may or may not pay."""
    dearer = _dearer(bids, _last_cheap_price(rng, bids), Decimal(rng.randint(0, LARGEST_JUMP_CENTS)) / 100)
    return _faithfully_published(dearer, _clear_with_tolerance(dearer))


def with_twin_closing_block(_rng: Random, bids: Bids) -> Auction:
    """A provider has two blocks at the closing price, whose shares round to another total than their sum does."""
    closing = _closing_block(bids)
    return _telling(bids, replace(closing, block=MAX_BLOCKS), "RESERVE_ROUNDING")


def with_oversized_block(_rng: Random, bids: Bids) -> Auction:
    """At the closing price, an indivisible block fits only if cheaper ones give way."""
    # So that 110 % of it is a whole number of MW.
    bids = bids._replace(requirement_mw=bids.requirement_mw // 10 * 10)
    closing = _closing_block(bids)
    mw, price = Decimal(bids.requirement_mw // 4), closing.price - Decimal("0.01")
    return _telling(bids, Block(min(b.provider for b in bids.blocks), MAX_BLOCKS, mw, price, True), "RESERVE_OVERSIZED")


def _closing_block(bids: Bids) -> Block:
    outcome = clear(bids.blocks, bids.requirement_mw)
    return next(block for block, mw in outcome.assigned.items() if mw and block.price == outcome.price)


def _telling(bids: Bids, extra: Block, choice: str) -> Auction:
    """The auction with one block more, if the choice's readings then give different results."""
    bids = bids._replace(blocks=[*bids.blocks, extra])
    first, second = (ordinary(bids._replace(readings={**bids.readings, choice: n})).correct for n in (0, 1))
    if first == second or rejected_blocks(bids.blocks):
        raise UnsuitableBidsError
    return ordinary(bids)


def _last_cheap_price(rng: Random, bids: Bids) -> Decimal:
    cheap = clear(bids.blocks, bids.requirement_mw * rng.randint(91, 97) // 100)
    return priced(cheap.mw_by_provider, cheap.price).price


def _dearer(bids: Bids, above: Decimal, jump: Decimal) -> Bids:
    blocks = [replace(block, price=block.price + jump) if block.price > above else block for block in bids.blocks]
    return bids._replace(blocks=blocks)


def with_reassignment(rng: Random, auction: Auction) -> Auction:
    """One provider hands back part of its reserve after a real-time restriction (P.O. 7.2 §5.4)."""
    provider, mw = rng.choice(sorted(auction.correct.mw_by_provider.items()))
    return replace(auction, reassigned_mw={provider: rng.randint(1, mw)})


def _clear_with_tolerance(bids: Bids) -> Outcome:
    return clear(
        bids.blocks,
        bids.requirement_mw,
        tolerance_percent=bids.tolerance["TOLPRECRVA"],
        tolerance_eur=bids.tolerance["ABS-TOLPRECRVA"],
        readings=bids.readings,
    )


def _faithfully_published(bids: Bids, outcome: Outcome) -> Auction:
    # Rounding can carry a lawful result just outside the band, where it would look like an error.
    ceiling = BAND_CEILING * bids.requirement_mw
    displaced = "RESERVE_OVERSIZED" in bids.readings and outcome.total_mw == ceiling
    if not (displaced or BAND_FLOOR * bids.requirement_mw < outcome.total_mw < ceiling):
        raise UnsuitableBidsError
    result = priced(outcome.mw_by_provider, outcome.price)
    return Auction(bids, correct=result, published=result)
