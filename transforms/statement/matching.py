"""Pairing a statement's lines with ledger entries, and the verdict on each pair."""

import polars as pl

from transforms.evidence import first_reason
from transforms.exact import number

DISPUTED = ("different", "missing_in_statement", "missing_in_ledger")
STATUSES = ("matched", *DISPUTED, "not_computed", "not_compared", "unmapped")
_SUBJECT = ("day", "party", "code", "unmapped_code")
_BASES = pl.Enum(["recomputed", "published", "estimated"])
_MINUTES = pl.col("period_minutes")
_START = (pl.col("period") - 1) * _MINUTES


def _listed(values: pl.Expr, separator: str = " ") -> pl.Expr:
    return values.drop_nulls().unique().sort().cast(pl.String).str.join(separator).replace("", None)


def _totals(side: str) -> list[pl.Expr]:
    own = pl.col("side") == side
    quantity, price = pl.col("quantity").filter(own), pl.col("price").filter(own)
    return [
        own.sum().alias(f"{side}_rows"),
        pl.when(own.any() & ~quantity.has_nulls()).then(quantity.sum()).alias(f"{side}_quantity"),
        pl.when(price.n_unique() == 1).then(price.first()).alias(f"{side}_price"),
        pl.when(own.any()).then(pl.col("amount_eur").filter(own).sum()).alias(f"{side}_eur"),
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
    in_ledger = pl.col("side") == "ledger"
    return (
        both.with_columns(step=step, quarters=pl.int_ranges(_START // 15 + 1, (_START + _MINUTES) // 15 + 1))
        .with_columns(period=(_START // pl.col("step") + 1).cast(pl.Int32))
        .group_by(*_SUBJECT, "period", "step")
        .agg(
            *_totals("statement"),
            *_totals("ledger"),
            *(_listed(pl.col(name)) for name in ("unit", "entry_code", "segment", "line")),
            *(_listed(pl.col(name), "; ") for name in ("rule", "warning")),
            basis=pl.col("basis").cast(_BASES).max().cast(pl.String),
            same_step=_MINUTES.n_unique() == 1,
            ledger_quarters=pl.col("quarters").filter(in_ledger).explode().drop_nulls().unique(),
        )
        .rename({"step": "period_minutes", "line": "lines"})
    )


def judge(pairs: pl.DataFrame) -> pl.DataFrame:
    """Add status, reason, difference_eur (the ledger's less REE's) and claim.

    `pairs` also brings two reasons, null where they do not hold: `ledger_gap`, why Cuadre could not compute
    all of the period, and `statement_gap`, why the statement's silence proves nothing.
    """
    lines, entries = pl.col("statement_rows"), pl.col("ledger_rows")
    theirs, ours = pl.col("statement_eur").fill_null(0), pl.col("ledger_eur").fill_null(0)
    difference = ours - theirs
    # Each side rounds every row to the cent, so sums of unlike rows may part by half a cent a row.
    unlike = (lines > 0) & (entries > 0) & (lines != entries)
    rounding = unlike & (difference.abs() <= (lines + entries).cast(pl.Decimal(18, 6)) * number("0.005"))

    def differs(name: str) -> pl.Expr:
        return pl.col("same_step") & (pl.col(f"statement_{name}").abs() != pl.col(f"ledger_{name}").abs())

    how = first_reason(
        (ours == -theirs, "the sign is the opposite"),
        (differs("quantity") & differs("price"), "the quantity and the price differ"),
        (differs("quantity"), "the quantity differs"),
        (differs("price"), "the price differs"),
        (~differs("quantity") & ~differs("price") & pl.col("same_step"), "same quantity and price, another amount"),
        otherwise="the period's total differs",
    )
    verdicts: tuple[tuple[pl.Expr, str, str | pl.Expr], ...] = (
        (pl.col("code").is_null(), "unmapped", "the entry code has no ledger code in statement_codes"),
        (pl.col("ledger_gap").is_not_null(), "not_computed", pl.col("ledger_gap")),
        (difference == 0, "matched", ""),
        (rounding, "matched", "within the rounding of the rows added up"),
        ((lines == 0) & pl.col("statement_gap").is_not_null(), "not_compared", pl.col("statement_gap")),
        (lines == 0, "missing_in_statement", "the rules give an entry that REE did not make"),
        (entries == 0, "missing_in_ledger", "REE made an entry that the rules do not give"),
        (pl.lit(True), "different", how),
    )
    status = pl.col("status")
    return pairs.with_columns(
        status=first_reason(*((holds, verdict) for holds, verdict, _ in verdicts)),
        reason=first_reason(*((holds, reason) for holds, _, reason in verdicts)).replace("", None),
    ).with_columns(
        difference_eur=pl.when(status.is_in(["matched", *DISPUTED])).then(difference),
        claim=status.is_in(DISPUTED) & pl.col("basis").ne_missing("estimated"),
    )
