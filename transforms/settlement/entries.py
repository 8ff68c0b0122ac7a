"""Evaluating concepts on rows of facts: each row gives an entry, or nothing due, or says what it lacks."""

import re
from collections.abc import Iterable
from functools import cache

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Code, all_doubts, doubts, is_known
from transforms.exact import WIDE, euros, number, product, rounded
from transforms.rulebook import DayRules
from transforms.settlement.ledger import NO_ENTRIES, Concept, account_for, post
from transforms.settlement.needs import NEEDS
from transforms.settlement.terms import doubts_of, margin_of, ratio, total

_ENTRY = ("period", "period_minutes", "party", "item")
# A mean price is held to 18 decimals. Dropping the last few first keeps an exact half cent a half cent.
_GUARD_DECIMALS = 11


def together(*parts: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([NO_ENTRIES, *(part for part in parts if part.height)])


def gaps(
    term: str, section: str, why: Code | str | pl.Expr, rules: DayRules, rows: pl.DataFrame | None = None
) -> pl.DataFrame:
    """A term that entries need is unknown in each of `rows` (any of period, period_minutes, party), or else all day."""
    scope = (pl.DataFrame({"period": [None]}) if rows is None else rows).with_columns(doubts(why))
    return account_for([Concept(term, term, section, term, "", "")], scope, rules)


@takes(facts="period party kind doubts")
def settle(concepts: Iterable[Concept], facts: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Apply each concept in force to the facts of its kind.

    Each symbol is a column, null where unknown, or a constant of the rulebook. It may have doubts of its own in the
    column `doubts_of` it, and a price its `margin_of`. A concept without a definition takes `quantity`. Rows may have
    item and period_minutes.
    """
    kinds, parts = facts["kind"].unique(), []
    for concept in concepts:
        if found := [kind for kind in kinds if applies(concept, kind, rules)]:
            parts.append(_evaluate(concept, facts.filter(pl.col("kind").is_in(found)), rules))
    return together(*parts)


def applies(concept: Concept, kind: str, rules: DayRules) -> bool:
    return re.fullmatch(concept.kind, kind) is not None and rules.between(concept.since, concept.until)


@cache
def _parsed(formula: str) -> tuple[pl.Expr, tuple[str, ...]]:
    """The expression, null if any of its symbols is, and those symbols."""
    expression = pl.sql_expr(formula.replace("max(", "greatest(").replace("min(", "least("))
    symbols = tuple(dict.fromkeys(expression.meta.root_names()))
    return pl.when(pl.all_horizontal(True, *(pl.col(s).is_not_null() for s in symbols))).then(expression), symbols


def _evaluate(concept: Concept, rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    formulas = (concept.definition or "quantity", concept.price, concept.when or "true")
    (quantity, price, holds), (in_quantity, in_price, in_condition) = zip(*map(_parsed, formulas), strict=True)
    rows = rows.with_columns(_value(s, rows, concept, rules).alias(s) for s in {*in_quantity, *in_price, *in_condition})

    def of(symbols: tuple[str, ...]) -> pl.Expr:
        # A defined quantity is unknown only because one of its terms is.
        terms = [s for s in symbols if not (concept.definition and s == concept.quantity)]
        lacking = ((pl.col(s).is_null(), NEEDS.get(s, concept.needs)) for s in terms)
        return doubts(*lacking, *(pl.col(doubts_of(s)) for s in terms if doubts_of(s) in rows.columns))

    # That nothing is due rests only on what shows it: the condition or the quantity, never the price.
    excluded, due = holds.eq_missing(False), holds.ne_missing(False) & quantity.ne_missing(0)
    rows = rows.with_columns(
        doubts(DOUBTS, (excluded | due, of(in_condition)), (~excluded, of(in_quantity)), (due, of(in_price))),
        quantity=pl.when(due).then(quantity).otherwise(0).cast(WIDE),
        price=price.cast(WIDE),
    )
    if concept.unit == "MWh" and not concept.shared:
        rows = rows.with_columns(rounded(pl.col("quantity"), 3))
    rows = rows.with_columns(amount_eur=product(pl.col("quantity"), pl.col("price"), number(concept.factor(rules))))
    if margin_of(concept.price) in rows.columns:
        # Both this amount and REE's are rounded to the cent.
        off = euros(pl.col("quantity").abs(), pl.col(margin_of(concept.price))) + number("0.01")
        rows = rows.with_columns(margin_eur=off)
    exact = rounded(pl.col("amount_eur").round(_GUARD_DECIMALS), 2)
    rows = (_summed(rows) if concept.summed else rows).with_columns(rounded(pl.col("quantity", "price"), 6), exact)
    return post(concept, rows, rules)


def _summed(rows: pl.DataFrame) -> pl.DataFrame:
    quantity = pl.col("quantity")
    return (
        rows.filter(quantity.ne_missing(0) | ~is_known())
        .group_by(_ENTRY)
        .agg(*total("quantity", "amount_eur"), all_doubts(), price=product(quantity, pl.col("price")).sum())
        .with_columns(price=ratio(pl.col("price"), quantity))
    )


def _value(symbol: str, rows: pl.DataFrame, concept: Concept, rules: DayRules) -> pl.Expr:
    if symbol in rows.columns:
        return pl.col(symbol) if rows.schema[symbol] == pl.Boolean else pl.col(symbol).cast(WIDE)
    if (symbol, None) not in rules.values:
        raise ValueError(f"{concept.code} uses {symbol}, which is neither a column of its facts nor a constant")
    return number(rules.value(symbol)).cast(WIDE)
