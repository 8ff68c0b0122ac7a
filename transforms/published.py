"""Publications by meaning: the indicator or the sheet that holds a quantity on a given day."""

from datetime import date

import polars as pl

from transforms.codes import measure_of
from transforms.exact import product, rounded
from transforms.market_time import in_periods_of, period_count, periods_of
from transforms.rulebook import DayRules
from transforms.rulebook.series import HOME_AREAS

# REE has used these sheet numbers for other things; the title must show the meaning we read.
REUSED_SHEETS = (4, 30)
_ENERGY_SHEETS = (1, 2, 3, 6, 7, 8, 26, 36, 37)


def named_series(indicators: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """One day's indicators under their names, for the Spanish peninsula."""
    meanings = pl.DataFrame(
        [(series.indicator, series.name, series.direction, series.unit) for series in rules.series],
        schema={"indicator": pl.Int32, "name": pl.String, "direction": pl.String, "unit": pl.String},
        orient="row",
    )
    preference = pl.coalesce(
        pl.when(pl.col("geo_id").eq_missing(area)).then(rank) for rank, area in enumerate(HOME_AREAS)
    )
    return (
        indicators.with_columns(preference=preference)
        .filter(pl.col("preference") == pl.col("preference").min().over("indicator", "start_utc"))
        .join(meanings, on="indicator")
        .drop("preference", "geo_id")
    )


def in_mwh(sheet: pl.DataFrame, number: int) -> pl.DataFrame:
    """In a sheet of energy, values headed MW are the period's mean power."""
    powers = [name for name in sheet["measure"].unique().drop_nulls() if measure_of(name) == "power"]
    if number not in _ENERGY_SHEETS or not powers:
        return sheet
    headed, energy = (
        pl.col("measure").is_in(powers),
        rounded(product(pl.col("value"), pl.col("period_minutes")) / 60, 6),
    )
    return sheet.with_columns(
        value=pl.when(headed).then(energy).otherwise("value"), measure=pl.col("measure").replace(powers, "MWh")
    )


def offered(sheet: pl.DataFrame) -> pl.DataFrame:
    """The blocks of a sheet of offers, with mw and price. No offer is a blank or 0 MW; a price of 0 with MW is one."""
    mw = pl.col("value").abs()
    return sheet.filter(mw > 0).with_columns(rounded(pl.col("price"), 3), mw=rounded(mw, 3))


def sheet_periods(listed: pl.DataFrame, day: date) -> pl.DataFrame:
    """The periods that a sheet has columns for, from its row of `i90_sheets`; the whole day if that does not say."""
    spans = listed.select("first_period", "last_period", "period_minutes").drop_nulls().rows()
    first, last, minutes = spans[0] if spans else (1, period_count(day, 60), 60)
    return periods_of(day, minutes).slice(first - 1, last - first + 1).with_columns(period_minutes=minutes)


def is_grouped(rules: DayRules) -> pl.Expr:
    """Whether a row of `named_series` covers a longer period than its series had on that day."""
    quarter_hourly = [series.name for series in rules.series if series.is_quarter_hourly(rules.milestones)]
    return pl.col("name").is_in(quarter_hourly) & (pl.col("period_minutes") > rules.period_minutes)


def level(series: pl.DataFrame, name: str, minutes: int, alias: str | None = None) -> pl.DataFrame:
    """A price or a power as period, direction and value, with hourly values repeated in each quarter."""
    rows = in_periods_of(series.filter(pl.col("name") == name), minutes)
    return rows.select("period", "direction", pl.col("value").alias(alias or name))
