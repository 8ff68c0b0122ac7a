"""A day of reserve auctions, from frames of offers and requirements (P.O. 7.2 §5.3)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import polars as pl

from transforms.columns import takes, typed
from transforms.exact import scaled, unscaled
from transforms.reserve.auction import DECIMALS, ONE_MW, Auction, Bid, PriceTolerance, Reason, outcome_of
from transforms.reserve.validation import validate_offers
from transforms.rulebook import DayRules

AUCTION = ("period", "direction")
# Arrival order is not published, so the provider's code and the block number stand in for it.
LADDER_ORDER = (*AUCTION, "price", "indivisible", "mw", "provider", "block")
OFFER_DEFAULTS = {"indivisible": pl.lit(False), "origin": pl.lit("user"), "price_decimals": pl.lit(2)}
COARSE = (pl.col("price_decimals") < 2).any()
VOLUMES = "period direction mw[MW]"
_KEY = {"period": pl.Int32, "direction": pl.String}
_PRICES = ("price", "mw", "requirement_mw", "target_mw", "offered_mw", "earliest_price")
_RISES = ("reference_price", "accepted_increase", "refused_increase")
AuctionKey = tuple[int, str]


@dataclass(frozen=True)
class ReserveClearing:
    """Frames with the columns of `reserve_blocks`, `reserve_prices`, `reserve_allocations` and `reserve_tolerance`."""

    blocks: pl.DataFrame
    prices: pl.DataFrame
    """Also `earliest_price`: the lowest at which an unknown tolerance could have ended the auction."""
    allocations: pl.DataFrame
    tolerance: pl.DataFrame


@takes(offers=f"{VOLUMES} provider block price[€/MW]", requirements=VOLUMES, published_volumes=VOLUMES)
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
    stands in for the confidential price tolerance where REE stopped between two prices, at 90 % or more.
    Rounded prices hide where one ends, so there any such volume is taken.

    >>> from datetime import date
    >>> from transforms.rulebook import Rulebook
    >>> auction = {"period": 1, "direction": "up"}
    >>> offers = pl.DataFrame({**auction, "provider": ["A", "B"], "block": 1, "mw": [60, 80], "price": [2, 5]})
    >>> need = pl.DataFrame({**auction, "mw": [100]})
    >>> clear_reserve(offers, need, Rulebook().on(date(2026, 6, 27))).allocations["mw"].cast(int).to_list()
    [60, 40]
    """
    needs, volumes = by_auction(requirements), by_auction(published_volumes)
    # A block of 0 MW is how REE writes "no offer".
    offers = typed(offers, OFFER_DEFAULTS, ("mw", "price")).filter(pl.col("mw") != 0)
    blocks = (
        validate_offers(offers, rules, qualified)
        .join(requirements.select(pl.col("period").cast(pl.Int32), "direction"), on=AUCTION, how="semi")
        .with_columns(rejected=pl.col("breach").is_not_null() & (pl.col("origin") != "published"))
        .sort(LADDER_ORDER)
    )
    ladders = _ladders(blocks.filter(~pl.col("rejected")))
    margin, tolerance = Fraction(rules.value("RESERVE_MARGIN")), _price_tolerance(rules)
    auctions, rises = {}, []
    read = {
        "by_provider": rules.reading("RESERVE_ROUNDING") == 1,
        "displacing": rules.reading("RESERVE_OVERSIZED") == 1,
    }
    for period, direction, coarse in blocks.group_by(AUCTION, maintain_order=True).agg(COARSE).rows():
        key = (period, direction)
        auctions[key] = full = Auction(ladders[key], needs[key], margin, tolerance, None, **read)
        # A volume that rounding or a shortage already explains says nothing about the tolerance.
        if tolerance is None and key in volumes and full.floor <= volumes[key] < min(needs[key], full.volume):
            short = Auction(ladders[key], needs[key], margin, None, volumes[key], **read)
            explained = volumes[key] in full.stops.values()
            auctions[key] = short if explained or coarse else full
            rises.append((*key, explained, *_rises(short, explained)))
    sizes = [(why.value, mw) for a in auctions.values() for why, mw in zip(a.reasons, a.assigned, strict=True)]
    blocks = with_assigned(blocks, sizes, ("mw",))
    outcomes = [(*key, *_outcome(auction, needs[key], margin)) for key, auction in auctions.items()]
    allocations = blocks.filter(pl.col("mw") > 0).group_by(*AUCTION, "provider").agg(pl.col("mw").sum())
    prices = from_thousandths(outcomes, {**_KEY, "outcome": pl.String}, _PRICES)
    implied = from_thousandths(rises, {**_KEY, "explained": pl.Boolean}, _RISES).drop_nulls("accepted_increase")
    implied = implied.select(*AUCTION, *_RISES, "explained")
    return ReserveClearing(blocks.drop("rejected"), prices, allocations.sort(*AUCTION, "provider"), implied)


def from_thousandths(rows: Sequence[object], key: Mapping[str, type], amounts: Sequence[str]) -> pl.DataFrame:
    frame = pl.DataFrame(rows, {**key, **dict.fromkeys(amounts, pl.Int64)}, orient="row")
    return frame.with_columns(unscaled(pl.col(amounts), DECIMALS))


def with_assigned(blocks: pl.DataFrame, assigned: Sequence[object], sizes: Sequence[str]) -> pl.DataFrame:
    """`assigned` has the reason and the `sizes` of each block that was not rejected. What it had is now offered_*."""
    offered = blocks.rename({name: f"offered_{name}" for name in sizes})
    accepted = offered.filter(~pl.col("rejected")).hstack(from_thousandths(assigned, {"reason": pl.String}, sizes))
    rejected = offered.filter("rejected").with_columns(reason=pl.lit(Reason.REJECTED.value))
    return pl.concat([accepted, rejected], how="diagonal").with_columns(pl.col(sizes).fill_null(0))


def by_auction(volumes: pl.DataFrame | None) -> dict[AuctionKey, int]:
    rows = [] if volumes is None else volumes.drop_nulls("mw").select(*AUCTION, scaled(pl.col("mw"), DECIMALS)).rows()
    return {(int(period), direction): size for period, direction, size in rows}


def _ladders(blocks: pl.DataFrame) -> dict[AuctionKey, list[Bid]]:
    ladders: dict[AuctionKey, list[Bid]] = defaultdict(list)
    bids = blocks.select(
        *AUCTION, scaled(pl.col("price"), DECIMALS), "indivisible", scaled(pl.col("mw"), DECIMALS), "provider"
    )
    for period, direction, *bid in bids.iter_rows():
        ladders[period, direction].append(Bid(*bid))
    return ladders


def _price_tolerance(rules: DayRules) -> PriceTolerance | None:
    percent, threshold = rules.optional("TOLPRECRVA"), rules.optional("ABS-TOLPRECRVA")
    if percent is None and threshold is None:
        return None
    return PriceTolerance(
        Fraction(percent or 0) / 100, Fraction(threshold or 0) * ONE_MW, rules.reading("RESERVE_TOLERANCE_BASE") == 1
    )


def _outcome(auction: Auction, requirement: int, margin: Fraction) -> tuple[object, ...]:
    refused = "price_tolerance" if Reason.PRICE_TOLERANCE in auction.reasons else None
    stopped_by = "published_volume" if auction.target != requirement else refused
    outcome = outcome_of([(auction.volume, requirement)], margin, stopped_by)
    offered, earliest = sum(bid.size for bid in auction.ladder), min(auction.stops, default=None)
    return outcome, auction.price, auction.volume, requirement, auction.target, offered, earliest


def _rises(auction: Auction, explained: bool) -> list[int | None]:
    """The tolerance stops between two prices, so it lies between the rise accepted and the rise refused."""
    start, prices = auction.reference_price, (auction.price, auction.next_price if explained else None)
    return [start, *(None if start is None or price is None else price - start for price in prices)]
