"""Mistakes of the simulated operator, each with the findings that follow from it.

The operator is wrong in one thing and consistent in the rest: it costs a wrong price or volume correctly.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from random import Random

from pipelines.simulator.reserve.auction import BAND_CEILING, MAX_BLOCKS, Block
from pipelines.simulator.reserve.system_operator import (
    Auction,
    Bids,
    Breach,
    UnsuitableBidsError,
    ordinary,
    priced,
)
from pipelines.simulator.rounding import euros

# P.O. 1.5 §4.2.
MINIMUM_RESERVE_MW = {"up": 500, "down": 400}


def wrong_price(rng: Random, bids: Bids) -> Auction:
    """The right blocks, published at a price above the marginal one."""
    auction = ordinary(bids)
    price = auction.correct.price + euros(rng.randint(50, 400))
    published = priced(auction.correct.mw_by_provider, price)
    return replace(auction, published=published, breaches=[Breach("reserve_price")])


def cheaper_block_passed_over(rng: Random, bids: Bids) -> Auction:
    """A cheap block loses MW to another provider's closing block; the total and the price stand."""
    auction = ordinary(bids)
    price = auction.correct.price
    assigned = bids.cleared().assigned
    divisible = [block for block in bids.blocks if not block.indivisible]
    swaps = [
        (cheap, closing)
        for closing in divisible
        if closing.price == price and assigned[closing] < closing.mw
        for cheap in divisible
        if cheap.price < price and cheap.provider != closing.provider
    ]
    if not swaps:
        raise UnsuitableBidsError
    cheap, closing = rng.choice(swaps)
    moved_mw = min(assigned[cheap], int(closing.mw) - assigned[closing])
    allocation = Counter(auction.correct.mw_by_provider)
    allocation[cheap.provider] -= moved_mw
    allocation[closing.provider] += moved_mw
    breaches = [Breach("reserve_allocation", block.provider) for block in (cheap, closing)]
    return replace(auction, published=priced(allocation, price), breaches=breaches)


def excess_volume(rng: Random, bids: Bids) -> Auction:
    """The operator climbs the ladder past 110 % of the requirement (P.O. 7.2 §5.3)."""
    auction = ordinary(bids)
    outcome = bids.cleared(bids.requirement_mw * rng.randint(113, 120) // 100)
    if outcome.total_mw <= BAND_CEILING * bids.requirement_mw:
        raise UnsuitableBidsError
    correct, published = auction.correct, priced(outcome.mw_by_provider, outcome.price)

    breaches = [Breach("reserve_band"), Breach("reserve_volume")]
    if published.price != correct.price:
        breaches.append(Breach("reserve_price"))
    for provider in sorted({*correct.mw_by_provider, *published.mw_by_provider}):
        if published.mw_by_provider.get(provider) != correct.mw_by_provider.get(provider):
            breaches.append(Breach("reserve_allocation", provider))
    return replace(auction, published=published, breaches=breaches)


def wrong_cost(rng: Random, bids: Bids) -> Auction:
    """The published cost is not the published volume times the published price."""
    auction = ordinary(bids)
    cost_eur = auction.correct.cost_eur + euros(rng.randint(10_000, 90_000))
    published = auction.correct._replace(cost_eur=cost_eur)
    return replace(auction, published=published, breaches=[Breach("reserve_cost")])


def requirement_below_minimum(rng: Random, bids: Bids) -> Auction:
    """Too little is asked for, and the auction delivers it faultlessly (P.O. 1.5 §4.2)."""
    # So far below that even 110 % of it stays under the minimum.
    requirement_mw = MINIMUM_RESERVE_MW[bids.direction] - rng.randrange(50, 101, 10)
    auction = ordinary(bids._replace(requirement_mw=requirement_mw))
    return replace(auction, breaches=[Breach("reserve_minimum")])


def invalid_offer_accepted(rng: Random, bids: Bids) -> Auction:
    """An offer that annex I rejects is let into the ladder, and then cleared like any other."""
    provider = rng.choice(sorted({block.provider for block in bids.blocks}))
    spoil = rng.choice((_second_indivisible_block, _one_block_too_many, _fraction_of_a_megawatt))
    offer = spoil([block for block in bids.blocks if block.provider == provider])
    others = [block for block in bids.blocks if block.provider != provider]
    auction = ordinary(bids._replace(blocks=others + offer))
    if provider not in auction.correct.mw_by_provider:
        raise UnsuitableBidsError
    return replace(auction, breaches=[Breach("reserve_offer", provider)])


def _second_indivisible_block(offer: Sequence[Block]) -> list[Block]:
    if len(offer) == 1:
        raise UnsuitableBidsError
    first, second, *rest = offer
    return [replace(first, indivisible=True), replace(second, indivisible=True), *rest]


def _one_block_too_many(offer: Sequence[Block]) -> list[Block]:
    last = offer[-1]
    extra_numbers = range(last.block + 1, MAX_BLOCKS + 2)
    return [*offer, *(Block(last.provider, n, Decimal(1), last.price + n) for n in extra_numbers)]


def _fraction_of_a_megawatt(offer: Sequence[Block]) -> list[Block]:
    first, *rest = offer
    return [replace(first, mw=first.mw + Decimal("0.4")), *rest]


# Errors in what goes into the auction, and in what comes out of it.
BID_ERRORS = (requirement_below_minimum, invalid_offer_accepted)
RESULT_ERRORS = (wrong_price, cheaper_block_passed_over, excess_volume, wrong_cost)
