"""Setting what the rules give beside what REE published. Every check of every market goes through here."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum, auto

import polars as pl

from transforms.columns import takes
from transforms.evidence import Code, Doubt, first_reason, not_firm
from transforms.exact import FINE

SCHEMA = pl.Schema(
    {
        "period": pl.Int32(),
        "check_name": pl.String(),
        "direction": pl.String(),
        "party": pl.String(),
        "item": pl.String(),
        "recomputed": FINE,
        "published": FINE,
        "lowest": FINE,
        "highest": FINE,
        "status": pl.String(),
        "eur": pl.Decimal(18, 2),
        "cause_code": pl.String(),
        "doubts": pl.String(),
    }
)
RECOMPUTED = pl.col("recomputed")
PUBLISHED = pl.col("published")
NO_LIMIT = pl.lit(None, FINE)


class Kind(StrEnum):
    """What a check's agreement shows. The first four recompute a value of REE's; the others only test it."""

    PRICE = auto()
    QUANTITY = auto()
    AMOUNT = auto()
    STATE = auto()
    BOUND = auto()
    MINIMUM = auto()
    CONSISTENCY = auto()
    """Published figures agree with one another."""

    @property
    def recomputes(self) -> bool:
        return self not in (Kind.BOUND, Kind.MINIMUM, Kind.CONSISTENCY)


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    unit: str
    rule: str
    needs: Code | str = Doubt.NOTHING_PUBLISHED
    """Why a day that gives it nothing to compare went unchecked."""
    older: bool = False
    """`rule` is numbered as in the texts before SRS."""
    kind: Kind = field(kw_only=True)


@takes(rows="period recomputed published doubts")
def compare(
    check: Check,
    rows: pl.DataFrame,
    *,
    eur: pl.Expr,
    cause: pl.Expr | Code,
    unchecked: pl.Expr | None = None,
    lowest: pl.Expr = RECOMPUTED,
    highest: pl.Expr = RECOMPUTED,
) -> pl.DataFrame:
    """Judge whether `published` lies between `lowest` and `highest`, by default whether it equals `recomputed`.

    `rows` may have direction, party and item. A finding needs firm values: a row whose doubts leave it less, that
    lacks a value, or for which `unchecked` gives a doubt, is not checked, and never counts as a match either.
    """
    missing = first_reason((PUBLISHED.is_null(), Doubt.NOTHING_PUBLISHED), (RECOMPUTED.is_null(), Doubt.NOT_RECOMPUTED))
    doubted = not_firm() if rows["doubts"].count() else None
    rows = rows.with_columns(lowest=lowest, highest=highest, cause_code=pl.coalesce(unchecked, doubted, missing))
    reason, lowest, highest = pl.col("cause_code"), pl.col("lowest"), pl.col("highest")
    outside = ((lowest > PUBLISHED) | (highest < PUBLISHED)).fill_null(False)
    status = first_reason((reason.is_not_null(), "not_checked"), (outside, "mismatch"), otherwise="match")
    mismatch = pl.col("status") == "mismatch"
    judged = rows.with_columns(status=status).with_columns(
        check_name=pl.lit(check.name),
        eur=pl.when(mismatch).then(eur),
        cause_code=first_reason((mismatch, cause), otherwise=reason),
    )
    # A check on periods other than the day's own says so in `period_minutes`.
    step = ["period_minutes"] if "period_minutes" in rows.columns else []
    absent = [pl.lit(None).alias(name) for name in SCHEMA if name not in judged.columns]
    return judged.with_columns(absent).select(*SCHEMA, *step).cast(SCHEMA)


def not_checked(checks: Iterable[Check], reason: Code | str | None = None) -> pl.DataFrame:
    """One row per check that says a whole day went unchecked: for `reason`, or for want of what it needs."""
    rows = [{"check_name": c.name, "status": "not_checked", "cause_code": str(reason or c.needs)} for c in checks]
    return pl.DataFrame(rows, SCHEMA)
