"""P.O. 1.5 §4, in MW. The 99 % rule spans a year of days, so it is the model `imbalance_cover`."""

from decimal import Decimal

from transforms.rulebook import DayRules

_ZERO, _ONE = Decimal(0), Decimal(1)


def primary(own_energy: Decimal, total_energy: Decimal, total_mw: Decimal) -> Decimal:
    return own_energy * total_mw / total_energy


def primary_due(mw: Decimal, deviation_mhz: Decimal, seconds: Decimal, rules: DayRules) -> Decimal:
    """The least that must be active. The text sets no amount before its first deadline."""
    first, full, share = (rules.value(f"PRIMARY_{name}") for name in ("FIRST_SECONDS", "FULL_SECONDS", "FIRST_SHARE"))
    if seconds < first:
        return _ZERO
    in_time = _ONE if seconds >= full else share + (1 - share) * (seconds - first) / (full - first)
    return mw * in_time * min(abs(deviation_mhz) / rules.value("PRIMARY_FULL_MHZ"), _ONE)


def secondary_advised(demand: Decimal, rules: DayRules) -> Decimal:
    """Up, before the minimum."""
    a, b = rules.value("SECONDARY_A_MW"), rules.value("SECONDARY_B_MW")
    return max(a * demand + b * b, _ZERO).sqrt() - b


def tertiary_up(largest_loss: Decimal, demand: Decimal, rules: DayRules) -> Decimal:
    return largest_loss + rules.value("TERTIARY_DEMAND_SHARE") * demand


def excess(mw: Decimal, over: Decimal) -> Decimal:
    return max(mw - over, _ZERO)


def total(*mw: Decimal) -> Decimal:
    return sum(mw, _ZERO)
