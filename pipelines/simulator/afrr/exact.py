"""Rounding, always half away from zero. Sums and products of the inputs fit a Decimal without any."""

from decimal import Decimal
from fractions import Fraction

ZERO = Decimal(0)
CYCLE_DECIMALS = 6
TELEMETRY_DECIMALS = 3


def divided(numerator: Decimal, denominator: Decimal | int, decimals: int = CYCLE_DECIMALS) -> Decimal:
    """The exact quotient by a positive number, rounded once."""
    units, remainder = divmod(abs(numerator).scaleb(decimals), denominator)
    if 2 * remainder >= denominator:
        units += 1
    return (-units if numerator < 0 else units).scaleb(-decimals)


def rounded(value: Decimal | Fraction, decimals: int) -> Decimal:
    numerator, denominator = value.as_integer_ratio()
    return divided(Decimal(numerator), denominator, decimals)
