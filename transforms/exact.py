"""Exact arithmetic. Polars rounds a Decimal product to its inputs' scale, and rounds half to even."""

from decimal import Decimal
from functools import reduce
from operator import mul

import polars as pl

# Room for the product of three numbers of six decimals.
WIDE = pl.Decimal(38, 18)
FINE = pl.Decimal(18, 6)


def number(value: Decimal | int | str | None) -> pl.Expr:
    """A literal that keeps six decimals through a product with a coarser column."""
    return pl.lit(None if value is None else Decimal(value)).cast(FINE)


COARSE_SLACK = number("0.05")
"""How far the true value may be from one that a sheet gives with one decimal."""


def product(*factors: pl.Expr) -> pl.Expr:
    return reduce(mul, (factor.cast(WIDE) for factor in factors))


def rounded(value: pl.Expr, decimals: int) -> pl.Expr:
    return value.round(decimals, mode="half_away_from_zero").cast(pl.Decimal(18, decimals))


def euros(*factors: pl.Expr) -> pl.Expr:
    """The exact product, rounded once to the cent, half away from zero (P.O. 14.4 §3.2.f)."""
    return rounded(product(*factors), 2)


def scaled(value: pl.Expr, decimals: int) -> pl.Expr:
    """The value as a whole number of its smallest unit, for integer arithmetic."""
    return rounded(value.cast(WIDE), decimals).cast(pl.Decimal(38, decimals)).mul(10**decimals).cast(pl.Int64)


def unscaled(units: pl.Expr, decimals: int) -> pl.Expr:
    return units.cast(pl.Decimal(38, decimals)).truediv(10**decimals).cast(pl.Decimal(18, decimals))


def quotient(numerator: pl.Expr, denominator: pl.Expr | int) -> pl.Expr:
    """Whole numbers divided and rounded half away from zero; null unless the denominator is positive."""
    top = numerator.cast(pl.Int128)
    bottom = (pl.lit(denominator) if isinstance(denominator, int) else denominator).cast(pl.Int128)
    return pl.when(bottom > 0).then(top.sign() * ((2 * top.abs() + bottom) // (2 * bottom)))
