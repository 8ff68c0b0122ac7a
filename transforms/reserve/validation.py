"""The checks that an offer must pass to enter the ladder (P.O. 7.2 annex I §1.1 and §1.2.1)."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import Cause, first_reason, said
from transforms.exact import number, scaled
from transforms.rulebook import DayRules

OFFER = ("period", "direction", "provider")


@takes(offers="period direction provider mw[MW] price[€/MW] indivisible", qualified="provider direction mw[MW]")
def validate_offers(offers: pl.DataFrame, rules: DayRules, qualified: pl.DataFrame | None = None) -> pl.DataFrame:
    """Add `breach_code` and, in English, `breach`: the first validation that each block breaks, or null.

    A fault of one block marks that block; a fault of the offer marks all of its blocks.
    `qualified` has provider, direction and mw; a provider that it does not list goes unchecked.
    """
    mw, price = pl.col("mw"), pl.col("price")

    def limit(name: str) -> pl.Expr:
        return number(rules.optional(name))

    def off_step(value: pl.Expr, step: str) -> pl.Expr:
        return scaled(value, 6) % scaled(limit(step), 6) != 0

    breach = first_reason(
        (pl.col("qualified_mw") == 0, Cause.RESERVE_UNQUALIFIED),
        (mw.sum().over(OFFER) > pl.col("qualified_mw"), Cause.RESERVE_OVER_QUALIFIED),
        (pl.len().over(OFFER) > limit("RESERVE_MAX_BLOCKS"), Cause.RESERVE_MANY_BLOCKS),
        (pl.col("indivisible").sum().over(OFFER) > limit("RESERVE_MAX_INDIVISIBLE"), Cause.RESERVE_MANY_INDIVISIBLE),
        (pl.col("varies"), Cause.RESERVE_VARIES),
        (mw < limit("RESERVE_BLOCK_MIN_MW"), Cause.RESERVE_SMALL_BLOCK),
        (off_step(mw, "RESERVE_STEP_MW"), Cause.RESERVE_MW_STEP),
        (off_step(price, "RESERVE_PRICE_STEP"), Cause.RESERVE_PRICE_STEP),
        ((price < limit("RESERVE_PRICE_MIN")) | (price > limit("RESERVE_PRICE_MAX")), Cause.RESERVE_PRICE_LIMITS),
    )
    listed = offers.clear() if qualified is None else qualified
    totals = listed.group_by("provider", "direction").agg(qualified_mw=mw.sum())
    marked = _with_hourly_variation(offers, rules).join(totals, on=("provider", "direction"), how="left")
    marked = marked.with_columns(breach_code=breach).drop("qualified_mw", "varies")
    return marked.with_columns(breach=said(marked["breach_code"]))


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
