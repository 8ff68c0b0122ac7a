"""Setting what the rules give beside what REE published. Every check of every market goes through here."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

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
        "cause": pl.String(),
    }
)
RECOMPUTED = pl.col("recomputed")
PUBLISHED = pl.col("published")
NO_LIMIT = pl.lit(None, FINE)


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    unit: str
    rule: str


def first_reason(*cases: tuple[pl.Expr, str | pl.Expr], otherwise: str | None = None) -> pl.Expr:
    """The text of the first condition that holds."""
    texts = (pl.when(holds).then(pl.lit(text) if isinstance(text, str) else text) for holds, text in cases)
    return pl.coalesce(*texts, pl.lit(otherwise, pl.String))


def joined_warnings(*texts: str | pl.Expr) -> pl.Expr:
    """Those that are given, as sentences; null for none. A plain string names a column."""
    given = ((pl.col(text) if isinstance(text, str) else text).cast(pl.String) for text in texts)
    joined = pl.concat_str(given, separator=". ", ignore_nulls=True)
    return pl.when(joined != "").then(joined)


def compare(
    check: Check,
    rows: pl.DataFrame,
    *,
    eur: pl.Expr,
    cause: pl.Expr,
    unchecked: pl.Expr | None = None,
    lowest: pl.Expr = RECOMPUTED,
    highest: pl.Expr = RECOMPUTED,
) -> pl.DataFrame:
    """Judge whether `published` lies between `lowest` and `highest`, by default whether it equals `recomputed`.

    `rows` has period, recomputed, published and any of direction, party and item. A row that lacks
    either value, or for which `unchecked` gives a reason, is not checked: it never counts as a match.
    """
    missing = first_reason((PUBLISHED.is_null(), "nothing published"), (RECOMPUTED.is_null(), "not recomputed"))
    reason = missing if unchecked is None else pl.coalesce(unchecked, missing)
    outside = ((lowest > PUBLISHED) | (highest < PUBLISHED)).fill_null(False)
    status = first_reason((reason.is_not_null(), "not_checked"), (outside, "mismatch"), otherwise="match")
    mismatch = pl.col("status") == "mismatch"
    judged = rows.with_columns(lowest=lowest, highest=highest, status=status).with_columns(
        check_name=pl.lit(check.name),
        eur=pl.when(mismatch).then(eur),
        cause=pl.when(mismatch).then(cause).otherwise(reason),
    )
    return _in_schema(judged)


def not_checked(checks: Iterable[Check], reason: str) -> pl.DataFrame:
    """One row per check that says a whole day went unchecked."""
    names = [check.name for check in checks]
    given = {"check_name": names, "status": ["not_checked"] * len(names), "cause": [reason] * len(names)}
    return pl.DataFrame({name: given.get(name, [None] * len(names)) for name in SCHEMA}, SCHEMA)


def _in_schema(rows: pl.DataFrame) -> pl.DataFrame:
    # A check on periods other than the day's own says so in `period_minutes`.
    own_step = ["period_minutes"] if "period_minutes" in rows.columns else []
    absent = [pl.lit(None).alias(name) for name in SCHEMA if name not in rows.columns]
    typed = (pl.col(name).cast(dtype) for name, dtype in SCHEMA.items())
    return rows.with_columns(absent).select(*typed, *own_step)
