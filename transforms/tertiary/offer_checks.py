"""What must hold between a unit's offer, its activation and the price, whether REE or MARI cleared the market."""

import polars as pl

from transforms.comparison import NO_LIMIT, PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.evidence import (
    Cause,
    Doubt,
    doubts,
    first_reason,
    has,
    without,
)
from transforms.exact import euros, number, product
from transforms.rulebook import DayRules
from transforms.tertiary.energy import ENERGY_STEP
from transforms.tertiary.local_checks import NO_RESULT, ROUNDING, is_unread
from transforms.tertiary.market import ClearedDay
from transforms.tertiary.published import PublishedTertiary, published_periods
from transforms.tertiary.terms import (
    LADDER,
    MINUTES_PER_HOUR,
    OFFER,
    SCHEDULED,
    SIGN,
    dearer,
    during,
    in_day,
)

BEYOND_OFFER = Check(
    "tertiary_beyond_offer", "No unit is activated beyond its offer", "MW", "P.O. 7.3 §8.2", NO_RESULT, kind=Kind.BOUND
)
OUT_OF_MONEY = Check(
    "tertiary_out_of_money",
    "No block is activated at a worse price than its own",
    "MW",
    "P.O. 7.3 §12",
    NO_RESULT,
    kind=Kind.BOUND,
)
PASSED_OVER = Check(
    "tertiary_passed_over",
    "Divisible blocks in the money are activated",
    "MW",
    "P.O. 7.3 §12",
    NO_RESULT,
    kind=Kind.BOUND,
)
CHECKS: tuple[Check, ...] = (BEYOND_OFFER, OUT_OF_MONEY, PASSED_OVER)
_POWERS = ("scheduled_mw", "direct_mw", "carried_mw", "offered", "paid_scheduled", "paid_any", "due")


def check_activations(cleared: ClearedDay, ree: PublishedTertiary) -> pl.DataFrame:
    """A unit without any offer is judged only in the periods where sheet 15 is the market."""
    market, prices, rules, block = cleared.market, ree.prices, cleared.market.rules, (*OFFER, "block")
    blocks = cleared.clearing.blocks.join(market.links.select(*block, conditional=True).unique(), on=block, how="left")
    blocks = blocks.with_columns(linked=pl.any_horizontal(pl.col("conditional", "technical_link").is_not_null()))
    excerpts = cleared.ladders.filter(has(Doubt.NOT_THE_MARKET, Doubt.LONE_LADDER))["period"]
    all_offers = during(published_periods(market.coverage, "tertiary_offers")) & ~during(excerpts)
    offer = market.coverage.doubts("tertiary_offers", Doubt.NO_TERTIARY_OFFERS, "unit")
    hours = number(rules.period_minutes) / MINUTES_PER_HOUR
    scheduled = prices.filter(SCHEDULED).select(*LADDER, scheduled_price="price")
    direct = prices.filter(quarter="QH0").select(*LADDER, direct_price="price")
    priced = scheduled.join(direct, on=LADDER, how="full", coalesce=True).with_columns(
        best_price=dearer(pl.col("scheduled_price"), pl.col("direct_price"))
    )
    rows = (
        _activated(ree.energy, rules)
        .join(_offered(blocks.join(priced, on=LADDER, how="left")), on=OFFER, how="full", coalesce=True)
        .filter(pl.col("unit").is_in(blocks["unit"].unique().implode()) | all_offers, during(ree.sheet_07))
        .join(priced, on=LADDER, how="left")
        .with_columns(pl.col(_POWERS).fill_null(0), doubts(offer, market.flaws), party="unit")
        .join(market.limits.select(*OFFER, room="mw"), on=OFFER, how="left")
        .with_columns(
            activated=pl.col("scheduled_mw") + pl.col("direct_mw"),
            due=pl.min_horizontal("due", pl.col("room") - pl.col("carried_mw")),
        )
    )
    active = rows.filter(pl.col("activated") > 0).with_columns(without(Doubt.LIMITS_UNUSED))
    room_unsure = pl.col("room").is_not_null() & ~pl.col("certain")
    # Power is worked out from energy that was rounded.
    slack = number(ENERGY_STEP) / hours
    gap = (RECOMPUTED - PUBLISHED, hours)
    beyond = compare(
        BEYOND_OFFER,
        active.with_columns(recomputed="offered", published="activated"),
        lowest=NO_LIMIT,
        highest=RECOMPUTED + slack,
        eur=euros(*gap, pl.col("best_price") * SIGN),
        cause=first_reason((RECOMPUTED == 0, Cause.UNIT_WITHOUT_OFFER), otherwise=Cause.BEYOND_POWER),
    )
    # Power beyond the offer is the other check's finding.
    scheduled_mw, any_mw = (pl.min_horizontal(name, "offered") for name in ("scheduled_mw", "activated"))
    by_scheduled = (scheduled_mw > pl.col("paid_scheduled") + slack) | (pl.col("direct_mw") == 0)
    unpriced = (pl.col("scheduled_mw").gt(0) & pl.col("scheduled_price").is_null()) | (
        pl.col("direct_mw").gt(0) & pl.col("direct_price").is_null()
    )
    out_of_money = compare(
        OUT_OF_MONEY,
        active.with_columns(
            recomputed=pl.when(by_scheduled).then("paid_scheduled").otherwise("paid_any"),
            published=pl.when(by_scheduled).then(scheduled_mw).otherwise(any_mw),
            loss=pl.when(by_scheduled).then("scheduled_loss").otherwise("any_loss"),
        ),
        lowest=NO_LIMIT,
        highest=RECOMPUTED + slack,
        unchecked=first_reason((unpriced, Doubt.NO_SHEET(30))),
        eur=euros(*gap, -pl.col("loss")),
        cause=Cause.BELOW_ASKED,
    )
    passed_over = compare(
        PASSED_OVER,
        rows.filter(pl.col("due") > 0).with_columns(recomputed="due", published="scheduled_mw"),
        lowest=RECOMPUTED - slack,
        highest=NO_LIMIT,
        eur=euros(*gap, pl.col("scheduled_price") * SIGN),
        cause=Cause.IN_THE_MONEY,
        unchecked=first_reason((is_unread(ree), Doubt.UNREAD_TERTIARY), (room_unsure, Doubt.DIRECT_OVERLAP)),
    )
    return pl.concat([beyond, out_of_money, passed_over])


def _activated(energy: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The power that each period's own offers gave, and that carried into it. If unknown, the least it can be."""
    least = product(pl.col("mwh"), number(MINUTES_PER_HOUR // rules.period_minutes)).cast(pl.Decimal(18, 3))
    power = pl.coalesce("mw", pl.when("certain").then(least))
    return (
        energy.filter(in_day(rules))
        .group_by(OFFER)
        .agg(
            pl.col("certain").all(),
            scheduled_mw=power.filter(SCHEDULED).sum(),
            direct_mw=power.filter(pl.col("quarter") == "QH0").sum(),
            carried_mw=power.filter(pl.col("quarter") == "QH1").sum(),
        )
    )


def _offered(blocks: pl.DataFrame) -> pl.DataFrame:
    """Each unit's power in all, at or within each price, and `due`: what a marginal price cannot leave out."""
    scheduled_loss, any_loss, offered = pl.col("scheduled_loss"), pl.col("any_loss"), pl.col("offered_mw")
    simple = (pl.col("min_mw") == 0) & ~pl.col("linked") & pl.col("exclusive_group", "multipart_group").is_null()
    return (
        blocks.with_columns(
            scheduled_loss=(pl.col("price") - pl.col("scheduled_price")) * SIGN,
            any_loss=(pl.col("price") - pl.col("best_price")) * SIGN,
            rounding=ROUNDING,
            simple=pl.all_horizontal(simple),
        )
        .with_columns(
            paid_scheduled=pl.when(scheduled_loss <= pl.col("rounding")).then(offered),
            paid_any=pl.when(any_loss <= pl.col("rounding")).then(offered),
            due=pl.when("simple", scheduled_loss < -pl.col("rounding")).then("available_mw"),
            scheduled_loss=pl.when(scheduled_loss > pl.col("rounding")).then(scheduled_loss),
            any_loss=pl.when(any_loss > pl.col("rounding")).then(any_loss),
        )
        .group_by(OFFER)
        .agg(
            pl.col("paid_scheduled", "paid_any", "due").sum(),
            pl.col("scheduled_loss", "any_loss").min(),
            offered=offered.sum(),
        )
    )
