"""The one mechanism behind ledger entries: quantity × price × factor, rounded once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

import polars as pl

from transforms.comparison import joined_warnings
from transforms.exact import FINE, euros, number
from transforms.rulebook import DayRules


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
    caveat: str | None = None
    kind: str = ""
    """The rows that `entries.settle` applies it to: a pattern for their `kind`."""
    definition: str | None = None
    """How the quantity follows from other symbols. This text, `price` and `when` are what is evaluated."""
    when: str | None = None
    summed: bool = False
    """The formula is a Σ: a party's rows of one period and item make one entry, at their mean price."""
    needs: str | None = None
    """What to load when a row lacks its own quantity or price."""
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

    def behind(self, rule: str, rules: DayRules) -> "Concept":
        """Only the cases that an entry of that day, citing `rule`, can have come from."""
        in_force = (case for case in self.cases if rules.between(case.since, case.until))
        cited = [case for case in in_force if rule.startswith(f"P.O. {case.procedure} {case.section_on(rules)} ")]
        return by_code(cited)[0] if cited else self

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
    return replace(Concept(*merged), coefficient=coefficient, sign=first.sign, cost=first.cost, cases=tuple(cases))


def post(concept: Concept, rows: pl.DataFrame, rules: DayRules, *, times: Decimal = Decimal(1)) -> pl.DataFrame:
    """Ledger entries for `rows`: period, party, quantity, price, basis and, optionally, item and period_minutes.

    A row without a quantity or a price makes no entry; the caller reports it as not computed.
    Where the price is a rounded mean, the row brings the exact `amount_eur`. It may bring a `warning` too.
    """
    own_amount = pl.col("amount_eur") if "amount_eur" in rows.columns else pl.lit(None)
    own_warning = pl.col("warning") if "warning" in rows.columns else pl.lit(None, pl.String)
    caveat = pl.lit(concept.caveat, pl.String)
    optional = [name for name in ("item", "period_minutes") if name in rows.columns]
    return (
        rows.filter(pl.col("quantity") != 0, pl.col("price").is_not_null())
        .with_columns(
            pl.col("quantity", "price").cast(FINE),
            code=pl.lit(concept.code),
            factor=number(concept.factor(rules) * times),
            rule=pl.lit(concept.rule(rules)),
            warning=joined_warnings(own_warning, caveat),
        )
        .with_columns(amount_eur=pl.coalesce(own_amount, euros(pl.col("quantity"), pl.col("price"), pl.col("factor"))))
        .select(
            "period",
            "party",
            "code",
            "quantity",
            "price",
            "factor",
            "amount_eur",
            "rule",
            "basis",
            "warning",
            *optional,
        )
    )
