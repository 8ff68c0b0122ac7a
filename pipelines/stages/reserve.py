"""The secondary reserve: clear it, settle it and compare it with REE's result."""

from dataclasses import replace

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages import band
from pipelines.stages.stage import DayContext, Era, Stage
from transforms.band import settlement as band_settlement
from transforms.evidence import Doubt
from transforms.reserve import awards, checks, day, limits, published, settlement

FROM_PUBLICATIONS = {
    "reserve_offers": lambda context: published.offers_from_sheet(context.sheet(13), context.rules),
    "reserve_requirements": lambda context: published.requirements_from_series(context.series, context.rules),
    "band_offers": band.offers_from_publications,
}
_INPUTS = ("reserve_offers", "reserve_awards")
_CHECKS = (limits.BAND, limits.MINIMUM, checks.PRICE, checks.VOLUME, checks.ALLOCATION)
_LATER_CHECKS = (limits.COST, checks.REASSIGNMENT)
_TABLES = ("reserve_blocks", "reserve_prices", "reserve_allocations", "reserve_held", "reserve_tolerance")


def published_result(context: DayContext, party_kind: str = "participant") -> published.PublishedReserve:
    context.note(*map(Doubt.GROUPED, published.aggregated_series(context.series, context.rules)["indicator"].unique()))
    assigned, given = (context.sheet(number, where=pl.col("party_kind") == party_kind) for number in (5, 28))
    requirements = context.table("reserve_requirements")
    awarded = context.table("reserve_awards", where=pl.lit(context.rules.since("SRS")))
    return published.published_reserve(context.series, requirements, assigned, given, awarded, context.rules)


def ladders(context: DayContext, ree: published.PublishedReserve) -> pl.DataFrame:
    offers, curves, rules = context.table("reserve_offers"), context.table("reserve_curves"), context.rules
    listed = published.offers_from_sheet(context.sheet(13), rules) if context.has("reserve_offers", USER) else offers
    return day.reserve_ladders(offers, listed, curves, ree, context.parties, context.coverage("reserve_offers"), rules)


def _auction(context: DayContext) -> None:
    rules, ree = context.rules, published_result(context)
    context.write("comparisons", limits.check_limits(ree.auctions, rules), limits.check_cost(ree.auctions))
    if not (any(map(context.has, (*_INPUTS, "reserve_curves"))) or any(map(context.has_sheet, (5, 28)))):
        context.note(Doubt.NO_RESERVE_OFFERS)
        return
    offers, curves, qualified = map(context.table, ("reserve_offers", "reserve_curves", "qualified_reserve"))
    coverage = context.coverage("reserve_given_back")
    context.add(day.reserve_day(offers, ladders(context, ree), curves, qualified, ree, coverage, rules))


STAGE = Stage(
    "reserve",
    "The secondary reserve auction or, before SRS, the band, recomputed and settled (P.O. 7.2 §5, P.O. 14.4 §17).",
    (
        Era(
            lambda context: band.compute(context, published_result(context, "unit")),
            band.INPUTS,
            (*_CHECKS, replace(checks.OFFER, needs=Doubt.BAND_OFFERS_UNCHECKED), *_LATER_CHECKS),
            until="SRS",
        ),
        Era(_auction, _INPUTS, (*_CHECKS, checks.OFFER, *_LATER_CHECKS, awards.AWARD), since="SRS"),
    ),
    tables=(*_TABLES, *band.TABLES, "ledger"),
    after=("parties",),
    procedures=("1.5", "7.2", "14.4"),
    concepts=(*settlement.CONCEPTS, *band_settlement.CONCEPTS),
)
