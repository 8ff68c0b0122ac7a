"""The keys, types and signs that the tertiary modules share."""

from collections.abc import Mapping

import polars as pl

from transforms.exact import rounded

LADDER = ("period", "direction")
OFFER = (*LADDER, "unit")
PRICED = (*LADDER, "activation", "quarter")
"""What one price applies to. `quarter` is null for scheduled activations, so join with nulls_equal."""

DECIMALS = 3
AMOUNT = pl.Decimal(18, DECIMALS)
MINUTES_PER_HOUR = 60

SIGN = pl.when(pl.col("direction") == "up").then(1).otherwise(-1)
"""A price times this is a cost to the system, which orders both ladders. Energy times this has the ledger's sign."""
SCHEDULED = pl.col("activation") == "scheduled"
DIRECT = pl.col("activation") == "direct"
NO_TEXT = pl.lit(None, pl.String)


def thousandths(name: str) -> pl.Expr:
    """An AMOUNT column as integers."""
    return pl.col(name).to_physical().cast(pl.Int64)


def dearer(*prices: pl.Expr) -> pl.Expr:
    """The highest price up, the lowest down, of those that exist."""
    return pl.when(direction="up").then(pl.max_horizontal(prices)).otherwise(pl.min_horizontal(prices))


def typed(rows: pl.DataFrame, defaults: Mapping[str, pl.Expr], amounts: tuple[str, ...]) -> pl.DataFrame:
    """A caller's frame with its optional columns filled in and its numbers exact."""
    rows = rows.with_columns(value.alias(name) for name, value in defaults.items() if name not in rows.columns)
    inexact = (rounded(pl.col(n).cast(pl.Decimal(18, 6)), DECIMALS) for n in amounts if rows.schema[n] != AMOUNT)
    return rows.with_columns(pl.col("period").cast(pl.Int32), *inexact)
