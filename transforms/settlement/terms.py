"""Expressions that the settlement's rules share. In all of them, an unknown term makes the result unknown."""

import polars as pl

from transforms.exact import FINE, WIDE
from transforms.market_time import period_count
from transforms.rulebook import DayRules

HOUR = 60
UP = pl.col("direction") == "up"
SIGNED_MWH = pl.when(UP).then("mwh").otherwise(-pl.col("mwh"))
ZERO = pl.lit(0).cast(FINE)
# Accounts that are nobody's unit: P.O. 14.6 §3 to §6.
OPERATOR, COMPENSATION = "OS", "COMPENSATION"


def total(*names: str) -> list[pl.Expr]:
    return [pl.when(~pl.col(name).has_nulls()).then(pl.col(name).sum()).alias(name) for name in names]


def only(holds: pl.Expr, value: pl.Expr) -> pl.Expr:
    return pl.when(holds).then(value).otherwise(ZERO)


def ratio(top: pl.Expr, bottom: pl.Expr) -> pl.Expr:
    """To 18 decimals; null where the divisor is zero."""
    return top.cast(WIDE) / pl.when(bottom != 0).then(bottom).cast(WIDE)


def imbalance_minutes(rules: DayRules) -> int:
    """§12: the imbalance settlement period."""
    return rules.period_minutes if rules.since("QUARTER_HOUR_IMBALANCE") else HOUR


def within(minutes: int | pl.Expr, own_minutes: int | pl.Expr) -> pl.Expr:
    """The number of the period of `minutes` in which `period` starts."""
    return ((pl.col("period") - 1) * own_minutes // minutes + 1).cast(pl.Int32).alias("period")


def periods(rules: DayRules, minutes: int | None = None) -> pl.DataFrame:
    count = period_count(rules.day, minutes or rules.period_minutes)
    return pl.int_range(1, count + 1, dtype=pl.Int32, eager=True).to_frame("period")


def prices_by(minutes: int, prices: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """A column per symbol, for longer periods: the mean of the shorter ones, which are normally equal."""
    if minutes == rules.period_minutes:
        return prices
    sums = prices.group_by(within(minutes, rules.period_minutes)).agg(total(*prices.drop("period").columns))
    return sums.with_columns(pl.exclude("period").cast(WIDE) / (minutes // rules.period_minutes))
