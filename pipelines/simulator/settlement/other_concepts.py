"""Security and support exchanges, power reductions, the Balearic link and the power factor (P.O. 14.4 §22 to §28).

Imports are positive. The text names few symbols here: a code with an underscore is the simulator's own.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.settlement.entries import (
    COMPENSATION_ACCOUNT,
    SYSTEM_OPERATOR,
    Entry,
    NotComputable,
    lump_sum,
    priced,
    total,
    total_eur,
)
from pipelines.simulator.settlement.imbalance_price import ImbalancePrices


def security_import(agreed_eur: Decimal) -> list[Entry]:
    """§22 a."""
    return lump_sum(SYSTEM_OPERATOR, "DC_SECURITY_EXCHANGE", "22", agreed_eur)


def security_export(scheduled_units: Sequence[Entry]) -> list[Entry]:
    """§22 b: the operator's account pays what §20 and §21 gave the units scheduled for the export."""
    return lump_sum(SYSTEM_OPERATOR, "OP_SECURITY_EXCHANGE", "22", -total_eur(scheduled_units))


def support_with_price(mwh: Decimal, agreed_price: Decimal) -> list[Entry]:
    """§23, for one interconnection."""
    return priced(SYSTEM_OPERATOR, _code("SUPPORT", mwh), "23", mwh, agreed_price)


def support_in_kind(mwh: Decimal, day_ahead_price: Decimal) -> list[Entry]:
    """§24: support that is repaid with energy."""
    return priced(COMPENSATION_ACCOUNT, _code("SUPPORT_IN_KIND", mwh), "24", mwh, day_ahead_price)


def exceptional_support(given_eur: Decimal, received_eur: Decimal) -> list[Entry]:
    """§24 bis: the cost of measures taken for a neighbour, and the sum agreed for those it took for Spain."""
    given = lump_sum(SYSTEM_OPERATOR, "OP_EXCEPTIONAL_SUPPORT", "24 bis", -given_eur)
    return given + lump_sum(SYSTEM_OPERATOR, "DC_EXCEPTIONAL_SUPPORT", "24 bis", received_eur)


def power_reduction(unit: str, reduced_mwh: Decimal, day_ahead_price: Decimal) -> list[Entry]:
    """DCSINT (§25), for one hour."""
    return priced(unit, "DCSINT", "25", reduced_mwh, day_ahead_price)


def unbalanced_generic_units(programmes_mwh: Mapping[str, Sequence[Decimal]]) -> dict[str, Decimal]:
    """§26: each participant whose generic units do not net to zero. It is reported, and moves no money."""
    return {participant: total(mwh) for participant, mwh in programmes_mwh.items() if total(mwh)}


def balearic_change(unit: str, mwh: Decimal, day_ahead_price: Decimal) -> list[Entry]:
    """§27.1: a change to the link's programme after the intraday market."""
    return priced(unit, _code("BALEARIC_CHANGE", mwh), "27.1", mwh, day_ahead_price)


def balearic_imbalance(
    metered_mwh: Decimal, programmes_mwh: Mapping[str, Decimal], prices: ImbalancePrices
) -> list[Entry]:
    """§27.2: the link's net imbalance, shared by its units' programmes. Flow to the islands is negative."""
    programme = total(programmes_mwh.values())
    imbalance = metered_mwh - programme
    if not imbalance:
        return []
    if not programme:
        raise NotComputable("§27.2 cannot share an imbalance when the link's net programme is zero")
    entries = []
    for unit, mwh in sorted(programmes_mwh.items()):
        share = Fraction(imbalance) * Fraction(mwh) / Fraction(programme)
        entries += priced(unit, _code("BALEARIC_IMBALANCE", imbalance), "27.2", share, prices.of(imbalance))
    return entries


def power_factor(party: str, month_penalty_eur: Decimal, hours_in_month: int) -> list[Entry]:
    """§28: an hour's share of the month's penalty under Royal Decree 413/2014, spread evenly as the 2025 text says."""
    return lump_sum(party, "OP_POWER_FACTOR", "28", -Fraction(month_penalty_eur) / hours_in_month)


def _code(name: str, mwh: Decimal) -> str:
    return f"{'DC' if mwh > 0 else 'OP'}_{name}"
