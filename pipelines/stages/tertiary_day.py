"""Clearing and pricing one tertiary day with what it needs of other days. The stage and what-if both use it."""

from datetime import date

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.stage import DayContext
from pipelines.stages.tertiary_inputs import published_prices
from transforms.codes import without_unknown_periods
from transforms.deviation_management.settlement import settle_sessions
from transforms.evidence import Coverage, Results
from transforms.hourly_tertiary import day as hourly
from transforms.hourly_tertiary.published import day_ahead_prices
from transforms.market_time import ONE_DAY
from transforms.tertiary import day as quarter_hourly
from transforms.tertiary import prices, settlement
from transforms.tertiary.exceptional import needs_means
from transforms.tertiary.market import ClearedDay, Market
from transforms.tertiary.own import OwnActivations, own_activations, with_own_exceptional
from transforms.tertiary.published import PublishedTertiary, energy_from_sheet


def carries_over(context: DayContext, part: str | None = USER) -> bool:
    before = context.day - ONE_DAY
    loaded = context.rules.since("QUARTER_HOURS") and context.has("tertiary_needs", part, day=before)
    return loaded and prices.runs_past_midnight(
        context.table("tertiary_needs", part, day=before), context.rules_on(before)
    )


def read_own(context: DayContext) -> OwnActivations | None:
    rows = context.table("redispatches", USER, where=pl.col("service") == "mFRR")
    return own_activations(rows, context.series, context.coverage("mFRR"), context.rules) if rows.height else None


def _coverage(context: DayContext, day: date, *topics: str, flaws: bool = False) -> Coverage:
    """In that day's own periods. The inputs stage records the `flaws` of what it read."""
    rules, held = context.rules_on(day), [context.covered(f"tertiary_{topic}", day) for topic in topics]
    held += [context.table("coverage", "inputs", day=day, where=_FLAWS)] if flaws else []
    return Coverage(((rows, rules) for rows in held), rules)


_FLAWS = pl.col("topic").is_in(("tertiary_blocks", "tertiary_limits"))


def read_market(context: DayContext, day: date, *, offered: bool = True) -> Market:
    rules, topics = context.rules_on(day), ("needs", "exceptional", *(["offers"] if offered else []))
    offers = context.table("tertiary_offers", day=day, where=None if offered else pl.lit(False))
    needs, limits, links = (context.table(f"tertiary_{name}", day=day) for name in ("needs", "limits", "links"))
    assigned = energy_from_sheet(context.sheet(7, day=day), rules)
    coverage = _coverage(context, day, *topics, flaws=True)
    return Market(rules, offers, needs, limits, links, assigned, context.parties, coverage)


def clear_quarter_hours(context: DayContext, market: Market) -> ClearedDay:
    """The day before is cleared again from its inputs, so that it need not have been run, or be up to date."""
    before, _, after = context.around
    reaches = carries_over(context, None) or not market.links.is_empty()
    earlier = quarter_hourly.clear_day(read_market(context, before, offered=reaches), None, market.limits)
    return quarter_hourly.clear_day(market, earlier, context.table("tertiary_limits", day=after))


def clear_hours(context: DayContext, market: Market) -> ClearedDay:
    return hourly.clear_day(market, context.table("tertiary_price_limits"), context.table("programming_units"))


def settle(
    context: DayContext, cleared: ClearedDay, ree: PublishedTertiary, checks: Results, own: OwnActivations | None = None
) -> Results:
    cleared = quarter_hourly.labelled(cleared, checks)
    exceptional, safeguards = context.table("tertiary_exceptional"), context.table("tertiary_safeguards")
    on_mean = needs_means(cleared, ree, with_own_exceptional(own, exceptional) if own else exceptional, safeguards)
    means = last_month_means(context, prices.last_month(context.rules) if on_mean else [])
    idle = means if context.rules.since("QUARTER_HOURS") else day_ahead_prices(context.series, context.rules)
    results = quarter_hourly.clearing_results(cleared, ree)
    results.add(settlement.settle_day(cleared, ree, exceptional, safeguards, means, idle, own))
    results.add(checks)
    return results


def sessions(context: DayContext) -> Results:
    offers, asked, conditions = (
        context.table(f"deviation_{name}") for name in ("offers", "requirements", "conditions")
    )
    sheet = without_unknown_periods(context.sheet(6), context.sheet(6), 6, context.rules)
    listed, coverage = context.table("programming_units"), context.coverage("deviation_offers", "RR")
    return settle_sessions(offers, asked, conditions, sheet, listed, context.parties, coverage, context.rules)


def last_month_means(context: DayContext, days: list[date]) -> pl.DataFrame:
    """period, direction, mean and doubts: from REE's prices, or else from the recomputed ones."""
    month = {}
    for day in days:
        local, needs = (context.table(f"tertiary_{name}", day=day) for name in ("prices", "needs"))
        coverage = _coverage(context, day, "prices", *(["needs"] if local.height else []))
        month[day] = prices.day_prices(published_prices(context, day), local, needs, coverage, context.rules_on(day))
    return prices.doubted_means(month, context.rules)
