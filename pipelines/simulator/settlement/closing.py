"""An hour's balance, and its costs passed to BRPs and demand (P.O. 14.4 §16, §17.4, §18.3, §29; §30 from 2025)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.settlement.costs import cost_of
from pipelines.simulator.settlement.entries import (
    COMPENSATION_ACCOUNT,
    ZERO,
    Entry,
    NotComputable,
    lump_sum,
    priced,
    to_cents,
    total,
    total_eur,
)
from pipelines.simulator.settlement.texts import Text

INTERRUPTIBILITY_ACCOUNT = "INTERRUPTIBILITY"


@dataclass(frozen=True)
class Period:
    """An imbalance period: all its entries, each BRP's DESV, the demand that bears costs, SCRTR and SCIA.

    ``brp_share`` is the part of CFBAN and CFSRAD that BRPs bear, which the text does not give. Left out, a MWh of
    imbalance bears as much as a MWh of demand.
    """

    entries: Sequence[Entry]
    imbalances_mwh: Mapping[str, Decimal]
    demand_mwh: Decimal
    real_time_overcost_eur: Decimal = ZERO
    support_overcost_eur: Decimal = ZERO
    brp_share: Fraction | None = None


@dataclass(frozen=True)
class Consumer:
    """A buying unit that bears costs (§29.3): its hour's MBC, and the part of it that was a restriction, both ≤ 0."""

    unit: str
    metered_mwh: Decimal
    redispatched_mwh: Decimal = ZERO


@dataclass(frozen=True)
class Closing:
    """The terms of CDEM, where a cost is positive, and the entries that recover them.

    ``rounding_eur`` is the sum of every entry of the hour: at most half a cent for each consumer.
    """

    costs_eur: dict[str, Decimal]
    brp_entries: list[list[Entry]]
    hour_entries: list[Entry]
    rounding_eur: Decimal


def close_hour(
    text: Text, periods: Sequence[Period], consumers: Sequence[Consumer], interruptibility_eur: Decimal = ZERO
) -> Closing:
    """Close an hour of one imbalance period (April 2024) or four. An hourly entry may stand in any of them."""
    if len(periods) != text.imbalance_periods_per_hour:
        raise ValueError(f"an hour of {text.value} has {text.imbalance_periods_per_hour} imbalance periods")
    entries = [entry for period in periods for entry in period.entries]
    costs: dict[str, Decimal] = defaultdict(Decimal)
    for entry in entries:
        costs[cost_of(text, entry)] += entry.amount_eur

    costs["SCRTR"] = total(period.real_time_overcost_eur for period in periods)
    costs["SCIA"] = total(period.support_overcost_eur for period in periods)
    costs["SALDOLIQ"] -= costs["SCRTR"] + costs["SCIA"]
    costs["CSINT"] = interruptibility_eur

    # Nobody is paid from the compensation account: its balance goes back to demand (P.O. 14.6 §3, §4).
    costs["SALDODIR"] = -total_eur(entry for entry in entries if entry.party == COMPENSATION_ACCOUNT)

    demand_response_eur = Fraction(costs["CFSRAD"]) / len(periods)
    brp_entries = [_to_brps(text, period, demand_response_eur) for period in periods]
    recovered = [entry for of_period in brp_entries for entry in of_period]
    for cost in ("CFBAN", "CFSRAD"):
        from_brps = total_eur(entry for entry in recovered if entry.code == cost + "DES")
        costs[cost + "DEM"] = costs.pop(cost, ZERO) + from_brps

    hour_entries = [
        *lump_sum(COMPENSATION_ACCOUNT, "SALDODIR", "15.2", costs["SALDODIR"]),
        *lump_sum(INTERRUPTIBILITY_ACCOUNT, "CSINT", f"{text.demand_section}.2", interruptibility_eur),
        *to_demand(text, consumers, total(costs.values()), costs["SCPVP"] + costs["SCRTR"]),
    ]
    terms = {cost: eur for cost, eur in sorted(costs.items()) if eur}
    return Closing(terms, brp_entries, hour_entries, total_eur([*entries, *recovered, *hour_entries]))


def to_demand(text: Text, consumers: Sequence[Consumer], cost_eur: Decimal, restrictions_eur: Decimal) -> list[Entry]:
    """OPCSA or DCCSA (§29.3), from CDEM and the part of it that is due to restrictions.

    Redispatched consumption bears no cost in the April 2024 text, and no cost of restrictions in the later ones.
    """
    spared_eur = cost_eur if text is Text.APRIL_2024 else restrictions_eur
    on_all = _shared(cost_eur - spared_eur, {each.unit: each.metered_mwh for each in consumers})
    on_rest = _shared(spared_eur, {each.unit: each.metered_mwh - each.redispatched_mwh for each in consumers})
    code, section = "OPCSA" if cost_eur >= 0 else "DCCSA", f"{text.demand_section}.3"
    return [
        Entry(each.unit, code, section, to_cents(-eur), Fraction(each.metered_mwh))
        for each in sorted(consumers, key=lambda each: each.unit)
        if (eur := on_all[each.unit] + on_rest[each.unit])
    ]


def _shared(eur: Decimal, weights: Mapping[str, Decimal]) -> dict[str, Fraction]:
    if not eur:
        return dict.fromkeys(weights, Fraction(0))
    whole = total(weights.values())
    if not whole:
        raise NotComputable("there is no consumption to bear the hour's cost")
    return {unit: Fraction(eur) * Fraction(weight) / Fraction(whole) for unit, weight in weights.items()}


def _to_brps(text: Text, period: Period, demand_response_eur: Fraction) -> list[Entry]:
    """CFBANDES (§17.4) and CFSRADDES (§18.3), in proportion to the size of each BRP's imbalance."""
    imbalance = Fraction(total(abs(mwh) for mwh in period.imbalances_mwh.values()))
    if not imbalance:
        return []
    share = imbalance / (imbalance + Fraction(abs(period.demand_mwh))) if period.brp_share is None else period.brp_share
    reserve_eur = Fraction(total_eur(entry for entry in period.entries if cost_of(text, entry) == "CFBAN"))
    entries = []
    for code, section, eur in (("CFBANDES", "17.4", reserve_eur), ("CFSRADDES", "18.3", demand_response_eur)):
        if price := eur * share / imbalance:
            for brp, mwh in sorted(period.imbalances_mwh.items()):
                entries += priced(brp, code, section, abs(mwh), -price)
    return entries
