"""Undelivered RR and tertiary energy in one quarter-hour (P.O. 14.4 §8)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from pipelines.simulator.settlement.entries import ZERO, Block, Entry, energy_mwh, priced, total, upward, weighted_price
from pipelines.simulator.settlement.texts import Text

UP_FACTOR = Decimal("0.2")


@dataclass(frozen=True)
class Unit:
    """A unit's MBC, PHFC, RR and tertiary assignments, IT and net real-time restrictions."""

    metered_mwh: Decimal
    programme_mwh: Decimal
    assignments: Sequence[Block] = ()
    programme_change_mwh: Decimal = ZERO
    restrictions_mwh: Decimal = ZERO


def of_provider(
    text: Text,
    provider: str,
    units: Sequence[Unit],
    day_ahead_price: Decimal,
    afrr_mwh: Decimal = ZERO,
    eptr_mwh: Decimal = ZERO,
    ramp_mwh: Decimal = ZERO,
) -> list[Entry]:
    """An aFRR provider's penalty, over all its units. ``afrr_mwh`` is ESECS + ESECB.

    The 2025 text subtracts ``eptr_mwh`` from the meter. The earlier ones have no such term, but let a ramp modify
    the net assignment STG "where applicable": that is ``ramp_mwh``, which the 2025 text drops.
    """
    if text is Text.JUNE_2025:
        return _penalty(provider, units, day_ahead_price, afrr_mwh + eptr_mwh, ZERO)
    return _penalty(provider, units, day_ahead_price, afrr_mwh, ramp_mwh)


def of_brp(brp: str, units: Sequence[Unit], day_ahead_price: Decimal) -> list[Entry]:
    """A BRP's penalties over its units outside any aFRR provider: those sent up and those sent down, apart."""
    up = [unit for unit in units if energy_mwh(unit.assignments) > 0 and unit.restrictions_mwh >= 0]
    down = [unit for unit in units if energy_mwh(unit.assignments) < 0 and unit.restrictions_mwh <= 0]
    return _penalty(brp, up, day_ahead_price, ZERO, ZERO) + _penalty(brp, down, day_ahead_price, ZERO, ZERO)


def _penalty(
    party: str, units: Sequence[Unit], day_ahead_price: Decimal, regulation_mwh: Decimal, ramp_mwh: Decimal
) -> list[Entry]:
    assignments = [block for unit in units for block in unit.assignments]
    assigned = energy_mwh(assignments)
    net = assigned + ramp_mwh
    restrictions = total(unit.restrictions_mwh for unit in units)
    programme = total(unit.programme_mwh + unit.programme_change_mwh for unit in units)
    excess = total(unit.metered_mwh for unit in units) - (programme + restrictions + net + regulation_mwh)
    if assigned > 0 and net > 0 and restrictions >= 0:
        undelivered = max(-net, min(ZERO, excess))
        return priced(party, "OPEINCLEBALS", "8.1", undelivered, abs(weighted_price(upward(assignments))), UP_FACTOR)
    if assigned < 0 and net < 0 and restrictions <= 0:
        undelivered = -min(-net, max(ZERO, excess))
        return priced(party, "OPEINCLEBALB", "8.2", undelivered, abs(day_ahead_price))
    return []
