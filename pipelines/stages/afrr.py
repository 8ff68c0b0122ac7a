"""aFRR energy and the real-time penalties: settle what the telemetry allows, estimate the rest, and compare."""

from datetime import timedelta
from decimal import Decimal

import polars as pl

from pipelines.stages import rcp
from pipelines.stages.ptr import around, read_programmes
from pipelines.stages.stage import DayContext, Era, Stage
from transforms.afrr import checks, completeness, control, offer_checks, settlement, traces
from transforms.afrr.checks import IS_ENERGY, Recomputed
from transforms.afrr.day import LEAD_PERIODS, AfrrDay, settle_afrr
from transforms.afrr.estimate import best_energies
from transforms.afrr.published import ENERGY_SHEET, KEY, OFFERS_SHEET, PublishedAfrr, offers_from_sheet, published_afrr
from transforms.afrr.telemetry import holes, stamp_faults
from transforms.comparison import Check, not_checked
from transforms.cycles import Cycles
from transforms.market_time import MADRID, ONE_DAY
from transforms.ptr.ramps import ramp_programmes
from transforms.rcp import checks as rcp_checks
from transforms.rcp import settlement as rcp_settlement
from transforms.settlement.ledger import by_code

FROM_PUBLICATIONS = {"afrr_offers": lambda context: offers_from_sheet(context.sheet(OFFERS_SHEET), context.rules)}
_OFFER_CHECKS = (offer_checks.BEYOND_OFFER, offer_checks.PRICE_RANGE)
_ALL_CHECKS = (*checks.CHECKS, *_OFFER_CHECKS)
_SYSTEM, _TELEMETRY = "afrr_system_cycles", "afrr_provider_cycles"
_FAULTS = {"gap": "Cycles missing in telemetry gaps", "off_grid": "Telemetry stamps off the 4-second grid, not used"}
_PERIOD = ("provider", "period")


def compute(context: DayContext) -> None:
    tables, sheets = (_SYSTEM, _TELEMETRY, "liquicierresrs"), (ENERGY_SHEET, OFFERS_SHEET)
    has_srs = any(map(context.has, tables)) or any(map(context.has_sheet, sheets))
    if not (has_srs or rcp.is_loaded(context)):
        unchecked = (*_ALL_CHECKS, *rcp_checks.CHECKS)
        context.write("comparisons", not_checked(unchecked, "no aFRR telemetry or I90 sheet 37 is loaded"))
        return
    in_fallback = None
    if not context.rules.since("SRS"):
        if has_srs:
            context.old_note("not_computed", f"The SRS telemetry was not used: before SRS, load {rcp.ZONES}")
        context.write("comparisons", not_checked(_ALL_CHECKS, "before SRS the RCP regulated"))
    elif has_srs:
        in_fallback = _compute_srs(context)
    else:
        context.write("comparisons", not_checked(_ALL_CHECKS, "no SRS telemetry or I90 sheet 37 is loaded"))
    if rcp.is_loaded(context):
        rcp.compute(context, in_fallback)
    else:
        context.write("comparisons", not_checked(rcp_checks.CHECKS, rcp.NO_TELEMETRY))


def _under_srs(context: DayContext, rows: pl.DataFrame) -> pl.DataFrame:
    """Without the quarter-hours that the RCP settles (P.O. 14.4 annex I)."""
    marked = context.table(rcp.FALLBACK)["period"]
    return rows.filter(~pl.col("period").is_in(marked.implode()).fill_null(False))


def _compute_srs(context: DayContext) -> pl.DataFrame:
    """Returns REE's energy in the fallback quarter-hours, which is left to the RCP to price."""
    rules = context.rules
    offers = pl.concat(context.table("afrr_offers", day=day) for day in around(context.day))
    own = _from_cycles(context, offers)
    ree = published_afrr(
        context.sheet(ENERGY_SHEET), context.table("liquicierresrs"), context.table("liquicomun"), context.series
    )
    # A user's own offers are no ladder to estimate a marginal price on.
    ladder = offers.filter(context.has_sheet(OFFERS_SHEET) or _offers_cover(offers, ree), day=context.day)
    everywhere = best_energies(own.amounts.filter(IS_ENERGY), own.periods.filter("has_energy"), ree, ladder)
    energies = _under_srs(context, everywhere)
    context.write("afrr_energy", energies)
    entries = pl.concat([energies, own.amounts.filter(~IS_ENERGY)], how="diagonal_relaxed")
    context.write("ledger", settlement.ledger_entries(entries, rules))
    _compare(context, own, ree, offers, energies)
    if energies.filter(pl.col("basis") != "recomputed", pl.col("price").is_null()).height:
        context.old_note("not_computed", "The price of some published aFRR energy: load I90 sheet 38")
    if energies.join(own.periods.filter("has_energy"), on=_PERIOD, how="anti").height:
        context.old_note("not_computed", "aFRR penalties where there is no telemetry: load afrr_provider_cycles")
    return everywhere.join(energies, on="period", how="anti")


def _offers_cover(offers: pl.DataFrame, ree: PublishedAfrr) -> bool:
    return set(ree.energies.filter(pl.col("mwh") > 0)["provider"]) <= set(offers["provider"])


def _from_cycles(context: DayContext, offers: pl.DataFrame) -> Recomputed:
    rules, days = context.rules, around(context.day)[:2]
    start = Cycles(context.day, LEAD_PERIODS).start
    telemetry = pl.concat(context.table(_TELEMETRY, day=day, where=pl.col("time") > start) for day in days)
    system = _with_targets(context, pl.concat(context.table(_SYSTEM, day=day) for day in days))
    programmes = read_programmes(context) if telemetry["ptr_mw"].has_nulls() else None
    regulated = [day for day in days if system.filter(pl.col("time") > start, day=day).height]
    day = settle_afrr(
        offers,
        system,
        telemetry,
        rules,
        ptr=ramp_programmes(programmes.steps, rules, LEAD_PERIODS) if programmes else None,
        requirements=pl.concat(context.table("reserve_requirements", day=day) for day in days),
        allocations=pl.concat(context.table("reserve_allocations", day=day) for day in regulated or [context.day]),
        published_offers=context.has_sheet(OFFERS_SHEET),
    )
    doubts = programmes.doubts if programmes else day.periods.select(*_PERIOD, "warning").clear()
    whole_day = Recomputed.of(day, doubts)
    own = Recomputed(_under_srs(context, whole_day.periods), _under_srs(context, whole_day.amounts))
    _write_cycles(context, day, system)
    context.write("afrr_periods", own.periods)
    _report_faults(context, telemetry[["day", "time", "provider"]].filter(day=context.day))
    for problem in own.periods["problem"].drop_nulls().unique():
        context.old_note("not_computed", f"aFRR in some quarter-hours (see afrr_periods): {problem}")
    for warning in completeness.WARNINGS:
        if own.amounts["warning"].str.contains(warning, literal=True).any():
            context.old_note("assumption", f"Some aFRR entries: {warning[0].lower()}{warning[1:]}")
    if context.has(_SYSTEM) and not context.has(_TELEMETRY):
        context.old_note("not_computed", "aFRR energy from cycles: load afrr_provider_cycles")
    return own


def _with_targets(context: DayContext, system: pl.DataFrame) -> pl.DataFrame:
    """The integral runs through the day before, from where the day before that left it, if it has been run."""
    if system.filter(control.NEEDS_TARGET).is_empty():
        return system
    if missing := control.missing_parameters(context.rules):
        context.old_note("not_computed", f"The aFRR target from frequency: give the parameters {', '.join(missing)}")
        return system
    if system.filter(control.NEEDS_TARGET, regulator_mode="NORMAL")["interchange_deviation_mw"].has_nulls():
        context.old_note("not_computed", "The aFRR target from frequency in some cycles: give interchange_deviation_mw")
    if context.rules.optional("LiLFCinput") is None:
        context.old_note("assumption", "The master regulator's integral has no limit: LiLFCinput is not set")
    earlier = context.table("afrr_activation", day=context.day - timedelta(days=2))["integral_mw"].drop_nulls()
    continues = system["time"].min() == Cycles(context.day - ONE_DAY).times[0]
    if earlier.is_empty() or not continues:
        context.old_note("assumption", "The master regulator's integral starts from zero at the first cycle loaded")
        return control.with_targets(system, context.rules, Decimal(0))
    return control.with_targets(system, context.rules, earlier[-1])


def _write_cycles(context: DayContext, day: AfrrDay, system: pl.DataFrame) -> None:
    activation = traces.activation_trace(day)
    if "integral_mw" in system.columns:
        activation = activation.join(system.select("time", "ace_mw", "integral_mw"), on="time", how="left")
    context.write("afrr_activation", activation)
    context.write("afrr_setpoints", traces.setpoint_trace(day))
    settled = day.periods.filter("has_energy")
    responses = [traces.response_trace(r, settled.filter(provider=r.provider)["period"]) for r in day.responses]
    if responses:
        context.write("afrr_response", pl.concat(responses, how="diagonal"))


def _report_faults(context: DayContext, telemetry: pl.DataFrame) -> None:
    regulator = context.table(_SYSTEM, columns=("time",)).with_columns(provider=pl.lit(None, pl.String))
    stamps, cycles = pl.concat([telemetry.select("time", "provider"), regulator]), Cycles(context.day)
    faults = stamp_faults(stamps, cycles)
    context.write("telemetry_faults", faults)
    if faults.is_empty():
        return
    missing = holes(stamps, cycles).with_columns(cycles=1)
    if faults.filter(fault="gap")["cycles"].sum() > missing.height:
        context.old_note("not_computed", "aFRR from cycles in quarter-hours that are not loaded: see telemetry_faults")
    for fault, rows in (("gap", missing), ("off_grid", faults.filter(fault="off_grid"))):
        if rows.is_empty():
            continue
        first = rows.row(0, named=True)
        place = f"{first['provider'] or _SYSTEM} from {first['first_time'].astimezone(MADRID).isoformat()}"
        count = f"{rows['cycles'].sum():,} in all"
        context.old_note("warning", f"{_FAULTS[fault]}: {count}, first {place}. See telemetry_faults")


def _compare(
    context: DayContext, own: Recomputed, ree: PublishedAfrr, offers: pl.DataFrame, energies: pl.DataFrame
) -> None:
    rules, whole, has_sheet = context.rules, context.has_sheet(OFFERS_SHEET), context.has_sheet(ENERGY_SHEET)
    todays = offers.filter(pl.col("mw") > 0, day=context.day)
    found = [
        offer_checks.check_beyond_offer(ree, offers, energies.select(*KEY, "price"), rules, whole=whole),
        offer_checks.check_price_range(ree, offers, rules, whole=whole),
    ]
    if own.periods.height:
        found.append(checks.check_modes(own))
        if has_sheet:
            listed = pl.concat([ree.energies["provider"], context.sheet(OFFERS_SHEET)["party"]]).unique()
            found.append(checks.check_sheet_energy(own, ree, listed, rules))
        if ree.settled.height:
            found.append(checks.check_settled(own, ree))
        if ree.totals.height or ree.penalties.height:
            active = [todays, ree.energies.filter(pl.col("mwh") > 0), ree.settled.filter(pl.col("mwh") > 0)]
            involved = pl.concat(rows.select(_PERIOD) for rows in active).unique()
            found.append(checks.check_totals(own, ree, involved if whole or has_sheet else None))
    comparisons = _under_srs(context, pl.concat(found))
    context.write("comparisons", comparisons)
    for check in _ALL_CHECKS:
        if check.name not in comparisons["check_name"]:
            context.write("comparisons", not_checked([check], _why_unchecked(check, own)))


def _why_unchecked(check: Check, own: Recomputed) -> str:
    if check in checks.CHECKS and own.periods.is_empty():
        return "no aFRR telemetry is loaded"
    if check == checks.MODE:
        return "it needs the mode column, REE's parameters, the reserve requirement and the whole ladder"
    if check in (checks.TOTAL_ENERGY, checks.TOTAL_PRICE) and own.periods.height:
        return "it needs liquicomun and every provider's telemetry"
    return "REE's aFRR results are not loaded (I90 sheet 37, liquicierresrs, liquicomun)"


STAGE = Stage(
    "afrr",
    "aFRR activation, supervision, energy and real-time penalties, or the RCP's (P.O. 7.2 §6 and §9, P.O. 14.4 §7).",
    (Era(compute, checks=(*_ALL_CHECKS, *rcp_checks.CHECKS)),),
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
