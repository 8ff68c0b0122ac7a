"""Checks on REE's prices that need no offers, and so hold before and since MARI."""

import polars as pl

from transforms.columns import takes
from transforms.comparison import PUBLISHED, RECOMPUTED, Check, Kind, compare, not_checked
from transforms.evidence import (
    Cause,
    Doubt,
    Results,
    doubts,
    first_reason,
)
from transforms.exact import euros
from transforms.rulebook import DayRules
from transforms.tertiary.published import PublishedTertiary, prices_from_series, prices_from_sheet, quarter_hourly
from transforms.tertiary.terms import (
    DIRECT,
    LADDER,
    PRICED,
    SCHEDULED,
    SIGN,
    dearer,
    during,
    in_day,
)

_NO_SHEET = Doubt.NO_SHEET(30)
DIRECT_PRICE = Check(
    "tertiary_direct_price",
    "Direct prices follow the QH0 and QH1 rules",
    "€/MWh",
    "P.O. 7.3 §12.1.2",
    _NO_SHEET,
    kind=Kind.CONSISTENCY,
)
PRICE_SOURCES = Check(
    "tertiary_price_sources",
    "Sheet 30 agrees with the indicators",
    "€/MWh",
    "P.O. 7.3 §13",
    _NO_SHEET,
    kind=Kind.CONSISTENCY,
)
CHECKS = (DIRECT_PRICE, PRICE_SOURCES)
NEAREST_ALLOWED = pl.when(pl.col("lowest") > PUBLISHED).then("lowest").otherwise("highest")
SIGNED_MWH = (pl.col("mwh") * SIGN).alias("signed_mwh")


def with_energy(rows: pl.DataFrame, ree: PublishedTertiary) -> pl.DataFrame:
    """Add `signed_mwh`, the energy that each price applies to; null without sheet 07."""
    directed = ree.energy.group_by(PRICED).agg(SIGNED_MWH.sum())
    net = directed.group_by("period", "activation", "quarter").agg(pl.col("signed_mwh").sum())
    totals = pl.concat([directed, net], how="diagonal")
    known = pl.when(during(ree.sheet_07)).then(pl.col("signed_mwh").fill_null(0))
    return rows.join(totals, on=PRICED, how="left", nulls_equal=True).with_columns(known)


@takes(sheet="period direction qh_type value[€/MWh]", series="name period direction value")
def check_sheet(sheet: pl.DataFrame, series: pl.DataFrame, ree: PublishedTertiary, rules: DayRules) -> Results:
    results, direct = Results(), _check_direct_prices(ree, rules)
    results.write("comparisons", direct if direct.height else not_checked([DIRECT_PRICE], Doubt.NO_DIRECT_BOUND))
    if prices_from_series(series, rules).is_empty():
        missing = Doubt.NO_INDICATORS(2197 if rules.since("MARI") else "676, 677")
        results.write("comparisons", not_checked([PRICE_SOURCES], missing))
    else:
        results.write("comparisons", _check_price_sources(prices_from_sheet(sheet, rules), series, ree, rules))
    return results


def _check_direct_prices(ree: PublishedTertiary, rules: DayRules) -> pl.DataFrame:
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
        direct.filter(in_day(rules))
        .join(started, on=LADDER, how="left")
        .with_columns(doubts(), item="quarter", published="price", recomputed=pl.coalesce(cheapest, dearest))
    )
    return compare(
        DIRECT_PRICE,
        rows,
        lowest=pl.when(direction="up").then(cheapest).otherwise(dearest),
        highest=pl.when(direction="up").then(dearest).otherwise(cheapest),
        unchecked=first_reason((RECOMPUTED.is_null(), Doubt.NO_DIRECT_BOUND)),
        eur=euros(NEAREST_ALLOWED - PUBLISHED, pl.col("signed_mwh")),
        cause=first_reason(
            ((PUBLISHED - scheduled_price) * SIGN < 0, Cause.DIRECT_WORSE),
            otherwise=Cause.QH1_NEITHER,
        ),
    )


def _check_price_sources(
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
        rows.with_columns(doubts(), item="activation", recomputed="least"),
        lowest=pl.col("least"),
        highest=pl.col("most"),
        eur=euros(NEAREST_ALLOWED - PUBLISHED, pl.col("signed_mwh")),
        cause=Cause.SOURCES_DIFFER,
    )
