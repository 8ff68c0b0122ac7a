"""Checking the reserve price on the anonymous ladder, which is out 90 days before the I90."""

import polars as pl

from transforms.comparison import PUBLISHED, RECOMPUTED, compare
from transforms.evidence import first_reason
from transforms.exact import euros
from transforms.reserve.checks import NO_PRICE, PRICE
from transforms.reserve.clearing import AUCTION, clear_reserve
from transforms.reserve.limits import NO_REQUIREMENT
from transforms.rulebook import DayRules


def check_price_on_curves(curves: pl.DataFrame, auctions: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The curve does not say which blocks are indivisible, so all are cleared as divisible."""
    offers = curves.select(*AUCTION, "mw", "price", provider=pl.lit(""), block="step", origin=pl.lit("published"))
    requirements = auctions.select(*AUCTION, mw="requirement_mw").drop_nulls()
    prices = clear_reserve(offers, requirements, rules, auctions.select(*AUCTION, mw="published_mw")).prices
    rows = auctions.join(curves, on=AUCTION, how="semi").join(
        prices.select(*AUCTION, "price", "mw"), on=AUCTION, how="left"
    )
    return compare(
        PRICE,
        rows.with_columns(recomputed="price", published="published_price"),
        unchecked=first_reason(NO_PRICE, NO_REQUIREMENT),
        eur=euros(RECOMPUTED - PUBLISHED, pl.coalesce("published_mw", "mw")),
        cause=first_reason(
            (
                PUBLISHED > RECOMPUTED,
                "above the anonymous curve's; the I90 will show if an indivisible block was skipped",
            ),
            otherwise="below the anonymous curve's price for this volume",
        ),
    )
