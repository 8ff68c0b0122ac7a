"""Adding up entries and gaps without taking what is unknown for zero."""

from decimal import Decimal

import polars as pl

from pipelines.overview.gaps import NO_PARTY, SILENT
from pipelines.overview.parts import PENALTIES
from transforms.evidence import backs_claim

SERVICES = ("reserve", "afrr", "tertiary", "rr", "restrictions", "imbalance", "other", PENALTIES)
_ALWAYS_SHOWN = ("reserve", "afrr", "tertiary", PENALTIES)
_EUROS = pl.Decimal(38, 2)
_EARNINGS = pl.Schema(
    {
        "service": pl.String(),
        **dict.fromkeys(("amount_eur", "estimated_eur", "margin_eur"), _EUROS),
        "basis": pl.String(),
        **dict.fromkeys(("periods_taken_as_zero", "periods_lacking", "periods"), pl.Int64()),
    }
)
UNKNOWN = pl.col("effect") == "unknown"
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
    rows: list[tuple[object, ...]] = []
    for service in SERVICES:
        own, shown = entries.filter(service=service), service in _ALWAYS_SHOWN
        if own.is_empty() and not shown:
            continue
        doubted = gaps.filter(service=service, main=shown)
        lacking = doubted.filter(UNKNOWN).select(PERIODS).item()
        if own.is_empty() and lacking == periods:
            rows.append((service, None, None, None, None, 0, lacking, periods))
        else:
            amount, estimated, margin, zeros = _bounded(own, doubted)
            basis = "estimated" if estimated is not None else _firm_basis(own, doubted)
            rows.append((service, amount, estimated, margin, basis, zeros, lacking, periods))
    return pl.DataFrame(rows, _EARNINGS, orient="row")


def _bounded(entries: pl.DataFrame, gaps: pl.DataFrame) -> tuple[Decimal, Decimal | None, Decimal | None, int]:
    """`SUMS`, widened by what was estimated at nothing, and the periods in which that has no bounds."""
    amount, estimated, margin = entries.select(SUMS).row(0)
    zeros = gaps.filter(effect="estimate", has_entry=False).unique(("day", "period", "party"))
    if zeros.height and estimated is None:
        estimated = margin = Decimal(0)
    slack = sum(zeros["slack_eur"].drop_nulls(), Decimal(0))
    unbounded = zeros.filter(pl.col("slack_eur").is_null()).select(PERIODS).item()
    return amount, estimated, None if margin is None else margin + slack, unbounded


def _firm_basis(entries: pl.DataFrame, gaps: pl.DataFrame) -> str:
    if "unconfirmed" in gaps["effect"] or entries.filter(~backs_claim()).height:
        return "unconfirmed"
    if entries.is_empty():
        return "nothing_due"
    return "published" if "published" in entries["basis"] else "recomputed"


def by_doubt(gaps: pl.DataFrame) -> pl.DataFrame:
    """A row for each thing to get, with the parts that wait for it. Each main part's widest gap comes first."""
    # Silence has another remedy in each part, and a lacking party in each level.
    about = pl.when(doubt=SILENT).then("part").when(doubt=NO_PARTY).then("level")
    rows = gaps.with_row_index().with_columns(about=about, part_order=pl.col("index").min().over("part"))
    grouped = rows.group_by("doubt", "about", "effect").agg(
        pl.col("main").any(),
        pl.col("part_order").min(),
        parts=pl.col("part").unique(maintain_order=True),
        parties=pl.col("party").drop_nulls().unique().sort(),
        days=pl.col("day").unique().sort(),
        periods=PERIODS,
    )
    widest_first = grouped.sort(~UNKNOWN, -pl.col("periods").cast(pl.Int64), "part_order", "doubt", "about")
    turn = pl.int_range(pl.len()).over("part_order")
    return widest_first.sort(~pl.col("main"), turn, ~UNKNOWN, "part_order", maintain_order=True).drop("part_order")
