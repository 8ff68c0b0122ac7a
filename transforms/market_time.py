"""Market days and their periods in Europe/Madrid, through both clock changes."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl

ZONE = "Europe/Madrid"
MADRID = ZoneInfo(ZONE)
DIRECTIONS = ("up", "down")
ONE_DAY = timedelta(days=1)


def today() -> date:
    return datetime.now(MADRID).date()


def day_start(day: date) -> datetime:
    return datetime.combine(day, time(), MADRID).astimezone(UTC)


def period_count(day: date, minutes: int) -> int:
    """
    >>> period_count(date(2025, 10, 26), 15), period_count(date(2025, 3, 30), 60)
    (100, 23)
    """
    return (day_start(day + ONE_DAY) - day_start(day)) // timedelta(minutes=minutes)


def days_between(first: date, last: date) -> list[date]:
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def periods_of(day: date, minutes: int) -> pl.DataFrame:
    return pl.int_range(1, period_count(day, minutes) + 1, dtype=pl.Int32, eager=True).to_frame("period")


def period_grid(day: date, minutes: int) -> pl.DataFrame:
    """Every period of the day in both directions."""
    return periods_of(day, minutes).join(pl.DataFrame({"direction": DIRECTIONS}), how="cross", maintain_order="left")


def midnight_utc(day: pl.Expr) -> pl.Expr:
    return day.cast(pl.Datetime("us")).dt.replace_time_zone(ZONE).dt.convert_time_zone("UTC")


def market_day(instant: pl.Expr) -> pl.Expr:
    return instant.dt.convert_time_zone(ZONE).dt.date()


def period_start(midnight: pl.Expr) -> pl.Expr:
    """`start_utc` from the `period` and `period_minutes` columns."""
    elapsed = (pl.col("period").cast(pl.Int64) - 1) * pl.col("period_minutes")
    return (midnight + pl.duration(minutes=elapsed)).alias("start_utc")


def in_periods_of(frame: pl.DataFrame, minutes: int) -> pl.DataFrame:
    """Repeat the rows of longer periods in each shorter one. Right for prices and MW, not for MWh."""
    if (frame["period_minutes"] == minutes).all(ignore_nulls=False) and frame["period"].dtype == pl.Int32:
        return frame.drop("start_utc", strict=False)
    parts = pl.col("period_minutes") // minutes
    return (
        frame.drop("start_utc", strict=False)
        .filter(parts > 0)
        .with_columns(period=pl.int_ranges((pl.col("period") - 1) * parts + 1, pl.col("period") * parts + 1))
        .explode("period")
        .with_columns(pl.col("period").cast(pl.Int32), period_minutes=pl.lit(minutes, pl.Int32))
    )


def consecutive_runs(days: Iterable[date]) -> list[tuple[date, date]]:
    """The first and last day of each unbroken run.

    >>> [(first.day, last.day) for first, last in consecutive_runs(date(2026, 1, day) for day in (5, 1, 2, 2))]
    [(1, 2), (5, 5)]
    """
    runs: list[tuple[date, date]] = []
    for day in sorted(set(days)):
        if runs and day - runs[-1][1] == ONE_DAY:
            runs[-1] = (runs[-1][0], day)
        else:
            runs.append((day, day))
    return runs
