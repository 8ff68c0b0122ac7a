"""aFRR energy and the real-time penalties: settle what the telemetry allows, estimate the rest, and compare."""

from collections.abc import Callable

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages import rcp
from pipelines.stages.ptr import read_programmes
from pipelines.stages.stage import DayContext, Era, Stage
from transforms.afrr import checks, control, offer_checks, settlement
from transforms.afrr.day import LEAD_PERIODS, AfrrDay, settle_afrr
from transforms.afrr.filling import Samples, settle_samples
from transforms.afrr.offers import TOPIC, borne_out, judge_offers
from transforms.afrr.published import ENERGY_SHEET, OFFERS_SHEET, PublishedAfrr, offers_from_sheet, published_afrr
from transforms.afrr.results import afrr_results, fallback_energies
from transforms.cycles import Cycles
from transforms.evidence import Doubt
from transforms.market_time import ONE_DAY
from transforms.ptr.ramps import ramp_programmes
from transforms.rcp import settlement as rcp_settlement
from transforms.settlement.ledger import by_code

FROM_PUBLICATIONS = {"afrr_offers": lambda context: offers_from_sheet(context.sheet(OFFERS_SHEET), context.rules)}
_CHECKS = (*checks.CHECKS, offer_checks.BEYOND_OFFER, offer_checks.PRICE_RANGE)
_SYSTEM, _TELEMETRY = "afrr_system_cycles", "afrr_provider_cycles"


def compute(context: DayContext) -> None:
    tables, sheets = (_SYSTEM, _TELEMETRY, "liquicierresrs"), (ENERGY_SHEET, OFFERS_SHEET)
    if not (any(map(context.has, tables)) or any(map(context.has_sheet, sheets))):
        return
    ree = _published(context)
    samples, targeted, settle = _prepared(context, ree)
    context.add(afrr_results(settle_samples(samples, settle), targeted, ree, context.table(rcp.FALLBACK)))
    context.add(samples.faults(Cycles(context.day)))


def exact_day(context: DayContext) -> AfrrDay:
    """On the cycles that the telemetry holds, with none filled."""
    samples, _, settle = _prepared(context, _published(context))
    return settle(samples.system, samples.telemetry)


def _prepared(
    context: DayContext, ree: PublishedAfrr
) -> tuple[Samples, pl.DataFrame, Callable[[pl.DataFrame, pl.DataFrame], AfrrDay]]:
    rules, days = context.rules, context.around[:2]
    recent = pl.col("time") > Cycles(context.day, LEAD_PERIODS).start
    telemetry = pl.concat(context.table(_TELEMETRY, day=day, where=recent) for day in days)
    sampled = pl.concat(context.table(_SYSTEM, day=day) for day in days)
    offers = pl.concat(context.table(TOPIC, day=day) for day in context.around)
    if context.has(TOPIC, USER):
        offers = borne_out(offers, FROM_PUBLICATIONS[TOPIC](context), rules)
    required = pl.concat(context.table("reserve_requirements", day=day) for day in days)
    regulated = days if context.table(_SYSTEM, day=days[0], where=recent).height else days[1:]
    held = pl.concat(context.table("reserve_allocations", day=day) for day in regulated)
    coverage, paid = context.coverage(TOPIC, days=context.around), ree.paid["provider"]
    programmes = read_programmes(context) if telemetry["ptr_mw"].has_nulls() else None
    ptr = ramp_programmes(programmes.steps, rules, LEAD_PERIODS) if programmes else None
    verdicts = judge_offers(offers, telemetry, required, held, coverage, rules, paid=paid, parties=context.parties)
    samples, targeted = Samples.of(sampled, telemetry, rules), _with_targets(context, sampled)

    def settle(system: pl.DataFrame, providers: pl.DataFrame) -> AfrrDay:
        return settle_afrr(
            offers,
            targeted if system is sampled else _with_targets(context, system),
            providers,
            rules,
            ptr=ptr,
            ptr_doubts=programmes.doubts if programmes else None,
            requirements=required,
            coverage=coverage,
            verdicts=verdicts,
        )

    return samples, targeted, settle


def compute_fallback(context: DayContext) -> None:
    marked = context.table(rcp.FALLBACK)
    rcp.compute(context, fallback_energies(_published(context), marked) if marked.height else None)


def _published(context: DayContext) -> PublishedAfrr:
    results = (context.sheet(ENERGY_SHEET), context.table("liquicierresrs"), context.table("liquicomun"))
    return published_afrr(*results, context.series, context.table(TOPIC), context.coverage("afrr_energy"))


def _with_targets(context: DayContext, system: pl.DataFrame) -> pl.DataFrame:
    """The integral runs through the day before, from where the day before that left it, if it has been run."""
    if not system["frequency_hz"].count():
        return system
    missing = control.missing_inputs(system, context.rules)
    context.note((missing, Doubt.NO_TARGET(missing)))
    return control.with_targets(system, context.rules, context.table("afrr_activation", day=context.day - 2 * ONE_DAY))


STAGE = Stage(
    "afrr",
    "aFRR activation, supervision, energy and real-time penalties, or the RCP's (P.O. 7.2 §6 and §9, P.O. 14.4 §7).",
    (
        Era(compute, (_SYSTEM, _TELEMETRY, TOPIC), _CHECKS, since="SRS"),
        Era(lambda _: None, checks=(checks.CYCLE_PRICE,), since="SRS", until="PICASSO"),
        Era(lambda context: rcp.compute(context, None), rcp.TAKES, rcp.CHECKS, until="SRS"),
        Era(compute_fallback, (*rcp.TAKES, rcp.FALLBACK), rcp.CHECKS, since="SRS"),
    ),
    tables=(
        "afrr_activation",
        "afrr_setpoints",
        "afrr_response",
        "afrr_periods",
        "afrr_energy",
        "telemetry_faults",
        *rcp.TABLES,
        "ledger",
    ),
    after=("reserve", "tertiary", "ptr"),
    procedures=("7.2", "14.4"),
    concepts=by_code((*settlement.CONCEPTS, *rcp_settlement.CONCEPTS)),
)
