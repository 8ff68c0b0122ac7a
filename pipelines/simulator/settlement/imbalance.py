"""Each BRP's imbalance (P.O. 14.4 §12, §13), and the imbalances that belong to no BRP (§15).

Every function settles one imbalance period: under the April 2024 text, give it the rows of all four quarter-hours.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.settlement.entries import (
    COMPENSATION_ACCOUNT,
    SYSTEM_OPERATOR,
    ZERO,
    Block,
    Entry,
    energy_mwh,
    priced,
    to_cents,
    total,
    value_eur,
)
from pipelines.simulator.settlement.imbalance_price import ImbalancePrices


@dataclass(frozen=True)
class UnitPosition:
    """A unit's MBC, PHFC, IT, EB (RR, tertiary, SRAD) and ERTR in a quarter-hour. Portfolio units are ``generic``."""

    metered_mwh: Decimal
    programme_mwh: Decimal
    programme_change_mwh: Decimal = ZERO
    balancing_mwh: Decimal = ZERO
    restrictions_mwh: Decimal = ZERO
    generic: bool = False


@dataclass(frozen=True)
class ProviderPosition:
    """An aFRR provider's ESECS + ESECB and EPTR in a quarter-hour.

    ``follows_ptr`` holds when it takes part in the service in that period, or follows the PTR in all of them.
    """

    afrr_mwh: Decimal
    eptr_mwh: Decimal
    follows_ptr: bool


@dataclass(frozen=True)
class BorderFlow:
    """A quarter-hour on the French and Portuguese borders, imports positive; ``price`` is PCCFR, equal to PCCU."""

    metered_mwh: Decimal
    programme_mwh: Decimal
    frequency_containment_mwh: Decimal
    ramping_mwh: Decimal
    price: Decimal


def imbalance_mwh(units: Sequence[UnitPosition], providers: Sequence[ProviderPosition] = ()) -> Decimal:
    """DESV = MEDBC − (POSFIN + AJUDSV) (§13)."""
    physical = [unit for unit in units if not unit.generic]
    metered = total(unit.metered_mwh for unit in physical)
    final_position = total(unit.programme_mwh + unit.programme_change_mwh for unit in physical)
    adjustment = (
        total(unit.balancing_mwh + unit.restrictions_mwh for unit in physical)
        + total(provider.afrr_mwh for provider in providers)
        + total(provider.eptr_mwh for provider in providers if provider.follows_ptr)
    )
    return metered - (final_position + adjustment)


def of_brp(brp: str, mwh: Decimal, prices: ImbalancePrices) -> list[Entry]:
    """DCDESV or OPDESV (§12)."""
    return _at_imbalance_price(brp, "DESV", "12.1" if mwh > 0 else "12.2", mwh, prices)


def morocco_and_andorra(metered_less_programme_mwh: Sequence[Decimal], prices: ImbalancePrices) -> list[Entry]:
    """DCDIR or OPDIR (§15.1), on the two borders' sum."""
    return _at_imbalance_price(COMPENSATION_ACCOUNT, "DIR", "15.1", total(metered_less_programme_mwh), prices)


def france_and_portugal(flows: Sequence[BorderFlow]) -> list[Entry]:
    """IMPDSVMIE = IMPINTEN + IMPNOINTEN (§15.3). Ramping is valued at zero, and is left out of the quantity."""
    valued = []
    for flow in flows:
        intended = flow.frequency_containment_mwh + flow.ramping_mwh
        unintended = flow.metered_mwh - (flow.programme_mwh + intended)
        valued += [Block(flow.frequency_containment_mwh, flow.price), Block(unintended, flow.price)]
    eur, mwh = value_eur(valued), energy_mwh(valued)
    return [Entry(SYSTEM_OPERATOR, "IMPDSVMIE", "15.3", to_cents(eur), Fraction(mwh))] if eur or mwh else []


def coordinated_actions(actions_mwh: Sequence[Decimal], prices: ImbalancePrices) -> list[Entry]:
    """DCAB and OPAB (§15.4), for one interconnection; imports and exports are not netted."""
    imports, exports = total(mwh for mwh in actions_mwh if mwh > 0), total(mwh for mwh in actions_mwh if mwh < 0)
    return [
        entry for mwh in (imports, exports) for entry in _at_imbalance_price(SYSTEM_OPERATOR, "AB", "15.4", mwh, prices)
    ]


def programme_mismatch(mismatch_mwh: Decimal, prices: ImbalancePrices) -> list[Entry]:
    """DCDESC or OPDESC (§15.5), for one interconnection; a mismatch towards import is positive."""
    return _at_imbalance_price(SYSTEM_OPERATOR, "DESC", "15.5", mismatch_mwh, prices)


def platform_incident(mwh: Decimal, prices: ImbalancePrices) -> list[Entry]:
    """§15.6, which names no symbol."""
    return _at_imbalance_price(SYSTEM_OPERATOR, "_PLATFORM_INCIDENT", "15.6", mwh, prices)


def _at_imbalance_price(party: str, stem: str, section: str, mwh: Decimal, prices: ImbalancePrices) -> list[Entry]:
    return priced(party, ("DC" if mwh > 0 else "OP") + stem, section, mwh, prices.of(mwh))
