"""The reserve stage before SRS: the joint band."""

from dataclasses import asdict
from datetime import date, timedelta

import polars as pl

from pipelines.stages.stage import DayContext
from transforms.band import checks, published, settlement, zoning
from transforms.band.day import BandDay
from transforms.evidence import Doubt
from transforms.reserve.limits import check_limits
from transforms.reserve.published import PublishedReserve

INPUTS = ("band_offers", "band_reduction_requests", "band_exceptional")
TABLES = ("band_blocks", "band_allocations", "band_reductions", "band_zones", "band_period_factor")


def offers_from_publications(context: DayContext) -> pl.DataFrame | None:
    sheet = context.sheet(13, where=pl.col("party_kind") == "unit")
    if sheet.is_empty():
        return None
    listed, party_map = context.table("programming_units"), context.table("party_map")
    offers, problems = published.offers_from_sheet(sheet, listed, party_map, context.rules)
    context.note(*problems)
    return offers


def compute(context: DayContext, ree: PublishedReserve) -> None:
    rules = context.rules
    factor = published.period_factor(context.series, ree.auctions, rules)
    known = rules.with_value(published.PERIOD_FACTOR, factor.factor) if factor.known else rules
    context.write("comparisons", check_limits(ree.auctions, known))
    has_market = any(map(context.has, INPUTS)) or any(map(context.has_sheet, (5, 28)))
    if has_cost := "band_cost" in context.series["name"]:
        costs = published.band_costs(context.series, ree.auctions, rules)
        context.write("comparisons", checks.check_cost(costs, factor))
    if has_market or has_cost:
        context.write("band_period_factor", pl.DataFrame([asdict(factor)]))
    if not has_market:
        context.note(Doubt.NO_RESERVE_OFFERS)
        return
    offers, requests, exceptional = map(context.table, INPUTS)
    links = zoning.linked_zones(context.table("unit_parties"), context.table("party_map"), context.day)
    coverage = context.coverage("band_offers", "reserve_given_back")
    band = BandDay(offers, links, ree, factor, context.parties, coverage, rules)
    count = int(rules.value("BAND_MER_DAYS")) if band.lacks_price(exceptional) else 0
    days = (context.day - timedelta(back + 1) for back in range(count))
    context.add(band.settled(requests, exceptional, {day: _prices_on(context, day) for day in days}))


def _prices_on(context: DayContext, day: date) -> pl.DataFrame:
    series = published.trusted_series(context.table("indicators", day=day), context.rules_on(day))
    return settlement.day_prices(series, context.table("reserve_prices", day=day))
