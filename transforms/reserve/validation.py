"""The checks that an offer must pass to enter the ladder (P.O. 7.2 annex I §1.1 and §1.2.1)."""

import polars as pl

from transforms.evidence import first_reason
from transforms.exact import number, scaled
from transforms.rulebook import DayRules

OFFER = ("period", "direction", "provider")


def validate_offers(offers: pl.DataFrame, rules: DayRules, qualified: pl.DataFrame | None = None) -> pl.DataFrame:
    """Add `breach`: the first validation that each block breaks, or null.

    A fault of one block marks that block; a fault of the offer marks all of its blocks.
    `qualified` has provider, direction and mw; a provider that it does not list goes unchecked.
    """
    mw, price = pl.col("mw"), pl.col("price")

    def limit(name: str) -> pl.Expr:
        return number(rules.optional(name))

    def off_step(value: pl.Expr, step: str) -> pl.Expr:
        return scaled(value, 6) % scaled(limit(step), 6) != 0

    breach = first_reason(
        (pl.col("qualified_mw") == 0, "the provider is not qualified"),
        (mw.sum().over(OFFER) > pl.col("qualified_mw"), "the offer exceeds the provider's qualified reserve"),
        (pl.len().over(OFFER) > limit("RESERVE_MAX_BLOCKS"), "the offer has too many blocks"),
        (
            pl.col("indivisible").sum().over(OFFER) > limit("RESERVE_MAX_INDIVISIBLE"),
            "the offer has more than one indivisible block",
        ),
        (pl.col("varies"), "the offer differs between the quarter-hours of its hour"),
        (mw < limit("RESERVE_BLOCK_MIN_MW"), "the block is below the minimum size"),
        (off_step(mw, "RESERVE_STEP_MW"), "the block is not a whole number of MW"),
        (off_step(price, "RESERVE_PRICE_STEP"), "the price is finer than a cent"),
        (
            (price < limit("RESERVE_PRICE_MIN")) | (price > limit("RESERVE_PRICE_MAX")),
            "the price is outside the technical limits",
        ),
    )
    marked = _with_qualified_mw(_with_hourly_variation(offers, rules), qualified)
    return marked.with_columns(breach=breach).drop("qualified_mw", "varies")


def _with_qualified_mw(offers: pl.DataFrame, qualified: pl.DataFrame | None) -> pl.DataFrame:
    if qualified is None:
        return offers.with_columns(qualified_mw=number(None))
    totals = qualified.group_by("provider", "direction").agg(qualified_mw=pl.col("mw").sum())
    return offers.join(totals, on=("provider", "direction"), how="left")


def _with_hourly_variation(offers: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Until energy markets traded quarter-hours, an offer had to be the same all through its hour."""
    if rules.since("QUARTER_HOUR_TRADING"):
        return offers.with_columns(varies=False)
    hour = ((pl.col("period") - 1) // 4).alias("hour")
    # Only quarters for which there is a ladder, at full precision, can show a difference.
    exact = pl.col("price_decimals") == 2
    quarters = pl.col("period").filter(exact).n_unique().over("hour", "direction")
    copy = pl.int_range(pl.len()).over(*OFFER, "mw", "price").alias("copy")
    repeats = exact.sum().over("hour", "direction", "provider", "mw", "price", "copy")
    return (
        offers.with_columns(hour, copy)
        .with_columns(varies=exact & (repeats != quarters))
        .with_columns(pl.col("varies").any().over("hour", "direction", "provider"))
        .drop("hour", "copy")
    )
