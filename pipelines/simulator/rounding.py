"""The one rounding that the settlement rules use, and the amounts of money made with it."""

from decimal import Decimal
from fractions import Fraction

Exact = Decimal | Fraction | int


def rounded(value: Exact, decimals: int) -> Decimal:
    """Halves go away from zero."""
    numerator, denominator = value.as_integer_ratio()
    steps = (2 * abs(numerator) * 10**decimals + denominator) // (2 * denominator)
    return Decimal(-steps if numerator < 0 else steps).scaleb(-decimals)


def amount_eur(quantity: Exact, price: Exact) -> Decimal:
    """The exact product, to the cent (P.O. 14.4 §3.2 f)."""
    return rounded(Fraction(quantity) * Fraction(price), 2)


def euros(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)
