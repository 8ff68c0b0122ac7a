"""Each market's prices and revenue on both sides of a what-if.

Both sides are cleared in the same way and neither is settled on REE's result, so a difference is the change's own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages import reserve, tertiary_day
from pipelines.stages.stage import DayContext
from pipelines.stages.tertiary_inputs import published_result
from transforms.evidence import Coverage, Doubt, Results, doubts, has, is_known, note_rows
from transforms.reserve import clear_reserve
from transforms.reserve.clearing import AUCTION
from transforms.reserve.day import reserve_ladders
from transforms.reserve.published import REE_VOLUME
from transforms.reserve.settlement import ALLOCATION
from transforms.settlement.ledger import post
from transforms.tertiary.day import check_day
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.terms import LADDER
from warehouse.catalogue import TABLES


@dataclass(frozen=True)
class Outcome:
    prices: pl.DataFrame
    """period, direction, price, mw and, for tertiary, activation and quarter."""
    entries: list[pl.DataFrame]
    notes: list[str]


Sides = tuple[DayContext, DayContext]


def _as_intended(coverage: Coverage) -> Coverage:
    """In a scenario, the periods that a party's rows leave out have no offers on purpose."""
    coverage.rows = coverage.rows.filter(~has(Doubt.REPLACED))
    return coverage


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
    ree = reserve.published_result(context)
    coverage, curves = _as_intended(context.coverage("reserve_offers")), context.table("reserve_curves").clear()
    ladders = reserve_ladders(offers, offers, curves, ree, context.parties, coverage, rules)
    volumes = ree.auctions.select(*AUCTION, mw=REE_VOLUME).drop_nulls()
    clearing = clear_reserve(
        offers.join(ladders.filter(is_known()), on=AUCTION, how="semi"),
        requirements,
        rules,
        volumes.join(changed, on=AUCTION, how="anti"),
        context.table("qualified_reserve"),
    )
    allocated = clearing.allocations.join(clearing.prices.drop("mw"), on=AUCTION).with_columns(
        doubts(), party="provider", quantity="mw"
    )
    notes = _reserve_warnings(requirements, clearing.blocks, clearing.prices)
    if not volumes.join(changed, on=AUCTION).is_empty():
        notes.append("The changed reserve auctions aim at the requirement on both sides, not at REE's volume")
    entries = [post(concept, allocated.filter(direction=way), rules) for way, concept in ALLOCATION.items()]
    return Outcome(clearing.prices.select(*AUCTION, "price", "mw"), entries, notes)


def _tertiary(sides: Sides) -> list[Outcome]:
    # A user's needs get the ±10 % margin, so the baseline's must too if the two are to be compared.
    users_needs = any(context.has("tertiary_needs", USER) for context in sides)
    return [_tertiary_side(context, users_needs) for context in sides]


def _tertiary_side(context: DayContext, users_needs: bool) -> Outcome:
    rules, market, ree = context.rules, tertiary_day.read_market(context, context.day), published_result(context)
    ree = PublishedTertiary(ree.energy.clear(), ree.prices.clear(), ree.rows.clear(), [], [])
    market = replace(market, coverage=_as_intended(market.coverage))
    if rules.since("QUARTER_HOURS"):
        needs = market.needs.with_columns(taken_from=pl.lit("requested")) if users_needs else market.needs
        cleared = tertiary_day.clear_quarter_hours(context, replace(market, needs=needs))
        checks = check_day(cleared, ree)
    else:
        cleared, checks = tertiary_day.clear_hours(context, market), Results()
        checks.note(("estimate" in market.needs["taken_from"], Doubt.STEADY_NEED))
    shown = cleared.clearing.prices.select(*LADDER, "activation", "quarter", "price", "mw")
    return _outcome(shown, tertiary_day.settle(context, cleared, ree, checks))


def _deviations(sides: Sides) -> list[Outcome]:
    if any(context.rules.since("RR") for context in sides) or not any(c.has("deviation_offers") for c in sides):
        return []
    return [_deviation_side(tertiary_day.sessions(context)) for context in sides]


def _deviation_side(results: Results) -> Outcome:
    [prices] = results.tables.get("deviation_prices", [TABLES["deviation_prices"].empty()])
    return _outcome(prices.select(*LADDER, "price", activation=pl.format("session {}", "session"), mw="mwh"), results)


def _outcome(prices: pl.DataFrame, results: Results) -> Outcome:
    entries = [rows.filter(is_known(), pl.col("quantity") != 0) for rows in results.tables["ledger"]]
    return Outcome(prices, entries, note_rows(results.notes if prices.height else ())["message"].to_list())


def _reserve_warnings(needs: pl.DataFrame, blocks: pl.DataFrame, prices: pl.DataFrame) -> list[str]:
    breaches = blocks.filter(reason="rejected")["breach"].unique().sort()
    notes = [f"Some reserve blocks were rejected: {breach}" for breach in breaches]
    if not needs.filter(pl.col("mw") > 0).join(prices, on=LADDER, how="anti").is_empty():
        notes.append("Some reserve needs were not cleared, as their ladder is missing or only yours")
    return notes + ["Some reserve needs ran short of offers"] * bool(prices["outcome"].eq("shortage").any())


MARKETS: dict[str, Callable[[Sides], list[Outcome]]] = {
    "reserve": _reserve,
    "tertiary": _tertiary,
    "deviation": _deviations,
}
