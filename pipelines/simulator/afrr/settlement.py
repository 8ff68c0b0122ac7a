"""The cycles of each quarter-hour added up into ledger entries (P.O. 7.2 §9.2 and §9.3, P.O. 14.4 §7)."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pipelines.simulator.afrr.charges import ENERGY_CODE
from pipelines.simulator.afrr.inputs import Inputs
from pipelines.simulator.afrr.replay import replay
from pipelines.simulator.clock import CYCLE_HOURS
from pipelines.simulator.market_day import Ledger
from pipelines.simulator.readings import USUAL, Readings
from pipelines.simulator.rounding import rounded


class Entry(NamedTuple):
    """The energy's exact magnitude, its exact mean price, and the amount, positive when received."""

    mwh: Fraction
    price: Fraction
    amount_eur: Decimal


# By day, period, provider and code.
Settlement = dict[tuple[date, int, str, str], Entry]


def settle(inputs: Inputs, readings: Readings = USUAL) -> Settlement:
    """An entry exists wherever there is energy, even at a price of zero."""
    mw_sums: dict[tuple[date, int, str, str], Decimal] = defaultdict(Decimal)
    value_sums: dict[tuple[date, int, str, str], Decimal] = defaultdict(Decimal)
    for verdict in replay(inputs):
        for code, mw, price in verdict.charges:
            key = (verdict.quarter.day, verdict.quarter.period, verdict.provider, code)
            mw_sums[key] += mw
            value_sums[key] += mw * price

    entries: Settlement = {}
    for key in sorted(mw_sums):
        mwh, eur = Fraction(mw_sums[key]) * CYCLE_HOURS, Fraction(value_sums[key]) * CYCLE_HOURS
        received = key[-1] == ENERGY_CODE["up"]
        mean = eur / mwh
        if rounding := readings.get("AFRR_ROUNDING"):
            # P.O. 14.4 §7 multiplies ESEC by PMSEC, and §3.2 gives energies three decimals.
            eur = Fraction(rounded(mwh, 3)) * (Fraction(rounded(mean, 2)) if rounding == 2 else mean)
        entries[key] = Entry(mwh, mean, rounded(eur if received else -eur, 2))
    return entries


def ledger(settlement: Settlement, day: date) -> Ledger:
    return {key[1:]: entry.amount_eur for key, entry in settlement.items() if key[0] == day}
