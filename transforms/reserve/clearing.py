"""A day of reserve auctions, from frames of offers and requirements (P.O. 7.2 §5.3)."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import polars as pl

from transforms.exact import rounded, scaled, unscaled
from transforms.reserve.auction import DECIMALS, ONE_MW, Auction, Bid, PriceTolerance, Reason
from transforms.reserve.validation import validate_offers
from transforms.rulebook import DayRules

AUCTION = ("period", "direction")
# Arrival order is not published, so the provider's code and the block number stand in for it.
LADDER_ORDER = (*AUCTION, "price", "indivisible", "mw", "provider", "block")
_OFFER_DEFAULTS = {"indivisible": False, "origin": "user", "price_decimals": 2}
_OUTCOME_AMOUNTS = (
    "price",
    "mw",
    "requirement_mw",
    "target_mw",
    "offered_mw",
    "reference_price",
    "next_price",
)
_OUTCOME_SCHEMA = {
    "period": pl.Int32(),
    "direction": pl.String(),
    "outcome": pl.String(),
    **dict.fromkeys(_OUTCOME_AMOUNTS, pl.Int64()),
}

AuctionKey = tuple[int, str]


@dataclass(frozen=True)
class ReserveClearing:
    """Frames with the columns of `reserve_blocks`, `reserve_prices`, `reserve_allocations` and `reserve_tolerance`."""

    blocks: pl.DataFrame
    prices: pl.DataFrame
    allocations: pl.DataFrame
    tolerance: pl.DataFrame


def clear_reserve(
    offers: pl.DataFrame,
    requirements: pl.DataFrame,
    rules: DayRules,
    published_volumes: pl.DataFrame | None = None,
    qualified: pl.DataFrame | None = None,
) -> ReserveClearing:
    """Clear every period and direction of one day that has both offers and a requirement.

    A user's block that breaks a validation is rejected. One whose `origin` is `published` was accepted
    by REE, so it keeps its `breach` and stays in the ladder. `published_volumes` (period, direction, mw)
    stands in for the confidential price tolerance where REE stopped between 90 % and 100 %.

    >>> from datetime import date
    >>> from transforms.rulebook import Rulebook
    >>> auction = {"period": 1, "direction": "up"}
    >>> offers = pl.DataFrame({**auction, "provider": ["A", "B"], "block": 1, "mw": [60, 80], "price": [2, 5]})
    >>> need = pl.DataFrame({**auction, "mw": [100]})
    >>> clear_reserve(offers, need, Rulebook().on(date(2026, 6, 27))).allocations["mw"].cast(int).to_list()
    [60, 40]
    """
    needs = _by_auction(requirements)
    volumes = {} if published_volumes is None else _by_auction(published_volumes)
    blocks = (
        validate_offers(_typed(offers), rules, qualified)
        .join(requirements.select(pl.col("period").cast(pl.Int32), "direction"), on=AUCTION, how="semi")
        .with_columns(rejected=pl.col("breach").is_not_null() & (pl.col("origin") != "published"))
        .sort(LADDER_ORDER)
    )
    accepted = blocks.filter(~pl.col("rejected"))
    ladders = _ladders(accepted)
    auctions = {
        key: _clear(ladders[key], needs[key], volumes.get(key), rules)
        for key in blocks.select(AUCTION).unique(maintain_order=True).rows()
    }
    assigned = accepted.with_columns(
        assigned=pl.Series([size for auction in auctions.values() for size in auction.assigned], dtype=pl.Int64),
        reason=pl.Series([why.value for auction in auctions.values() for why in auction.reasons], dtype=pl.String),
    )
    rejected = blocks.filter("rejected").with_columns(
        assigned=pl.lit(0, pl.Int64), reason=pl.lit(Reason.REJECTED.value)
    )
    blocks = (
        pl.concat([assigned, rejected])
        .with_columns(offered_mw="mw", mw=unscaled(pl.col("assigned"), DECIMALS))
        .drop("assigned", "rejected")
    )
    outcomes = pl.DataFrame(
        [_outcome(key, auction, needs[key]) for key, auction in auctions.items()], schema=_OUTCOME_SCHEMA
    ).with_columns(unscaled(pl.col(name), DECIMALS) for name in _OUTCOME_AMOUNTS)
    allocations = blocks.filter(pl.col("mw") > 0).group_by(*AUCTION, "provider").agg(pl.col("mw").sum())
    return ReserveClearing(
        blocks=blocks,
        prices=outcomes.drop("reference_price", "next_price"),
        allocations=allocations.sort(*AUCTION, "provider"),
        tolerance=_implied_tolerance(outcomes, blocks),
    )


def _typed(offers: pl.DataFrame) -> pl.DataFrame:
    absent = {name: pl.lit(value) for name, value in _OFFER_DEFAULTS.items() if name not in offers.columns}
    amounts = rounded(pl.col("mw", "price").cast(pl.Decimal(18, 6)), DECIMALS)
    # A block of 0 MW is how REE writes "no offer".
    return offers.with_columns(pl.col("period").cast(pl.Int32), amounts, **absent).filter(pl.col("mw") != 0)


def _by_auction(volumes: pl.DataFrame) -> dict[AuctionKey, int]:
    rows = volumes.drop_nulls("mw").select(*AUCTION, scaled(pl.col("mw"), DECIMALS)).rows()
    return {(period, direction): size for period, direction, size in rows}


def _ladders(blocks: pl.DataFrame) -> dict[AuctionKey, list[Bid]]:
    ladders: dict[AuctionKey, list[Bid]] = defaultdict(list)
    bids = blocks.select(*AUCTION, scaled(pl.col("price"), DECIMALS), "indivisible", scaled(pl.col("mw"), DECIMALS))
    for period, direction, price, indivisible, size in bids.iter_rows():
        ladders[period, direction].append(Bid(price, indivisible, size))
    return ladders


def _clear(ladder: list[Bid], requirement: int, published: int | None, rules: DayRules) -> Auction:
    margin, tolerance = Fraction(rules.value("RESERVE_MARGIN")), _price_tolerance(rules)
    auction = Auction(ladder, requirement, margin, tolerance)
    # A volume that rounding or a shortage already explains says nothing about the tolerance.
    if tolerance is None and published is not None and auction.floor <= published < min(requirement, auction.volume):
        return Auction(ladder, requirement, margin, target=published)
    return auction


def _price_tolerance(rules: DayRules) -> PriceTolerance | None:
    percent, threshold = rules.optional("TOLPRECRVA"), rules.optional("ABS-TOLPRECRVA")
    if percent is None and threshold is None:
        return None
    return PriceTolerance(Fraction(percent or 0) / 100, Fraction(threshold or 0) * ONE_MW)


def _outcome(key: AuctionKey, auction: Auction, requirement: int) -> dict[str, Any]:
    if auction.target != requirement:
        outcome = "published_volume"
    elif Reason.PRICE_TOLERANCE in auction.reasons:
        outcome = "price_tolerance"
    elif auction.reference_price is None and requirement:
        outcome = "shortage"
    else:
        outcome = "covered" if auction.volume >= requirement else "within_margin"
    return {
        "period": key[0],
        "direction": key[1],
        "outcome": outcome,
        "price": auction.price,
        "mw": auction.volume,
        "requirement_mw": requirement,
        "target_mw": auction.target,
        "offered_mw": sum(bid.size for bid in auction.ladder),
        "reference_price": auction.reference_price,
        "next_price": auction.next_price,
    }


def _implied_tolerance(outcomes: pl.DataFrame, blocks: pl.DataFrame) -> pl.DataFrame:
    """The tolerance stops between two prices, so it lies between the rise accepted and the rise refused."""
    cut_short = pl.col("reason").is_in([Reason.PRO_RATA, Reason.ROUNDED_TO_ZERO, Reason.INDIVISIBLE_NOT_NEEDED])
    whole_groups = blocks.group_by(AUCTION).agg(whole_groups=~cut_short.any())
    explained = pl.col("whole_groups") & (pl.col("mw") == pl.col("target_mw"))
    return (
        outcomes.filter(pl.col("outcome") == "published_volume")
        .join(whole_groups, on=AUCTION)
        .select(
            *AUCTION,
            "reference_price",
            accepted_increase=pl.col("price") - pl.col("reference_price"),
            refused_increase=pl.when(explained).then(pl.col("next_price") - pl.col("reference_price")),
            explained=explained,
        )
        .drop_nulls("accepted_increase")
    )
