"""What REE's hourly publications tell of the tertiary market: energy and price, but no minutes."""

import polars as pl

from transforms.exact import number
from transforms.hourly_tertiary.clearing import ACTIVATION
from transforms.rulebook import DayRules
from transforms.tertiary.published import PublishedTertiary, quarter_hourly
from transforms.tertiary.terms import AMOUNT, LADDER, NO_TEXT, SCHEDULED

VOLUME = "tertiary_scheduled_volume"
COARSE_SLACK = number("0.05")


def energy_slack(published: pl.Series) -> pl.Expr:
    """Half the step of REE's energies: they come with one decimal, or with three."""
    return COARSE_SLACK if published.round(1).equals(published) else number("0.001")


def hourly_volumes(series: pl.DataFrame, energy: pl.DataFrame | None, rules: DayRules) -> pl.DataFrame:
    """period, direction and `mwh` of the hours with tertiary: sheet 07 (`energy`), or else indicators 675 and 674."""
    if energy is None:
        rows = quarter_hourly(series, VOLUME, rules).select(*LADDER, mwh=pl.col("value").abs())
    else:
        rows = energy.filter(SCHEDULED).group_by(LADDER).agg(pl.col("mwh").sum().cast(AMOUNT))
    return rows.filter(pl.col("mwh") > 0)


def estimated_needs(volumes: pl.DataFrame) -> pl.DataFrame:
    """As in the thesis (§6.3), an hour's energy is taken for one need of as many MW."""
    return volumes.select(*LADDER, ACTIVATION, minute=0, mw="mwh", taken_from=pl.lit("estimate"))


def hourly_result(energy: pl.DataFrame | None, prices: pl.DataFrame, volumes: pl.DataFrame) -> PublishedTertiary:
    """`energy` is `energy_from_sheet`. An hour without tertiary is published with a price of 0 (table 29)."""
    priced = prices.join(volumes, on=LADDER, how="left").filter(pl.col("mwh").is_not_null() | (pl.col("price") != 0))
    if energy is not None:
        energy = energy.filter(SCHEDULED).with_columns(
            quarter=NO_TEXT, minute=pl.lit(None, pl.Int32), mw=pl.lit(None, AMOUNT), certain=True
        )
    return PublishedTertiary(energy, priced.select(prices.columns))
