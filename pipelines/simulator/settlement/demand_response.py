"""Active demand response, SRAD: its energy by quarter-hour (P.O. 14.4 §9) and its power by hour (§18)."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.clock import PERIODS_PER_HOUR
from pipelines.simulator.rounding import Exact
from pipelines.simulator.settlement.entries import ZERO, Entry, NotComputable, mean_price, priced, total

NO_TERTIARY_FACTOR = Fraction("1.15")
UNDELIVERED_FACTOR = 2
TOLERATED_UNAVAILABLE_SHARE = Fraction("0.1")
REPEATED_UNAVAILABILITY_FACTOR = Fraction("1.5")
RECOVERY_HOURS = 2


def energy_price(tertiary_up_prices: Sequence[Decimal], last_month_prices: Sequence[Decimal] = ()) -> Fraction:
    """PMRADS (§9.1): the higher of the period's scheduled and direct prices, else 1.15 × last month's mean."""
    if tertiary_up_prices:
        return Fraction(max(tertiary_up_prices))
    return NO_TERTIARY_FACTOR * mean_price(last_month_prices)


def energy(unit: str, assigned_mwh: Decimal, price: Exact) -> list[Entry]:
    """DCRAD (§9.1)."""
    return priced(unit, "DCRAD", "9.1", assigned_mwh, price)


def undelivered_energy(
    unit: str, assigned_mwh: Decimal, price: Exact, metered_mwh: Decimal, programme_mwh: Decimal
) -> list[Entry]:
    """OPENERAD (§9.2). The meter and the programme are consumption, so negative."""
    undelivered = max(-assigned_mwh, min(ZERO, metered_mwh - programme_mwh - assigned_mwh))
    return priced(unit, "OPENERAD", "9.2", undelivered, price, UNDELIVERED_FACTOR)


def power(unit: str, assigned_mw: Decimal, auction_price: Decimal) -> list[Entry]:
    """DCBANRAD (§18.1), for an hour in which the service is required."""
    return priced(unit, "DCBANRAD", "18.1", assigned_mw, auction_price)


def unavailable_mw(assigned_mw: Decimal, telemetry_mw: Sequence[Decimal]) -> Fraction:
    """PNODISP (§18.2): the mean shortfall over the hour's readings at busbars."""
    if not telemetry_mw:
        raise NotComputable("§18.2 needs the hour's telemetry")
    return Fraction(total(max(ZERO, assigned_mw - abs(mw)) for mw in telemetry_mw)) / len(telemetry_mw)


def penalty_factor(unavailable_mw_sum: Exact, assigned_mw_sum: Exact) -> Fraction:
    """K (§18.2), from the sums over every hour of the service's term."""
    tolerated = Fraction(unavailable_mw_sum) <= TOLERATED_UNAVAILABLE_SHARE * Fraction(assigned_mw_sum)
    return Fraction(1) if tolerated else REPEATED_UNAVAILABILITY_FACTOR


def exempt_hours(first_quarter: int, last_quarter: int) -> range:
    """The hours that an activation frees from the check (§18.2), numbered from 1; they may run outside the day."""
    first_hour, quarters_into_hour = divmod(first_quarter - 1, PERIODS_PER_HOUR)
    last_hour = (last_quarter - 1) // PERIODS_PER_HOUR + 1
    return range(first_hour + 1 if quarters_into_hour else first_hour, last_hour + RECOVERY_HOURS + 1)


def unavailability(unit: str, missing_mw: Exact, auction_price: Decimal, factor: Exact) -> list[Entry]:
    """OPBANRAD (§18.2), for an hour in which the service is required and which is not exempt."""
    return priced(unit, "OPBANRAD", "18.2", missing_mw, auction_price, -Fraction(factor))


def short_activation(
    unit: str, assigned_mw: Decimal, activated_mwh: Decimal, activated_hours: Exact, auction_price: Decimal
) -> list[Entry]:
    """OPBANRAD in an hour with an activation (§18.2). The text takes MW from MWh: ERADS is read as a mean power."""
    activated_mw = Fraction(activated_mwh) / Fraction(activated_hours)
    return priced(unit, "OPBANRAD", "18.2", min(Fraction(0), activated_mw - Fraction(assigned_mw)), auction_price)
