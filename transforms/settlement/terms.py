"""Expressions that the settlement's rules share. In all of them, an unknown term makes the result unknown."""

import polars as pl

from transforms.evidence import all_doubts
from transforms.exact import FINE, WIDE, number
from transforms.rulebook import DayRules

HOUR = 60
UP = pl.col("direction") == "up"
SIGNED_MWH = pl.when(UP).then("mwh").otherwise(-pl.col("mwh"))
ZERO = pl.lit(0).cast(FINE)
# Accounts that are nobody's unit: P.O. 14.6 §3 to §6.
OPERATOR, COMPENSATION = "OS", "COMPENSATION"


def doubts_of(symbol: str) -> str:
    """The column with the doubts of one symbol, which count only where a formula uses it."""
    return f"{symbol} doubts"


def margin_of(symbol: str) -> str:
    """The column with how far a price may lie from the true one, where it comes from rounded figures."""
    return f"{symbol} margin"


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


def within(minutes: int | pl.Expr, period_minutes: int | pl.Expr) -> pl.Expr:
    """The number of the period of `minutes` in which `period` starts."""
    return ((pl.col("period") - 1) * period_minutes // minutes + 1).cast(pl.Int32).alias("period")


def energy_decimals(rules: DayRules) -> int:
    """§3.2 a: three. An hour that was settled whole is rounded once it is added up."""
    return 3 if imbalance_minutes(rules) == rules.period_minutes else 6


def divided_hour(rules: DayRules) -> pl.Expr:
    """Whether a unit's MBC is an hourly reading divided by four, which tells nothing of its quarters."""
    reading, hour = pl.col("MBC"), ("unit", within(HOUR, rules.period_minutes))
    flat = (reading.max() - reading.min()).over(hour) <= number("0.003")
    return (imbalance_minutes(rules) == HOUR) & flat & (reading != 0)


def prices_by(minutes: int, prices: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """A column per symbol, for longer periods: the mean of the shorter ones, which are normally equal."""
    if minutes == rules.period_minutes:
        return prices
    symbols = [name for name in prices.columns if doubts_of(name) in prices.columns]
    doubted = (all_doubts(pl.col(doubts_of(symbol))).alias(doubts_of(symbol)) for symbol in symbols)
    margins = (pl.col(margin_of(symbol)).max() for symbol in symbols if margin_of(symbol) in prices.columns)
    sums = prices.group_by(within(minutes, rules.period_minutes)).agg(*total(*symbols), *doubted, *margins)
    return sums.with_columns(pl.col(symbols).cast(WIDE) / (minutes // rules.period_minutes))
