"""The tertiary (mFRR) market: clear it, settle it and compare it with REE's result."""

import polars as pl

from pipelines.stages import deviation_management, hourly_tertiary
from pipelines.stages.stage import DayContext, Era, Stage
from pipelines.stages.tertiary_day import ClearedDay, carries_over, clear_day, settled_energy, write_results
from pipelines.stages.tertiary_inputs import periods_in, published_result
from transforms.comparison import joined_warnings, not_checked
from transforms.deviation_management import settlement as deviations
from transforms.hourly_tertiary.secondary import SECONDARY_PRICE
from transforms.market_time import ONE_DAY
from transforms.tertiary import local_checks, offer_checks, price_checks, published, settlement
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.terms import DIRECT, LADDER, OFFER

_PRICE_CHECKS = (price_checks.DIRECT_PRICE, price_checks.PRICE_SOURCES)
_UNIT_CHECKS = (*local_checks.CHECKS, *offer_checks.CHECKS)
_CHECKS = (*_UNIT_CHECKS, *_PRICE_CHECKS)
_NO_SHEETS = "REE's offers or result are not loaded (I90 sheets 15, 07, 30)"


def compute(context: DayContext) -> None:
    deviation_management.compute(context)
    rules = context.rules
    if not rules.since("QUARTER_HOURS"):
        hourly_tertiary.compute(context)
        return
    has_market = (
        context.has("tertiary_offers")
        or context.has("tertiary_exceptional")
        or context.has_sheet(7)
        or carries_over(context)
    )
    if context.has("tertiary_price_limits") or context.has("secondary_energy"):
        context.old_note("warning", "tertiary_price_limits and secondary_energy apply to hourly days only")
    if not has_market and context.has("tertiary_needs"):
        context.old_note(
            "not_computed", "Tertiary clearing where there are no offers: load I90 sheet 15 or tertiary_offers"
        )
    if not has_market and not context.has_sheet(30):
        context.write("comparisons", not_checked(_CHECKS, _NO_SHEETS))
        return

    ree = published_result(context)
    _check_prices(context, ree)
    if not has_market:
        context.write("comparisons", not_checked(_UNIT_CHECKS, _NO_SHEETS))
        return
    cleared = clear_day(context)
    energy = settled_energy(context, cleared, ree)
    era = pl.lit(None if rules.since("SRS") else settlement.NEAREST_TEXT, pl.String)
    energy = energy.with_columns(warning=joined_warnings("warning", era))
    label = pl.lit(settlement.COUNTERFACTUAL) if rules.since("MARI") else era
    write_results(context, cleared.clearing, energy, label)
    _check_units(context, cleared, ree)
    _note_gaps(context, cleared, energy, ree)


def _check_prices(context: DayContext, ree: PublishedTertiary) -> None:
    if not context.has_sheet(30):
        context.write("comparisons", not_checked(_PRICE_CHECKS, _NO_SHEETS))
        return
    rules = context.rules
    if not rules.since("SRS"):
        context.old_note("assumption", settlement.NEAREST_TEXT)
    direct = price_checks.check_direct_prices(ree, rules)
    context.write("comparisons", direct)
    if direct.is_empty():
        context.write("comparisons", not_checked([price_checks.DIRECT_PRICE], "sheet 30 has no direct price"))
    if published.prices_from_series(context.series, rules).is_empty():
        context.write("comparisons", not_checked([price_checks.PRICE_SOURCES], "the price indicators are not loaded"))
    else:
        sheet = published.prices_from_sheet(context.sheet(30), rules)
        context.write("comparisons", price_checks.check_price_sources(sheet, context.series, ree, rules))


def _check_units(context: DayContext, cleared: ClearedDay, ree: PublishedTertiary) -> None:
    rules, clearing, made = context.rules, cleared.clearing, []
    if ree.energy is not None and not clearing.blocks.is_empty():
        conditional = cleared.links.select(*OFFER, "block", conditional=True).unique()
        blocks = clearing.blocks.join(conditional, on=(*OFFER, "block"), how="left").with_columns(
            linked=pl.any_horizontal(pl.col("conditional", "technical_link").is_not_null())
        )
        limits, whole = context.table("tertiary_limits"), context.has_sheet(15)
        made.append(offer_checks.check_activations(blocks, limits, ree.energy, ree.prices, rules, all_offers=whole))
    if rules.since("MARI"):
        made.append(not_checked(local_checks.CHECKS, "since MARI the clearing is a counterfactual"))
    elif not clearing.prices.is_empty():
        if not ree.prices.is_empty():
            made.append(local_checks.check_prices(clearing, cleared.needs, ree))
        if ree.energy is not None:
            made.append(local_checks.check_allocations(clearing, cleared.needs, ree.energy, rules))
    names = {name for comparisons in made for name in comparisons["check_name"].unique()}
    lacking = not_checked((check for check in _UNIT_CHECKS if check.name not in names), _NO_SHEETS)
    for comparisons in (*made, lacking):
        context.write("comparisons", comparisons)


def _note_gaps(context: DayContext, cleared: ClearedDay, energy: pl.DataFrame, ree: PublishedTertiary) -> None:
    rules, clearing, needs = context.rules, cleared.clearing, cleared.needs.filter(pl.col("period") > 0)
    met = clearing.prices.drop_nulls("need_mw")
    unmet = needs.filter(pl.col("mw") > 0).join(met, on=LADDER, how="anti")
    unpriced = energy.filter(pl.col("price").is_null())
    on_mean = unpriced.filter(pl.col("warning").str.contains_any([settlement.MEAN, settlement.SAFEGUARD])).height
    unread = context.has_sheet(7) and published.energy_from_sheet(context.sheet(7), rules)["activation"].has_nulls()
    gaps = (
        (unmet.height, "clearing where offers are missing: load I90 sheet 15, or the whole ladder in tertiary_offers"),
        (
            clearing.blocks.height and needs.is_empty() and ree.energy is None,
            "clearing without needs: load I90 sheet 07, indicators 1891 to 1894 or tertiary_needs",
        ),
        (on_mean, "ledger entries at last month's mean: load I90 sheet 30 for that month"),
        (unpriced.height > on_mean, "ledger entries where there is no price: load I90 sheet 30"),
        (unread, "ledger entries for rows of sheet 07 that are hourly, negative up, or neither TERPRO, TERDIR nor MER"),
    )
    context.old_notes("not_computed", ((applies, f"Tertiary {gap}") for applies, gap in gaps))
    last, after = periods_in(context, context.day), context.day + ONE_DAY
    overnight = ree.energy is None and not clearing.allocations.filter(DIRECT, period=last).is_empty()
    notes = (
        (not rules.since("SRS"), settlement.NEAREST_TEXT),
        (overnight, f"A direct tertiary activation runs past midnight: its QH1 is settled when {after} is run"),
        (
            clearing.carried_in.height and needs.is_empty() and ree.energy is None,
            "The tertiary QH1 price after midnight assumes no scheduled activation: the day has no needs",
        ),
        (
            clearing.blocks.height and context.has_sheet(15) and not any(map(context.has_sheet, (12, 34, 35))),
            "Tertiary offers are not cut by unavailability or limits: I90 sheets 12, 34 and 35 were not read",
        ),
    )
    context.old_notes("assumption", notes)
    offers = clearing.blocks
    if offers["energy_limited"].any() or offers["max_mwh"].count() or needs["end_minute"].count():
        context.old_note("warning", "energy_limited, max_mwh and end_minute apply to hourly days only")
    if rules.since("MARI") and ree.energy is None and not clearing.allocations.is_empty():
        context.old_note(
            "warning", "The tertiary ledger is a counterfactual: MARI's result (I90 sheet 07) is not loaded"
        )
    if clearing.blocks["rejected"].any():
        context.old_note("warning", "Some of a user's tertiary blocks fail validation: see tertiary_blocks.breach")
    if met["outcome"].eq("shortage").any():
        context.old_note("warning", "Some tertiary needs ran short of offers: see tertiary_prices.outcome")


STAGE = Stage(
    "tertiary",
    "The tertiary (mFRR) market, recomputed and settled (P.O. 7.3, P.O. 14.4 §6 and §10), and deviation management.",
    (Era(compute, checks=(*_CHECKS, SECONDARY_PRICE, deviations.ALLOCATION)),),
    tables=(
        "tertiary_blocks",
        "tertiary_allocations",
        "tertiary_prices",
        "tertiary_energy",
        "ledger",
        *hourly_tertiary.TABLES,
        *deviation_management.TABLES,
    ),
    after=("inputs",),
    procedures=("7.3", "14.4"),
    concepts=(*settlement.CONCEPTS, *deviations.CONCEPTS.values()),
    carries_over=carries_over,
)
