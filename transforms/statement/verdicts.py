"""The verdict on each pair of a statement's lines and the ledger's entries.

A claim needs a firm amount, every term of its code, and no other line that could hold the money.
"""

from collections.abc import Mapping

import polars as pl

from transforms.columns import takes
from transforms.evidence import (
    Cause,
    Doubt,
    all_doubts,
    backs_claim,
    doubts,
    first_reason,
    has,
    is_known,
    not_firm,
    said,
    worded,
)
from transforms.exact import FINE, number

DISPUTED = ("different", "missing_in_statement", "missing_in_ledger")
STATUSES = ("matched", *DISPUTED, "not_computed", "not_compared", "unmapped")
_START = (pl.col("period") - 1) * pl.col("period_minutes")
_QUARTERS = pl.int_ranges(_START // 15, (_START + pl.col("period_minutes")) // 15).alias("quarter")
_LINES, _ENTRIES = pl.col("statement_rows"), pl.col("ledger_rows")
_THEIRS, _OURS = pl.col("statement_eur").fill_null(0), pl.col("ledger_eur").fill_null(0)
_DIFFERENCE = _OURS - _THEIRS


@takes(pairs="period period_minutes party code unknown_party", accounts="period period_minutes party topic doubts")
def with_evidence(
    pairs: pl.DataFrame, accounts: pl.DataFrame, terms: Mapping[str, str], lacking: pl.Expr
) -> pl.DataFrame:
    """Add the doubts of all that speaks of each pair: one day's entries, and what was worked out without one.

    `terms` has the term that a code also needs. `lacking` is why a quarter-hour of which nothing speaks is unknown.
    """
    pairs, code = pairs.with_row_index("pair"), pl.col("code")
    asked = pairs.select("pair", "party", "code", "unknown_party", _QUARTERS, lacking=lacking).explode("quarter")
    term = code.replace_strict(terms, default=None, return_dtype=pl.String)
    wanted = pl.concat(asked.with_columns(topic=topic) for topic in (code, term))
    told = accounts.select("topic", "party", "doubts", _QUARTERS).explode("quarter")
    # What holds for everyone says nothing of a code that may be another name for some party.
    found = pl.concat(
        rows.join(told.filter(pl.col("party").is_null() != named, pl.col("quarter").is_null() != timed), on=key).select(
            "pair", "quarter", "doubts", direct=pl.col("topic") == code
        )
        for named, rows in ((True, wanted), (False, wanted.filter(~pl.col("unknown_party"))))
        for timed in (True, False)
        for key in [["topic", *["party"] * named, *["quarter"] * timed]]
    )
    silent = asked.join(found.filter(pl.col("direct") | ~is_known()), on=("pair", "quarter"), how="anti")
    why = first_reason((pl.col("unknown_party"), Doubt.NO_SUCH_PARTY), otherwise=pl.col("lacking"))
    every = pl.concat([found.select("pair", "doubts"), silent.select("pair", doubts(why))])
    return pairs.join(every.group_by("pair").agg(all_doubts()), on="pair", how="left")


def _may_be_elsewhere(pairs: pl.DataFrame) -> pl.Expr:
    """Whether a line of the same time and the difference's sign has no ledger code, or no party of the ledger's."""
    quarters = pairs.select(
        "pair", "participant", "party", "code", "unknown_party", _QUARTERS, sign=_DIFFERENCE.sign().cast(pl.Int8)
    )
    quarters = quarters.explode("quarter")
    stray = (
        quarters.join(pairs.filter(_LINES > 0).select("pair", "signs"), on="pair")
        .drop("sign")
        .explode("signs")
        .rename({"signs": "sign"})
    )
    at = ("quarter", "sign")
    unmapped = quarters.join(stray.filter(pl.col("code").is_null()), on=("party", *at), how="semi")
    unlinked = stray.filter("unknown_party")
    # A party that has lines of a code goes by its own name there.
    unnamed = quarters.join(pairs.filter(_LINES > 0), on=("party", "code"), how="anti")
    renamed = unnamed.join(unlinked, on=("participant", "code", *at), how="semi")
    both = quarters.join(unlinked.filter(pl.col("code").is_null()), on=("participant", *at), how="semi")
    return pl.col("pair").is_in(pl.concat([unmapped, renamed, both])["pair"].implode())


@takes(pairs="statement_eur[€] ledger_eur[€] margin_eur[€] doubts statement_gap")
def judge(pairs: pl.DataFrame) -> pl.DataFrame:
    """Add status, reason, difference_eur (the ledger's less REE's), basis, warning and claim to `with_evidence`.

    `statement_gap` is why the statement's silence proves nothing, or null.
    """
    # Each side rounds every row to the cent, so sums of unlike rows may part by half a cent a row.
    unlike = (_LINES > 0) & (_ENTRIES > 0) & (_LINES != _ENTRIES)
    slack = pl.when(unlike).then((_LINES + _ENTRIES).cast(FINE) * number("0.005")).otherwise(0) + pl.col("margin_eur")

    def differs(name: str) -> pl.Expr:
        return pl.col("same_step") & (pl.col(f"statement_{name}").abs() != pl.col(f"ledger_{name}").abs())

    how = first_reason(
        (_OURS == -_THEIRS, Cause.OTHER_SIGN),
        (differs("quantity") & differs("price"), Cause.OTHER_QUANTITY_AND_PRICE),
        (differs("quantity"), Cause.OTHER_QUANTITY),
        (differs("price"), Cause.OTHER_PRICE),
        (~differs("quantity") & ~differs("price") & pl.col("same_step"), Cause.OTHER_AMOUNT),
        otherwise=Cause.OTHER_TOTAL,
    )
    # Entries that may lack a term can still agree with REE's, or be among its unmapped lines.
    partly = (_ENTRIES > 0) & ~has(Doubt.STALE, Doubt.NOT_RUN)
    elsewhere = _may_be_elsewhere(pairs)
    verdicts = (
        (pl.col("code").is_null(), "unmapped", Doubt.UNMAPPED_LINE),
        (~is_known() & ~(partly & ((_DIFFERENCE == 0) | elsewhere)), "not_computed", not_firm()),
        (_DIFFERENCE == 0, "matched", None),
        ((_DIFFERENCE.abs() <= slack) & has(Doubt.FILLED_CYCLES), "not_compared", Doubt.WITHIN_FILLED_BOUNDS),
        (_DIFFERENCE.abs() <= slack, "matched", Cause.SUMS_ROUNDED),
        (has(Doubt.START_UPS) & (_DIFFERENCE < 0), "not_computed", Doubt.START_UPS),
        ((_LINES == 0) & pl.col("statement_gap").is_not_null(), "not_compared", pl.col("statement_gap")),
        (elsewhere, "not_compared", Doubt.MAY_BE_UNMAPPED),
        (_LINES == 0, "missing_in_statement", Cause.ENTRY_LEFT_OUT),
        (_ENTRIES == 0, "missing_in_ledger", Cause.ENTRY_NOT_DUE),
        (pl.lit(True), "different", how),
    )
    status, known = pl.col("status"), pl.col("code").is_not_null() & is_known()
    judged = worded(pairs).with_columns(
        pl.when(known).then(pl.col("basis", "warning")),
        status=first_reason(*((holds, verdict) for holds, verdict, _ in verdicts)),
        reason_code=doubts(first_reason(*((holds, "" if reason is None else reason) for holds, _, reason in verdicts))),
    )
    return judged.with_columns(
        reason=said(judged["reason_code"]),
        difference_eur=pl.when(status.is_in(["matched", *DISPUTED])).then(_DIFFERENCE),
        claim=status.is_in(DISPUTED) & backs_claim(),
    )
