"""What the reserve pays: P.O. 14.4 §17.1 and §17.2, and the reductions of P.O. 7.2 §5.4."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

import polars as pl

from transforms.columns import takes
from transforms.comparison import PUBLISHED, RECOMPUTED
from transforms.evidence import (
    DOUBTS,
    Coverage,
    Doubt,
    Results,
    all_doubts,
    doubts,
    first_reason,
    has,
    is_firm,
    is_known,
    without,
)
from transforms.reserve.clearing import AUCTION
from transforms.reserve.outcome import PARTY, Outcome
from transforms.reserve.published import REE_VOLUME
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept, post

ALLOCATION = {
    "up": Concept("DCRSS", "Upward secondary reserve", "§17.1", "RSS", "PMRSS", "MW", cost="CFBAN"),
    "down": Concept("DCRSB", "Downward secondary reserve", "§17.2", "RSB", "PMRSB", "MW", cost="CFBAN"),
}
# P.O. 14.4 gives these no symbol of their own.
REASSIGNMENT = {
    direction: replace(
        allocation,
        code=f"{allocation.code}_DES",
        description=f"{allocation.description} given back (desasignación)",
        section="§5.4",
        quantity=f"Δ{allocation.quantity}",
        procedure="7.2",
        caveat=Doubt.SHEET_28_SIGN,
    )
    for direction, allocation in ALLOCATION.items()
}
CONCEPTS = (*ALLOCATION.values(), *REASSIGNMENT.values())
SIZED = "period direction party mw[MW] doubts"
_MW, _SOME_ONLY, _SOURCE = pl.col("mw"), pl.col("some_only"), pl.col("source")


def settled_prices(outcome: Outcome) -> pl.DataFrame:
    """Each auction's price and price_doubts. REE's price is better than a clearing that is not firm."""
    theirs = ~is_firm() & pl.col("published_price").is_not_null()
    price = pl.when(theirs).then("published_price").otherwise("price")
    why = first_reason((theirs, Doubt.AS_PUBLISHED), (price.is_null(), Doubt.NO_RESERVE_PRICE), otherwise=DOUBTS)
    return outcome.auctions.select(*AUCTION, price=price, price_doubts=why)


def held(outcome: Outcome) -> pl.DataFrame:
    """What each party had to provide: what REE assigned it, even where the rules would have assigned otherwise."""
    clearing = doubts(DOUBTS, (REE_VOLUME != _MW, Doubt.OTHER_RESERVE_HELD))
    why = first_reason((PUBLISHED.is_not_null(), _SOURCE), otherwise=clearing)
    rows = outcome.shares.select(*PARTY, "requirement_mw", mw=pl.coalesce(PUBLISHED, RECOMPUTED), doubts=why)
    return rows.filter((_MW > 0) | has(Doubt.AWARD_DISAGREES))


@takes(rows=SIZED, prices="period direction price[€/MW] price_doubts")
def entries(
    concepts: Mapping[str, Concept], rows: pl.DataFrame, prices: pl.DataFrame, rules: DayRules, factor: Decimal
) -> list[pl.DataFrame]:
    """A row of 0 MW records that nothing is due, whatever the price; without a party, to anyone else."""
    rows = rows.select(*PARTY, DOUBTS, quantity=_MW).join(prices, on=AUCTION)
    rows = rows.with_columns(doubts(DOUBTS, (pl.col("quantity") != 0, pl.col("price_doubts"))))
    return [post(concept, rows.filter(direction=way), rules, times=factor) for way, concept in concepts.items()]


@takes(given_back=SIZED, prices="period direction price[€/MW] price_doubts")
def settle(
    outcome: Outcome,
    given_back: pl.DataFrame,
    prices: pl.DataFrame,
    coverage: Coverage,
    rules: DayRules,
    factor: Decimal = Decimal(1),
) -> Results:
    """The ledger and `reserve_held`. REE's allocation is paid where the clearing is not firm."""
    results, auctions = Results(), outcome.auctions
    listed = ~is_firm() & PUBLISHED.is_not_null()
    why = first_reason((listed, _SOURCE), otherwise=DOUBTS)
    mw = pl.when(listed).then(PUBLISHED).otherwise(RECOMPUTED)
    paid = outcome.shares.filter((mw != 0) | (listed & (_SOME_ONLY | ~is_firm(_SOURCE)))).select(
        *PARTY, mw=mw, doubts=why
    )
    # Beside an excerpt or an award, nothing is said of everyone: it would put the listed parties in doubt too.
    rest = auctions.filter(is_firm() | ~_SOME_ONLY).with_columns(
        published="sheet_mw", source=doubts(Doubt.AS_PUBLISHED)
    )
    rest = rest.select(*AUCTION, mw=0, doubts=why)
    results.post(*entries(ALLOCATION, pl.concat([paid, rest], how="diagonal_relaxed"), prices, rules, factor))

    given = given_back.group_by(PARTY).agg(-_MW.sum(), all_doubts())
    known = coverage.doubts("reserve_given_back", Doubt.NO_SHEET(28))
    named = outcome.shares.filter(_SOME_ONLY, PUBLISHED.is_not_null()).select(PARTY)
    rest = pl.concat([auctions.filter(~_SOME_ONLY).select(AUCTION), named], how="diagonal")
    rest = rest.join(given.group_by("period").agg(all_doubts(), some=True), on="period", how="left")
    rest = rest.with_columns(doubts(known, DOUBTS), mw=0).filter(is_known() | pl.col("some").is_null())
    closed = all(choice.name != "SHEET_28_SIGN" for choice in rules.open_choices)
    concepts = {way: replace(concept, caveat=None) if closed else concept for way, concept in REASSIGNMENT.items()}
    results.post(*entries(concepts, pl.concat([given, rest], how="diagonal_relaxed"), prices, rules, factor))

    rows = held(outcome).join(given, on=PARTY, how="left", suffix="_given").join(prices, on=AUCTION)
    why = doubts(DOUBTS, pl.col("doubts_given"), without(Doubt.ASSUMED_FACTOR, within=pl.col("price_doubts")))
    results.write("reserve_held", rows.with_columns(why, given_back_mw=-pl.col("mw_given").fill_null(0)))
    return results
