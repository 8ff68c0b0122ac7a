"""The rest of P.O. 14.4, after every market: penalties, imbalance, restrictions, exchanges and the system's costs."""

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages import settlement_markets as markets
from pipelines.stages.settlement_inputs import has_settlement_data, settlement_files
from pipelines.stages.settlement_prices import given_prices, system_prices
from pipelines.stages.stage import DayContext, Era, Stage
from transforms.comparison import Check, not_checked
from transforms.market_time import ONE_DAY, period_count
from transforms.settlement import checks, costs, delivery, imbalance, needs, redispatch
from transforms.settlement.concepts import CONCEPTS
from transforms.settlement.demand_response import settle_demand_response
from transforms.settlement.entries import Settled, gaps, together
from transforms.settlement.exchanges import settle_exchanges
from transforms.settlement.imbalance_price import imbalance_prices, unpriced
from transforms.settlement.offers import settle_offers
from transforms.settlement.other import settle_other
from transforms.settlement.positions import UnitData, unit_positions
from transforms.settlement.published import PROGRAM_SHEETS, REAL_TIME, RESTRICTIONS, RR
from transforms.settlement.start_ups import settle_start_ups
from transforms.settlement.terms import HOUR, imbalance_minutes

_NO_PRICE = "the imbalance price needs prdvdatos or balancing_energies"
_GAPS = 'Some settlement entries lack an input: cuadre sql "FROM settlement_needs"'
_QUARTERS = "Periods in balancing_energies are quarter-hours; the imbalance price is hourly before 2024-12-01"


def compute(context: DayContext) -> None:
    rules = context.rules
    has_data = has_settlement_data(context) or context.has("ledger")
    if not (has_data and rules.since("DUAL_IMBALANCE")):
        reason = _NO_PRICE if rules.since("DUAL_IMBALANCE") else "the settlement before April 2022 is not implemented"
        context.write("comparisons", not_checked(checks.CHECKS, reason))
        if has_data:
            context.old_note("not_computed", "Imbalance, restrictions and costs before April 2022: no text is held")
        return
    units = markets.known_units(context)
    priced = _imbalance_prices(context)
    _check(context, priced.drop_nulls(("price_up", "price_down")), units)
    complete = context.table("complete_days")["complete"].any()
    settled = _settle(context, units, system_prices(context, priced), complete=complete)
    missing = together([settled.gaps, unpriced(priced, rules), _absent_inputs(context, complete=complete)]).gaps
    context.write("ledger", settled.entries)
    context.write("not_computable", missing)
    if not missing.is_empty():
        context.old_note("not_computed", _GAPS)


def _imbalance_prices(context: DayContext) -> pl.DataFrame:
    rules, energies = context.rules, context.table("balancing_energies")
    own = energies.filter(origin=USER)["period"]
    could_be_hours = own.len() and (own <= period_count(context.day, HOUR)).all()
    if could_be_hours and imbalance_minutes(rules) > rules.period_minutes:
        context.old_note("assumption", _QUARTERS)
    prices = imbalance_prices(energies, given_prices(context), rules, checks.ree_dual(settlement_files(context), rules))
    context.write("imbalance_prices", prices.drop_nulls(("price_up", "price_down")))
    return prices


def _check(context: DayContext, prices: pl.DataFrame, units: pl.DataFrame) -> None:
    def write(check: Check, comparisons: pl.DataFrame, otherwise: str) -> None:
        compared = comparisons["published"].count()
        context.write("comparisons", comparisons if compared else not_checked([check], otherwise))

    if prices.is_empty():
        context.write("comparisons", not_checked([checks.PRICE, checks.INDICATOR], _NO_PRICE))
    else:
        reason = "REE's imbalance price is not loaded"
        write(checks.PRICE, checks.check_price_data(prices, settlement_files(context), context.rules), reason)
        write(checks.INDICATOR, checks.check_indicators(prices, context.series, context.rules), reason)
    generic = checks.check_generic(context.table("unit_programs"), units)
    write(checks.GENERIC, generic, "it needs I90 sheet 26 or 36, and the list of units")


def _settle(context: DayContext, units: pl.DataFrame, prices: pl.DataFrame, *, complete: bool) -> Settled:
    rules, redispatches, exchanges = context.rules, context.table("redispatches"), context.table("exchanges")
    reserve = markets.reserve_held(context)
    energy = redispatch.settle_redispatches(redispatch.priced(redispatches, units, prices, rules), rules)
    positions = unit_positions(_unit_data(context, units, prices, complete=complete), rules)
    providers = markets.provider_terms(context)
    brps = imbalance.brp_positions(positions, providers, rules, complete=complete)
    context.write("brp_imbalances", brps.drop_nulls("imbalance_mwh"))
    settled = together(
        [
            settle_offers(reserve, context.table("afrr_offers"), context.table("backup_offers"), rules),
            energy,
            settle_start_ups(context.table("start_ups"), redispatches, rules),
            delivery.settle_balancing(positions, providers, prices, rules),
            delivery.settle_units(positions, energy.entries, prices, rules),
            imbalance.settle_imbalances(brps, positions, prices, rules),
            _demand_response(context, positions, complete=complete),
            settle_exchanges(exchanges, prices, rules),
            settle_other(context.table("other_concepts"), rules),
        ]
    )
    ledger = costs.with_costs(pl.concat([context.table("ledger"), settled.entries], how="diagonal_relaxed"), CONCEPTS)
    support = exchanges.filter(kind="support")
    lacking = gaps("CDEM", costs.section(rules), needs.WHOLE_SYSTEM, rules)
    if complete:
        lacking = pl.concat(
            [
                markets.market_gaps(context, reserve, providers),
                costs.cost_gaps(ledger, positions, prices, support, rules),
            ]
        )
    settled = together([settled, lacking])
    system = costs.System(ledger, brps, positions, prices, support, costs.whole_hours(settled.gaps, rules))
    shared, totals = costs.share_costs(system, rules)
    context.write("system_costs", totals)
    return together([settled, shared])


def _unit_data(context: DayContext, units: pl.DataFrame, prices: pl.DataFrame, *, complete: bool) -> UnitData:
    rules, own = context.rules, context.table("redispatches")
    real_tertiary = markets.has_real_tertiary(context)
    known = {program: context.has_sheet(number) for program, number in PROGRAM_SHEETS.items()} | {
        "RR": context.has_sheet(RR) or rules.since("RR_END") or complete,
        "mFRR": real_tertiary or (complete and not context.has("tertiary_energy")),
        "real_time": context.has_sheet(REAL_TIME) or complete,
        "SRAD": complete,
    }
    tertiary = markets.tertiary_redispatches(context).join(own.filter(service="mFRR"), on="unit", how="anti")
    marginal = pl.when(service="RR").then(pl.coalesce("price", "PMRR")).otherwise("price")
    own = own.join(prices.select("period", "PMRR"), on="period", how="left").with_columns(
        price=pl.when(service="RR_flow").then(redispatch.FLOW_PRICE).otherwise(marginal)
    )
    return UnitData(
        units=units,
        meters=context.table("meter_readings"),
        programs=context.table("unit_programs"),
        changes=context.table("program_changes"),
        redispatches=pl.concat([own, tertiary], how="diagonal_relaxed"),
        responders=context.table("demand_response")["unit"],
        published=frozenset(name for name, holds in known.items() if holds),
        complete=complete,
    )


def _demand_response(context: DayContext, positions: pl.DataFrame, *, complete: bool) -> Settled:
    """An activation excuses the hours around it, across midnight too."""
    rules, assigned = context.rules, context.table("demand_response")
    if assigned.is_empty():
        return together([])
    before, after = context.day - ONE_DAY, context.day + ONE_DAY
    offsets = {before: -period_count(before, rules.period_minutes), context.day: 0}
    offsets[after] = period_count(context.day, rules.period_minutes)
    rows = pl.concat(
        context.table("redispatches", USER, day=day).filter(service="SRAD").with_columns(pl.col("period") + offset)
        for day, offset in offsets.items()
    )
    known = (assigned if complete else rows.filter(day=context.day))["unit"]
    return settle_demand_response(assigned, rows.filter(pl.col("mwh") > 0), known, positions, rules)


def _absent_inputs(context: DayContext, *, complete: bool) -> pl.DataFrame:
    """Whole concepts of which the tables say nothing, so that no party can be named."""
    services = set(context.table("redispatches")["service"])
    rr = context.has_sheet(RR) or "RR" in services or context.rules.since("RR_END")
    phase_1 = context.has_sheet(RESTRICTIONS) or "phase_1" in services
    real_time = context.has_sheet(REAL_TIME) or "real_time" in services
    concepts = (
        ("DCRR", "§5", rr, "I90 sheets 06 and 11, or redispatches"),
        ("DCRAD", "§9", "SRAD" in services, "SRAD rows in redispatches"),
        ("DCITB", "§11", context.has("exchanges", USER), "exchanges"),
        ("DESV", "§13", False, "meter_readings, for each BRP that is not in brp_imbalances"),
        ("PDESV", "§14", context.has("balancing_energies"), "prdvdatos or balancing_energies"),
        ("DCBANRAD", "§18", context.has("demand_response"), "demand_response"),
        ("SCPVP", "§20", phase_1, "I90 sheets 03 and 09, or redispatches"),
        ("SCRTR", "§21", real_time, "I90 sheets 08 and 10, or redispatches"),
    )
    absent = (
        gaps(code, section, what, context.rules) for code, section, held, what in concepts if not (held or complete)
    )
    return together(absent).gaps


STAGE = Stage(
    "settlement",
    "Penalties, imbalance, restrictions, exchanges and the system's costs (P.O. 14.4).",
    (Era(compute, checks=checks.CHECKS),),
    tables=("imbalance_prices", "brp_imbalances", "system_costs", "not_computable", "ledger"),
    after=("parties", "reserve", "tertiary", "afrr"),
    procedures=("14.4",),
    concepts=tuple(CONCEPTS.values()),
)
