"""Marginal prices (P.O. 7.3 annex II §3 and §4), and last month's means (P.O. 14.4 §6.3 and §10)."""

from datetime import date

import polars as pl

from transforms.exact import WIDE, rounded
from transforms.market_time import ONE_DAY, ZONE, day_start, days_between, period_count, period_start
from transforms.rulebook import DayRules
from transforms.tertiary.terms import AMOUNT, DIRECT, LADDER, NO_TEXT, PRICED, SCHEDULED, SIGN, dearer


def by_quarter(rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Each direct row twice, as QH0 in its own period and as QH1 in the next, within the day."""
    own = rows.with_columns(quarter=pl.when(DIRECT).then(pl.lit("QH0")).otherwise(NO_TEXT))
    following = rows.filter(DIRECT).with_columns(pl.col("period") + 1, quarter=pl.lit("QH1"))
    last = period_count(rules.day, rules.period_minutes)
    return pl.concat([own, following]).filter(pl.col("period").is_between(1, last))


def local_prices(allocations: pl.DataFrame, outcomes: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """PMTERP is the last block's price. Direct energy gets the dearer of PMTERD in QH0 and its own period's PMTERP."""
    kind = (*LADDER, "activation")
    if "uncovered_mw" not in outcomes.columns:
        outcomes = outcomes.with_columns(uncovered_mw=pl.lit(None, AMOUNT))
    marginal = (
        allocations.group_by(kind)
        .agg(pl.col("mw").sum(), marginal_price=(pl.col("price") * SIGN).max())
        .with_columns((pl.col("marginal_price") * SIGN).cast(AMOUNT))
    )
    scheduled = marginal.filter(SCHEDULED).select(*LADDER, scheduled="marginal_price")
    assigned, starts = pl.col("marginal_price").is_not_null(), pl.col("quarter").ne_missing("QH1")
    return (
        by_quarter(marginal.join(outcomes, on=kind, how="full", coalesce=True), rules)
        .filter(assigned | starts)
        .join(scheduled, on=LADDER, how="left")
        .with_columns(
            pl.col("mw").fill_null(0).cast(AMOUNT),
            pl.when(starts).then(pl.col("need_mw", "outcome")),
            price=pl.when(assigned).then(dearer(pl.col("marginal_price"), pl.col("scheduled"))),
        )
        .drop("scheduled")
        .sort(PRICED)
    )


def last_month(day: date) -> list[date]:
    """The days of «el último mes inmediatamente anterior», read as the calendar month before.

    >>> [str(last_month(date(2025, 3, 15))[end]) for end in (0, -1)]
    ['2025-02-01', '2025-02-28']
    """
    end = day.replace(day=1) - ONE_DAY
    return days_between(end.replace(day=1), end)


def monthly_means(prices: dict[date, pl.DataFrame], rules: DayRules) -> pl.DataFrame:
    """period, direction and the `mean`, to the cent, of the prices that other days had at the same clock time."""

    def clocked(rows: pl.DataFrame, day: date) -> pl.DataFrame:
        start = period_start(pl.lit(day_start(day))).dt.convert_time_zone(ZONE)
        return rows.with_columns(period_minutes=rules.period_minutes).with_columns(clock=start.dt.time())

    if not prices:
        return pl.DataFrame(schema={"period": pl.Int32, "direction": pl.String, "mean": AMOUNT})
    past = pl.concat(clocked(rows.select(*LADDER, "price").drop_nulls(), day) for day, rows in prices.items())
    means = past.group_by("clock", "direction").agg(total=pl.col("price").sum(), count=pl.len())
    periods = pl.int_range(1, period_count(rules.day, rules.period_minutes) + 1, dtype=pl.Int32, eager=True)
    mean = rounded(pl.col("total").cast(WIDE) / pl.col("count"), 2).cast(AMOUNT)
    return clocked(periods.to_frame("period"), rules.day).join(means, on="clock").select(*LADDER, mean=mean)
