"""A day of the tertiary market: cleared, checked and settled."""

from dataclasses import replace

import polars as pl

from transforms.columns import takes
from transforms.comparison import SCHEMA, not_checked
from transforms.evidence import DOUBTS, Doubt, Results, confirmed, doubts, is_known, not_firm
from transforms.exact import number
from transforms.market_time import ONE_DAY, period_count
from transforms.tertiary import local_checks, offer_checks
from transforms.tertiary.clearing import clear_tertiary
from transforms.tertiary.links import REACH
from transforms.tertiary.market import ClearedDay, Market, activation_doubts, ladder_doubts, unmatched, with_doubts
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.terms import DIRECT, KIND, LADDER, OFFER, among, during, text_doubt

_PERIOD, _SOURCE = pl.col("period"), pl.col("taken_from")
_CONFIRMING = ("tertiary_price", "tertiary_allocation", "secondary_price", "deviation_allocation")


@takes(next_limits="period direction unit mw[MW]")
def clear_day(market: Market, before: ClearedDay | None, next_limits: pl.DataFrame) -> ClearedDay:
    """`before` is the day before. A direct activation in the last period must fit the next day's limits too."""
    rules, needs = market.rules, market.needs.filter(pl.col("mw") > 0)
    least = pl.col("mw").filter(pl.col("limit_price").is_null()).sum() * number(1 - rules.value("TERTIARY_MARGIN"))
    ladders = ladder_doubts(market, needs.group_by(LADDER).agg(need_mw=least))
    allocations, kinds = None, None
    if before is not None:
        back = _PERIOD - period_count(before.market.rules.day, rules.period_minutes)
        allocations, kinds = (
            rows.with_columns(back).filter(_PERIOD > -REACH) for rows in (before.clearing.allocations, before.kinds)
        )
    following = next_limits.filter(period=1).with_columns(_PERIOD + period_count(rules.day, rules.period_minutes))
    limits, met = pl.concat([market.limits, following]), needs.join(ladders.filter(is_known()), on=LADDER, how="semi")
    clearing = clear_tertiary(market.offers, met, rules, limits, market.links, allocations)
    # Only sheet 07 tells whether a covered need has used its margin, which matters where blocks have minimums.
    lumpy = during(clearing.blocks.filter(pl.col("min_mw") > 0)["period"]) & (_SOURCE == "covered")
    vague = (_SOURCE == "estimate") | (~market.in_sheet_07 & (lumpy | (_SOURCE == "sheet_07")))
    asked = needs.select(*KIND, doubts((vague, Doubt.ESTIMATED_NEED)))
    kinds = activation_doubts(market, asked, ladders, _waits(market, asked.select(KIND)), kinds)
    return with_doubts(market, clearing, ladders, kinds)


def _waits(market: Market, asked: pl.DataFrame) -> pl.DataFrame:
    """A direct activation goes on from the scheduled one. Links and a unit's room look back at earlier periods."""
    linked = market.offers.drop_nulls("technical_link").select(LADDER).unique()
    limited = market.limits.join(market.offers, on=OFFER, how="semi").select(LADDER).unique()
    earlier = _PERIOD - pl.col("periods_before")
    on = (
        (asked.filter(DIRECT), _PERIOD, pl.col("direction"), "scheduled"),
        (asked.join(limited, on=LADDER), _PERIOD - 1, pl.col("direction"), "direct"),
        *((asked.join(linked, on=LADDER), _PERIOD - 1, pl.lit(way), "direct") for way in ("up", "down")),
        *(
            (asked.join(market.links, on=LADDER), earlier, pl.col("linked_direction"), k)
            for k in ("scheduled", "direct")
        ),
    )
    return pl.concat(rows.select(*KIND, when=when, way=way, kind=pl.lit(kind)) for rows, when, way, kind in on)


def check_day(cleared: ClearedDay, ree: PublishedTertiary) -> Results:
    """The checks that take offers, and the inputs that could not be applied."""
    results, market = Results(), cleared.market
    if ree.sheet_07 and not cleared.clearing.blocks.is_empty():
        results.write("comparisons", offer_checks.check_activations(cleared, ree))
    if market.rules.since("MARI"):
        results.write("comparisons", not_checked(local_checks.CHECKS, Doubt.COUNTERFACTUAL))
    elif not cleared.clearing.prices.is_empty():
        results.write(
            "comparisons", local_checks.check_prices(cleared, ree), local_checks.check_allocations(cleared, ree)
        )
    targets = market.links.with_columns(
        _PERIOD - pl.col("periods_before"), direction="linked_direction", block="linked_block"
    )
    links = pl.concat([market.links, targets.filter(during(market.offers["period"].unique()))])
    last = period_count(market.rules.day, market.rules.period_minutes)
    overnight = not ree.sheet_07 and cleared.clearing.allocations.filter(DIRECT, period=last).height
    results.note(
        (market.offers["energy_limited"].any(), Doubt.UNUSED_COLUMNS("tertiary_offers", "energy_limited")),
        (market.offers["max_mwh"].count(), Doubt.UNUSED_COLUMNS("tertiary_offers", "max_mwh")),
        (market.needs["end_minute"].count(), Doubt.UNUSED_COLUMNS("tertiary_needs", "end_minute")),
        unmatched("tertiary_links", links, market.offers, (*OFFER, "block")),
        (overnight, Doubt.PAST_MIDNIGHT(market.rules.day + ONE_DAY)),
    )
    return results


def agreed(checks: Results) -> pl.Expr:
    """The doubts of a row whose ladder REE's price, or its energy, may have confirmed."""
    rows = pl.concat([SCHEMA.to_frame(), *checks.tables.get("comparisons", ())])
    judged = rows.filter(pl.col("status") != "not_checked", pl.col("check_name").is_in(_CONFIRMING))
    return confirmed(among(judged.filter((pl.col("status") == "match").all().over(*LADDER, "check_name")), LADDER))


def labelled(cleared: ClearedDay, checks: Results) -> ClearedDay:
    """With what the checks confirm, and what the day's rules make of any local clearing."""
    doubted = doubts(agreed(checks), (cleared.market.rules.since("MARI"), Doubt.COUNTERFACTUAL))
    names = ("blocks", "allocations", "prices", "energy")
    frames = {name: getattr(cleared.clearing, name).with_columns(doubted) for name in names}
    kinds, scope = cleared.kinds.with_columns(doubted), cleared.scope.with_columns(doubted)
    return replace(cleared, clearing=replace(cleared.clearing, **frames), kinds=kinds, scope=scope)


def clearing_results(cleared: ClearedDay, ree: PublishedTertiary) -> Results:
    results, market, clearing = Results(), cleared.market, cleared.clearing
    text = text_doubt(market.rules)
    for name in ("blocks", "allocations", "prices"):
        rows = getattr(clearing, name).with_columns(doubts(DOUBTS, text), counterfactual=market.rules.since("MARI"))
        results.write(f"tertiary_{name}", rows)
    unmet = cleared.kinds.filter(~is_known()).join(market.needs.filter(pl.col("mw") > 0), on=KIND, how="semi")
    results.note(
        *unmet.select(not_firm()).to_series().unique(),
        (text, str(text)),
        (clearing.blocks.height and market.needs.is_empty() and not ree.sheet_07, Doubt.NO_TERTIARY_NEEDS),
        (clearing.blocks["rejected"].any(), Doubt.BLOCKS_REJECTED("tertiary_blocks")),
        ("shortage" in clearing.prices["outcome"], Doubt.NEEDS_SHORT("tertiary_prices")),
        unmatched("tertiary_limits", market.limits.filter(origin="user"), market.offers, ("unit",)),
    )
    return results
