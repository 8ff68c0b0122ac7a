"""The real-time programme: ramp it, say when it must be followed, and compare it with REE's."""

from datetime import date

import polars as pl

from pipelines.readers.document import PUBLISHED, USER
from pipelines.stages.stage import DayContext, Era, Stage
from transforms.afrr.published import OFFERS_SHEET
from transforms.comparison import joined_warnings, not_checked
from transforms.market_time import ONE_DAY, market_day
from transforms.ptr import checks, published
from transforms.ptr.following import with_following
from transforms.ptr.programmes import DIRECT, EARLY, Programmes, assemble
from transforms.ptr.ramps import ramp_energies, ramp_programmes

_BEFORE_SRS = "The PTR did not exist on this day: it is what today's rule would have given"


def around(day: date) -> tuple[date, date, date]:
    return day - ONE_DAY, day, day + ONE_DAY


def read_programmes(context: DayContext) -> Programmes | None:
    """From loaded tables only, so that the result is the same whichever neighbours have been run."""
    days = around(context.day)
    has_own = context.has("provider_programs", USER) or _holds_from_before(context)
    if not (has_own or _is_published(context, context.day)):
        return None
    own = [context.standing("provider_programs", day=days[0])]
    own += [context.table("provider_programs", USER, day=day) for day in days]
    found = (_unit_programmes(context, day) for day in days if _is_published(context, day))
    units = published.stand_ins(context.table("unit_parties"), context.table("programming_units"))
    return assemble(pl.concat(own), [day for day in found if day], units, context.rules)


def _holds_from_before(context: DayContext) -> bool:
    return not context.standing("provider_programs").is_empty()


def _is_published(context: DayContext, day: date) -> bool:
    return context.has("p48", day=day) or any(context.has_sheet(n, day=day) for n in (published.P48, published.PHFC))


def _unit_programmes(context: DayContext, day: date) -> published.UnitProgrammes | None:
    held = (number for number in published.SHEETS if context.has_sheet(number, day=day))
    sheets = {number: context.sheet(number, day=day, columns=published.columns_used(number)) for number in held}
    rr = not context.rules_on(day).since("RR_END")
    return published.unit_programmes(day, sheets, context.table("p48", day=day), rr=rr)


def compute(context: DayContext) -> None:
    rules, programmes = context.rules, read_programmes(context)
    if programmes and programmes.without_base:
        context.old_note(
            "not_computed", f"The PTR of {', '.join(programmes.without_base)}: provider_programs has no PBA"
        )
    if programmes is None or programmes.parties.is_empty():
        context.write("comparisons", not_checked([checks.PTR], "no programme is loaded"))
        return
    ptr = ramp_programmes(programmes.steps, rules)
    context.write("ptr", ptr)
    derived = programmes.steps.join(programmes.parties.filter(pl.col("source") != "user"), on="provider", how="semi")
    todays = derived.filter(market_day(pl.col("time")) == context.day)
    context.write("provider_programs", todays.with_columns(origin=pl.lit(PUBLISHED)))
    _write_energies(context, programmes)
    telemetry = context.table("afrr_provider_cycles", columns=("time", "provider", "ptr_mw"))
    if telemetry["ptr_mw"].count():
        context.write("comparisons", checks.check_ptr(ptr, telemetry, programmes, rules))
    else:
        context.write("comparisons", not_checked([checks.PTR], "no telemetry carries REE's PTR"))
    _note_assumptions(context, programmes)


def _write_energies(context: DayContext, programmes: Programmes) -> None:
    rules, days = context.rules, around(context.day)
    energies = (
        ramp_energies(programmes.steps, rules)
        .join(programmes.parties, on="provider")
        .join(programmes.doubts, on=("provider", "period"), how="left")
    )
    offers = pl.concat(context.table("afrr_offers", day=day) for day in days)
    published_days = [day for day in days if context.has_sheet(OFFERS_SHEET, day=day)]
    energies = with_following(energies, offers, published_days, context.table("ptr_orders"), rules)
    if not rules.since("SRS"):
        energies = energies.with_columns(warning=joined_warnings(pl.lit(_BEFORE_SRS), "warning"))
        context.old_note("warning", _BEFORE_SRS)
    elif energies.filter(party_kind="provider")["required_minutes"].has_nulls():
        context.old_note(
            "not_computed", "Whether the PTR had to be followed in some periods: give afrr_offers and PTR_OPTION"
        )
    if context.has("ptr_orders") and not rules.since("PTR_ON_ORDER"):
        context.old_note("warning", "ptr_orders was not applied: REE could not yet order a provider to follow the PTR")
    context.write("ptr_energy", energies)


def _note_assumptions(context: DayContext, programmes: Programmes) -> None:
    parties = programmes.parties
    if (parties["party_kind"] != "provider").any():
        context.old_note(
            "assumption", f"In the PTR, units with no known provider go under their zone or {published.UNASSIGNED}"
        )
    if (parties["source"] == "P48").any():
        context.old_note("assumption", "The PTR is built from the P48, so every step falls on a period's boundary")
    if parties.filter(source="user").join(context.table("provider_programs", USER), on="provider", how="anti").height:
        context.old_note("assumption", "Some programmes hold from an earlier day's provider_programs")
    for warning in set(programmes.doubts["warning"]) - {DIRECT, EARLY}:
        context.old_note("assumption", warning)


STAGE = Stage(
    "ptr",
    "Each provider's real-time programme and its energy (P.O. 7.2 annex II).",
    (Era(compute, checks=(checks.PTR,)),),
    tables=("provider_programs", "ptr", "ptr_energy"),
    after=("parties",),
    procedures=("7.2",),
    carries_over=_holds_from_before,
)
