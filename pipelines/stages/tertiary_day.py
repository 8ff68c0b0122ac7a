"""Clearing and pricing one tertiary day with what it needs of other days. The stage and what-if both use it."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.stage import DayContext
from pipelines.stages.tertiary_inputs import ONE_DAY, periods_in, published_prices, renumbered
from transforms.tertiary import TertiaryClearing, clear_tertiary, settlement
from transforms.tertiary.links import REACH
from transforms.tertiary.prices import last_month, monthly_means
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.terms import DIRECT, LADDER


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
    loaded = context.has("tertiary_needs", USER, day=context.day - ONE_DAY)
    return loaded and not running_at_midnight(context, USER).is_empty()


def clear_day(context: DayContext, *, with_margin: bool = False) -> ClearedDay:
    """The day before is cleared again from its inputs, so that it need not have been run, or be up to date.

    `with_margin` gives the ±10 % even to needs that are REE's assigned volumes.
    """
    day, before = context.day, context.day - ONE_DAY
    running, links = running_at_midnight(context), context.table("tertiary_links")
    earlier = None
    if not running.is_empty() or not links.is_empty():
        earlier = renumbered(context, _end_of_day(context, before), before)
        if not links.filter(pl.col("period") <= pl.col("periods_before")).is_empty() and not context.has(
            "tertiary_needs", day=before
        ):
            context.note("assumption", "Tertiary links into the day before take it as idle: load its offers and needs")
    needs = context.table("tertiary_needs")
    to_meet = needs.with_columns(taken_from=pl.lit("requested")) if with_margin else needs
    clearing = _clear(context, day, context.table("tertiary_offers"), to_meet, earlier)
    return ClearedDay(clearing, pl.concat([running, needs]), links)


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
    whole_needs = needs.join(_partial_ladders(offers, needs), on=LADDER, how="anti")
    links = context.table("tertiary_links", day=day)
    return clear_tertiary(offers, whole_needs, context.rules_on(day), limits, links, earlier)


def _partial_ladders(offers: pl.DataFrame, needs: pl.DataFrame) -> pl.DataFrame:
    """Where a user's offers stand alone against REE's larger need, they are not the market, and would misprice it."""
    own = offers.group_by(LADDER).agg(offered=pl.col("mw").sum(), own=(pl.col("origin") == USER).all()).filter("own")
    asked = needs.filter(pl.col("origin") != USER).group_by(LADDER).agg(pl.col("mw").sum())
    return own.join(asked, on=LADDER).filter(pl.col("offered") < pl.col("mw"))


def settled_energy(context: DayContext, cleared: ClearedDay, ree: PublishedTertiary) -> pl.DataFrame:
    """The rows of `tertiary_energy`, each with its ledger code."""
    rules, clearing = context.rules, cleared.clearing
    energy = settlement.best_energy(clearing, cleared.needs, ree, rules)
    exceptional, safeguards = context.table("tertiary_exceptional"), context.table("tertiary_safeguards")
    if exceptional.is_empty() and safeguards.is_empty():
        return energy
    prices = settlement.reference_prices(clearing, cleared.needs, ree, rules)
    on_mean = not exceptional.join(prices, on=LADDER, how="anti").is_empty() or safeguards["price"].has_nulls()
    means = last_month_means(context, last_month(context.day) if on_mean else [])
    return pl.concat(
        [
            settlement.with_safeguard(energy, safeguards, means),
            settlement.exceptional_energy(exceptional, settlement.with_safeguard(prices, safeguards, means), means),
        ]
    )


def last_month_means(context: DayContext, days: list[date]) -> pl.DataFrame:
    """From REE's prices, or else from the recomputed ones. `whole` needs both kinds of price on every day."""
    prices, whole = {}, True
    for day in days:
        rows, complete = published_prices(context, day), context.has_sheet(30, day=day)
        if rows.is_empty() and not complete:
            rows = context.table("tertiary_prices", day=day)
            complete = not rows.is_empty() and not rows["counterfactual"].any()
        prices[day], whole = rows, whole and complete
    return monthly_means(prices, context.rules).with_columns(whole=whole)
