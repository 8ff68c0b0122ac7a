"""The reserve stage before SRS: clear the joint band, settle it and compare it with REE's result."""

from dataclasses import asdict
from datetime import date, timedelta

import polars as pl

from pipelines.stages.stage import DayContext
from transforms.band import checks, published, real_time, settlement, zoning
from transforms.band.clearing import UNKNOWN_ZONE, BandClearing, by_direction, clear_band
from transforms.band.published import PERIOD_FACTOR, PeriodFactor
from transforms.comparison import not_checked
from transforms.parties import link_units
from transforms.reserve import checks as reserve_checks
from transforms.reserve.clearing import AUCTION
from transforms.reserve.limits import check_limits
from transforms.reserve.published import PublishedReserve, partial_ladders

INPUTS = ("band_offers", "band_reduction_requests", "band_exceptional")
TABLES = ("band_blocks", "band_allocations", "band_reductions", "band_zones", "band_period_factor")
_AUCTION_CHECKS = (reserve_checks.PRICE, reserve_checks.VOLUME, reserve_checks.ALLOCATION)
_OTHER_CHECKS = (reserve_checks.OFFER, reserve_checks.REASSIGNMENT)


def offers_from_publications(context: DayContext) -> pl.DataFrame:
    if context.rules.since("SRS") or not context.has_sheet(13):
        return pl.DataFrame()
    offers, problems = published.offers_from_sheet(context.sheet(13), context.rules)
    for problem in problems:
        context.old_note("not_computed", f"Band clearing where I90 sheet 13 was not understood, {problem}")
    nobody = pl.Series(dtype=pl.String)
    links = link_units(offers["unit"], nobody, context.table("programming_units"), context.table("party_map"))
    return offers.join(links.select("unit", "zone"), on="unit", how="left")


def compute(context: DayContext, ree: PublishedReserve) -> None:
    rules = context.rules
    factor = published.period_factor(context.series, ree.auctions, rules)
    known = rules.with_value(PERIOD_FACTOR, factor.factor) if factor.known else rules
    context.write("comparisons", check_limits(ree.auctions, known))
    has_market = any(map(context.has, INPUTS)) or any(map(context.has_sheet, (5, 28)))
    has_cost = "band_cost" in context.series["name"]
    if has_market or has_cost:
        context.write("band_period_factor", pl.DataFrame([asdict(factor)]))
    if has_cost:
        context.write(
            "comparisons", checks.check_cost(published.band_costs(context.series, ree.auctions, rules), factor)
        )
    if not has_market:
        context.old_note("not_computed", "Band clearing where there are no offers: load I90 sheet 13 or band_offers")
        unchecked = (*_AUCTION_CHECKS, *_OTHER_CHECKS, *(() if has_cost else (reserve_checks.COST,)))
        context.write("comparisons", not_checked(unchecked, "the band's offers and allocations are not loaded (I90)"))
        return

    unit_parties = context.table("unit_parties")
    offers = zoning.with_zones(context.table("band_offers"), unit_parties, context.table("party_map"), context.day)
    partial = partial_ladders(by_direction(offers).rename({"unit": "provider"}), ree)
    clearing = clear_band(offers.join(partial, on="period", how="anti"), context.table("reserve_requirements"), rules)
    doubts = zoning.zone_warnings(clearing)
    context.write("band_blocks", clearing.blocks.join(doubts, on="period"))
    context.write("band_allocations", clearing.allocations.join(doubts, on="period"))
    context.write("reserve_prices", clearing.prices.drop("warning").join(doubts, on="period"))
    context.write("comparisons", checks.check_band(clearing, ree, factor))
    context.write("comparisons", not_checked([reserve_checks.OFFER], "before SRS, see band_blocks.breach"))
    if not has_cost:
        context.write("comparisons", not_checked([reserve_checks.COST], checks.NO_COST))
    if not context.has_sheet(28):
        context.write("comparisons", not_checked([reserve_checks.REASSIGNMENT], "I90 sheet 28 is not loaded"))
    _settle(context, clearing, ree, factor, zoning.unit_zones(offers, unit_parties))
    _note_gaps(context, offers, partial, clearing, ree, factor)


def _settle(
    context: DayContext, clearing: BandClearing, ree: PublishedReserve, factor: PeriodFactor, zones: pl.DataFrame
) -> None:
    prices = (
        settlement.best_prices(clearing, ree)
        .join(zoning.zone_warnings(clearing), on="period", how="left")
        .with_columns(warning=pl.when(pl.col("basis") != "published").then("warning"))
    )
    held = settlement.held_band(clearing, ree, prices, zones)
    reduced = _reductions(context, clearing, ree, held, zones)
    given_back = reduced.group_by(*AUCTION, "zone", "unit").agg(pl.col("mw").sum()).join(prices, on=AUCTION)
    exceptional = by_direction(context.table("band_exceptional")).select(*AUCTION, "unit", "mw")
    exceptional = exceptional.filter(pl.col("mw") > 0).join(zones, on="unit", how="left").join(prices, on=AUCTION)
    if exceptional["price"].has_nulls():
        days = [context.day - timedelta(back + 1) for back in range(int(context.rules.value("BAND_MER_DAYS")))]
        highest = settlement.highest_prices({day: _prices_on(context, day) for day in days}, context.rules)
        exceptional = settlement.at_highest_price(exceptional, highest)
    context.write("band_reductions", reduced)
    context.write("ledger", settlement.settle_band(held, given_back, exceptional, factor, context.rules))
    changes = pl.concat([given_back.with_columns(-pl.col("mw")), exceptional], how="diagonal_relaxed")
    bases = prices.filter(direction="up").select("period", "basis", "warning")
    context.write("band_zones", real_time.zone_bands(held, changes).join(bases, on="period"))
    if any(rows["price"].has_nulls() for rows in (held, given_back, exceptional)):
        context.old_note("not_computed", "Band ledger entries where there is no price: load indicator 634")


def _reductions(
    context: DayContext, clearing: BandClearing, ree: PublishedReserve, held: pl.DataFrame, zones: pl.DataFrame
) -> pl.DataFrame:
    requests = context.table("band_reduction_requests")
    merit = by_direction(clearing.blocks).join(held.filter(pl.col("basis") != "published"), on=AUCTION, how="semi")
    asking = requests.join(held, on=("period", "unit"), how="left")
    orderly = pl.col("period").is_in(merit["period"].implode()) & pl.col("zone").is_not_null()
    if not asking.filter(~orderly).is_empty():
        context.old_note(
            "not_computed", "Some band reductions, or what keeps their zone's ratio: it needs a cleared band"
        )
    return real_time.with_published(real_time.reductions(requests, held, merit), ree.reassignments, zones)


def _prices_on(context: DayContext, day: date) -> pl.DataFrame:
    series = published.trusted_series(context.table("indicators", day=day), context.rules_on(day))
    prices = series.filter(name="reserve_price").rename({"value": "price"})
    rows = context.table("reserve_prices", day=day) if prices.is_empty() else prices
    return rows.select("period", "period_minutes", "price")


def _note_gaps(
    context: DayContext,
    offers: pl.DataFrame,
    partial: pl.DataFrame,
    clearing: BandClearing,
    ree: PublishedReserve,
    factor: PeriodFactor,
) -> None:
    rules, prices, settled = context.rules, clearing.prices, "ledger" in context.tables
    uncleared = offers.join(partial, on="period", how="anti").join(prices, on="period", how="anti")
    unzoned = clearing.blocks.join(prices.filter("unzoned"), on="period", how="semi").filter(pl.col("zone").is_null())
    gaps = (
        (
            ree.auctions.join(offers, on="period", how="anti").height,
            "where there are no offers: load I90 sheet 13 or band_offers",
        ),
        (uncleared.height, "without a requirement both ways: load indicators 630 and 631 or reserve_requirements"),
        (partial.height, "where a user's offers add up to less than REE allocated: load the whole ladder"),
    )
    context.old_notes("not_computed", ((applies, f"Band clearing {gap}") for applies, gap in gaps))
    unlimited = rules.optional("RSBANmax") is None or rules.optional("RSBANmin") is None
    assumptions = (
        (settled and not factor.known, settlement.ASSUMED_FACTOR),
        (
            factor.basis == "indicator_899",
            f"The quarter-hour band is paid MW × €/MW × {factor.factor}, as indicator 899 shows",
        ),
        (
            prices.height and rules.since("QUARTER_HOURS"),
            "No quarter-hour band rules are held: the hourly ones applied",
        ),
        (prices.height and unlimited, "Blocks of band have no size limit where RSBANmax or RSBANmin is not set"),
        (settled and not context.has_sheet(28), "The band ledger lacks REE's reductions: I90 sheet 28 is not loaded"),
    )
    context.old_notes("assumption", assumptions)
    warnings = (
        (unzoned.height, f"{UNKNOWN_ZONE} (see band_blocks)"),
        (clearing.blocks["rejected"].any(), "Some blocks of band fail validation and were rejected: see band_blocks"),
        ((prices["outcome"] == "shortage").any(), "Some band auctions ran short of offers: see reserve_prices.outcome"),
    )
    context.old_notes("warning", warnings)
