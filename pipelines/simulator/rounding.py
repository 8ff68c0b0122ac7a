"""The one rounding that the settlement rules use."""

import math
from decimal import Decimal
from fractions import Fraction


def rounded(value: Fraction, decimals: int) -> Decimal:
    """Halves go away from zero."""
    steps = math.floor(abs(value) * 10**decimals + Fraction(1, 2))
    return Decimal(-steps if value < 0 else steps).scaleb(-decimals)
