"""The real-time programme: ramp it, say when it must be followed, and compare it with REE's."""

from datetime import date

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.stage import DayContext, Era, Stage
from transforms.parties import unmatched
from transforms.ptr import published
from transforms.ptr.checks import PTR
from transforms.ptr.day import ptr_day
from transforms.ptr.programmes import Programmes, assemble


def read_programmes(context: DayContext) -> Programmes | None:
    """From loaded tables only, so that the result is the same whichever neighbours have been run."""
    if not (context.has("provider_programs", USER) or _holds_from_before(context) or _is_published(context)):
        return None
    given = [context.standing("provider_programs", day=context.around[0])]
    given += [context.table("provider_programs", USER, day=day) for day in context.around]
    days = {day: found for day in context.around if (found := _unit_programmes(context, day))}
    units = published.stand_ins(context.table("unit_parties"), context.table("programming_units"))
    return assemble(pl.concat(given), days, units, context.rules)


def _holds_from_before(context: DayContext) -> bool:
    return not context.standing("provider_programs").is_empty()


def _is_published(context: DayContext, day: date | None = None) -> bool:
    return context.has("p48", day=day) or any(context.has_sheet(n, day=day) for n in (published.P48, published.PHFC))


def _unit_programmes(context: DayContext, day: date) -> published.UnitProgrammes | None:
    if not _is_published(context, day):
        return None
    held = (number for number in published.SHEETS if context.has_sheet(number, day=day))
    sheets = {number: context.sheet(number, day=day, columns=published.columns_used(number)) for number in held}
    listed, p48 = context.table("i90_sheets", day=day), context.table("p48", day=day)
    return published.unit_programmes(sheets, listed, p48, context.rules_on(day))


def compute(context: DayContext) -> None:
    programmes, orders = read_programmes(context), context.table("ptr_orders")
    named = set(programmes.parties["provider"] if programmes else ())
    context.note(*unmatched({"ptr_orders": orders["provider"]}, named))
    if programmes:
        offers = pl.concat(context.table("afrr_offers", day=day) for day in context.around)
        coverage = context.coverage("afrr_offers", days=context.around)
        telemetry = context.table("afrr_provider_cycles", columns=("time", "provider", "ptr_mw"))
        context.add(ptr_day(programmes, offers, coverage, orders, telemetry, context.rules))


STAGE = Stage(
    "ptr",
    "Each provider's real-time programme and its energy (P.O. 7.2 annex II).",
    (Era(compute, (), (PTR,), until="PTR_ON_ORDER"), Era(compute, ("ptr_orders",), (PTR,), since="PTR_ON_ORDER")),
    tables=("provider_programs", "ptr", "ptr_energy"),
    after=("parties",),
    procedures=("7.2",),
    carries_over=_holds_from_before,
)
