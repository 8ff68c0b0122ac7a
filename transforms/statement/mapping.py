"""From REE's units and entry codes to the ledger's parties and codes."""

from collections.abc import Collection

import polars as pl


def map_lines(
    lines: pl.DataFrame, codes: pl.DataFrame, units: pl.DataFrame, ledger_codes: Collection[str]
) -> pl.DataFrame:
    """Add `party` and `code`, which is null for an unmapped line. `maps_to` keeps a target that is no ledger code.

    A row for the line's segment wins over one for any segment, and that over a code equal to the ledger's.
    """
    anywhere = codes.filter(pl.col("segment").is_null()).select("entry_code", anywhere="code")
    in_segment = codes.drop_nulls("segment").select("entry_code", "segment", in_segment="code")
    given = pl.coalesce("in_segment", "anywhere")
    target = pl.coalesce(given, "entry_code")
    return (
        lines.join(in_segment, on=("entry_code", "segment"), how="left")
        .join(anywhere, on="entry_code", how="left")
        .join(units.select("unit", "party"), on="unit", how="left")
        .with_columns(
            party=pl.coalesce("party", "unit"),
            code=pl.when(target.is_in(list(ledger_codes))).then(target),
            maps_to=given,
        )
        .drop("in_segment", "anywhere")
    )


def unmapped_codes(lines: pl.DataFrame) -> pl.DataFrame:
    """Each entry code that leads to no ledger code, with what the statement says of it; most money first."""
    return (
        lines.filter(pl.col("code").is_null())
        .group_by("entry_code", "segment", "maps_to")
        .agg(
            pl.col("magnitude_code", "price_code").drop_nulls().unique().sort().str.join(" "),
            lines=pl.len(),
            amount_eur=pl.col("amount_eur").sum(),
        )
        .sort(-pl.col("amount_eur").abs(), "entry_code", "segment")
    )
