"""The secondary reserve: clear it, settle it and compare it with REE's result."""

import polars as pl

from pipelines.stages import band
from pipelines.stages.stage import DayContext, Era, Stage
from transforms.band import settlement as band_settlement
from transforms.comparison import not_checked
from transforms.reserve import checks, limits, published, settlement
from transforms.reserve.clearing import AUCTION, ReserveClearing, clear_reserve
from transforms.reserve.curves import check_price_on_curves
from transforms.reserve.validation import validate_offers

FROM_PUBLICATIONS = {
    "reserve_offers": lambda context: published.offers_from_sheet(context.sheet(13), context.rules),
    "reserve_requirements": lambda context: published.requirements_from_series(context.series, context.rules),
    "band_offers": band.offers_from_publications,
}


def published_result(context: DayContext, requirements: pl.DataFrame) -> published.PublishedReserve:
    return published.published_reserve(context.series, requirements, context.sheet(5), context.sheet(28), context.rules)


def compute(context: DayContext) -> None:
    rules = context.rules
    offers, requirements = context.table("reserve_offers"), context.table("reserve_requirements")
    ree = published_result(context, requirements)
    for indicator in published.aggregated_series(context.series, rules)["indicator"].unique().sort():
        context.old_note(
            "not_computed",
            f"Indicator {indicator} is by the hour and was not used: e·sios adds up quarter-hours. Load it ungrouped",
        )
    if not rules.since("SRS"):
        if not offers.is_empty():
            context.old_note("not_computed", "reserve_offers was not used: before SRS the auction takes band_offers")
        band.compute(context, ree)
        return
    for name in filter(context.has, band.INPUTS):
        context.old_note("not_computed", f"{name} was not used: the joint band ended with SRS")

    context.write("comparisons", limits.check_limits(ree.auctions, rules))
    qualified = context.table("qualified_reserve")
    partial = published.partial_ladders(offers, ree)
    volumes = ree.auctions.select(*AUCTION, mw=checks.REE_VOLUME)
    clearing = clear_reserve(offers.join(partial, on=AUCTION, how="anti"), requirements, rules, volumes, qualified)
    context.write("reserve_blocks", clearing.blocks)
    context.write("reserve_prices", clearing.prices)
    context.write("reserve_allocations", clearing.allocations)
    context.write("reserve_tolerance", clearing.tolerance)
    context.write("ledger", settlement.settle_reserve(clearing, ree, rules))
    context.write("comparisons", _with_curve_prices(context, checks.check_auctions(clearing, ree), clearing, ree))
    context.write("comparisons", checks.check_offers(validate_offers(offers, rules, qualified), ree))
    if not context.has_sheet(13):
        context.write("comparisons", not_checked([checks.OFFER], "REE's offers are not loaded (I90 sheet 13)"))
    if not context.has_sheet(28):
        context.write("comparisons", not_checked([checks.REASSIGNMENT], "I90 sheet 28 is not loaded"))
    _note_gaps(context, offers, partial, clearing, ree)


def _with_curve_prices(
    context: DayContext, comparisons: pl.DataFrame, clearing: ReserveClearing, ree: published.PublishedReserve
) -> pl.DataFrame:
    """Until the offers come out, the price is checked on the anonymous curve."""
    curves = context.table("reserve_curves").join(clearing.prices, on=AUCTION, how="anti")
    if curves.is_empty():
        return comparisons
    early = check_price_on_curves(curves, ree.auctions, context.rules)
    return pl.concat([comparisons.join(early, on=(*AUCTION, "check_name"), how="anti"), early])


def _note_gaps(
    context: DayContext,
    offers: pl.DataFrame,
    partial: pl.DataFrame,
    clearing: ReserveClearing,
    ree: published.PublishedReserve,
) -> None:
    auctions = ree.auctions.join(offers.select(*AUCTION, offered=True).unique(), on=AUCTION, how="left").join(
        settlement.best_prices(clearing, ree), on=AUCTION
    )
    unpriced = pl.concat([ree.allocations, ree.reassignments]).join(
        auctions.filter(pl.col("price").is_null()), on=AUCTION
    )
    gaps = (
        (auctions["offered"].has_nulls(), "clearing where there are no offers: load I90 sheet 13 or reserve_offers"),
        (
            auctions["requirement_mw"].has_nulls(),
            "clearing where there is no requirement: load indicators 630 and 631 or reserve_requirements",
        ),
        (partial.height, "clearing where a user's offers cannot be the whole market: load the whole ladder"),
        (unpriced.height, "ledger entries where there is no price: load indicators 2130 and 634"),
    )
    context.old_notes("not_computed", ((applies, f"Reserve {gap}") for applies, gap in gaps))
    if "ledger" in context.tables and not context.has_sheet(28):
        context.old_note("assumption", "The reserve ledger has no reassignments: I90 sheet 28 is not loaded")
    if (clearing.blocks["reason"] == "rejected").any():
        context.old_note(
            "warning", "Some of a user's reserve blocks fail validation and were rejected: see reserve_blocks"
        )
    if (clearing.prices["outcome"] == "shortage").any():
        context.old_note("warning", "Some reserve auctions ran short of offers: see reserve_prices.outcome")


STAGE = Stage(
    "reserve",
    "The secondary reserve auction or, before SRS, the band, recomputed and settled (P.O. 7.2 §5, P.O. 14.4 §17).",
    (Era(compute, checks=(limits.BAND, limits.MINIMUM, *checks.CHECKS)),),
    tables=("reserve_blocks", "reserve_prices", "reserve_allocations", "reserve_tolerance", *band.TABLES, "ledger"),
    after=("parties",),
    procedures=("1.5", "7.2", "14.4"),
    concepts=(*settlement.CONCEPTS, *band_settlement.CONCEPTS),
)
