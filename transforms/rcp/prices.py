"""PRSECS and PRSECB: the tertiary prices at which the RCP's energy is valued in fallback (annex IV §11)."""

import polars as pl

from transforms.evidence import first_reason
from transforms.market_time import DIRECTIONS

_KEY = ("period", "direction")


def marked_prices(marked: pl.DataFrame, activations: pl.DataFrame) -> pl.DataFrame:
    """Per marked period and direction: a user's price, else the highest activation up or the lowest down.

    `activations` has period, direction, price and doubt. `idle` marks where there was none.
    """
    price = pl.col("price")
    given = pl.concat(marked.select("period", direction=pl.lit(way), given=f"price_{way}") for way in DIRECTIONS)
    extremes = activations.group_by(_KEY).agg(
        pl.col("doubt").max(), highest=price.max(), lowest=price.min(), known=~price.has_nulls()
    )
    dearest = pl.when(direction="up").then("highest").otherwise("lowest")
    return given.join(extremes, on=_KEY, how="left").select(
        *_KEY,
        price=pl.coalesce("given", pl.when("known").then(dearest)),
        doubt=pl.when(pl.col("given").is_null()).then("doubt"),
        remark=pl.lit(None, pl.String),
        idle=pl.col("given").is_null() & pl.col("known").is_null(),
    )


def with_monthly_mean(prices: pl.DataFrame, means: pl.DataFrame, doubt: str | None) -> pl.DataFrame:
    """Without an activation, last month's mean. `doubt` is why one may have been missed."""
    idle = pl.col("idle")
    return prices.join(means, on=_KEY, how="left").select(
        *_KEY,
        price=pl.when(idle).then("mean").otherwise("price"),
        doubt=first_reason(
            (~idle, pl.col("doubt")),
            (idle & pl.col("doubts").is_not_null(), "Not every day of last month has prices"),
            (idle, pl.lit(doubt, pl.String)),
        ),
        remark=first_reason((idle, "At last month's mean price")),
    )
