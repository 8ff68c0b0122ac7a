"""Adding up entries and gaps without taking what is unknown for zero."""

from decimal import Decimal

import polars as pl

from pipelines.overview.gaps import NO_PARTY, SILENT
from pipelines.overview.parts import PENALTIES
from transforms.evidence import backs_claim, is_firm, is_known

SERVICES = ("reserve", "afrr", "tertiary", "rr", "restrictions", "imbalance", "other", PENALTIES)
_ALWAYS_SHOWN = ("reserve", "afrr", "tertiary", PENALTIES)
_EUROS = pl.Decimal(38, 2)
_EARNINGS = pl.Schema(
    {
        "service": pl.String(),
        **dict.fromkeys(("amount_eur", "estimated_eur", "margin_eur"), _EUROS),
        "basis": pl.String(),
        **dict.fromkeys(("periods_lacking", "periods"), pl.Int64()),
    }
)
UNKNOWN = pl.col("doubt").is_in([SILENT, NO_PARTY]) | ~is_known(pl.col("doubt"))
PERIODS = pl.struct("day", "period").n_unique()
_ESTIMATED, _AMOUNT = pl.col("basis") == "estimated", pl.col("amount_eur")
_MARGINS = pl.col("margin_eur").filter(_ESTIMATED)
SUMS = (
    _AMOUNT.sum(),
    pl.when(_ESTIMATED.any()).then(_AMOUNT.filter(_ESTIMATED).sum()).alias("estimated_eur"),
    pl.when(_ESTIMATED.any() & ~_MARGINS.has_nulls()).then(_MARGINS.sum()).alias("margin_eur"),
)
"""The amount, the estimated part of it, and how far that may be out: null unless every estimate has bounds."""


def by_service(entries: pl.DataFrame, gaps: pl.DataFrame, periods: int) -> pl.DataFrame:
    rows = []
    for service in SERVICES:
        own, shown = entries.filter(service=service), service in _ALWAYS_SHOWN
        if own.is_empty() and not shown:
            continue
        doubted = gaps.filter(service=service, main=shown)
        unknown = doubted.filter(UNKNOWN)
        lacking = unknown.select(PERIODS).item()
        amount, estimated, margin = own.select(SUMS).row(0)
        if estimated is None and doubted.filter(~UNKNOWN).height:
            estimated = Decimal(0)
        if own.is_empty() and lacking == periods:
            rows.append((service, None, None, None, None, lacking, periods))
        else:
            basis = "estimated" if estimated is not None else _firm_basis(own)
            rows.append((service, amount, estimated, margin, basis, lacking, periods))
    return pl.DataFrame(rows, _EARNINGS, orient="row")


def _firm_basis(entries: pl.DataFrame) -> str:
    if entries.filter(is_firm() & ~backs_claim()).height:
        return "unconfirmed"
    return "published" if "published" in entries["basis"] else "recomputed"


def by_doubt(gaps: pl.DataFrame) -> pl.DataFrame:
    """A row for each thing to get, with the parts that wait for it: what is unknown first, the main parts first."""
    # Silence has another remedy in each part, and a lacking party in each level.
    about = pl.when(doubt=SILENT).then("part").when(doubt=NO_PARTY).then("level")
    rows = gaps.with_columns(about=about, unknown=UNKNOWN).with_row_index()
    grouped = rows.group_by("doubt", "about", "unknown").agg(
        pl.col("main").any(),
        pl.col("index").min(),
        parts=pl.col("part").unique(maintain_order=True),
        parties=pl.col("party").drop_nulls().unique().sort(),
        days=pl.col("day").unique().sort(),
        periods=PERIODS,
    )
    return grouped.sort(~pl.col("main"), ~pl.col("unknown"), "index", "doubt").drop("index")
