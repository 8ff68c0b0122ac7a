"""Each market's prices and revenue on both sides of a what-if.

Both sides are cleared in the same way and neither is settled on REE's result, so a difference is the change's own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages import deviation_management, reserve, tertiary_day
from pipelines.stages.stage import DayContext
from pipelines.stages.tertiary_inputs import periods_in
from transforms.deviation_management.settlement import settle_deviations
from transforms.market_time import ONE_DAY
from transforms.reserve import clear_reserve, published
from transforms.reserve.checks import REE_VOLUME
from transforms.reserve.clearing import AUCTION
from transforms.reserve.settlement import ALLOCATION
from transforms.settlement.ledger import post
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.settlement import HOURLY_TEXT, NEAREST_TEXT, settle_tertiary
from transforms.tertiary.terms import DIRECT, LADDER


@dataclass(frozen=True)
class Outcome:
    prices: pl.DataFrame
    """period, direction, price, mw and, for tertiary, activation and quarter."""
    entries: list[pl.DataFrame]
    notes: list[str]


Sides = tuple[DayContext, DayContext]


def _reserve(sides: Sides) -> list[Outcome]:
    if not all(context.rules.since("SRS") for context in sides):
        return []
    baseline, scenario = sides
    # REE's volume answers to the ladder and requirement that it had. Where these change, it would hide the change.
    changed = pl.concat(
        pl.concat([baseline.table(name), scenario.table(name)])
        .drop("origin", "price_decimals", strict=False)
        .unique(keep="none")
        .select(AUCTION)
        for name in ("reserve_offers", "reserve_requirements")
    )
    return [_reserve_side(context, changed) for context in sides]


def _reserve_side(context: DayContext, changed: pl.DataFrame) -> Outcome:
    rules, offers, requirements = context.rules, context.table("reserve_offers"), context.table("reserve_requirements")
    ree = reserve.published_result(context, requirements)
    volumes = ree.auctions.select(*AUCTION, mw=REE_VOLUME).drop_nulls()
    clearing = clear_reserve(
        offers.join(published.partial_ladders(offers, ree), on=AUCTION, how="anti"),
        requirements,
        rules,
        volumes.join(changed, on=AUCTION, how="anti"),
        context.table("qualified_reserve"),
    )
    allocated = clearing.allocations.join(clearing.prices.drop("mw"), on=AUCTION).with_columns(
        party="provider", quantity="mw", basis=pl.lit("recomputed")
    )
    notes = _warnings("reserve", requirements, clearing.blocks, clearing.prices)
    if not volumes.join(changed, on=AUCTION).is_empty():
        notes.append("The changed reserve auctions aim at the requirement on both sides, not at REE's volume")
    entries = [post(concept, allocated.filter(direction=way), rules) for way, concept in ALLOCATION.items()]
    return Outcome(clearing.prices.select(*AUCTION, "price", "mw"), entries, notes)


def _tertiary(sides: Sides) -> list[Outcome]:
    # A user's needs get the ±10 % margin, so the baseline's must too if the two are to be compared.
    own_needs = any(context.has("tertiary_needs", USER) for context in sides)
    return [_tertiary_side(context, own_needs) for context in sides]


def _tertiary_side(context: DayContext, own_needs: bool) -> Outcome:
    cleared = tertiary_day.clear_day(context, with_margin=own_needs)
    prices = cleared.clearing.prices
    energy = tertiary_day.settled_energy(context, cleared, PublishedTertiary(None, prices.clear()))
    needs = context.table("tertiary_needs")
    if not context.rules.since("QUARTER_HOURS"):
        # A need that only withdrew has no price of its own.
        needs = needs.join(prices, on="period", how="anti")
    notes = _warnings("tertiary", needs, cleared.clearing.blocks, prices)
    if not context.rules.since("QUARTER_HOURS") and "estimate" in cleared.needs["taken_from"]:
        notes.append("Each hour's published tertiary energy is cleared as one steady need, without the ramp")
    if context.rules.since("MARI") and not prices.is_empty():
        notes.append("Both sides of tertiary are counterfactuals: local clearings, while MARI sets the real price")
    if not context.rules.since("SRS") and not prices.is_empty():
        notes.append(NEAREST_TEXT if context.rules.since("QUARTER_HOURS") else HOURLY_TEXT)
    if energy["price"].has_nulls():
        notes.append("Exceptional or safeguarded tertiary energy is left out where its price is unknown")
    if not cleared.clearing.allocations.filter(DIRECT, period=periods_in(context, context.day)).is_empty():
        notes.append(f"A direct activation runs past midnight: its QH1 counts on {context.day + ONE_DAY}")
    shown = prices.select(*LADDER, "activation", "quarter", "price", "mw")
    return Outcome(shown, settle_tertiary(energy, context.rules), notes)


def _deviations(sides: Sides) -> list[Outcome]:
    if any(context.rules.since("RR") for context in sides) or not any(c.has("deviation_offers") for c in sides):
        return []
    return [_deviation_side(context) for context in sides]


def _deviation_side(context: DayContext) -> Outcome:
    clearing = deviation_management.cleared(context)
    shown = clearing.prices.select(*LADDER, "price", activation=pl.format("session {}", "session"), mw="mwh")
    return Outcome(shown, settle_deviations(clearing, context.rules), deviation_management.warnings(context, clearing))


def _warnings(market: str, needs: pl.DataFrame, blocks: pl.DataFrame, prices: pl.DataFrame) -> list[str]:
    breaches = blocks.filter(reason="rejected")["breach"].unique().sort()
    notes = [f"Some {market} blocks were rejected: {breach}" for breach in breaches]
    if not needs.filter(pl.col("mw") > 0).join(prices, on=LADDER, how="anti").is_empty():
        notes.append(f"Some {market} needs were not cleared, as their ladder is missing or only yours")
    return notes + [f"Some {market} needs ran short of offers"] * bool(prices["outcome"].eq("shortage").any())


MARKETS: dict[str, Callable[[Sides], list[Outcome]]] = {
    "reserve": _reserve,
    "tertiary": _tertiary,
    "deviation": _deviations,
}
