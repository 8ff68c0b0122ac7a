"""Pairing a statement's lines with ledger entries."""

import polars as pl

_SUBJECT = ("day", "party", "code", "unmapped_code")
_MINUTES = pl.col("period_minutes")
_START = (pl.col("period") - 1) * _MINUTES


def _listed(values: pl.Expr, separator: str = " ") -> pl.Expr:
    return values.drop_nulls().unique().sort().cast(pl.String).str.join(separator).replace("", None)


def _totals(side: str) -> list[pl.Expr]:
    on_side = pl.col("side") == side
    quantity, price = pl.col("quantity").filter(on_side), pl.col("price").filter(on_side)
    return [
        on_side.sum().alias(f"{side}_rows"),
        pl.when(on_side.any() & ~quantity.has_nulls()).then(quantity.sum()).alias(f"{side}_quantity"),
        pl.when(price.n_unique() == 1).then(price.first()).alias(f"{side}_price"),
        pl.when(on_side.any()).then(pl.col("amount_eur").filter(on_side).sum()).alias(f"{side}_eur"),
    ]


def pair(lines: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """Both sides added up by day, party, code and period. Where their periods differ, the longer one is used."""
    unmapped = pl.when(pl.col("code").is_null()).then("entry_code")
    both = pl.concat(
        [
            lines.with_columns(side=pl.lit("statement"), unmapped_code=unmapped),
            entries.with_columns(side=pl.lit("ledger")),
        ],
        how="diagonal_relaxed",
    )
    longest_first = sorted({15, *both["period_minutes"]}, reverse=True)
    step = pl.coalesce(pl.when(_MINUTES.eq(m).any().over(*_SUBJECT, _START // m)).then(m) for m in longest_first)
    return (
        both.with_columns(step=step)
        .with_columns(period=(_START // pl.col("step") + 1).cast(pl.Int32))
        .group_by(*_SUBJECT, "period", "step")
        .agg(
            *_totals("statement"),
            *_totals("ledger"),
            *(_listed(pl.col(name)) for name in ("unit", "entry_code", "segment", "line")),
            _listed(pl.col("rule"), "; "),
            pl.col("margin_eur").sum(),
            same_step=_MINUTES.n_unique() == 1,
            signs=pl.col("amount_eur").filter(pl.col("side") == "statement").sign().cast(pl.Int8).unique(),
        )
        .rename({"step": "period_minutes", "line": "lines"})
    )
