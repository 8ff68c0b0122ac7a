"""The RCP's part of the aFRR stage: every period before SRS, and since then the quarter-hours marked as fallback."""

import polars as pl

from pipelines.stages.stage import DayContext
from pipelines.stages.tertiary_day import last_month_means
from pipelines.stages.tertiary_inputs import published_prices
from transforms.band.published import recorded_factor, trusted_series
from transforms.rcp import checks, prices, settlement
from transforms.rcp.day import rcp_day
from transforms.rcp.nominal import nominal_bands
from transforms.tertiary.prices import last_month

FALLBACK, TAKES = "rcp_fallback", ("rcp_system_cycles", "rcp_zone_cycles", "rcp_zone_bands")
TABLES, CHECKS = ("rcp_regulator", "rcp_response", "rcp_periods"), (checks.STATE, checks.ENERGY)


def compute(context: DayContext, public: pl.DataFrame | None = None) -> None:
    """`public` is REE's own energy, which serves in the marked quarter-hours where a provider has no telemetry."""
    if not any(map(context.has, (*TAKES, FALLBACK))):
        return
    rules, days, marked = context.rules, context.around[:2], context.table(FALLBACK)
    system, zones, given, held, zoned, indicators = (
        pl.concat(context.table(name, day=day) for day in days)
        for name in (*TAKES, "reserve_held", "band_zones", "indicators")
    )
    reductions = context.coverage("reserve_given_back", days=days)
    bands = nominal_bands(given, held, zoned, trusted_series(indicators, rules), reductions, rules)
    priced = _fallback_prices(context) if rules.since("SRS") else prices.older_prices(context.series, rules)
    replayed, periods = rcp_day(system, zones, bands, context.series, priced, rules)
    factor = recorded_factor(context.table("band_period_factor"), rules)
    context.add(replayed)
    context.add(settlement.settle_rcp(periods, marked, public, priced, bands, factor, rules))


def _fallback_prices(context: DayContext) -> pl.DataFrame:
    marked, energy, assigned = map(context.table, (FALLBACK, "tertiary_energy", "tertiary_assigned"))
    means = last_month_means(context, last_month(context.rules) if context.has(FALLBACK) else [])
    published, coverage = published_prices(context, context.day), context.coverage("tertiary_prices")
    return prices.fallback_prices(marked, energy, assigned, published, coverage, means, context.rules)
