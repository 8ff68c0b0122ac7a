"""Checks on REE's prices that need no offers, and so hold before and since MARI."""

import polars as pl

from transforms.comparison import PUBLISHED, RECOMPUTED, Check, compare
from transforms.evidence import first_reason
from transforms.exact import euros
from transforms.market_time import period_count
from transforms.rulebook import DayRules
from transforms.tertiary.published import PublishedTertiary, prices_from_series, quarter_hourly
from transforms.tertiary.terms import AMOUNT, DIRECT, LADDER, PRICED, SCHEDULED, SIGN, dearer

DIRECT_PRICE = Check("tertiary_direct_price", "Direct prices follow the QH0 and QH1 rules", "€/MWh", "P.O. 7.3 §12.1.2")
PRICE_SOURCES = Check("tertiary_price_sources", "Sheet 30 agrees with the indicators", "€/MWh", "P.O. 7.3 §13")
NEAREST_ALLOWED = pl.when(pl.col("lowest") > PUBLISHED).then("lowest").otherwise("highest")
SIGNED_MWH = (pl.col("mwh") * SIGN).alias("signed_mwh")


def with_energy(rows: pl.DataFrame, ree: PublishedTertiary) -> pl.DataFrame:
    """Add `signed_mwh`, the energy that each price applies to; null without sheet 07."""
    if ree.energy is None:
        return rows.with_columns(signed_mwh=pl.lit(None, AMOUNT))
    directed = ree.energy.group_by(PRICED).agg(SIGNED_MWH.sum())
    net = directed.group_by("period", "activation", "quarter").agg(pl.col("signed_mwh").sum())
    totals = pl.concat([directed, net], how="diagonal")
    return rows.join(totals, on=PRICED, how="left", nulls_equal=True).with_columns(pl.col("signed_mwh").fill_null(0))


def check_direct_prices(ree: PublishedTertiary, rules: DayRules) -> pl.DataFrame:
    """`ree.prices` may start in period 0, the day before's last.

    The direct marginal price is not published. It is the QH0 price where that beats the scheduled one, and
    then fixes QH1's. Otherwise it is only known to be no dearer, which leaves QH1 a range.
    """
    scheduled = ree.prices.filter(SCHEDULED).select(*LADDER, scheduled="price")
    direct = with_energy(ree.prices.filter(DIRECT), ree).join(scheduled, on=LADDER, how="left")
    started = direct.filter(quarter="QH0").select(
        pl.col("period") + 1,
        "direction",
        first_price="price",
        fixed=((pl.col("price") - pl.col("scheduled")) * SIGN > 0).fill_null(True),
        first_bound=dearer(pl.col("price"), pl.col("scheduled")),
    )
    continued, scheduled_price = pl.col("quarter") == "QH1", pl.col("scheduled")
    known = continued & pl.col("first_price").is_not_null()
    dearest = pl.when(known).then(dearer(pl.col("first_bound"), scheduled_price))
    cheapest = pl.when(known & pl.col("fixed")).then(dearest).otherwise(scheduled_price)
    rows = (
        direct.filter(pl.col("period").is_between(1, period_count(rules.day, rules.period_minutes)))
        .join(started, on=LADDER, how="left")
        .with_columns(item="quarter", published="price", recomputed=pl.coalesce(cheapest, dearest))
    )
    return compare(
        DIRECT_PRICE,
        rows,
        lowest=pl.when(direction="up").then(cheapest).otherwise(dearest),
        highest=pl.when(direction="up").then(dearest).otherwise(cheapest),
        unchecked=first_reason((RECOMPUTED.is_null(), "no scheduled price bounds the direct one")),
        eur=euros(NEAREST_ALLOWED - PUBLISHED, pl.col("signed_mwh")),
        cause=first_reason(
            ((PUBLISHED - scheduled_price) * SIGN < 0, "the direct price is worse than the period's scheduled one"),
            otherwise="QH1 is neither QH0's direct price nor its own scheduled one",
        ),
    )


def check_price_sources(
    sheet: pl.DataFrame, series: pl.DataFrame, ree: PublishedTertiary, rules: DayRules
) -> pl.DataFrame:
    """`sheet` is `prices_from_sheet`. The indicators' direct price is a weighted mean of QH0's and QH1's."""
    indicated = prices_from_series(series, rules).select(*LADDER, published="price")
    single = indicated.group_by("period").agg(pl.col("published").first(), direction=pl.lit(None, pl.String))
    scheduled = with_energy(sheet.filter(SCHEDULED), ree).with_columns(least="price", most="price")
    direct = with_energy(sheet.filter(DIRECT), ree).group_by(*LADDER, "activation")
    means = quarter_hourly(series, "tertiary_direct_mean_price", rules).rename({"value": "published"})
    energy = pl.when(pl.col("signed_mwh").count() > 0).then(pl.col("signed_mwh").sum())
    rows = pl.concat(
        [
            scheduled.join(pl.concat([indicated, single], how="diagonal"), on=LADDER, how="left", nulls_equal=True),
            direct.agg(least=pl.col("price").min(), most=pl.col("price").max(), signed_mwh=energy).join(
                means, on=LADDER
            ),
        ],
        how="diagonal",
    )
    return compare(
        PRICE_SOURCES,
        rows.with_columns(item="activation", recomputed="least"),
        lowest=pl.col("least"),
        highest=pl.col("most"),
        unchecked=first_reason((PUBLISHED.is_null(), "the indicators give no price")),
        eur=euros(NEAREST_ALLOWED - PUBLISHED, pl.col("signed_mwh")),
        cause=pl.lit("the indicator differs from sheet 30: one of them may have been revised"),
    )
