"""The one mechanism behind ledger entries: quantity × price × factor, rounded once."""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl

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

    @property
    def formula(self) -> str:
        terms = " × ".join(term for term in (self.quantity, self.price, self.coefficient) if term)
        return f"{self.code} = {'−' if self.sign < 0 else ''}{terms}"

    def factor(self, rules: DayRules) -> Decimal:
        return self.sign * (rules.value(self.coefficient) if self.coefficient else Decimal(1))


def post(concept: Concept, rows: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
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
            factor=number(concept.factor(rules)),
            rule=pl.lit(rules.cite(concept.procedure, concept.section)),
            warning=pl.coalesce(pl.concat_str(own_warning, caveat, separator=". "), own_warning, caveat),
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
