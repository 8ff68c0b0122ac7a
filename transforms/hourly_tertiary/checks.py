"""The hourly clearing against REE's result.

With a user's needs the two must be equal. With needs estimated from hourly energy, REE's result is only held to what
follows from the merit order whatever the minutes were: a block never runs for longer than a cheaper one.
"""

import polars as pl

from transforms.comparison import PUBLISHED, RECOMPUTED, compare
from transforms.evidence import (
    DOUBTS,
    Cause,
    Doubt,
    doubts,
    first_reason,
    is_firm,
)
from transforms.exact import COARSE_SLACK, FINE, WIDE, euros, product, rounded
from transforms.hourly_tertiary.published import energy_slack
from transforms.hourly_tertiary.technology import TECHNOLOGY_RANK
from transforms.tertiary.clearing import TertiaryClearing
from transforms.tertiary.local_checks import ALLOCATION, PRICE, ROUNDING
from transforms.tertiary.market import CHECKABLE, ClearedDay
from transforms.tertiary.price_checks import NEAREST_ALLOWED
from transforms.tertiary.published import PublishedTertiary
from transforms.tertiary.terms import DECIMALS, LADDER, OFFER, SIGN, dearer, during

_ESTIMATED, _AVAILABLE = pl.col("estimated"), pl.col("available_mw")
_COST = pl.col("price") * SIGN


def cleared_ladders(cleared: ClearedDay, ree: PublishedTertiary) -> pl.DataFrame:
    """The ladders of every hour that was cleared, with both prices. A user's needs speak for both directions."""
    clearing = cleared.clearing
    timed = (
        cleared.market.needs.filter(taken_from="user").join(clearing.blocks, on="period", how="semi").select("period")
    )
    ladders = pl.concat(
        [clearing.prices.select(LADDER), clearing.blocks.select(LADDER).join(timed, on="period", how="semi")]
    )
    return (
        ladders.unique()
        .with_columns(estimated=~pl.col("period").is_in(timed["period"].implode()))
        .join(clearing.prices.select(*LADDER, "need_mw", local_price="price"), on=LADDER, how="left")
        .join(ree.prices.select(*LADDER, ree_price="price"), on=LADDER, how="left")
        .join(clearing.blocks.group_by(LADDER).agg(pl.col("price_decimals").min()), on=LADDER, how="inner")
        .join(cleared.kinds.select(*LADDER, CHECKABLE), on=LADDER)
    )


def check_prices(
    clearing: TertiaryClearing, ladders: pl.DataFrame, ree: PublishedTertiary, volumes: pl.DataFrame
) -> pl.DataFrame:
    """An estimate is the cheapest that the price can be. The dearest is the last block of a unit that REE activated."""
    blocks = clearing.blocks
    activated = pl.concat([blocks.filter(~during(ree.sheet_07)), blocks.join(ree.energy, on=OFFER, how="semi")])
    last = activated.group_by(LADDER).agg(last=_COST.max()).with_columns(pl.col("last") * SIGN)
    rows = (
        ladders.filter(pl.any_horizontal(pl.col("local_price", "ree_price").is_not_null()), not ree.prices.is_empty())
        .join(last, on=LADDER, how="left")
        .join(volumes, on=LADDER, how="left")
        .join(_least_prices(clearing, ree), on=LADDER, how="left")
        .with_columns(recomputed="local_price", published="ree_price", item=pl.lit("scheduled"))
    )
    cheapest = pl.when(_ESTIMATED).then(pl.coalesce("least", RECOMPUTED)).otherwise(RECOMPUTED)
    dearest = pl.when(_ESTIMATED).then(dearer(RECOMPUTED, pl.col("last"))).otherwise(RECOMPUTED)
    beyond = (PUBLISHED - RECOMPUTED) * SIGN > 0
    return compare(
        PRICE,
        rows,
        lowest=pl.min_horizontal(cheapest, dearest) - ROUNDING,
        highest=pl.max_horizontal(cheapest, dearest) + ROUNDING,
        unchecked=first_reason(
            (PUBLISHED.is_null(), Doubt.NO_INDICATORS("676, 677")),
            (RECOMPUTED.is_null() & is_firm(), Doubt.NOT_CLEARED),
        ),
        eur=euros(pl.when(_ESTIMATED).then(NEAREST_ALLOWED).otherwise(RECOMPUTED) - PUBLISHED, pl.col("mwh") * SIGN),
        cause=first_reason(
            (_ESTIMATED & beyond, Cause.PRICE_NOT_OFFERED),
            (_ESTIMATED, Cause.PRICE_TOO_CHEAP),
            (beyond, Cause.WENT_FURTHER),
            otherwise=Cause.STOPPED_LOWER,
        ),
    )


def _least_prices(clearing: TertiaryClearing, ree: PublishedTertiary) -> pl.DataFrame:
    """The estimate's price, had every published energy been rounded up."""
    slack = pl.when(during(ree.sheet_07)).then(energy_slack(ree.energy["mwh"])).otherwise(COARSE_SLACK)
    units = pl.col("unit").n_unique().over(LADDER)
    beyond = pl.col("mw").cum_sum(reverse=True).over(LADDER)
    sure = clearing.blocks.filter(pl.col("mw") > 0).filter(beyond > slack * units)
    return sure.group_by(LADDER).agg(least=_COST.max()).with_columns(pl.col("least") * SIGN)


def check_allocations(clearing: TertiaryClearing, ladders: pl.DataFrame, ree: PublishedTertiary) -> pl.DataFrame:
    """Each unit's energy with sheet 07. REE's energy in an hour that was not cleared is not judged."""
    blocks = clearing.blocks.join(ladders, on=LADDER)
    rivals = pl.col("unit").n_unique().over(*LADDER, TECHNOLOGY_RANK)
    tied = blocks.filter(pl.col("price") == pl.col("local_price")).filter(rivals > 1)
    rows = (
        clearing.energy.select(*OFFER, recomputed="mwh", unit_doubts=CHECKABLE)
        .join(ree.energy.select(*OFFER, published="mwh"), on=OFFER, how="full", coalesce=True)
        .join(_possible_energy(blocks.filter(_ESTIMATED)), on=OFFER, how="full", coalesce=True)
        .with_columns(pl.col("recomputed", "published", "least", "most").fill_null(0))
        .filter(pl.any_horizontal(pl.col("recomputed", "published", "least") > 0), during(ree.sheet_07))
        .join(ladders, on=LADDER, how="left")
        .join(tied.select(*OFFER, tied=True).unique(), on=OFFER, how="left")
        .with_columns(doubts(DOUBTS, pl.col("unit_doubts")), party="unit", item=pl.lit("scheduled"))
    )
    least, most = (pl.when(_ESTIMATED).then(bound).otherwise(RECOMPUTED) for bound in ("least", "most"))
    due, slack = pl.when(least > PUBLISHED).then(least).otherwise(most), energy_slack(ree.energy["mwh"])
    return compare(
        ALLOCATION,
        rows,
        lowest=least - slack,
        highest=most + slack,
        unchecked=first_reason((_ESTIMATED.is_null(), Doubt.NOT_CLEARED)),
        eur=euros(due - PUBLISHED, pl.coalesce("local_price", "ree_price") * SIGN),
        cause=first_reason(
            (pl.col("tied") & ~_ESTIMATED, Cause.TIED_BY_ARRIVAL),
            (due > PUBLISHED, Cause.UNIT_SKIPPED),
            otherwise=Cause.UNIT_OUT_OF_ORDER,
        ),
    )


def _possible_energy(blocks: pl.DataFrame) -> pl.DataFrame:
    """The `least` and the `most` that each unit can have given, if no block beyond the hour's price was taken.

    If the blocks up to some price cannot give the hour's energy alone, the dearer ones ran for some share of the
    hour, and so did they. Without REE's price, any block may have been taken.
    """
    last = pl.when(pl.col("ree_price").is_not_null()).then(dearer(pl.col("ree_price"), pl.col("local_price")))
    within = blocks.filter((last * SIGN + ROUNDING >= _COST).fill_null(True))
    up_to = _AVAILABLE.cum_sum().over(LADDER)
    dearer_mw = _AVAILABLE.sum().over(LADDER) - pl.col("up_to")
    excess = pl.min_horizontal(pl.col("need_mw") - pl.col("up_to"), dearer_mw)
    return (
        within.with_columns(up_to=up_to)
        .with_columns(pl.col("up_to").max().over(*LADDER, "price"))
        .with_columns(excess=excess, dearer_mw=pl.when(dearer_mw > 0).then(dearer_mw))
        .with_columns(
            least=pl.when(pl.col("excess") > 0).then(
                product(_AVAILABLE, pl.col("excess")) / pl.col("dearer_mw").cast(WIDE)
            )
        )
        .group_by(OFFER)
        .agg(rounded(pl.col("least").sum(), DECIMALS).cast(FINE), most=_AVAILABLE.sum().cast(FINE))
    )
