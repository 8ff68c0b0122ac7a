"""Evaluating concepts on rows of facts: each row gives an entry, or says what it lacks."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import polars as pl

from transforms.exact import FINE, WIDE, number, product, rounded
from transforms.rulebook import DayRules
from transforms.settlement.ledger import Concept, post
from transforms.settlement.needs import NEEDS
from transforms.settlement.terms import ratio

_PLACE = {"period": pl.Int32(), "period_minutes": pl.Int32(), "party": pl.String(), "code": pl.String()}
GAPS = pl.Schema({**_PLACE, "rule": pl.String(), "needs": pl.String()})
ENTRIES = pl.Schema(
    {
        **_PLACE,
        "item": pl.String(),
        **dict.fromkeys(("quantity", "price", "factor"), FINE),
        "amount_eur": pl.Decimal(18, 2),
        **dict.fromkeys(("rule", "basis", "warning", "doubts"), pl.String()),
    }
)
_ENTRY = ("period", "period_minutes", "party", "item")
# A mean price is held to 18 decimals. Dropping the last few first keeps an exact half cent a half cent.
_GUARD_DECIMALS = 11


@dataclass(frozen=True)
class Settled:
    entries: pl.DataFrame
    """Rows of `ledger`."""
    gaps: pl.DataFrame
    """Rows of `not_computable`."""


def together(parts: Iterable[Settled | pl.DataFrame]) -> Settled:
    """A bare frame is gaps."""
    entries, gaps = [ENTRIES.to_frame()], [GAPS.to_frame()]
    for part in parts:
        if isinstance(part, Settled):
            entries.append(part.entries)
        gaps.append(part.gaps if isinstance(part, Settled) else part)
    return Settled(pl.concat(entries), pl.concat(gaps).unique(maintain_order=True))


def gaps(
    code: str, section: str, needs: str | pl.Expr, rules: DayRules, rows: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Something not computable in each of `rows` (any of period, period_minutes, party), or else all day."""
    rows = pl.DataFrame({"period": [None]}) if rows is None else rows
    defaults = {"period": None, "party": None, "period_minutes": rules.period_minutes}
    return (
        rows.with_columns(pl.lit(value).alias(name) for name, value in defaults.items() if name not in rows.columns)
        .with_columns(
            code=pl.lit(code),
            rule=pl.lit(rules.cite("14.4", section)),
            needs=pl.lit(needs) if isinstance(needs, str) else needs,
        )
        .select(pl.col(name).cast(dtype) for name, dtype in GAPS.items())
    )


def settle(concepts: Iterable[Concept], facts: pl.DataFrame, rules: DayRules) -> Settled:
    """Apply each concept in force to the facts of its kind.

    `facts` has period, party, kind and a column per symbol, null where unknown; optionally item, basis, warning and
    period_minutes. A concept without a definition takes the `quantity` column. A symbol that is no column is a
    constant of the rulebook, or else stands for the `price` column.
    """
    if facts.is_empty():
        return together([])
    defaults = {"item": None, "basis": "recomputed", "period_minutes": rules.period_minutes}
    facts = facts.with_columns(pl.lit(value).alias(name) for name, value in defaults.items() if name not in facts)
    kinds = facts["kind"].unique()
    parts = []
    for concept in concepts:
        own = [kind for kind in kinds if applies(concept, kind, rules)]
        if own:
            parts.append(_evaluate(concept, facts.filter(pl.col("kind").is_in(own)), rules))
    return together(parts)


def applies(concept: Concept, kind: str, rules: DayRules) -> bool:
    return re.fullmatch(concept.kind, kind) is not None and rules.between(concept.since, concept.until)


@cache
def _parsed(formula: str) -> tuple[pl.Expr, tuple[str, ...]]:
    """The expression, null if any of its symbols is, and those symbols."""
    expression = pl.sql_expr(formula.replace("max(", "greatest(").replace("min(", "least("))
    symbols = tuple(dict.fromkeys(expression.meta.root_names()))
    return pl.when(pl.all_horizontal(True, *(pl.col(s).is_not_null() for s in symbols))).then(expression), symbols


def _evaluate(concept: Concept, rows: pl.DataFrame, rules: DayRules) -> Settled:
    formulas = (concept.definition or "quantity", concept.price, concept.when or "true")
    (quantity, price, holds), used = zip(*map(_parsed, formulas), strict=True)
    symbols = dict.fromkeys(symbol for names in used for symbol in names)
    rows = rows.with_columns(_value(symbol, rows, rules).alias(symbol) for symbol in symbols)
    own_input = str(concept.needs)
    wanted: dict[str, list[pl.Expr]] = {}
    # A defined quantity is unknown only because one of its terms is.
    for symbol in (s for s in symbols if not (concept.definition and s == concept.quantity)):
        wanted.setdefault(NEEDS.get(symbol, own_input), []).append(pl.col(symbol).is_null())
    texts = [pl.when(pl.any_horizontal(unknown)).then(pl.lit(text)) for text, unknown in wanted.items()]
    rows = rows.with_columns(
        quantity=quantity.cast(WIDE),
        price=price.cast(WIDE),
        holds=holds,
        needs=pl.concat_str(texts, separator="; ", ignore_nulls=True),
    ).filter(pl.col("holds").ne_missing(False), pl.col("quantity").ne_missing(0))
    exact = product(pl.col("quantity"), pl.col("price"), number(concept.factor(rules)))
    lacking = rows.filter(pl.col("needs") != "")
    known = rows.filter(needs="").with_columns(amount_eur=exact)
    if concept.summed:
        known = _summed(known.join(lacking, on=_ENTRY, how="anti", nulls_equal=True))
    known = known.with_columns(
        rounded(pl.col("quantity", "price"), 6), rounded(pl.col("amount_eur").round(_GUARD_DECIMALS), 2)
    )
    entries = post(concept, known, rules).select(pl.col(name).cast(dtype) for name, dtype in ENTRIES.items())
    return Settled(entries, gaps(concept.code, concept.section_on(rules), pl.col("needs"), rules, lacking))


def _summed(rows: pl.DataFrame) -> pl.DataFrame:
    quantity = pl.col("quantity")
    return (
        rows.group_by(_ENTRY)
        .agg(pl.col("quantity", "amount_eur").sum(), pl.col("basis").max(), price=(quantity * pl.col("price")).sum())
        .with_columns(price=ratio(pl.col("price"), quantity))
    )


def _value(symbol: str, rows: pl.DataFrame, rules: DayRules) -> pl.Expr:
    if symbol in rows.columns:
        return pl.col(symbol) if rows.schema[symbol] == pl.Boolean else pl.col(symbol).cast(WIDE)
    return (number(rules.value(symbol)) if (symbol, None) in rules.values else pl.col("price")).cast(WIDE)
