"""The system's costs, and who bears them: P.O. 14.4 §16, §17.4, §18.3, §20.15, §21.10, §23 and §29."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from transforms.evidence import DOUBTS, Coverage, Doubt, all_doubts, doubts, handed_on, is_firm, is_known
from transforms.exact import WIDE, number, product, rounded
from transforms.market_time import periods_of
from transforms.rulebook import DayRules
from transforms.settlement.entries import gaps, settle, together
from transforms.settlement.inputs import Inputs
from transforms.settlement.ledger import ENTRIES, Concept
from transforms.settlement.terms import (
    HOUR,
    SIGNED_MWH,
    ZERO,
    doubts_of,
    imbalance_minutes,
    margin_of,
    only,
    prices_by,
    ratio,
    total,
    within,
)

_TO_BRPS = tuple(
    Concept(f"{cost}DES", what, section, "abs(DESV)", f"P{cost}", "MWh", sign=-1, kind="brp", cost=cost, needs=lack)
    for lack in [Doubt.UNSETTLED("DCDESV")]
    for cost, what, section in (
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
    needs=Doubt.NO_METER,
    renumbered=(("VOLTAGE_SERVICE", "§30.3"),),
)
_TO_DEMAND = (_PAYS, replace(_PAYS, code="DCCSA", description="Income of the adjustment services", when="CDEM < 0"))
CONCEPTS = (*_TO_BRPS, *_TO_DEMAND)
# What must be worked out for everyone, and for each provider that offers or delivers, before costs are added up.
_FOR_EVERYONE = {"CFBAN": ("DCRSS", "DCRSB"), "SALDOLIQ": ("DCTERP", "OPTERP", "DCTERD", "OPTERD")}
_FOR_PROVIDERS = ("DCSEC", "OPSEC", "OPOFFS", "OPOFFB", "OPRIS", "OPRIB", "OPRITRS", "OPRITRB")
_VALUED = ("SCRTR", "SCIA")
_RESTRICTIONS = ("SCPVP", "SCRTR")
_EUR, _COST, _MBC = pl.col("eur"), pl.col("cost"), pl.col("MBC")
_HOUR_OF = within(HOUR, pl.col("period_minutes"))


@dataclass(frozen=True)
class _System:
    ledger: pl.DataFrame
    """Every other entry of the day, with its `cost`."""
    brps: pl.DataFrame
    units: pl.DataFrame
    prices: pl.DataFrame
    support: pl.DataFrame
    """The rows of `exchanges` for support at a price."""
    hours: pl.DataFrame
    """`hour` and doubts, where the sums are the system's."""


def share_costs(
    inputs: Inputs,
    entries: pl.DataFrame,
    units: pl.DataFrame,
    providers: pl.DataFrame,
    brps: pl.DataFrame,
    rules: DayRules,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The entries that pass the costs on, and the rows of `system_costs`.

    Where the system's sums are not firm, a party is charged at the user's rate or at REE's, if there is one.
    """
    every = pl.concat([inputs.ledger.select(ENTRIES.names()), entries])
    support = inputs.exchanges.filter(kind="support")
    lacking = gaps("CDEM", _PAYS.section_on(rules), Doubt.NOT_THE_SYSTEM, rules)
    if inputs.declared:
        lacking = together(*_gaps(inputs, units, providers, support, rules), *_market_gaps(inputs, rules))
    told = [
        every,
        lacking,
        brps,
        inputs.worked_out.rows,
        inputs.coverage.told_by("declared").rows.filter(pl.col("topic") != "mFRR"),
    ]
    hours = _hours(told if inputs.declared else [lacking], rules)
    system = _System(every.filter(is_known(), pl.col("quantity") != 0), brps, units, inputs.prices, support, hours)

    to_brps = _to_brps(system, rules)
    paid = pl.concat([system.ledger, to_brps.filter(is_known())]).select(_HOUR_OF, "cost", eur="amount_eur")
    overcosts = _overcosts(system, rules)
    moved = [overcosts, overcosts.with_columns(-_EUR, cost=pl.lit("SALDOLIQ"))]
    parts = (
        pl.concat(
            [paid.with_columns(_COST.replace(dict.fromkeys(_VALUED, "SALDOLIQ"))), *moved], how="vertical_relaxed"
        )
        .drop_nulls("eur")
        .join(hours, left_on="period", right_on="hour", how="semi")
        .group_by("period", _COST.replace({"CFBAN": "CFBANDEM", "CFSRAD": "CFSRADDEM"}))
        .agg(_EUR.sum())
    )
    to_demand = _to_demand(system, parts, inputs.coverage, rules)
    summed = parts.group_by("period").agg(cost=pl.lit("CDEM"), eur=_EUR.sum())
    charged = to_demand.filter(is_known()).select("period", eur="amount_eur").join(summed, on="period", how="semi")
    left = (
        pl.concat([summed.drop("cost"), charged], how="vertical_relaxed")
        .group_by("period")
        .agg(cost=pl.lit("ROUNDING"), eur=_EUR.sum())
    )
    costs = pl.concat([parts, summed, left], how="vertical_relaxed").with_columns(
        share=rounded(ratio(_EUR, _EUR.filter(_COST == "CDEM").first().over("period")), 6), period_minutes=HOUR
    )
    return together(lacking, to_brps, to_demand), costs.join(hours, left_on="period", right_on="hour")


def _hours(told: list[pl.DataFrame], rules: DayRules) -> pl.DataFrame:
    """Each hour of which nothing is unknown, with the doubts of all that went into it."""
    rows = pl.concat((rows.drop_nulls("doubts") for rows in told), how="diagonal_relaxed")
    minutes = pl.col("period_minutes").fill_null(rules.period_minutes)
    rows = rows.select(handed_on(), at=within(HOUR, minutes)).unique()
    hours = periods_of(rules.day, HOUR).rename({"period": "hour"}).join(rows, how="cross")
    within_hour = doubts((pl.col("at").is_null() | (pl.col("at") == pl.col("hour")), DOUBTS))
    found = hours.group_by("hour").agg(all_doubts(within_hour))
    return periods_of(rules.day, HOUR).rename({"period": "hour"}).join(found, on="hour", how="left").filter(is_known())


def _gaps(
    inputs: Inputs, units: pl.DataFrame, providers: pl.DataFrame, support: pl.DataFrame, rules: DayRules
) -> Iterator[pl.DataFrame]:
    """What only the sharing of costs needs."""
    section, periods = _PAYS.section_on(rules), periods_of(rules.day, rules.period_minutes)
    unvalued = _market_values(units, inputs.prices, support).filter(_EUR.is_null())
    unposted = inputs.redispatches.filter(
        pl.col("mwh") > 0, ~inputs.coverage.told_by("published").knows("mFRR"), service="mFRR"
    )
    for why, rows in (
        (Doubt.NO_ROLE, units.filter(pl.col("role").is_null(), _MBC < 0).select("period", party="unit")),
        (Doubt.NO_METER, periods.join(units.filter(_MBC < 0, role="demand"), on="period", how="anti")),
        (
            Doubt.OLDER_ENTRIES,
            inputs.ledger.filter(_COST.is_null()).select("period", "period_minutes", "party"),
        ),
        (Doubt.NO_BRP, providers.filter(pl.col("brp").is_null()).select(party="provider")),
        (Doubt.NO_BALANCING_ENERGIES, unvalued.select("period")),
        (Doubt.NO_SHEET("07"), unposted.select("period", party="unit")),
    ):
        yield gaps("CDEM", section, why, rules, rows)


def _market_gaps(inputs: Inputs, rules: DayRules) -> Iterator[pl.DataFrame]:
    """Declaring a day complete does not make it so: the markets' own entries must be all there were."""
    worked_out, periods = inputs.worked_out, periods_of(rules.day, rules.period_minutes)
    for cost, codes in _FOR_EVERYONE.items():
        if cost == "CFBAN" or not inputs.tertiary_assigned.is_empty():
            lacking = periods.filter(pl.any_horizontal(~worked_out.knows(code) for code in codes))
            yield gaps(cost, "§17.4" if cost == "CFBAN" else "§16", Doubt.UNSETTLED(codes[0]), rules, lacking)
    active = (inputs.afrr_offers.filter(pl.col("mw") > 0), inputs.afrr_energy, inputs.afrr_periods)
    rows = pl.concat(rows.select("period", party="provider") for rows in active).unique()
    for code in _FOR_PROVIDERS:
        lacking = rows.join(inputs.ledger.filter(code=code), on=("period", "party"), how="anti")
        why = Doubt.UNSETTLED("aFRR")
        yield gaps("OPINSECTR", "§7.4", why, rules, lacking.filter(~worked_out.knows(code, "party")))


def _overcosts(system: _System, rules: DayRules) -> pl.DataFrame:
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
        .agg(*total("MBC", "unrestricted"), pl.col("unread").any(), all_doubts(pl.col(doubts_of("MBC"))))
        .with_columns(rounded(pl.col("MBC", "unrestricted"), 3).clip(upper_bound=0))
    )


def bearers(units: pl.DataFrame, brps: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The MWh that costs are shared by, as period, term and value: `imbalance`, `demand`, and its `exempt` part."""
    demand = _demand(units, imbalance_minutes(rules), rules)
    terms = (
        (brps, "imbalance", pl.col("imbalance_mwh").abs()),
        (demand, "demand", -_MBC),
        (demand, "exempt", _MBC - pl.col("unrestricted")),
    )
    rows = (rows.select("period", term=pl.lit(term), value=value) for rows, term, value in terms)
    return pl.concat(rows, how="vertical_relaxed")


def _to_brps(system: _System, rules: DayRules) -> pl.DataFrame:
    """§17.4 and §18.3: every MWh of demand and of imbalance, either way, bears the same part of the cost."""
    minutes = imbalance_minutes(rules)
    imbalance, weight = pl.col("imbalance_mwh"), number(1)
    if rules.reading("COST_SPLIT"):
        weight = pl.coalesce(ratio(imbalance.sum().abs(), imbalance.abs().sum()).over("period"), ZERO)
    weights = system.brps.select("period", weight=weight).unique()
    weighed = pl.concat(
        [
            _demand(system.units, minutes, rules).select("period", mwh=-_MBC),
            system.brps.select("period", mwh=product(imbalance.abs(), weight)),
        ],
        how="vertical_relaxed",
    )
    rates = prices_by(minutes, system.prices, rules).join(
        weighed.group_by("period").agg(total("mwh")), on="period", how="left"
    )
    rates = (
        rates.join(weights, on="period", how="left")
        .with_columns(hour=within(HOUR, minutes))
        .join(system.hours.with_columns(summed=True), on="hour", how="left")
    )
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
        rate = _best(rates, f"P{cost}", ratio(product(_EUR.fill_null(0), pl.col("weight")), pl.col("mwh")))
        rates = rates.join(sums, on="period", how="left").with_columns(rate).drop("eur")
    facts = system.brps.join(rates.drop("doubts"), on="period", how="left").with_columns(
        party="brp", kind=pl.lit("brp"), quantity=pl.col("imbalance_mwh").abs()
    )
    return _unless_free(settle(_TO_BRPS, facts, rules))


def _best(prices: pl.DataFrame, symbol: str, summed: pl.Expr) -> list[pl.Expr]:
    """A rate, its doubts and its margin: from the system's sums, unless those are an estimate and it is given."""
    use = pl.col("summed").fill_null(False) & (is_firm() | pl.col(symbol).is_null())
    columns = [(summed, symbol), (DOUBTS, doubts_of(symbol))]
    columns += [(pl.lit(None), margin_of(symbol))] * (margin_of(symbol) in prices.columns)
    return [pl.when(use).then(value).otherwise(name).alias(name) for value, name in columns]


def _unless_free(entries: pl.DataFrame) -> pl.DataFrame:
    return entries.with_columns(quantity=pl.when(pl.col("price") == 0).then(0).otherwise("quantity"))


def _to_demand(system: _System, parts: pl.DataFrame, coverage: Coverage, rules: DayRules) -> pl.DataFrame:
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
    # A given price is one for all the costs. Under the first text it simply leaves out the exempt consumption.
    given, unrestricted = pl.col("PCDEM"), pl.col("unrestricted")
    first = (pl.col("period") - 1) * (HOUR // rules.period_minutes) + 1
    told = coverage.told_by("user").knows("real_time", "unit", first) | pl.all_horizontal(
        coverage.knows(service, "unit", first) for service in ("phase_1", "phase_2", "real_time")
    )
    unsure = ~told | ((unrestricted != _MBC) & rules.since("QUARTER_HOUR_IMBALANCE"))
    facts = (
        _demand(system.units, HOUR, rules)
        .rename({"doubts": "metered"})
        .join(sums, on="period", how="left")
        .join(system.hours.with_columns(summed=True), left_on="period", right_on="hour", how="left")
        .join(prices_by(HOUR, system.prices, rules), on="period", how="left")
        .with_columns(
            doubts(pl.col(doubts_of("PCDEM")), (unsure | pl.col("unread"), Doubt.EXEMPT_DEMAND)).alias(
                doubts_of("PCDEM")
            ),
            PCDEM=given
            if rules.since("QUARTER_HOUR_IMBALANCE")
            else pl.coalesce(ratio(product(given, unrestricted), _MBC), given),
        )
        .with_columns(pl.col(doubts_of("PCDEM")).alias(doubts_of("CDEM")), CDEM="PCDEM")
        .with_columns(
            *_best(system.prices, "PCDEM", ratio(due, -_MBC)),
            *_best(system.prices, "CDEM", pl.col("common") + pl.col("relieved")),
        )
        .with_columns(party="unit", kind=pl.lit("demand"), quantity=_MBC, doubts="metered", period_minutes=HOUR)
    )
    return _unless_free(settle(_TO_DEMAND, facts, rules))
