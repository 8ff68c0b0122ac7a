"""Rows carry their doubts in the column `doubts`, null for none. Basis and warning follow from it, here alone."""

from collections.abc import Callable
from functools import cache, lru_cache

import polars as pl

from transforms.evidence.cause import Cause
from transforms.evidence.doubt import Doubt
from transforms.evidence.wording import ESTIMATE, PUBLISHED, UNCONFIRMED, UNKNOWN, Code, Effect, capitalised, split

CODES: dict[str, Code] = {str(code): code for code in (*Doubt, *Cause)}
DOUBTS = pl.col("doubts")
Codes = Code | str | pl.Expr | None
"""A code, one with its values, or a column of them."""
Case = Codes | tuple[pl.Expr | bool, Codes]
"""Codes, or codes that count only where a condition holds."""


def _column(case: Case) -> pl.Expr:
    if isinstance(case, tuple):
        return pl.when(case[0]).then(_column(case[1]))
    return case.cast(pl.String) if isinstance(case, pl.Expr) else _literal(None if case is None else str(case))


@lru_cache(maxsize=1024)
def _literal(text: str | None) -> pl.Expr:
    """Polars is slow to make one, and a day asks for thousands."""
    return pl.lit(text, pl.String)


def doubts(*cases: Case) -> pl.Expr:
    """The union of those that apply, as the column `doubts`."""
    joined = pl.concat_str([_column(case) for case in cases or (None,)], separator=" ", ignore_nulls=True)
    return pl.when(joined != "").then(joined).alias("doubts")


def first_reason(*cases: tuple[pl.Expr | bool, Codes], otherwise: Codes = None) -> pl.Expr:
    """The code, or plain word, of the first condition that holds."""
    return pl.coalesce(*map(_column, cases), _column(otherwise))


def all_doubts(column: pl.Expr = DOUBTS) -> pl.Expr:
    """The union over a group's rows."""
    return doubts(column.unique().str.split(" ").explode().drop_nulls().unique().sort().str.join(" "))


@cache
def _pattern(codes: tuple[Code, ...]) -> str:
    return rf"(?:^| )(?:{'|'.join(map(str, codes))})\b(?::\S*)?"


@cache
def _with(*effects: Effect) -> tuple[Code, ...]:
    return tuple(code for code in CODES.values() if code.effect in effects)


def has(*codes: Code, within: pl.Expr = DOUBTS) -> pl.Expr:
    return within.str.contains(_pattern(codes)).fill_null(False)


def without(*codes: Code, within: pl.Expr = DOUBTS) -> pl.Expr:
    return doubts(within.str.replace_all(_pattern(codes), "").str.strip_chars())


def is_known(within: pl.Expr = DOUBTS) -> pl.Expr:
    return ~has(*_with(UNKNOWN), within=within)


def is_firm(within: pl.Expr = DOUBTS) -> pl.Expr:
    return ~has(*_with(ESTIMATE, UNKNOWN), within=within)


def backs_claim(within: pl.Expr = DOUBTS) -> pl.Expr:
    return ~has(*_with(UNCONFIRMED, ESTIMATE, UNKNOWN), within=within)


def handed_on(within: pl.Expr = DOUBTS) -> pl.Expr:
    """What a result passes to those that use it as a term: only the doubts that limit it."""
    return _only(within, UNCONFIRMED, ESTIMATE, UNKNOWN)


def not_firm(within: pl.Expr = DOUBTS) -> pl.Expr:
    """Why a row is not firm: what is unknown about it, or else what makes it an estimate."""
    return pl.coalesce(_only(within, UNKNOWN), _only(within, ESTIMATE))


def _only(within: pl.Expr, *effects: Effect) -> pl.Expr:
    return doubts(within.str.extract_all(_pattern(_with(*effects))).list.join("").str.strip_chars())


def basis(within: pl.Expr = DOUBTS) -> pl.Expr:
    """The worst effect."""
    published = has(*_with(PUBLISHED), within=within)
    return first_reason((~is_firm(within), "estimated"), (published, "published"), otherwise="recomputed")


def in_english(codes: str | None) -> list[str]:
    found = ((CODES[name], values) for name, values in split(codes))
    return [(code.english + (f": load {code.load}" if code.load else "")).format(*values) for code, values in found]


def warning_of(codes: str) -> str | None:
    """`published` is a basis, and no warning."""
    said = " ".join(code for code in codes.split() if effect_of(code) != PUBLISHED)
    return ". ".join(map(capitalised, in_english(said))) or None


def reason_of(codes: str) -> str:
    return "; ".join(in_english(codes))


def needs_of(codes: str) -> str:
    found = ((CODES[name], values) for name, values in split(codes) if CODES[name].effect == UNKNOWN)
    return "; ".join(dict.fromkeys((code.load or code.english).format(*values) for code, values in found))


def effect_of(code: str) -> Effect | None:
    return CODES[code.partition(":")[0]].effect


def said(codes: pl.Series, wording: Callable[[str], str | None] = reason_of) -> pl.Series:
    """A column of codes in words. There are few distinct values, so each is worded once."""
    words = {value: wording(value) for value in codes.cast(pl.String).drop_nulls().unique()}
    return codes.cast(pl.String).replace_strict(words, default=None, return_dtype=pl.String)


def worded(rows: pl.DataFrame) -> pl.DataFrame:
    """With its doubts in order and without repeats, and the `basis` and `warning` that follow from them."""
    codes = said(rows["doubts"], lambda codes: " ".join(sorted(set(codes.split()))))
    return rows.with_columns(codes, warning=said(codes, warning_of)).with_columns(basis=basis())
