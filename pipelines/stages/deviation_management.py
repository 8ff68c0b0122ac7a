"""Deviation management, within the tertiary stage. Only a user can supply its offers."""

import polars as pl

from pipelines.stages.stage import DayContext
from transforms.comparison import not_checked
from transforms.deviation_management import DeviationClearing, clear_deviations, settlement
from transforms.deviation_management.clearing import HOUR
from transforms.exact import number

TABLES = ("deviation_allocations", "deviation_prices")
_SHEET = 6
_TO_LOAD = "load deviation_offers and deviation_requirements"


def cleared(context: DayContext) -> DeviationClearing:
    offers, requirements, conditions = (
        context.table(f"deviation_{name}") for name in ("offers", "requirements", "conditions")
    )
    return clear_deviations(offers, requirements, context.rules, conditions, context.table("programming_units"))


def compute(context: DayContext) -> None:
    rules = context.rules
    given = [context.has("deviation_offers"), context.has("deviation_requirements")]
    if rules.since("RR"):
        if any(given):
            context.old_note("not_computed", "Deviation management on days after RR replaced it")
        return
    if not all(given):
        if any(given) or not context.sheet(_SHEET).is_empty():
            context.old_note("not_computed", f"Deviation management and its ledger: {_TO_LOAD}")
            context.write("comparisons", not_checked([settlement.ALLOCATION], _TO_LOAD))
        return
    clearing = cleared(context)
    for table, rows in zip(TABLES, (clearing.blocks, clearing.prices), strict=True):
        context.write(table, rows.with_columns(warning=pl.lit(settlement.NEAREST_TEXT)))
    for entries in settlement.settle_deviations(clearing, rules):
        context.write("ledger", entries)
    compared = settlement.check_allocations(clearing, context.sheet(_SHEET))
    if compared.is_empty() or not context.has_sheet(_SHEET):
        compared = not_checked([settlement.ALLOCATION], "REE's result is not loaded (I90 sheet 06)")
    context.write("comparisons", compared)
    context.old_note("assumption", settlement.NEAREST_TEXT)
    for warning in warnings(context, clearing):
        context.old_note("warning", warning)


def warnings(context: DayContext, clearing: DeviationClearing) -> list[str]:
    asked, outcome = context.table("deviation_requirements").filter(pl.col("mwh") > 0), clearing.prices["outcome"]
    least = context.rules.value("DEVIATION_CALL_MW")
    cases = (
        (asked.join(clearing.prices, on=HOUR, how="anti").height, "sessions have no offers, and were not cleared"),
        (asked.filter(pl.col("mwh") < number(least)).height, f"hours ask for less than the {least:g} MW of a call"),
        (clearing.blocks["breach"].count(), "blocks fail validation: see deviation_allocations.breach"),
        ("shortage" in outcome, "hours ran short of offers: see deviation_prices.outcome"),
        ("no_solution" in outcome, "sessions have no valid solution within DEVIATION_MAX_ITERATIONS"),
    )
    return [f"In deviation management, some {what}" for applies, what in cases if applies]
