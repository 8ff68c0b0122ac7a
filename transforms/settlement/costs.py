"""The system's costs, and who bears them: P.O. 14.4 §16, §17.4, §18.3, §20.15, §21.10, §23 and §29."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from transforms.exact import WIDE, product, rounded
from transforms.rulebook import DayRules
from transforms.settlement import needs
from transforms.settlement.entries import Settled, gaps, settle, together
from transforms.settlement.ledger import Concept
from transforms.settlement.terms import (
    HOUR,
    SIGNED_MWH,
    ZERO,
    imbalance_minutes,
    only,
    periods,
    prices_by,
    ratio,
    total,
    within,
)

_TO_BRPS = tuple(
    Concept(
        f"{cost}DES", description, section, "abs(DESV)", f"P{cost}", "MWh", sign=-1, kind="brp", cost=cost, needs=lack
    )
    for lack in ["what the BRP's imbalance needs: see DCDESV"]
    for cost, description, section in (
        ("CFBAN", "Share of the secondary reserve's cost", "§17.4"),
        ("CFSRAD", "Share of the demand response power's cost", "§18.3"),
    )
)
_PAYS = Concept(
    "OPCSA",
    "Cost of the adjustment services",
    "§29.3",
    "MBC",
    "PCDEM",
    "MWh",
    kind="demand",
    when="CDEM >= 0",
    needs="meter_readings",
    renumbered=(("VOLTAGE_SERVICE", "§30.3"),),
)
_TO_DEMAND = (_PAYS, replace(_PAYS, code="DCCSA", description="Income of the adjustment services", when="CDEM < 0"))
CONCEPTS = (*_TO_BRPS, *_TO_DEMAND)
# The part of the cost that each market's entries add to, by the start of their rule.
_MARKETS = {
    r"14\.4 §(6|7\.[12])\b": "SALDOLIQ",
    r"14\.4 §7\.3\b": "OPINSECTR",
    r"14\.4 §17\b|7\.2 §5\.4\b": "CFBAN",
}
_VALUED = ("SCRTR", "SCIA")
_RESTRICTIONS = ("SCPVP", "SCRTR")
_EUR, _COST, _MBC = pl.col("eur"), pl.col("cost"), pl.col("MBC")
_HOUR_OF = within(HOUR, pl.col("period_minutes"))


@dataclass(frozen=True)
class System:
    """What the costs are worked out from. The sums are the system's only in `whole_hours`."""

    ledger: pl.DataFrame
    """Every other entry of the day, with its `cost`."""
    brps: pl.DataFrame
    units: pl.DataFrame
    prices: pl.DataFrame
    """With DTS."""
    support: pl.DataFrame
    """The rows of `exchanges` for support at a price."""
    whole_hours: pl.Series


def with_costs(ledger: pl.DataFrame, concepts: Mapping[str, Concept]) -> pl.DataFrame:
    """The part of the system's cost that each entry adds to; null for a code that this module does not know."""
    by_rule = (pl.when(pl.col("rule").str.contains(rule)).then(pl.lit(cost)) for rule, cost in _MARKETS.items())
    by_code = {code: concept.cost for code, concept in concepts.items()}
    # Start-ups of both kinds of restriction share their codes.
    real_time = pl.when(pl.col("rule").str.contains("14.4 §21.", literal=True)).then(pl.lit("SCRTR"))
    own = pl.col("code").replace_strict(by_code, default=None, return_dtype=pl.String)
    return ledger.with_columns(cost=pl.coalesce(real_time, own, *by_rule))


def whole_hours(missing: pl.DataFrame, rules: DayRules) -> pl.Series:
    """The hours in which nothing is listed as not computable."""
    hours = periods(rules, HOUR)
    return (
        hours.clear()
        if missing["period"].has_nulls()
        else hours.join(missing.select(_HOUR_OF), on="period", how="anti")
    )["period"]


def section(rules: DayRules) -> str:
    return _PAYS.section_on(rules)


def cost_gaps(
    ledger: pl.DataFrame, units: pl.DataFrame, prices: pl.DataFrame, support: pl.DataFrame, rules: DayRules
) -> pl.DataFrame:
    """The gaps in what only the sharing of costs needs."""
    unsorted = units.filter(pl.col("role").is_null(), _MBC < 0).select("period", party="unit")
    demand = units.filter(_MBC < 0, role="demand")
    values = _market_values(units, prices, support).filter(_EUR.is_null())
    coarse = ledger.filter(basis="estimated").select("period", "period_minutes", "party")
    unplaced = ledger.filter(_COST.is_null()).select("period", "period_minutes", "party")
    return pl.concat(
        [
            gaps("CDEM", section(rules), needs.ROLE, rules, unsorted),
            gaps(
                "CDEM",
                section(rules),
                "meter_readings of demand",
                rules,
                periods(rules).join(demand, on="period", how="anti"),
            ),
            gaps("CDEM", section(rules), "nothing: entries of older rules are not shared out", rules, unplaced),
            gaps("CDEM", section(rules), "exact inputs for the party's estimated entries", rules, coarse),
            gaps("SALDOLIQ", "§16", "balancing_energies and the day-ahead price", rules, values.select("period")),
        ]
    )


def share_costs(system: System, rules: DayRules) -> tuple[Settled, pl.DataFrame]:
    """The entries that pass the costs on, and the rows of `system_costs`.

    Outside the whole hours, a party is charged only at a price given in `settlement_prices`.
    """
    to_brps = _to_brps(system, rules)
    shares = to_brps.entries.with_columns(cost=pl.col("code").str.strip_suffix("DES"))
    entries = pl.concat([system.ledger, shares], how="diagonal_relaxed").select(_HOUR_OF, "cost", eur="amount_eur")
    overcosts = _overcosts(system, rules)
    entries = entries.with_columns(_COST.replace(dict.fromkeys(_VALUED, "SALDOLIQ")))
    moved = [overcosts, overcosts.with_columns(-_EUR, cost=pl.lit("SALDOLIQ"))]
    parts = (
        pl.concat([entries, *moved], how="vertical_relaxed")
        .filter(pl.col("period").is_in(system.whole_hours.implode()))
        .group_by("period", _COST.replace({"CFBAN": "CFBANDEM", "CFSRAD": "CFSRADDEM"}))
        .agg(_EUR.sum())
    )
    to_demand = _to_demand(system, parts, rules)
    whole = parts.group_by("period").agg(cost=pl.lit("CDEM"), eur=_EUR.sum())
    paid = to_demand.entries.select("period", eur="amount_eur").join(whole, on="period", how="semi")
    left = (
        pl.concat([whole.drop("cost"), paid], how="vertical_relaxed")
        .group_by("period")
        .agg(cost=pl.lit("ROUNDING"), eur=_EUR.sum())
    )
    costs = pl.concat([parts, whole, left], how="vertical_relaxed").with_columns(
        share=rounded(ratio(_EUR, _EUR.filter(_COST == "CDEM").first().over("period")), 6), period_minutes=HOUR
    )
    return together([to_brps, to_demand]), costs


def _overcosts(system: System, rules: DayRules) -> pl.DataFrame:
    """SCRTR and SCIA by hour: what was paid beyond the energy's market value. The rest stays in SALDOLIQ (§16)."""
    minutes = imbalance_minutes(rules)
    values = _market_values(system.units, system.prices, system.support)
    paid = system.ledger.filter(_COST.is_in(_VALUED))
    terms = [
        paid.select(within(minutes, pl.col("period_minutes")), "cost", eur=pl.col("amount_eur").cast(WIDE)),
        values.select(within(minutes, rules.period_minutes), "cost", -_EUR),
    ]
    by_period = pl.concat(terms).group_by("period", "cost").agg(rounded(_EUR.sum(), 2))
    return by_period.with_columns(within(HOUR, minutes))


def _market_values(units: pl.DataFrame, prices: pl.DataFrame, support: pl.DataFrame) -> pl.DataFrame:
    """§21.10's three cases come to the imbalance price of the side that the system was on. §23 takes PMD."""
    dts = pl.col("DTS")
    price = pl.when(dts < 0).then("PDESVB").when(dts > 0).then("PDESVS").when(dts == 0).then("PMD")
    energies = (
        (units.group_by("period").agg(mwh=pl.col("RTR").sum()), "SCRTR", price),
        (support.group_by("period").agg(mwh=SIGNED_MWH.sum()), "SCIA", pl.col("PMD")),
    )
    return pl.concat(
        rows.filter(pl.col("mwh") != 0)
        .join(prices, on="period", how="left")
        .select("period", cost=pl.lit(cost), eur=product(pl.col("mwh"), at))
        for rows, cost, at in energies
    )


def _demand(units: pl.DataFrame, minutes: int, rules: DayRules) -> pl.DataFrame:
    """Each demand unit's consumption, which is negative, and what is left of it without that of restrictions."""
    added = pl.max_horizontal(pl.col("added_demand"), _MBC).clip(upper_bound=0)
    return (
        units.filter(role="demand")
        .filter(_MBC.is_not_null().any().over("unit"))
        .with_columns(unrestricted=_MBC - added)
        .group_by("unit", within(minutes, rules.period_minutes))
        .agg(total("MBC", "unrestricted"))
        .with_columns(pl.col("MBC", "unrestricted").clip(upper_bound=0))
    )


def _to_brps(system: System, rules: DayRules) -> Settled:
    """§17.4 and §18.3: every MWh of demand and of imbalance, either way, bears the same part of the cost."""
    minutes = imbalance_minutes(rules)
    bearers = pl.concat(
        [
            _demand(system.units, minutes, rules).select("period", mwh=-_MBC),
            system.brps.select("period", mwh=pl.col("imbalance_mwh").abs()),
        ],
        how="vertical_relaxed",
    )
    rates = prices_by(minutes, system.prices, rules).join(
        bearers.group_by("period").agg(total("mwh")), on="period", how="left"
    )
    whole = within(HOUR, minutes).is_in(system.whole_hours.implode())
    for cost in ("CFBAN", "CFSRAD"):
        # An hourly entry counts in equal parts in the hour's quarters.
        count = pl.max_horizontal(pl.col("period_minutes") // minutes, 1)
        first = within(minutes, pl.col("period_minutes"))
        sums = (
            system.ledger.filter(cost=cost)
            .select(
                period=pl.int_ranges(first, first + count, dtype=pl.Int32), eur=pl.col("amount_eur").cast(WIDE) / count
            )
            .explode("period")
            .group_by("period")
            .agg(_EUR.sum())
        )
        rate = pl.when(whole).then(ratio(_EUR.fill_null(0), pl.col("mwh"))).otherwise(f"P{cost}")
        rates = rates.join(sums, on="period", how="left").with_columns(rate.alias(f"P{cost}")).drop("eur")
    facts = system.brps.join(rates, on="period", how="left").with_columns(
        party="brp", kind=pl.lit("brp"), quantity=pl.col("imbalance_mwh").abs()
    )
    settled = settle(_TO_BRPS, facts, rules)
    return Settled(settled.entries.filter(pl.col("price") != 0), settled.gaps)


def _to_demand(system: System, parts: pl.DataFrame, rules: DayRules) -> Settled:
    """§29.3: by consumption. That which a restriction ordered is exempt: from all at first, then from their cost."""
    exempt = _COST.is_in(_RESTRICTIONS) if rules.since("QUARTER_HOUR_IMBALANCE") else pl.lit(True)
    sums = parts.group_by("period").agg(relieved=only(exempt, _EUR).sum(), common=only(~exempt, _EUR).sum())

    def share(cost: str, base: str) -> pl.Expr:
        return (
            pl.when(pl.col(cost) == 0)
            .then(ZERO)
            .otherwise(ratio(product(pl.col(cost), pl.col(base)), pl.col(base).sum().over("period")))
        )

    due = share("common", "MBC") + share("relieved", "unrestricted")
    whole = pl.col("period").is_in(system.whole_hours.implode())
    facts = (
        _demand(system.units, HOUR, rules)
        .join(sums, on="period", how="left")
        .join(prices_by(HOUR, system.prices, rules), on="period", how="left")
        .with_columns(
            party="unit",
            kind=pl.lit("demand"),
            quantity=_MBC,
            CDEM=pl.when(whole).then(pl.col("common") + pl.col("relieved")).otherwise("PCDEM"),
            PCDEM=pl.when(whole).then(ratio(due, -_MBC)).otherwise("PCDEM"),
            period_minutes=HOUR,
        )
    )
    return settle(_TO_DEMAND, facts.filter(pl.col("PCDEM").ne_missing(0)), rules)
