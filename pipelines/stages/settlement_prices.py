"""The system's prices in each period, a column per symbol: a user's, else the recomputed, else REE's."""

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.stage import DayContext
from pipelines.stages.tertiary_day import last_month_means
from pipelines.stages.tertiary_inputs import published_prices
from transforms.exact import FINE, number, product, rounded
from transforms.market_time import in_periods_of
from transforms.published import named_series
from transforms.settlement.published import usable_series
from transforms.settlement.terms import periods
from transforms.tertiary.prices import last_month, monthly_means
from warehouse.catalogue import TABLES

_SYMBOLS = (*TABLES["settlement_prices"].column("name").choices, "DTS")
_PRICE = pl.col("price")


def _named(name: str, rows: pl.DataFrame, price: str | pl.Expr = _PRICE) -> pl.DataFrame:
    return rows.select("period", name=pl.lit(name), price=price).with_columns(_PRICE.cast(FINE))


def _wide(context: DayContext, sources: list[pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat(source.select("period", "name", "price") for source in sources).drop_nulls()
    columns = rows.group_by("period").agg(_PRICE.filter(pl.col("name") == s).first().alias(s) for s in _SYMBOLS)
    return periods(context.rules).join(columns, on="period", how="left")


def given_prices(context: DayContext) -> pl.DataFrame:
    return _wide(context, [context.table("settlement_prices")])


def system_prices(context: DayContext, imbalance: pl.DataFrame) -> pl.DataFrame:
    """Last month is read only on a day whose entries need it."""
    given, assigned = context.table("settlement_prices"), context.table("redispatches").filter(pl.col("mwh") > 0)
    imbalance = in_periods_of(imbalance, context.rules.period_minutes)
    recomputed = [
        _named("PDESVS", imbalance, "price_up"),
        _named("PDESVB", imbalance, "price_down"),
        _named("DTS", imbalance, "system_imbalance_mwh"),
    ]
    negative = given.filter(_PRICE < 0, name="PMD")
    if not assigned.filter(pl.col("pricing") != "offer", direction="up").join(negative, on="period").is_empty():
        recomputed.append(_mean_day_ahead_price(context))
    if "SRAD" in assigned["service"]:
        recomputed.append(_response_prices(context, assigned.filter(service="SRAD").select("period").unique()))
    return _wide(context, [given.filter(origin=USER), *recomputed, given])


def _mean_day_ahead_price(context: DayContext) -> pl.DataFrame:
    """PMED (§20.2), if every day of last month has its prices."""
    prices = {}
    for day in last_month(context.day):
        rules = context.rules_on(day)
        series = usable_series(named_series(context.table("indicators", day=day), rules), rules)
        rows = in_periods_of(series.filter(name="day_ahead_price"), context.rules.period_minutes)
        if rows.height < periods(rules, context.rules.period_minutes).height:
            return _named("PMED", rows.clear(), "value")
        prices[day] = rows.with_columns(direction=pl.lit("up"), price="value")
    return _named("PMED", monthly_means(prices, context.rules), "mean")


def _response_prices(context: DayContext, activated: pl.DataFrame) -> pl.DataFrame:
    """PMRADS (§9.1): the period's dearest tertiary price up or, if it is known to have had none, last month's."""
    prices, whole = published_prices(context, context.day), context.has_sheet(30)
    if not whole and context.has("tertiary_needs", USER) and not context.rules.since("MARI"):
        prices, whole = context.table("tertiary_prices"), context.has("tertiary_prices")
    if not whole:
        return _named("PMRADS", prices.clear())
    dearest = _named("PMRADS", prices.filter(direction="up").group_by("period").agg(_PRICE.max())).drop_nulls()
    if activated.join(dearest, on="period", how="anti").is_empty():
        return dearest
    means = last_month_means(context, last_month(context.day)).filter(pl.col("doubts").is_null(), direction="up")
    on_mean = rounded(product(pl.col("mean"), number(context.rules.value("SRAD_ON_MEAN"))), 6)
    return pl.concat([dearest, _named("PMRADS", means, on_mean)])
