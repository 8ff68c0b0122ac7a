"""What the reserve pays: P.O. 14.4 §17.1 and §17.2, and the reductions of P.O. 7.2 §5.4."""

import polars as pl

from transforms.evidence import first_reason
from transforms.reserve.clearing import AUCTION, ReserveClearing
from transforms.reserve.published import PublishedReserve
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept, post

_UNCONFIRMED_SIGN = "Sheet 28 is read as reserve taken off the provider; this is unchecked against a real statement"

ALLOCATION = {
    "up": Concept("DCRSS", "Upward secondary reserve", "§17.1", "RSS", "PMRSS", "MW"),
    "down": Concept("DCRSB", "Downward secondary reserve", "§17.2", "RSB", "PMRSB", "MW"),
}
# P.O. 14.4 gives these no symbol of their own.
REASSIGNMENT = {
    direction: Concept(
        f"{allocation.code}_DES",
        f"{allocation.description} given back (desasignación)",
        "§5.4",
        f"Δ{allocation.quantity}",
        allocation.price,
        "MW",
        procedure="7.2",
        caveat=_UNCONFIRMED_SIGN,
    )
    for direction, allocation in ALLOCATION.items()
}
CONCEPTS = (*ALLOCATION.values(), *REASSIGNMENT.values())


def best_prices(clearing: ReserveClearing, published: PublishedReserve) -> pl.DataFrame:
    """Each auction's price and basis. A ladder with rounded prices is worse than REE's own result."""
    rounded_ladders = clearing.blocks.group_by(AUCTION).agg(coarse=(pl.col("price_decimals") < 2).any())
    basis = first_reason(
        (~pl.col("coarse"), "recomputed"),
        (pl.col("published_price").is_not_null() & pl.col("sheet_mw").is_not_null(), "published"),
        (pl.col("coarse"), "estimated"),
        (pl.col("published_price").is_not_null(), "published"),
    )
    return (
        published.auctions.join(clearing.prices.select(*AUCTION, "price"), on=AUCTION, how="left")
        .join(rounded_ladders, on=AUCTION, how="left")
        .select(
            *AUCTION,
            basis=basis,
            price=pl.when(basis == "published").then("published_price").otherwise("price"),
        )
    )


def settle_reserve(clearing: ReserveClearing, published: PublishedReserve, rules: DayRules) -> pl.DataFrame:
    """Ledger entries: MW × €/MW for each quarter-hour, with no factor of 0.25."""
    prices = best_prices(clearing, published)
    as_published = pl.col("basis") == "published"
    allocated = pl.concat(
        [
            clearing.allocations.join(prices.filter(~as_published), on=AUCTION),
            published.allocations.join(prices.filter(as_published), on=AUCTION),
        ],
        how="vertical_relaxed",
    )
    given_back = published.reassignments.join(prices, on=AUCTION).with_columns(-pl.col("mw"))
    return pl.concat(
        post(concept, rows.filter(direction=direction).rename({"provider": "party", "mw": "quantity"}), rules)
        for concepts, rows in ((ALLOCATION, allocated), (REASSIGNMENT, given_back))
        for direction, concept in concepts.items()
    )
