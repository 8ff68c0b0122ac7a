"""The one mechanism behind ledger entries: quantity × price × factor, rounded once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Code, Doubt, doubts, is_known
from transforms.exact import FINE, euros, number
from transforms.rulebook import DayRules

ENTRIES = pl.Schema(
    {
        **dict.fromkeys(("period", "period_minutes"), pl.Int32()),
        **dict.fromkeys(("party", "code", "item", "rule", "formula", "cost", "doubts"), pl.String()),
        **dict.fromkeys(("quantity", "price", "factor"), FINE),
        **dict.fromkeys(("amount_eur", "margin_eur"), pl.Decimal(18, 2)),
    }
)
NO_ENTRIES = ENTRIES.to_frame()


@dataclass(frozen=True)
class Concept:
    """A kind of entry. The calculation, the citation and the explanation all come from this record."""

    code: str
    description: str
    section: str
    quantity: str
    """The quantity's symbol in the formula."""
    price: str
    unit: str
    coefficient: str | None = None
    """The rulebook constant that the formula multiplies by."""
    sign: int = 1
    procedure: str = "14.4"
    caveat: Code | None = None
    kind: str = ""
    """The rows that `entries.settle` applies it to: a pattern for their `kind`."""
    definition: str | None = None
    """How the quantity follows from other symbols. This text, `price` and `when` are what is evaluated."""
    when: str | None = None
    summed: bool = False
    """The formula is a Σ: a party's rows of one period and item make one entry, at their mean price."""
    shared: bool = False
    """Its quantity is a share of an energy, which keeps its decimals. Any other energy has three (§3.2 a)."""
    term: str | None = None
    """Nothing is known of it where this term of `not_computable` is unknown."""
    needs: Code | str = Doubt.NOT_RECOMPUTED
    """The doubt of a row that lacks its own quantity or price, and does not say why."""
    cost: str | None = None
    """The part of the system's cost that it adds to."""
    since: str | None = None
    until: str | None = None
    renumbered: tuple[tuple[str, str], ...] = ()
    """(milestone, section) for each later text that moved it."""
    cases: tuple["Concept", ...] = ()
    """For a code with several formulas or versions, each of them; see `by_code`."""
    older: bool = False
    """`section` is that of the procedure before SRS, whose copy has no BOE id."""

    def rule(self, rules: DayRules) -> str:
        for case in self.cases:
            if rules.between(case.since, case.until):
                return case.rule(rules)
        if self.older:
            return f"P.O. {self.procedure} {self.section} (the text before SRS)"
        return rules.cite(self.procedure, self.section_on(rules))

    @property
    def formula(self) -> str:
        if self.cases:
            return "; ".join(dict.fromkeys(case.formula for case in self.cases))
        terms = " × ".join(term for term in (self.quantity, self.price, self.coefficient) if term)
        condition = f" if {self.when}" if self.when else ""
        where = f", where {self.quantity} = {self.definition}" if self.definition else ""
        return f"{self.code} = {'−' if self.sign < 0 else ''}{terms}{condition}{where}"

    def section_on(self, rules: DayRules) -> str:
        return [self.section, *(section for milestone, section in self.renumbered if rules.since(milestone))][-1]

    def factor(self, rules: DayRules) -> Decimal:
        return self.sign * (rules.value(self.coefficient) if self.coefficient else Decimal(1))


def by_code(concepts: Iterable[Concept]) -> tuple[Concept, ...]:
    """One concept per code. Where a code has several, the one returned names them all and holds them as `cases`."""
    grouped: dict[str, list[Concept]] = {}
    for concept in concepts:
        grouped.setdefault(concept.code, []).append(concept)
    return tuple(cases[0] if len(cases) == 1 else _merged(cases) for cases in grouped.values())


def _merged(cases: list[Concept]) -> Concept:
    def each(field: str, separator: str = " or ") -> str:
        return separator.join(dict.fromkeys(getattr(case, field) for case in cases))

    first = cases[0]
    coefficient = first.coefficient if all(case.coefficient == first.coefficient for case in cases) else None
    merged = (first.code, first.description, each("section", ", "), each("quantity"), each("price"), each("unit"))
    return replace(Concept(*merged), coefficient=coefficient, sign=first.sign, term=first.term, cases=tuple(cases))


@takes(rows="period party quantity[MW|MWh] price[€/MW|€/MWh] doubts")
def post(concept: Concept, rows: pl.DataFrame, rules: DayRules, *, times: Decimal = Decimal(1)) -> pl.DataFrame:
    """Every row is accounted for: as an entry, as nothing due if its quantity is 0, or as not computable.

    A row may bring item, period_minutes, margin_eur and, where its price is a rounded mean, the exact amount_eur.
    """
    quantity, price = pl.col("quantity").cast(FINE), pl.col("price").cast(FINE)
    due, factor = quantity.ne_missing(0), number(concept.factor(rules) * times)
    lacking = due & is_known() & (quantity.is_null() | price.is_null())
    optional = {"item": None, "amount_eur": None, "margin_eur": None, "period_minutes": rules.period_minutes}
    entries = rows.with_columns(pl.lit(value).alias(name) for name, value in optional.items() if name not in rows)
    entries = entries.with_columns(
        doubts(DOUBTS, (lacking, concept.needs), (due, concept.caveat)),
        code=pl.lit(concept.code),
        factor=factor,
        amount_eur=pl.coalesce("amount_eur", euros(quantity, price, factor)),
        rule=pl.lit(concept.rule(rules)),
        formula=pl.lit(concept.formula),
        cost=pl.lit(concept.cost),
    )
    return entries.select(pl.col(name).cast(dtype) for name, dtype in ENTRIES.items())


@takes(scope="doubts")
def account_for(concepts: Iterable[Concept], scope: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Nothing is due under these codes, beyond what is posted, as surely as each row's doubts allow.

    A row without a period speaks of the whole day, and one without a party of everyone.
    """
    codes = {c.code: c.rule(rules) for c in concepts if rules.between(c.since, c.until)}
    if scope.is_empty() or not codes:
        return NO_ENTRIES
    told = scope.select(pl.selectors.by_name("period", "period_minutes", "party", "doubts", require_all=False))
    rows = told.join(pl.DataFrame({"code": list(codes), "rule": list(codes.values())}), how="cross")
    absent = {"period_minutes": rules.period_minutes, "quantity": 0}
    return rows.select((pl.col(n) if n in rows else pl.lit(absent.get(n))).cast(t).alias(n) for n, t in ENTRIES.items())
