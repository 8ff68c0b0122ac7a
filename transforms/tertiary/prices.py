"""Marginal prices (P.O. 7.3 annex II §3 and §4), and last month's means (P.O. 14.4 §6.3 and §10)."""

from datetime import date

import polars as pl

from transforms.columns import takes
from transforms.evidence import Coverage, Doubt, doubts, handed_on, is_firm
from transforms.exact import WIDE, rounded
from transforms.market_time import ONE_DAY, ZONE, day_start, days_between, period_count, period_start, periods_of
from transforms.rulebook import DayRules
from transforms.tertiary.published import published_periods
from transforms.tertiary.terms import (
    AMOUNT,
    DIRECT,
    KIND,
    LADDER,
    NO_TEXT,
    PRICED,
    SCHEDULED,
    SIGN,
    dearer,
    in_day,
)


def by_quarter(rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Each direct row twice, as QH0 in the period of its start and as QH1 in the next, within the day."""
    starting = rows.with_columns(quarter=pl.when(DIRECT).then(pl.lit("QH0")).otherwise(NO_TEXT))
    following = rows.filter(DIRECT).with_columns(pl.col("period") + 1, quarter=pl.lit("QH1"))
    return pl.concat([starting, following]).filter(in_day(rules))


def runs_past_midnight(needs: pl.DataFrame, rules: DayRules) -> bool:
    return not needs.filter(DIRECT, period=period_count(rules.day, rules.period_minutes)).is_empty()


def local_prices(allocations: pl.DataFrame, outcomes: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """PMTERP is the last block's price. Direct energy gets the dearer of PMTERD in QH0 and its own period's PMTERP."""
    marginal = (
        allocations.group_by(KIND)
        .agg(pl.col("mw").sum(), marginal_price=(pl.col("price") * SIGN).max())
        .with_columns((pl.col("marginal_price") * SIGN).cast(AMOUNT))
    )
    scheduled = marginal.filter(SCHEDULED).select(*LADDER, scheduled="marginal_price")
    assigned, starts = pl.col("marginal_price").is_not_null(), pl.col("quarter").ne_missing("QH1")
    return (
        by_quarter(marginal.join(outcomes, on=KIND, how="full", coalesce=True), rules)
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


def last_month(rules: DayRules) -> list[date]:
    """The days of «el último mes inmediatamente anterior».

    >>> from transforms.rulebook import Rulebook
    >>> [str(last_month(Rulebook().on(date(2025, 3, 15)))[end]) for end in (0, -1)]
    ['2025-02-01', '2025-02-28']
    """
    day = rules.day
    end = day.replace(day=1) - ONE_DAY
    if rules.reading("LAST_MONTH"):
        return days_between(end.replace(day=min(day.day, end.day)), day - ONE_DAY)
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
    mean = rounded(pl.col("total").cast(WIDE) / pl.col("count"), 2).cast(AMOUNT)
    return (
        clocked(periods_of(rules.day, rules.period_minutes), rules.day)
        .join(means, on="clock")
        .select(*LADDER, mean=mean)
    )


@takes(
    published="period direction price[€/MWh]", local="period direction activation price[€/MWh] doubts", needs="mw[MW]"
)
def day_prices(
    published: pl.DataFrame, local: pl.DataFrame, needs: pl.DataFrame, coverage: Coverage, rules: DayRules
) -> tuple[pl.DataFrame, list[str]]:
    """A past day's prices for the mean, REE's or else the recomputed ones, and their doubts."""
    periods, in_sheet = periods_of(rules.day, rules.period_minutes), published_periods(coverage, "tertiary_prices")
    if in_sheet or not published.is_empty() or local.is_empty():
        return published, [str(Doubt.PART_MONTH)] * (len(in_sheet) < periods.height)
    unmet = needs.filter(pl.col("mw") > 0).join(local, on=KIND, how="anti").height
    partial = unmet or periods.filter(~coverage.knows("tertiary_needs")).height or local.filter(~is_firm()).height
    return local, [str(Doubt.PART_MONTH)] if partial else local.select(handed_on()).to_series().drop_nulls().to_list()


def doubted_means(month: dict[date, tuple[pl.DataFrame, list[str]]], rules: DayRules) -> pl.DataFrame:
    """`monthly_means` of `day_prices`, with their doubts."""
    codes = sorted({code for _, found in month.values() for code in found})
    return monthly_means({day: rows for day, (rows, _) in month.items()}, rules).with_columns(doubts(*codes))
