"""The rest of P.O. 14.4, after every market: penalties, imbalance, restrictions, exchanges and the system's costs."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from datetime import date
from functools import partial

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.meters import has_readings, meters_of
from pipelines.stages.restriction_offers import priced_redispatches, priced_start_ups
from pipelines.stages.settlement_inputs import INPUTS, OF_IMBALANCE, has_settlement_data
from pipelines.stages.stage import DayContext, Era, Stage
from pipelines.stages.tertiary_day import last_month_means
from pipelines.stages.tertiary_inputs import published_prices
from transforms.evidence import Coverage, Doubt
from transforms.meters.day import Meters
from transforms.ownership import by_owner, co_owners
from transforms.published import named_series
from transforms.settlement import checks, prices, totals
from transforms.settlement.concepts import CONCEPTS
from transforms.settlement.day import settle_before_dual, settle_day
from transforms.settlement.imbalance_price import unpriced
from transforms.settlement.inferred_price import INFERRED, inferred_prices
from transforms.settlement.inputs import TOPICS, Inputs
from transforms.settlement.published import usable_series
from transforms.settlement.rates import cost_rates
from transforms.settlement.restriction_offers import ON_OFFER
from transforms.settlement.roles import known_units
from transforms.tertiary.prices import last_month


def _before_dual_pricing(context: DayContext) -> None:
    context.note((has_settlement_data(context) or context.has("ledger"), Doubt.BEFORE_DUAL))
    inferred, results = inferred_prices(context.series, context.rules)
    context.add(results)
    if has_readings(context):
        given = context.of_round("settlement_prices", "name")
        inputs, meters = _inputs(context, partial(prices.prices_before_dual, given, inferred, context.rules))
        context.add(settle_before_dual(inputs, context.rules, meters))


def _compute(context: DayContext) -> None:
    if not (has_settlement_data(context) or context.has("ledger")):
        return
    rules, given = context.rules, context.of_round("settlement_prices", "name")
    energies, liquicomun = context.table("balancing_energies"), context.of_round("liquicomun", "family")
    imbalance, results = checks.checked_imbalance_prices(energies, given, liquicomun, context.series, rules)
    context.add(results)
    derived = [*_derived_prices(context, given), *cost_rates(liquicomun, rules)]
    inputs, meters = _inputs(context, partial(prices.system_prices, given, imbalance, derived, rules))
    inputs = replace(inputs, redispatches=priced_redispatches(context), start_ups=priced_start_ups(context))
    context.write("comparisons", checks.check_generic(inputs.unit_programs, inputs.units))
    around = {(day - context.day).days: context.table("redispatches", USER, day=day) for day in _days(context)}
    context.add(settle_day(inputs, unpriced(imbalance, rules), around, liquicomun, rules, meters))


def _days(context: DayContext) -> Sequence[date]:
    """An activation of demand response excuses the hours around it, across midnight too."""
    return context.around if context.has("demand_response") else [context.day]


def _inputs(context: DayContext, priced: Callable[..., pl.DataFrame]) -> tuple[Inputs, Meters | None]:
    """`priced` gives the system's prices, once told whether the readings are `by_round`."""
    tables = {field.name: context.table(field.name) for field in fields(Inputs)[6:]}
    units = known_units(
        tables["unit_parties"], tables["programming_units"], tables["party_map"], tables["redispatches"]
    )
    rules, meters = context.rules, meters_of(context, units)
    readings = meters.readings() if meters else context.of_round("meter_readings", "unit")
    by_round = readings["round"].count() > 0 or (meters is not None and meters.by_round)
    inputs = Inputs(
        context.declared(context.day),
        context.coverage(*TOPICS, days=_days(context)).shared_within(by_owner(units, co_owners(tables["party_map"]))),
        Coverage([(context.table("coverage"), rules)], rules).told_by("computed"),
        units,
        priced(by_round=by_round),
        readings,
        **tables,
    )
    return inputs, meters


def _derived_prices(context: DayContext, given: pl.DataFrame) -> list[pl.DataFrame]:
    """Last month is read only on a day whose entries need it."""
    rules, assigned, month = context.rules, context.table("redispatches"), last_month(context.rules)

    def series(day: date) -> pl.DataFrame:
        return usable_series(
            named_series(context.table("indicators", day=day), context.rules_on(day)), context.rules_on(day)
        )

    found = prices.mean_day_ahead_price(given, assigned, lambda: {day: series(day) for day in month}, rules)
    if "SRAD" in assigned["service"]:
        tertiary = (published_prices(context, context.day), context.table("tertiary_assigned"))
        known = context.coverage("tertiary_prices")
        found += prices.response_prices(assigned, *tertiary, known, lambda: last_month_means(context, month), rules)
    return found


STAGE = Stage(
    "settlement",
    "Penalties, imbalance, restrictions, exchanges and the system's costs (P.O. 14.4).",
    (
        Era(_before_dual_pricing, OF_IMBALANCE, (INFERRED,), until="DUAL_IMBALANCE"),
        Era(_compute, INPUTS, (*checks.CHECKS, *totals.CHECKS, ON_OFFER), since="DUAL_IMBALANCE"),
    ),
    tables=(
        "imbalance_prices",
        "busbar_readings",
        "demand_days",
        "brp_imbalances",
        "owner_entries",
        "system_costs",
        "ledger",
    ),
    after=("parties", "reserve", "tertiary", "afrr", "programmes"),
    procedures=("14.4",),
    concepts=tuple(CONCEPTS.values()),
    by_round=True,
)
