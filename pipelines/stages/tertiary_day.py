"""Clearing and pricing one tertiary day with what it needs of other days. The stage and what-if both use it."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.stage import DayContext
from pipelines.stages.tertiary_inputs import periods_in, published_prices, renumbered
from transforms.evidence import Doubt, doubts
from transforms.exact import rounded
from transforms.hourly_tertiary import clear_hourly_tertiary
from transforms.market_time import ONE_DAY
from transforms.published import level
from transforms.tertiary import TertiaryClearing, clear_tertiary, settlement
from transforms.tertiary.links import REACH
from transforms.tertiary.prices import last_month, monthly_means
from transforms.tertiary.published import PublishedTertiary, in_both_directions
from transforms.tertiary.terms import DECIMALS, DIRECT, LADDER, NO_TEXT


@dataclass(frozen=True)
class ClearedDay:
    clearing: TertiaryClearing
    needs: pl.DataFrame
    """With the day before's last direct needs, in period 0."""
    links: pl.DataFrame


def running_at_midnight(context: DayContext, part: str | None = None) -> pl.DataFrame:
    """The direct needs of the day before's last period, numbered 0."""
    before = context.day - ONE_DAY
    return renumbered(context, context.table("tertiary_needs", part, day=before), before).filter(DIRECT, period=0)


def carries_over(context: DayContext) -> bool:
    loaded = context.rules.since("QUARTER_HOURS") and context.has("tertiary_needs", USER, day=context.day - ONE_DAY)
    return loaded and not running_at_midnight(context, USER).is_empty()


def clear_day(context: DayContext, *, with_margin: bool = False) -> ClearedDay:
    """The day before is cleared again from its inputs, so that it need not have been run, or be up to date.

    `with_margin` gives the ±10 % even to needs that are REE's assigned volumes.
    """
    if not context.rules.since("QUARTER_HOURS"):
        return _clear_hours(context)
    day, before = context.day, context.day - ONE_DAY
    running, links = running_at_midnight(context), context.table("tertiary_links")
    earlier = None
    if not running.is_empty() or not links.is_empty():
        earlier = renumbered(context, _end_of_day(context, before), before)
        if not links.filter(pl.col("period") <= pl.col("periods_before")).is_empty() and not context.has(
            "tertiary_needs", day=before
        ):
            context.old_note(
                "assumption", "Tertiary links into the day before take it as idle: load its offers and needs"
            )
    needs = context.table("tertiary_needs")
    to_meet = needs.with_columns(taken_from=pl.lit("requested")) if with_margin else needs
    clearing = _clear(context, day, context.table("tertiary_offers"), to_meet, earlier)
    return ClearedDay(clearing, pl.concat([running, needs]), links)


def _clear_hours(context: DayContext) -> ClearedDay:
    offers, needs, limits, price_limits, links = (
        context.table(f"tertiary_{name}") for name in ("offers", "needs", "limits", "price_limits", "links")
    )
    whole_needs = needs.join(_partial_ladders(offers, needs, context.sheet(7)), on=LADDER, how="anti")
    listed = context.table("programming_units")
    clearing = clear_hourly_tertiary(offers, whole_needs, context.rules, limits, price_limits, listed)
    return ClearedDay(clearing, needs, links.clear())


def _end_of_day(context: DayContext, day: date) -> pl.DataFrame:
    offers, earlier = context.table("tertiary_offers", day=day), None
    if context.has("tertiary_links", day=day) or not offers["technical_link"].is_null().all():
        earlier = context.table("tertiary_allocations", day=day - ONE_DAY)
        earlier = earlier.with_columns(pl.col("period") - periods_in(context, day - ONE_DAY))
    else:
        # Without links, no period depends on another.
        offers = offers.filter(pl.col("period") > periods_in(context, day) - REACH)
    return _clear(context, day, offers, context.table("tertiary_needs", day=day), earlier).allocations


def _clear(
    context: DayContext, day: date, offers: pl.DataFrame, needs: pl.DataFrame, earlier: pl.DataFrame | None
) -> TertiaryClearing:
    limits = context.table("tertiary_limits", day=day)
    last = periods_in(context, day)
    if not needs.filter(DIRECT, period=last).is_empty():
        after_midnight = context.table("tertiary_limits", day=day + ONE_DAY).filter(period=1)
        limits = pl.concat([limits, after_midnight.with_columns(pl.col("period") + last)])
    whole_needs = needs.join(_partial_ladders(offers, needs, context.sheet(7, day=day)), on=LADDER, how="anti")
    links = context.table("tertiary_links", day=day)
    return clear_tertiary(offers, whole_needs, context.rules_on(day), limits, links, earlier)


def _partial_ladders(offers: pl.DataFrame, needs: pl.DataFrame, sheet_07: pl.DataFrame) -> pl.DataFrame:
    """Where a user's offers stand alone against REE's need and cannot be the market, they would misprice it.

    They cannot if they add up to less than that need, or if REE activated a unit that has no offer among them.
    """
    own = offers.group_by(LADDER).agg(offered=pl.col("mw").sum(), own=(pl.col("origin") == USER).all()).filter("own")
    asked = needs.filter(pl.col("origin") != USER).group_by(LADDER).agg(pl.col("mw").sum())
    others_took_part = not sheet_07.filter(pl.col("value") != 0)["party"].is_in(offers["unit"].unique().implode()).all()
    return own.join(asked, on=LADDER).filter((pl.col("offered") < pl.col("mw")) | others_took_part)


def settled_energy(context: DayContext, cleared: ClearedDay, ree: PublishedTertiary) -> pl.DataFrame:
    """The rows of `tertiary_energy`, each with its ledger code."""
    rules, clearing = context.rules, cleared.clearing
    energy = settlement.best_energy(clearing, cleared.needs, ree, rules)
    exceptional, safeguards = context.table("tertiary_exceptional"), context.table("tertiary_safeguards")
    if exceptional.is_empty() and safeguards.is_empty():
        return energy
    prices = settlement.reference_prices(clearing, cleared.needs, ree, rules)
    idle = rules.since("QUARTER_HOURS") and not exceptional.join(prices, on=LADDER, how="anti").is_empty()
    on_mean = idle or safeguards["price"].has_nulls()
    means = last_month_means(context, last_month(context.day) if on_mean else [])
    energy, prices = (settlement.with_safeguard(rows, safeguards, means) for rows in (energy, prices))
    if rules.since("QUARTER_HOURS"):
        return pl.concat([energy, settlement.exceptional_energy(exceptional, prices, means)])
    hours = level(context.series, "day_ahead_price", rules.period_minutes)
    day_ahead = in_both_directions(hours.with_columns(activation=NO_TEXT, quarter=NO_TEXT)).select(
        *LADDER, mean=rounded(pl.col("day_ahead_price"), DECIMALS), whole=True
    )
    return pl.concat([energy, settlement.exceptional_energy(exceptional, prices, day_ahead, settlement.DAY_AHEAD)])


def write_results(context: DayContext, clearing: TertiaryClearing, energy: pl.DataFrame, warning: pl.Expr) -> None:
    for table, rows in (
        ("blocks", clearing.blocks),
        ("allocations", clearing.allocations),
        ("prices", clearing.prices),
    ):
        context.write(
            f"tertiary_{table}", rows.with_columns(counterfactual=context.rules.since("MARI"), warning=warning)
        )
    context.write("tertiary_energy", energy)
    for entries in settlement.settle_tertiary(energy, context.rules):
        context.write("ledger", entries)


def last_month_means(context: DayContext, days: list[date]) -> pl.DataFrame:
    """From REE's prices, or else from the recomputed ones. `whole` needs both kinds of price on every day."""
    prices, whole = {}, True
    for day in days:
        rows, complete = published_prices(context, day), context.has_sheet(30, day=day)
        if rows.is_empty() and not complete:
            rows = context.table("tertiary_prices", day=day)
            complete = not rows.is_empty() and not rows["counterfactual"].any()
        prices[day], whole = rows, whole and complete
    return monthly_means(prices, context.rules).with_columns(doubts((not whole, Doubt.PART_MONTH)), whole=whole)
