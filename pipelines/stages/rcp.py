"""The RCP's part of the aFRR stage: every period before SRS, and since then the quarter-hours marked as fallback."""

from datetime import date, timedelta

import polars as pl

from pipelines.stages.rcp_prices import energy_prices
from pipelines.stages.stage import DayContext
from transforms.band.published import recorded_factor, trusted_series
from transforms.band.settlement import ASSUMED_FACTOR
from transforms.comparison import not_checked
from transforms.market_time import ONE_DAY, day_start, in_periods_of, period_count
from transforms.published import level
from transforms.rcp import checks, nominal, settlement
from transforms.rcp.periods import PARTIAL, period_totals, settled_cycles
from transforms.rcp.replay import Replay, replay_rcp
from transforms.rcp.telemetry import lacking_for_replay, on_grid

SYSTEM, ZONES, FALLBACK = "rcp_system_cycles", "rcp_zone_cycles", "rcp_fallback"
TABLES = ("rcp_regulator", "rcp_response", "rcp_periods")
NO_TELEMETRY = "no RCP telemetry is loaded"
_LEAD = timedelta(hours=1)
_OWN_DAY = pl.col("period") > 0


def is_loaded(context: DayContext) -> bool:
    return any(map(context.has, (SYSTEM, ZONES, FALLBACK)))


def compute(context: DayContext, public: pl.DataFrame | None = None) -> None:
    """`public` is REE's own energy in the marked quarter-hours, which serves where a provider has no telemetry."""
    rules, before = context.rules, context.day - ONE_DAY
    system, zones = (
        pl.concat(context.table(name, day=day) for day in (before, context.day)).filter(
            pl.col("time") > day_start(context.day) - _LEAD
        )
        for name in (SYSTEM, ZONES)
    )
    bands = _bands(context, context.day)
    if not zones.filter(day=before).is_empty():
        earlier = _bands(context, before).with_columns(pl.col("period") - period_count(before, rules.period_minutes))
        bands = pl.concat([earlier, bands], how="vertical_relaxed")
    replay = replay_rcp(system, zones, bands, rules)
    cycles = settled_cycles(system, zones, replay, bands, rules)
    periods = period_totals(cycles, rules)
    context.write("rcp_regulator", replay.regulator.filter(_OWN_DAY))
    context.write("rcp_response", replay.response.filter(_OWN_DAY))
    context.write("rcp_periods", periods)

    due = periods.join(context.table(FALLBACK), on="period", how="semi") if rules.since("SRS") else periods
    energies = settlement.net_energies(due, rules)
    if public is not None:
        metered = due.drop_nulls("net_mwh").select("period", provider="zone")
        others = public.join(metered, on=("period", "provider"), how="anti")
        energies = pl.concat([energies, others.select(energies.columns)], how="vertical_relaxed")
    prices = energy_prices(context, energies)
    listed, entries = settlement.settle_energy(energies, prices, rules)
    context.write("afrr_energy", listed)
    context.write("ledger", entries)
    _settle_reserve(context, due, bands)
    _compare(context, cycles, periods, replay, prices)
    _note_replay(context, system, zones, cycles)
    _note_settlement(context, periods, due, listed)


def _bands(context: DayContext, day: date) -> pl.DataFrame:
    rules, minutes = context.rules_on(day), context.rules.period_minutes
    if rules.since("SRS"):
        auction = nominal.bands_from_ledger(context.table("ledger", "reserve", day=day))
    else:
        zones = in_periods_of(context.table("band_zones", day=day), minutes)
        auction = zones.select("period", "zone", "basis", up_mw="final_up_mw", down_mw="final_down_mw")
    allocated = level(trusted_series(context.table("indicators", day=day), rules), "reserve_allocated", minutes, "mw")
    return nominal.nominal_bands(auction, in_periods_of(context.table("rcp_zone_bands", day=day), minutes), allocated)


def _settle_reserve(context: DayContext, due: pl.DataFrame, bands: pl.DataFrame) -> None:
    rules = context.rules
    published = level(
        trusted_series(context.table("indicators"), rules), "reserve_price", rules.period_minutes, "price"
    )
    prices = nominal.band_prices(context.table("ledger", "reserve"), published)
    factor = recorded_factor(context.table("band_period_factor"), rules)
    entries = settlement.settle_reserve_variation(due, bands, prices, factor, rules)
    context.write("ledger", entries)
    for assumption in (settlement.OWN_RESIDUAL, ASSUMED_FACTOR):
        if entries["warning"].str.contains(assumption, literal=True).any():
            context.old_note("assumption", assumption)
    banded = due.join(bands, on=("period", "zone"), how="semi")
    gaps = (
        (banded.height < due.height, "the zone's band is unknown: load the auction or rcp_zone_bands"),
        (
            banded.join(prices.drop_nulls(), on="period", how="anti").height,
            "the band has no price: load indicator 634 and, since SRS, 2130",
        ),
        (
            banded["surplus_up"].has_nulls() or banded["surplus_down"].has_nulls(),
            "the telemetry lacks PGC, its limits or NID",
        ),
    )
    context.old_notes("not_computed", ((applies, f"RCP charges on the band where {gap}") for applies, gap in gaps))


def _compare(
    context: DayContext, cycles: pl.DataFrame, periods: pl.DataFrame, replay: Replay, prices: pl.DataFrame
) -> None:
    rules = context.rules
    published = context.series.filter(
        ~pl.lit(rules.since("SRS")), name="afrr_energy", period_minutes=rules.period_minutes
    )
    totals = published.select("period", "direction", published="value")
    for check, rows, reason in (
        (checks.STATE, checks.check_states(cycles), "it needs the RCP's replay and the state column"),
        (
            checks.ENERGY,
            checks.check_energy(periods, replay.regulator, totals, prices, rules),
            "it needs the RCP's replay before SRS, and indicators 680 and 681",
        ),
    ):
        context.write("comparisons", not_checked([check], reason) if rows.is_empty() else rows)


def _note_replay(context: DayContext, system: pl.DataFrame, zones: pl.DataFrame, cycles: pl.DataFrame) -> None:
    rules, replayed = context.rules, cycles.drop_nulls("replayed")
    if strays := sum(rows.height - on_grid(rows, rules).height for rows in (system, zones)):
        context.old_note(
            "warning", f"Stamps off the 4-second grid in the RCP's telemetry were not used: {strays:,} rows"
        )
    if context.has(SYSTEM) and (lacking := lacking_for_replay(system, rules)):
        context.old_note("not_computed", f"The RCP's replay: it lacks {', '.join(lacking)}")
    elif context.has(SYSTEM) and (replayed.height < cycles.height or cycles.is_empty()):
        context.old_note("not_computed", "The RCP's replay of some cycles: it needs every zone's band, NID and PGC")
    if replayed.is_empty():
        return
    if rules.since("SRS"):
        context.old_note("assumption", settlement.OLDER_CONSTANTS)
    elif rules.optional("BIAS") and any(rules.optional("RCP_KR", zone) is None for zone in replayed["zone"].unique()):
        context.old_note("assumption", "A zone's share of BIAS is its share of the band where RCP_KR is not set")


def _note_settlement(context: DayContext, periods: pl.DataFrame, due: pl.DataFrame, energies: pl.DataFrame) -> None:
    since_srs, marked = context.rules.since("SRS"), context.table(FALLBACK)
    source = (
        "I90 sheet 30 for the day or last month, or give it in rcp_fallback" if since_srs else "indicators 682, 683"
    )
    gaps = (
        (due["net_mwh"].has_nulls(), "RCP energy where a zone's state is unknown: give state and crr_mw, or replay it"),
        (energies["price"].has_nulls(), f"RCP energy entries where there is no price: load {source}"),
        (due.height < periods.height, "RCP entries in quarter-hours that rcp_fallback does not mark"),
        (
            since_srs and marked.join(due, on="period", how="anti").height,
            "RCP charges in fallback quarter-hours without telemetry: load rcp_zone_cycles",
        ),
        (marked.height and not since_srs, "rcp_fallback was not used: before SRS every period is the RCP's"),
    )
    context.old_notes("not_computed", gaps)
    if (due["warning"] == PARTIAL).any():
        context.old_note("warning", "The RCP's telemetry covers only part of some periods: see rcp_periods")
