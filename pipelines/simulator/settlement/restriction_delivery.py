"""Restriction energy that a selling unit did not deliver in one period (P.O. 14.4 §20.6, §20.7, §21.8, §21.9)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.settlement.entries import (
    ZERO,
    Block,
    Entry,
    downward,
    energy_mwh,
    priced,
    upward,
    weighted_price,
)

DAY_AHEAD_DOWN_FACTOR = Decimal("0.2")


@dataclass(frozen=True)
class Delivery:
    """A unit's MBC, PHFC, IT, RR and tertiary energy each way (TGS ≥ 0, TGB ≤ 0), and real-time restrictions."""

    metered_mwh: Decimal
    programme_mwh: Decimal
    programme_change_mwh: Decimal = ZERO
    balancing_up_mwh: Decimal = ZERO
    balancing_down_mwh: Decimal = ZERO
    real_time: Sequence[Block] = ()

    @property
    def instructed_mwh(self) -> Decimal:
        """PHFC + TG."""
        return self.programme_mwh + self.balancing_up_mwh + self.balancing_down_mwh + energy_mwh(self.real_time)


def day_ahead_up(
    unit: str, delivery: Delivery, blocks: Sequence[Block], base_mwh: Decimal, secure_mwh: Decimal, price: Decimal
) -> list[Entry]:
    """OPEINCSPVP (§20.6), from phase 1's upward blocks, PDBF (``base_mwh``), PVP (``secure_mwh``) and PMD."""
    if not energy_mwh(blocks):
        return []
    real_time, withheld = energy_mwh(delivery.real_time), secure_mwh - delivery.instructed_mwh
    if real_time >= 0 or withheld <= 0:
        credited = delivery.metered_mwh
    else:
        credited = max(base_mwh, delivery.metered_mwh) + min(withheld, -real_time)
    undelivered = max(-energy_mwh(blocks), min(ZERO, credited - secure_mwh))
    premium = weighted_price(blocks) - Fraction(price)
    return priced(unit, "OPEINCSPVP", "20.6", undelivered, premium) if premium > 0 else []


def day_ahead_down(unit: str, delivery: Delivery, mwh: Decimal, secure_mwh: Decimal, price: Decimal) -> list[Entry]:
    """OPEINCBPVP (§20.7), from phase 1's downward energy (negative), PVP (``secure_mwh``) and PMD."""
    real_time, withheld = energy_mwh(delivery.real_time), secure_mwh - delivery.instructed_mwh
    credited = delivery.metered_mwh
    if real_time > 0 and withheld < 0:
        credited += min(withheld, -real_time)
    undelivered = max(mwh, min(ZERO, secure_mwh - credited))
    return priced(unit, "OPEINCBPVP", "20.7", undelivered, abs(price), DAY_AHEAD_DOWN_FACTOR)


def real_time_up(unit: str, delivery: Delivery, day_ahead_price: Decimal) -> list[Entry]:
    """OPEINCLTR (§21.8)."""
    blocks = upward(delivery.real_time)
    if not blocks or downward(delivery.real_time):
        return []
    before = max(delivery.programme_mwh + delivery.programme_change_mwh + delivery.balancing_down_mwh, ZERO)
    undelivered = max(-energy_mwh(blocks), min(ZERO, delivery.metered_mwh - (before + energy_mwh(blocks))))
    return priced(unit, "OPEINCLTR", "21.8", undelivered, weighted_price(blocks) - Fraction(day_ahead_price))


def real_time_down(unit: str, delivery: Delivery, day_ahead_price: Decimal) -> list[Entry]:
    """OPEINCRTRB (§21.9), whose quantity is positive."""
    blocks = downward(delivery.real_time)
    if not blocks:
        return []
    before = max(delivery.programme_mwh + delivery.programme_change_mwh + delivery.balancing_up_mwh, ZERO)
    undelivered = min(-energy_mwh(blocks), max(ZERO, delivery.metered_mwh - (before + energy_mwh(blocks))))
    return priced(unit, "OPEINCRTRB", "21.9", undelivered, weighted_price(blocks) - Fraction(day_ahead_price))
