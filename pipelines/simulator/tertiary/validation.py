"""What is rejected on receipt, and what a unit's limits cut off before an activation (P.O. 7.3 annex I)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from pipelines.simulator.market_day import Direction
from pipelines.simulator.tertiary.offers import ZERO, Block

MIN_BLOCK_MW, MAX_BLOCK_MW = 1, 9999
MAX_BLOCKS = 30


def rejected_blocks(blocks: Iterable[Block], price_limits: tuple[Decimal, Decimal] | None = None) -> dict[Block, str]:
    """The blocks that fail on receipt, each with its reason.

    A breach of §3.1 takes the unit's whole offer for the quarter-hour, in both directions; a block that is
    not the product of §1 falls alone. A block of 0 MW is a cancellation, so it is neither counted nor rejected.
    The technical price limits are not published, and are checked only if given.
    """
    offers: dict[tuple[date, int, str], list[Block]] = defaultdict(list)
    for block in blocks:
        if block.mw:
            offers[block.day, block.period, block.unit].append(block)

    rejected: dict[Block, str] = {}
    for offer in offers.values():
        if reason := _breach_on_receipt(offer, price_limits):
            rejected |= dict.fromkeys(offer, reason)
        else:
            rejected |= {block: "not_the_product" for block in offer if _is_malformed(block)}
    return rejected


def headroom_mw(direction: Direction, program_mw: Decimal, lowest_mw: Decimal, highest_mw: Decimal) -> Decimal:
    """How far a unit can move (§3.2.1). Powers are signed, production positive.

    The bounds are the tightest of its security limits, unavailability and maximum or contracted power.
    A generator's lowest is never below zero, nor a consumer's highest above it.
    """
    return max(highest_mw - program_mw if direction == "up" else program_mw - lowest_mw, ZERO)


def truncated(free_mw: Mapping[Block, Decimal], room_mw: Mapping[str, Decimal]) -> dict[Block, Decimal]:
    """Fit the unassigned MW of one ladder, in its order, into each unit's room (§3.2.1).

    A unit missing from ``room_mw`` has no known limit.
    """
    room = dict(room_mw)
    kept: dict[Block, Decimal] = {}
    complex_offer_fits: dict[tuple[str, str | None, str | None], bool] = {}
    for block, mw in free_mw.items():
        if block.unit not in room:
            kept[block] = mw
        elif block.exclusive_group or block.multipart_group:
            offer = _complex_offer(block)
            if offer not in complex_offer_fits:
                parts = [part_mw for part, part_mw in free_mw.items() if _complex_offer(part) == offer]
                # Only one block of an exclusive offer can ever run.
                whole_mw = max(parts) if block.exclusive_group else sum(parts, ZERO)
                complex_offer_fits[offer] = whole_mw <= room[block.unit]
                if complex_offer_fits[offer]:
                    room[block.unit] -= whole_mw
            if complex_offer_fits[offer]:
                kept[block] = mw
        else:
            fitting_mw = min(mw, room[block.unit])
            already_running = mw < block.mw
            if fitting_mw > 0 and (already_running or fitting_mw >= block.min_mw):
                kept[block] = fitting_mw
                room[block.unit] -= fitting_mw
    return kept


def _complex_offer(block: Block) -> tuple[str, str | None, str | None]:
    return block.unit, block.exclusive_group, block.multipart_group


def _breach_on_receipt(offer: Sequence[Block], price_limits: tuple[Decimal, Decimal] | None) -> str | None:
    # §8.2 allows one offer per link, and the blocks of a complex offer are one offer.
    offers = {(block.technical_link, block.exclusive_group or block.multipart_group or block) for block in offer}
    links = [link for link, _ in offers if link]
    if len(offer) > MAX_BLOCKS:
        return "too_many_blocks"
    if len({(block.direction, block.price) for block in offer}) < len(offer):
        return "repeated_price"
    if any(block.min_mw > block.mw for block in offer):
        return "minimum_above_maximum"
    if len(set(links)) < len(links):
        return "repeated_technical_link"
    if price_limits and any(not price_limits[0] <= block.price <= price_limits[1] for block in offer):
        return "price_beyond_limits"
    return None


def _is_malformed(block: Block) -> bool:
    """The product is whole MW, from 1 to 9999, priced in whole cents."""
    whole = block.mw % 1 == 0 and block.min_mw % 1 == 0 and block.price * 100 % 1 == 0
    return not (whole and MIN_BLOCK_MW <= block.mw <= MAX_BLOCK_MW and block.min_mw >= 0)
