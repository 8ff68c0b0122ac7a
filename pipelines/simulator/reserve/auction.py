"""The reserve auction of one period and direction, in exact arithmetic (P.O. 7.2 §5.3, annex I §1)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from pipelines.simulator.readings import USUAL, Readings

BAND_FLOOR = Fraction(90, 100)
BAND_CEILING = Fraction(110, 100)
MIN_BLOCK_MW = 1
MAX_BLOCKS = 25
MAX_INDIVISIBLE_BLOCKS = 1


@dataclass(frozen=True)
class Block:
    """One step of a provider's offer; the price is in €/MW."""

    provider: str
    block: int
    mw: Decimal
    price: Decimal
    indivisible: bool = False


@dataclass(frozen=True)
class Outcome:
    """Whole MW for every block offered, and the marginal price: None if nothing was assigned."""

    assigned: dict[Block, int]
    price: Decimal | None

    @property
    def total_mw(self) -> int:
        return sum(self.assigned.values())

    @property
    def mw_by_provider(self) -> dict[str, int]:
        """Only the providers that were assigned something."""
        totals: dict[str, int] = defaultdict(int)
        for block, mw in self.assigned.items():
            if mw:
                totals[block.provider] += mw
        return dict(totals)


def clear(
    blocks: Iterable[Block],
    requirement_mw: Decimal | int,
    *,
    tolerance_percent: Decimal | int | None = None,
    tolerance_eur: Decimal | int | None = None,
    readings: Readings = USUAL,
) -> Outcome:
    """Climb the ladder a price at a time until the requirement is met (P.O. 7.2 §5.3).

    The blocks are taken as valid. The tolerances are TOLPRECRVA and ABS-TOLPRECRVA: with neither,
    no price stops the auction; with one, the other counts as zero.
    """
    ladder = sorted(blocks, key=_place_in_ladder)
    if len(set(ladder)) < len(ladder):
        raise ValueError("The same block is offered twice.")
    requirement = Fraction(requirement_mw)
    exact_mw: dict[Block, Fraction] = {}
    total = Fraction(0)
    price_at_floor: Decimal | None = None

    for price, group in groupby(ladder, key=lambda block: block.price):
        if total >= requirement:
            break
        if price_at_floor is not None and _too_dear(price, price_at_floor, tolerance_percent, tolerance_eur):
            break
        blocks_at_price = list(group)
        if readings.get("RESERVE_OVERSIZED"):
            exact_mw = _assign_displacing(blocks_at_price, exact_mw, requirement)
            total = sum(exact_mw.values(), Fraction(0))
        else:
            taken = _assign_at_one_price(blocks_at_price, total, requirement)
            exact_mw |= taken
            total += sum(taken.values())
        if price_at_floor is None and total >= BAND_FLOOR * requirement:
            price_at_floor = price

    # Annex I §1.2.2 rounds once the assignment is over, so the total may miss the requirement.
    assigned = dict.fromkeys(ladder, 0) | {block: _nearest_whole(mw) for block, mw in exact_mw.items()}
    if readings.get("RESERVE_ROUNDING"):
        assigned |= _rounded_by_provider(exact_mw)
    return Outcome(assigned, max((block.price for block, mw in assigned.items() if mw), default=None))


def rejected_blocks(blocks: Iterable[Block], qualified_mw: Mapping[str, Decimal] | None = None) -> set[Block]:
    """The blocks that fail annex I §1.1 or §1.2.1, within one period and direction.

    A malformed block falls alone; a limit on the offer as sent takes all of the provider's blocks.
    A block of 0 MW is how the files say "no offer", so it is neither counted nor rejected.
    A provider missing from ``qualified_mw`` has an unknown limit, which is not checked.
    """
    offers: dict[str, list[Block]] = defaultdict(list)
    for block in blocks:
        if block.mw:
            offers[block.provider].append(block)

    rejected: set[Block] = set()
    for provider, offer in offers.items():
        if _breaks_offer_limits(offer, (qualified_mw or {}).get(provider)):
            rejected.update(offer)
        else:
            rejected.update(block for block in offer if _is_malformed(block))
    return rejected


def _place_in_ladder(block: Block) -> tuple[Decimal, bool, Decimal, str, int]:
    # §5.3 breaks the last tie by order of arrival, which is never published.
    return block.price, block.indivisible, block.mw, block.provider, block.block


def _assign_at_one_price(group: Sequence[Block], cheaper_mw: Fraction, requirement: Fraction) -> dict[Block, Fraction]:
    """Divisible blocks first, pro rata; then indivisible ones, smallest first (annex I §1.2.2)."""
    divisible = [block for block in group if not block.indivisible and block.mw > 0]
    indivisible = [block for block in group if block.indivisible and block.mw > 0]
    divisible_offered = sum((Fraction(block.mw) for block in divisible), Fraction(0))
    divisible_taken = min(divisible_offered, requirement - cheaper_mw)

    taken: dict[Block, Fraction] = {}
    for block in indivisible:
        total = cheaper_mw + divisible_taken + sum(taken.values())
        if total >= requirement:
            break
        excess = max(total + Fraction(block.mw) - BAND_CEILING * requirement, Fraction(0))
        # Only this price's divisible blocks give way; if they are too few, the block is skipped.
        if excess <= divisible_taken:
            divisible_taken -= excess
            taken[block] = Fraction(block.mw)

    for block in divisible:
        taken[block] = divisible_taken * Fraction(block.mw) / divisible_offered
    return taken


def _assign_displacing(
    group: Sequence[Block], cheaper: Mapping[Block, Fraction], requirement: Fraction
) -> dict[Block, Fraction]:
    """All that stands after this price, if any divisible block assigned so far may be withdrawn (§5.3)."""
    divisible = [block for block in group if not block.indivisible]
    held = {**cheaper, **_assign_at_one_price(divisible, sum(cheaper.values(), Fraction(0)), requirement)}
    for block in (block for block in group if block.indivisible and block.mw > 0):
        firm_mw = sum(mw for other, mw in held.items() if other.indivisible) + Fraction(block.mw)
        room = BAND_CEILING * requirement - firm_mw
        if sum(held.values()) >= requirement or room < 0:
            continue
        # What room is left goes to the divisible blocks again, from the cheapest.
        for price in sorted({other.price for other in held}):
            tied = [other for other in held if other.price == price and not other.indivisible]
            wanted = sum(held[other] for other in tied)
            if wanted > room:
                held |= {other: held[other] * room / wanted for other in tied}
            room = max(room - wanted, Fraction(0))
        held[block] = Fraction(block.mw)
    return held


def _rounded_by_provider(exact_mw: Mapping[Block, Fraction]) -> dict[Block, int]:
    """Each provider's total is rounded. Its odd MW go to the blocks that lose most by being cut down."""
    assigned = {block: math.floor(mw) for block, mw in exact_mw.items()}
    for provider in {block.provider for block in exact_mw}:
        own = sorted((b for b in exact_mw if b.provider == provider), key=lambda block: -(exact_mw[block] % 1))
        odd_mw = _nearest_whole(sum((exact_mw[block] % 1 for block in own), Fraction(0)))
        assigned |= {block: assigned[block] + 1 for block in own[:odd_mw]}
    return assigned


def _too_dear(
    price: Decimal, price_at_floor: Decimal, percent: Decimal | int | None, eur: Decimal | int | None
) -> bool:
    """The percentage limit applies only to a rise above the threshold in euros, so both must be passed."""
    if percent is None and eur is None:
        return False
    rise = Fraction(price) - Fraction(price_at_floor)
    return rise > Fraction(eur or 0) and rise > abs(Fraction(price_at_floor)) * Fraction(percent or 0) / 100


def _breaks_offer_limits(offer: Sequence[Block], qualified_mw: Decimal | None) -> bool:
    return (
        len(offer) > MAX_BLOCKS
        or sum(block.indivisible for block in offer) > MAX_INDIVISIBLE_BLOCKS
        or (qualified_mw is not None and sum(block.mw for block in offer) > qualified_mw)
    )


def _is_malformed(block: Block) -> bool:
    """The product is whole MW, at least one, priced in whole cents."""
    return block.mw < MIN_BLOCK_MW or block.mw % 1 != 0 or block.price * 100 % 1 != 0


def _nearest_whole(magnitude: Fraction) -> int:
    """Halves go up."""
    return math.floor(magnitude + Fraction(1, 2))
