"""The tertiary stage on a day of hourly periods, with the secondary energy that is priced on its ladder."""

import polars as pl

from pipelines.stages.stage import DayContext
from pipelines.stages.tertiary_day import ClearedDay, clear_day, settled_energy, write_results
from pipelines.stages.tertiary_inputs import published_result, published_volumes
from transforms.comparison import Check, joined_warnings, not_checked
from transforms.hourly_tertiary import checks, price_secondary_energy, secondary
from transforms.hourly_tertiary.published import VOLUME
from transforms.hourly_tertiary.screening import screening_report
from transforms.tertiary import local_checks, settlement
from transforms.tertiary.published import PublishedTertiary, quarter_hourly
from transforms.tertiary.terms import LADDER

TABLES = ("tertiary_screening", "secondary_prices")
CHECKS = (*local_checks.CHECKS, secondary.SECONDARY_PRICE)
_NO_SHEETS = "REE's offers or result are not loaded (I90 sheets 15 and 07, indicators 674 to 677 and 680 to 683)"


def compute(context: DayContext) -> None:
    if not (context.has("tertiary_offers") or context.has("tertiary_exceptional") or context.has_sheet(7)):
        for table, what in (("tertiary_needs", "Tertiary clearing"), ("secondary_energy", "Secondary energy's price")):
            if context.has(table):
                context.old_note(
                    "not_computed", f"{what} where there are no offers: load I90 sheet 15 or tertiary_offers"
                )
        context.write("comparisons", not_checked(CHECKS, _NO_SHEETS))
        return
    ree, volumes, cleared = published_result(context), published_volumes(context), clear_day(context)
    clearing, label = cleared.clearing, pl.lit(settlement.HOURLY_TEXT)
    energy = settled_energy(context, cleared, ree).with_columns(warning=joined_warnings("warning", label))
    write_results(context, clearing, energy, label)
    context.write("tertiary_screening", screening_report(clearing.blocks))
    # Without sheet 15 or their needs, nothing shows that a user's offers are the whole market.
    whole = context.has_sheet(15) or "user" in cleared.needs["taken_from"]
    if whole:
        _write_check(context, local_checks.ALLOCATION, checks.check_allocations(clearing, cleared.needs, ree))
        _write_check(context, local_checks.PRICE, checks.check_prices(clearing, cleared.needs, ree, volumes))
        _write_check(context, secondary.SECONDARY_PRICE, _price_secondary(context, cleared, ree, volumes))
    else:
        context.write("comparisons", not_checked(CHECKS, _NO_SHEETS))
        if not _secondary_energy(context).is_empty():
            context.old_note(
                "not_computed", "Secondary energy's price: load I90 sheet 15, or tertiary offers and needs"
            )
    _note_gaps(context, cleared, energy, ree)


def _write_check(context: DayContext, check: Check, comparisons: pl.DataFrame | None) -> None:
    if comparisons is None or comparisons["published"].is_null().all():
        comparisons = not_checked([check], _NO_SHEETS)
    context.write("comparisons", comparisons)


def _secondary_energy(context: DayContext) -> pl.DataFrame:
    if context.has("secondary_energy"):
        return context.table("secondary_energy")
    return quarter_hourly(context.series, "afrr_energy", context.rules).with_columns(mwh=pl.col("value").abs())


def _price_secondary(
    context: DayContext, cleared: ClearedDay, ree: PublishedTertiary, volumes: pl.DataFrame
) -> pl.DataFrame | None:
    """Where a user gives no needs, REE's energy and price tell how far along the ladder tertiary went."""
    energy, blocks = _secondary_energy(context), cleared.clearing.blocks
    if energy.is_empty() or blocks.is_empty():
        return None
    if cleared.needs.is_empty() and ree.energy is None and VOLUME not in context.series["name"]:
        context.old_note(
            "not_computed", "Secondary energy's price without tertiary's: load I90 sheet 07 or tertiary_needs"
        )
        return None
    timed = cleared.needs.filter(taken_from="user")
    tertiary = volumes.join(ree.prices, on=LADDER, how="full", coalesce=True).join(timed, on="period", how="anti")
    prices = price_secondary_energy(blocks, energy, context.rules, tertiary)
    context.write("secondary_prices", prices.with_columns(warning=pl.lit(settlement.HOURLY_TEXT)))
    if prices["price"].count() < energy.filter(pl.col("mwh") > 0).height:
        context.old_note(
            "not_computed", "Secondary energy's price in hours whose tertiary ladder is missing or too short"
        )
    return secondary.check_secondary_prices(prices, quarter_hourly(context.series, "afrr_price", context.rules))


def _note_gaps(context: DayContext, cleared: ClearedDay, energy: pl.DataFrame, ree: PublishedTertiary) -> None:
    blocks, prices, needs = cleared.clearing.blocks, cleared.clearing.prices, cleared.needs.filter(pl.col("mw") > 0)
    marginal = blocks.join(prices.select(*LADDER, "price"), on=(*LADDER, "price"))
    tied = marginal.filter(pl.col("unit").n_unique().over(LADDER) > 1)
    # A user's need that only withdraws has no price of its own.
    unmet = (
        needs.join(prices, on="period", how="anti"),
        needs.filter(taken_from="estimate").join(prices, on=LADDER, how="anti"),
        prices.join(blocks, on=LADDER, how="anti"),
    )
    gaps = (
        (
            any(map(len, unmet)),
            "clearing where offers are missing: load I90 sheet 15, or the whole ladder in tertiary_offers",
        ),
        (
            blocks.height and needs.is_empty() and ree.energy is None,
            "clearing without needs: load I90 sheet 07, indicators 675 and 674 or tertiary_needs",
        ),
        (energy["price"].has_nulls(), "ledger entries where there is no price: load indicators 677, 676 and 600"),
    )
    assumptions = (
        (True, settlement.HOURLY_TEXT),
        (
            prices.height and "estimate" in needs["taken_from"],
            "Each hour's tertiary energy was cleared as one steady need, so the checks allow a range: "
            "give the minutes in tertiary_needs",
        ),
        (
            tied["technology"].has_nulls(),
            "Tertiary blocks of unknown technology tie at the margin, and got no priority: load the list of units",
        ),
        (
            blocks.height and context.has_sheet(15) and not any(map(context.has_sheet, (12, 34, 35))),
            "Tertiary offers are not cut by unavailability or limits: I90 sheets 12, 34 and 35 were not read",
        ),
    )
    warnings = (
        (blocks["rejected"].any(), "Some tertiary blocks fail validation: see tertiary_blocks.breach"),
        ("shortage" in prices["outcome"], "Some tertiary needs ran short of offers: see tertiary_prices.outcome"),
        (context.has("tertiary_links"), "The hourly tertiary market has no links: tertiary_links was not applied"),
    )
    context.old_notes("not_computed", ((applies, f"Tertiary {gap}") for applies, gap in gaps))
    context.old_notes("assumption", assumptions)
    context.old_notes("warning", warnings)
