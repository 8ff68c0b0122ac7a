"""Reading the tertiary market's publications, across midnight where a direct activation needs it."""

from collections.abc import Callable
from datetime import date

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.stage import DayContext
from transforms.hourly_tertiary.published import estimated_needs
from transforms.market_time import period_count
from transforms.published import named_series
from transforms.tertiary import headroom, needs, published
from transforms.tertiary.energy import published_energy
from transforms.tertiary.published import PublishedTertiary, energy_from_sheet, published_periods

_PROGRAMMES = (2, 36)


def published_prices(context: DayContext, day: date) -> pl.DataFrame:
    """REE's prices on any day, in both directions: sheet 30's, and the indicators' where it has none."""
    series = named_series(context.table("indicators", day=day), context.rules_on(day))
    return published.best_prices(context.sheet(30, day=day), series, context.rules)


def published_result(context: DayContext) -> PublishedTertiary:
    """REE's energy and prices; since direct activations exist, with those of the days on either side."""
    rules, sheets = context.rules, context.has_sheet(7) or context.has_sheet(30)
    days = context.around if sheets and rules.since("QUARTER_HOURS") else (context.day,)

    def stacked(read: Callable[[date], pl.DataFrame]) -> pl.DataFrame:
        offsets = {
            day: (day - context.day).days * period_count(min(day, context.day), rules.period_minutes) for day in days
        }
        return pl.concat(read(day).with_columns(pl.col("period") + offset) for day, offset in offsets.items())

    prices = stacked(lambda day: published_prices(context, day))
    rows = stacked(lambda day: energy_from_sheet(context.sheet(7, day=day), rules))
    coverage = context.coverage("tertiary_exceptional", "tertiary_prices", days=days)
    sheet_07, sheet_30 = (published_periods(coverage, f"tertiary_{topic}") for topic in ("exceptional", "prices"))
    energy = published_energy(rows, prices, published_periods(coverage, "tertiary_exceptional", excerpts=True), rules)
    return PublishedTertiary(energy, prices, rows, sheet_07 * context.has_sheet(7), sheet_30)


def _offers(context: DayContext) -> pl.DataFrame | None:
    if not context.has_sheet(15):
        return None
    energy = energy_from_sheet(context.sheet(7), context.rules)
    return published.offers_from_sheet(context.sheet(15), energy, context.rules, context)


def _needs(context: DayContext) -> pl.DataFrame | None:
    if not context.rules.since("QUARTER_HOURS"):
        has_offers = context.has_sheet(15) or context.has("tertiary_offers", USER)
        return estimated_needs(context.series, published_result(context), context.rules) if has_offers else None
    if not context.has_sheet(7) and not context.series["name"].is_in(needs.NEED_SERIES).any():
        return None
    return needs.published_needs(context.series, published_result(context).energy, context.rules, context)


def _limits(context: DayContext) -> pl.DataFrame | None:
    rules, loaded, offers = context.rules, list(filter(context.has_sheet, headroom.SHEETS)), context.has_sheet(15)
    if not offers and not context.has("tertiary_offers", USER):
        return None
    headroom.note_unread_limits(context.table("i90_titles"), loaded, context, published_offers=offers)
    if not loaded and not (offers and any(map(context.has_sheet, _PROGRAMMES))):
        return None
    offered = headroom.offering(
        context.sheet(15, columns=headroom.OFFER_COLUMNS), context.table("tertiary_offers", USER), rules
    )
    energy = energy_from_sheet(context.sheet(7), rules) if context.has_sheet(7) else None
    p48, phfc = (context.sheet(number, columns=headroom.PROGRAMME_COLUMNS) for number in _PROGRAMMES)
    programme = headroom.programmes(p48, phfc, energy, offered["unit"].unique(), rules)
    security, listed = pl.concat([context.sheet(34), context.sheet(35)]), context.table("programming_units")
    return headroom.headroom(offered, programme, context.sheet(12), security, listed, rules, context)


def _exceptional(context: DayContext) -> pl.DataFrame | None:
    if not context.has_sheet(7):
        return None
    return energy_from_sheet(context.sheet(7), context.rules).filter(activation="exceptional")


FROM_PUBLICATIONS = {
    "tertiary_offers": _offers,
    "tertiary_needs": _needs,
    "tertiary_limits": _limits,
    "tertiary_exceptional": _exceptional,
}
