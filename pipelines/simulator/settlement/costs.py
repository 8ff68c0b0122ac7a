"""The cost that each entry falls under (P.O. 14.4 §29.1), and the overcosts taken out of the balance (§16)."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.rounding import Exact
from pipelines.simulator.settlement.entries import Entry, to_cents, total_eur
from pipelines.simulator.settlement.imbalance_price import ImbalancePrices
from pipelines.simulator.settlement.texts import Text

# "I" is annex I. A name with an underscore has no symbol in the text.
SECTIONS_OF_COST = {
    "SALDOLIQ": ("5", "6", "7.1", "7.2", "I.7.1", "I.7.2", "9.1", "11", "12", "15", "21", "23", "24", "25", "27"),
    "OPINSECTR": ("7.3",),
    "OPEINCLEBAL": ("8",),
    "OPEINSRAD": ("9.2",),
    "CFBAN": ("17", "I.7.3"),
    "CFSRAD": ("18",),
    "SCPVP": ("20",),
    "SECURITY_EXCHANGES": ("22",),
    "EXCEPTIONAL_SUPPORT": ("24 bis",),
    "POWER_FACTOR": ("28",),
}
VOLTAGE_CONTROL_SECTION = "29"


def is_under(entry: Entry, section: str) -> bool:
    return entry.section == section or entry.section.startswith(section + ".")


def cost_of(text: Text, entry: Entry) -> str:
    """The cost that an entry adds to. §21 and §23 go to SALDOLIQ, from which their overcost is then taken."""
    if text is Text.JUNE_2025 and is_under(entry, VOLTAGE_CONTROL_SECTION):
        return "SCT"
    for cost, sections in SECTIONS_OF_COST.items():
        if any(is_under(entry, section) for section in sections):
            return cost
    raise ValueError(f"{entry.code} of §{entry.section} falls under no cost of {text.value}")


def restrictions_reference_price(
    system_imbalance_mwh: Decimal, prices: ImbalancePrices, day_ahead_price: Decimal
) -> Decimal:
    """§21.10. Whichever way the redispatch goes, its two rules give the price of the system's own imbalance."""
    return prices.of(system_imbalance_mwh) if system_imbalance_mwh else day_ahead_price


def real_time_overcost(entries: Sequence[Entry], mwh: Decimal, reference_price: Decimal) -> Decimal:
    """SCRTR of an imbalance period (§21.10), from its net real-time redispatch.

    April 2024 prints an absolute value, then speaks of a negative sum; BOE-A-2024-20995 calls the first a mistake.
    """
    paid = total_eur(entry for entry in entries if is_under(entry, "21"))
    return to_cents(Fraction(paid) - Fraction(mwh) * Fraction(reference_price))


def support_overcost(entries: Sequence[Entry], mwh: Decimal, day_ahead_price: Decimal) -> Decimal:
    """SCIA (§23), from the net energy of the period's support exchanges with a price."""
    paid = total_eur(entry for entry in entries if is_under(entry, "23"))
    return to_cents(Fraction(paid) - Fraction(mwh) * Fraction(day_ahead_price))


def interruptibility_eur(month_eur: Decimal, hour_demand_mwh: Exact, month_demand_mwh: Exact) -> Decimal:
    """CSINT (§29.2): the hour's share of the month's fixed cost."""
    return to_cents(Fraction(month_eur) * Fraction(hour_demand_mwh) / Fraction(month_demand_mwh))
