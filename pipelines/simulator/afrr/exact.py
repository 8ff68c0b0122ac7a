"""The precision of a cycle's values. Sums and products of the inputs fit a Decimal; only quotients are rounded."""

from decimal import Decimal

ZERO = Decimal(0)
CYCLE_DECIMALS = 6
TELEMETRY_DECIMALS = 3


def divided(numerator: Decimal, denominator: Decimal | int, decimals: int = CYCLE_DECIMALS) -> Decimal:
    """The exact quotient by a positive number, rounded once, half away from zero."""
    units, remainder = divmod(abs(numerator).scaleb(decimals), denominator)
    if 2 * remainder >= denominator:
        units += 1
    return (-units if numerator < 0 else units).scaleb(-decimals)
