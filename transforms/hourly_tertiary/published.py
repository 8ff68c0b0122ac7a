"""What REE's hourly publications tell of the tertiary market: energy and price, but no minutes."""

from dataclasses import replace

import polars as pl

from transforms.evidence import doubts
from transforms.exact import COARSE_SLACK, number, rounded
from transforms.hourly_tertiary.clearing import ACTIVATION
from transforms.market_time import DIRECTIONS
from transforms.published import level
from transforms.rulebook import DayRules
from transforms.tertiary.published import PublishedTertiary, quarter_hourly
from transforms.tertiary.terms import AMOUNT, DECIMALS, LADDER, during


def energy_slack(published: pl.Series) -> pl.Expr:
    """Half the step of REE's energies: they come with one decimal, or with three."""
    return COARSE_SLACK if published.round(1).equals(published) else number("0.001")


def hourly_volumes(series: pl.DataFrame, ree: PublishedTertiary, rules: DayRules) -> pl.DataFrame:
    """period, direction and `mwh` of the hours with tertiary: sheet 07, or else indicators 675 and 674."""
    indicated = quarter_hourly(series, "tertiary_scheduled_volume", rules).select(*LADDER, mwh=pl.col("value").abs())
    in_sheet = ree.energy.filter(during(ree.sheet_07)).group_by(LADDER).agg(pl.col("mwh").sum().cast(AMOUNT))
    return pl.concat([in_sheet, indicated.filter(~during(ree.sheet_07))]).filter(pl.col("mwh") > 0)


def estimated_needs(series: pl.DataFrame, ree: PublishedTertiary, rules: DayRules) -> pl.DataFrame:
    """As in the thesis (§6.3), an hour's energy is taken for one need of as many MW."""
    return hourly_volumes(series, ree, rules).select(
        *LADDER, ACTIVATION, minute=0, mw="mwh", taken_from=pl.lit("estimate")
    )


def hourly_result(ree: PublishedTertiary, series: pl.DataFrame, rules: DayRules) -> PublishedTertiary:
    """An hour without tertiary is published with a price of 0 (table 29), and an hour's energy shows no power."""
    priced = ree.prices.join(hourly_volumes(series, ree, rules), on=LADDER, how="left")
    priced = priced.filter(pl.col("mwh").is_not_null() | (pl.col("price") != 0)).drop("mwh")
    energy = ree.energy.with_columns(minute=pl.lit(None, pl.Int32), mw=pl.lit(None, AMOUNT))
    return replace(ree, energy=energy, prices=priced)


def day_ahead_prices(series: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """In the shape of last month's means, whose place they take for exceptional energy (thesis §4.1.2.10)."""
    hours = level(series, "day_ahead_price", rules.period_minutes, "mean").select(
        "period", rounded(pl.col("mean"), DECIMALS)
    )
    return hours.join(pl.DataFrame({"direction": DIRECTIONS}), how="cross").with_columns(doubts())
