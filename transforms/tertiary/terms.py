"""The keys, types and signs that the tertiary modules share."""

from collections.abc import Iterable, Mapping

import polars as pl

from transforms.evidence import Doubt
from transforms.market_time import period_count
from transforms.rulebook import DayRules

LADDER = ("period", "direction")
OFFER = (*LADDER, "unit")
KIND = (*LADDER, "activation")
PRICED = (*KIND, "quarter")
"""What one price applies to. `quarter` is null for scheduled activations, so join with nulls_equal."""

DECIMALS = 3
AMOUNT = pl.Decimal(18, DECIMALS)
MINUTES_PER_HOUR = 60

SIGN = pl.when(pl.col("direction") == "up").then(1).otherwise(-1)
"""A price times this is a cost to the system, which orders both ladders. Energy times this has the ledger's sign."""
SCHEDULED = pl.col("activation") == "scheduled"
DIRECT = pl.col("activation") == "direct"
NO_TEXT = pl.lit(None, pl.String)


def text_doubt(rules: DayRules) -> Doubt | None:
    """Before SRS, the text of P.O. 7.3 that was in force is not held."""
    if not rules.since("QUARTER_HOURS"):
        return Doubt.HOURLY_TEXT
    return None if rules.since("SRS") else Doubt.TERTIARY_TEXT


def thousandths(name: str) -> pl.Expr:
    """An AMOUNT column as integers."""
    return pl.col(name).to_physical().cast(pl.Int64)


def by_position(values: Mapping[int, object], dtype: type[pl.DataType] = pl.Int64) -> pl.Expr:
    """What a clearing found for each block, null for the others."""
    return pl.col("position").replace_strict(values, default=None, return_dtype=dtype)


def dearer(*prices: pl.Expr) -> pl.Expr:
    """The highest price up, the lowest down, of those that exist."""
    return pl.when(direction="up").then(pl.max_horizontal(prices)).otherwise(pl.min_horizontal(prices))


def during(periods: Iterable[int]) -> pl.Expr:
    return pl.col("period").is_in(list(periods))


def in_day(rules: DayRules) -> pl.Expr:
    return pl.col("period").is_between(1, period_count(rules.day, rules.period_minutes))


def among(rows: pl.DataFrame, key: tuple[str, ...]) -> pl.Expr:
    """Whether `rows` has one with the same key."""
    joined = pl.concat_str(key, separator=" ")
    return joined.is_in(rows.select(joined).to_series().implode())
