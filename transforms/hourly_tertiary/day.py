"""A day of the hourly tertiary market, with the secondary energy that is priced on its ladder."""

from dataclasses import replace

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, Results, all_doubts, doubts, has, is_known, not_firm, without
from transforms.hourly_tertiary import checks
from transforms.hourly_tertiary.clearing import ACTIVATION, clear_hourly_tertiary
from transforms.hourly_tertiary.published import hourly_volumes
from transforms.hourly_tertiary.screening import screening_report
from transforms.hourly_tertiary.secondary import check_secondary_prices, price_secondary_energy
from transforms.market_time import period_grid
from transforms.tertiary.day import agreed
from transforms.tertiary.market import ClearedDay, Market, activation_doubts, ladder_doubts, unmatched, with_doubts
from transforms.tertiary.published import PublishedTertiary, published_periods, quarter_hourly
from transforms.tertiary.terms import KIND, LADDER, OFFER, SIGN, during

_MW = pl.col("mw")


@takes(price_limits="period", listed="unit technology")
def clear_day(market: Market, price_limits: pl.DataFrame, listed: pl.DataFrame) -> ClearedDay:
    rules, needs = market.rules, market.needs.filter(_MW > 0)
    timed = needs.filter(taken_from="user")
    # A need withdraws what the other direction holds before it takes offers.
    net = needs.filter(pl.col("limit_price").is_null()).with_columns(need_mw=(_MW * SIGN).sum().over("period") * SIGN)
    ladders = ladder_doubts(market, net.select(*LADDER, "need_mw").unique())
    alone = has(Doubt.USERS_LADDER) & ~during(published_periods(market.coverage, "tertiary_offers"))
    ladders = ladders.with_columns(doubts(DOUBTS, (alone & ~during(timed["period"]), Doubt.OFFERS_ALONE)))
    estimates = needs.join(timed, on="period", how="anti")
    met = pl.concat([timed, estimates.join(ladders, on=LADDER, how="semi")])
    met = met.join(ladders.filter(~is_known()).join(needs, on=LADDER), on="period", how="anti")
    clearing = clear_hourly_tertiary(market.offers, met, rules, market.limits, price_limits, listed)
    # A need that only withdrew has no row of prices.
    uncleared = needs.join(met.join(clearing.blocks, on="period", how="semi"), on=LADDER, how="anti").select(LADDER)
    left = uncleared.with_columns(doubts(Doubt.NO_TERTIARY_OFFERS))
    asked = pl.concat([clearing.prices.select(*LADDER, doubts()), left]).with_columns(ACTIVATION)
    hours = period_grid(rules.day, rules.period_minutes).select(when="period", way="direction", kind=ACTIVATION)
    limited = clearing.blocks.filter(pl.col("energy_limited") | pl.col("max_mwh").is_not_null()).select(LADDER).unique()
    waits = pl.concat(
        [
            limited.join(hours, how="cross").filter(pl.col("when") < pl.col("period"), way=pl.col("direction")),
            timed.select(LADDER)
            .join(hours, how="cross")
            .filter(pl.col("way") != pl.col("direction"), when=pl.col("period")),
        ]
    ).select(*LADDER, ACTIVATION, *hours.columns)
    cleared = with_doubts(market, clearing, ladders, activation_doubts(market, asked, ladders, waits))
    return replace(cleared, clearing=replace(cleared.clearing, energy=_with_ties(cleared, timed)))


def _with_ties(cleared: ClearedDay, timed: pl.DataFrame) -> pl.DataFrame:
    """The energy, in doubt where blocks of one price fared differently and a technology is not known."""
    clearing, tie = cleared.clearing, (*LADDER, "price")
    minutes = clearing.allocations.group_by(tie).agg(minutes=pl.col("minute").n_unique())
    uneven = (pl.col("minutes") > 1) | (pl.col("available_mw") > _MW).any().over(tie)
    tied = (
        clearing.blocks.filter(pl.col("available_mw") > 0, during(timed["period"]))
        .join(minutes, on=tie)
        .filter(uneven, pl.col("technology").is_null().any().over(tie), pl.col("unit").n_unique().over(tie) > 1)
        .select(*OFFER, ACTIVATION, tied=True)
        .unique()
    )
    rows = clearing.energy.join(tied, on=(*KIND, "unit"), how="full", coalesce=True)
    return rows.with_columns(pl.col("mwh").fill_null(0), doubts(DOUBTS, (pl.col("tied"), Doubt.UNKNOWN_TECHNOLOGY)))


@takes(series="name period direction value", secondary="period direction mwh[MWh]", price_limits="period")
def check_day(
    cleared: ClearedDay,
    ree: PublishedTertiary,
    series: pl.DataFrame,
    secondary: pl.DataFrame,
    price_limits: pl.DataFrame,
) -> Results:
    """`secondary` is the user's secondary energy, if any."""
    results, market, blocks = Results(), cleared.market, cleared.clearing.blocks
    volumes, ladders = hourly_volumes(series, ree, market.rules), checks.cleared_ladders(cleared, ree)
    results.write("tertiary_screening", screening_report(blocks))
    results.write("comparisons", checks.check_allocations(cleared.clearing, ladders, ree))
    results.write("comparisons", checks.check_prices(cleared.clearing, ladders, ree, volumes))
    results.note(
        (cleared.clearing.prices.height and "estimate" in market.needs["taken_from"], Doubt.STEADY_NEED),
        ("direct" in market.needs["activation"], Doubt.UNUSED_COLUMNS("tertiary_needs", "activation")),
        unmatched("tertiary_price_limits", price_limits, market.offers, ("period",)),
    )
    if secondary.is_empty():
        secondary = quarter_hourly(series, "afrr_energy", market.rules).with_columns(mwh=pl.col("value").abs())
    if blocks.is_empty() or secondary.is_empty():
        return results
    # Where a user gives no needs, REE's energy and price tell how far along the ladder tertiary went.
    timed = market.needs.filter(taken_from="user")
    tertiary = volumes.join(ree.prices, on=LADDER, how="full", coalesce=True).join(timed, on="period", how="anti")
    prices = price_secondary_energy(blocks.drop("doubts"), secondary, market.rules, tertiary)
    rested = pl.concat(rows.select(*LADDER, DOUBTS) for rows in (prices, cleared.ladders, cleared.kinds))
    told = has(Doubt.SECONDARY_RANGE) | market.in_sheet_07
    rested = rested.group_by(LADDER).agg(all_doubts())
    rested = rested.with_columns(pl.when(told).then(without(Doubt.NO_TERTIARY_NEEDS)).otherwise(DOUBTS).alias("doubts"))
    prices = prices.drop("doubts").join(rested, on=LADDER)
    unoffered = secondary.filter(pl.col("mwh") > 0).join(prices, on=LADDER, how="anti").height
    results.note(*prices.filter(~is_known()).select(not_firm()).to_series().unique())
    results.note((unoffered, Doubt.NO_TERTIARY_OFFERS), (prices["price"].has_nulls(), Doubt.SHORT_LADDER))
    results.write("comparisons", check_secondary_prices(prices, quarter_hourly(series, "afrr_price", market.rules)))
    results.write(
        "secondary_prices", prices.filter(is_known()).with_columns(doubts(agreed(results), Doubt.HOURLY_TEXT))
    )
    return results
