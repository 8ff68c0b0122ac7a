"""Which technology goes first within a price (thesis §5.1.6.3)."""

import polars as pl

from transforms.codes import looked_up
from transforms.rulebook.hourly_tertiary import OFFER_TYPES, PRIORITY
from transforms.tertiary.terms import SIGN

_RANKS = {technology: rank for rank, technology in enumerate(PRIORITY)}
TECHNOLOGY_RANK = pl.col("technology").replace_strict(_RANKS, default=len(_RANKS) - 1, return_dtype=pl.Int32) * SIGN
"""Renewables are the first to be raised and the last to be lowered. An unknown technology has no priority."""


def with_technology(offers: pl.DataFrame, listed: pl.DataFrame | None) -> pl.DataFrame:
    """Fill in `technology` from REE's offer type, or else from the list of units. It stays null if neither tells."""
    sources = [pl.col("technology").cast(pl.String)]
    if "offer_type" in offers.columns:
        known = {**OFFER_TYPES, **{technology: technology for technology in PRIORITY}}
        code = pl.col("offer_type").cast(pl.String).str.to_lowercase().str.strip_suffix(".0")
        sources.append(code.replace_strict(known, default=None, return_dtype=pl.String))
    if listed is not None:
        units = listed.select("unit", looked_up("technology", part="detail")).drop_nulls()
        sources.append(pl.col("unit").replace_strict(dict(units.rows()), default=None, return_dtype=pl.String))
    return offers.with_columns(technology=pl.coalesce(sources))
