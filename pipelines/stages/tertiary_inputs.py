"""Reading the tertiary market's publications, across midnight where a direct activation needs it."""

from dataclasses import asdict
from datetime import date

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.stage import DayContext
from transforms.hourly_tertiary.published import estimated_needs, hourly_result, hourly_volumes
from transforms.market_time import ONE_DAY, period_count
from transforms.published import named_series
from transforms.tertiary import headroom, needs, published
from transforms.tertiary.energy import published_energy
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.readings import Reading

_PROGRAMMES, _LIMITS = (2, 36), (12, 34, 35)


def periods_in(context: DayContext, day: date) -> int:
    return period_count(day, context.rules.period_minutes)


def renumbered(context: DayContext, rows: pl.DataFrame, day: date) -> pl.DataFrame:
    """The rows of this day or a neighbour, with periods counted from this day's midnight."""
    offset = (day - context.day).days * periods_in(context, min(day, context.day))
    return rows.with_columns(pl.col("period") + offset)


def published_prices(context: DayContext, day: date) -> pl.DataFrame:
    """REE's prices on any day, in both directions: sheet 30's, and the indicators' where it has none."""
    series = named_series(context.table("indicators", day=day), context.rules_on(day))
    prices = published.prices_from_series(series, context.rules)
    if not context.has_sheet(30, day=day):
        return prices
    in_sheet = published.in_both_directions(published.prices_from_sheet(context.sheet(30, day=day), context.rules))
    return pl.concat([in_sheet, prices.join(in_sheet, on=("period", "direction", "activation"), how="anti")])


def _readable_energy(context: DayContext, day: date) -> pl.DataFrame | None:
    """A sheet 07 of which no row is understood must not pass for a day without activations."""
    if not context.has_sheet(7, day=day):
        return None
    rows = published.energy_from_sheet(context.sheet(7, day=day), context.rules)
    return rows if rows.is_empty() or rows["activation"].count() else None


def published_volumes(context: DayContext) -> pl.DataFrame:
    return hourly_volumes(context.series, _readable_energy(context, context.day), context.rules)


def published_result(context: DayContext) -> PublishedTertiary:
    """REE's energy and prices; since direct activations exist, with those of the days on either side."""
    if not context.rules.since("QUARTER_HOURS"):
        prices = published_prices(context, context.day)
        return hourly_result(_readable_energy(context, context.day), prices, published_volumes(context))
    rules, around = context.rules, (context.day - ONE_DAY, context.day, context.day + ONE_DAY)
    sheets = context.has_sheet(7) or context.has_sheet(30)
    priced = [day for day in around if day == context.day or (sheets and context.has_sheet(30, day=day))]
    prices = pl.concat(renumbered(context, published_prices(context, day), day) for day in priced)
    own = _readable_energy(context, context.day)
    if own is None:
        return PublishedTertiary(None, prices)
    held = {
        day: rows
        for day in around
        if (rows := own if day == context.day else _readable_energy(context, day)) is not None
    }
    energy = pl.concat(renumbered(context, rows, day) for day, rows in held.items())
    before, after = (periods_in(context, day) if day in held else 0 for day in (around[0], around[2]))
    known = range(1 - before, periods_in(context, context.day) + after + 1)
    return PublishedTertiary(published_energy(energy, prices, known, rules), prices)


def _record(context: DayContext, reading: Reading | None) -> None:
    if reading is not None:
        context.write("tertiary_readings", pl.DataFrame([asdict(reading)]))


def _offers(context: DayContext) -> pl.DataFrame | None:
    if not context.has_sheet(15):
        return None
    energy = published.energy_from_sheet(context.sheet(7), context.rules)
    sheet = context.sheet(15)
    if sheet.filter(pl.col("value") != 0)["price"].has_nulls():
        context.old_note("warning", "Some blocks of sheet 15 have power but no price, and were left out")
    offers, reading = published.offers_from_sheet(sheet, energy, context.rules)
    _record(context, reading)
    if reading is not None:
        evidence = "as sheet 07 shows" if reading.decided else "which sheet 07 does not confirm"
        context.old_note("assumption", f"Sheet 15 is not headed MW, and was read as {reading.reading}, {evidence}")
    return offers


def _needs(context: DayContext) -> pl.DataFrame | None:
    if not context.rules.since("QUARTER_HOURS"):
        has_offers = context.has_sheet(15) or context.has("tertiary_offers", USER)
        return estimated_needs(published_volumes(context)) if has_offers else None
    if not context.has_sheet(7) and not context.series["name"].is_in(needs.NEED_SERIES).any():
        return None
    energy = published_result(context).energy if context.has_sheet(7) else None
    rows, reading = needs.published_needs(context.series, energy, context.rules)
    _record(context, reading)
    return rows.filter(pl.col("period").is_between(1, periods_in(context, context.day)))


def _limits(context: DayContext) -> pl.DataFrame | None:
    if not (context.has_sheet(15) and any(map(context.has_sheet, (*_PROGRAMMES, *_LIMITS)))):
        return None
    offered = context.table("i90", "15", columns=("period", "period_minutes", "direction", "party", "value"))
    energy = _readable_energy(context, context.day)
    p48, phfc = (context.sheet(number, columns=headroom.PROGRAMME_COLUMNS) for number in _PROGRAMMES)
    room = headroom.headroom(
        offered,
        headroom.programmes(p48, phfc, energy, offered["party"].unique(), context.rules),
        context.sheet(12),
        pl.concat([context.sheet(34), context.sheet(35)]),
        context.table("programming_units"),
        context.rules,
    )
    for reading in room.readings:
        _record(context, reading)
    if room.unused:
        context.old_note(
            "not_computed",
            "Some limits and unavailability were not applied to tertiary offers: they need I90 sheet 02 or 36, "
            "the list of units and a decision in tertiary_readings",
        )
    return room.limits


def _exceptional(context: DayContext) -> pl.DataFrame | None:
    if not context.has_sheet(7):
        return None
    return published.energy_from_sheet(context.sheet(7), context.rules).filter(activation="exceptional")


FROM_PUBLICATIONS = {
    "tertiary_offers": _offers,
    "tertiary_needs": _needs,
    "tertiary_limits": _limits,
    "tertiary_exceptional": _exceptional,
}
