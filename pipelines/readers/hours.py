"""A user's hourly rows on a day of quarter-hours."""

import polars as pl

from transforms.market_time import period_count
from warehouse.schema import Table

# These run through the whole day. An offer or an activation may well end at 06:00.
_EACH_ITS_STEP = ("settlement_prices", "meter_readings", "boundary_meters", "loss_coefficients", "system_energies")
_WHOLE_DAY_SERIES = (*_EACH_ITS_STEP, "unit_programs", "early_shares")
_NOT_BY_HOUR = {"minute", "periods_before", "eur", "max_mwh", "min_block_mwh"}


def in_quarters(rows: pl.DataFrame, table: Table, minutes: pl.Expr) -> tuple[pl.DataFrame, list[str]]:
    """Each hour as its four quarter-hours, and what the user should know. `minutes` is the step of the row's day."""
    period, stated = pl.col("period"), pl.col("period_minutes")
    hours = pl.col("day").replace_strict({day: period_count(day, 60) for day in rows["day"].unique()})
    series = [name for name in table.key if name in rows.columns and name not in ("period", "mwh", "price")]
    as_many = (period.max().over(series) == hours) & (period.n_unique().over(series) == hours)
    if table.name not in _EACH_ITS_STEP:
        as_many &= period.max().over("day") == hours
    doubtful = stated.is_null() & (minutes == 15) & as_many
    inferred, notices = table.name in _WHOLE_DAY_SERIES, []
    if days := sorted(set(rows.filter(doubtful)["day"])):
        taken, other = ("hours", 15) if inferred else ("the first quarter-hours of the day", 60)
        notices.append(
            f"periods 1 to {period_count(days[0], 60)} of {days[0]}{' and later days' if days[1:] else ''} were read "
            f"as {taken}. If they are not, add a column period_minutes with {other}"
        )
    hourly = ((stated == 60) | (doubtful & inferred)) & (minutes == 15) & (period <= hours)
    rows = rows.with_columns(hourly=hourly.fill_null(False) & _NOT_BY_HOUR.isdisjoint(table.schema))
    if not rows["hourly"].any():
        return rows.drop("hourly"), notices
    quarters = rows.filter("hourly").join(pl.DataFrame({"quarter": [1, 2, 3, 4]}), how="cross")
    quarters = quarters.with_columns(period=(period - 1) * 4 + pl.col("quarter"), period_minutes=15)
    for name in (column.name for column in table.columns if column.unit == "MWh" and column.name in rows.columns):
        # P.O. 14.4 annex II leaves the rounding to the last quarter-hour, once a unit's points are added up.
        decimals = 6 if table.name in ("boundary_meters", "system_energies") else 3
        share = (pl.col(name).cast(pl.Decimal(38, 8)) / 4).truncate(decimals)
        quarters = quarters.with_columns(pl.when(quarter=4).then(pl.col(name) - 3 * share).otherwise(share).alias(name))
    return pl.concat([rows.filter(~pl.col("hourly")), quarters[rows.columns].cast(rows.schema)]).drop("hourly"), notices
