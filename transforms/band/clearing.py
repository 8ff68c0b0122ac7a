"""A day of band auctions, from frames of offers and requirements (older P.O. 7.2 §6.3)."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import polars as pl

from transforms.band.auction import BandAuction, Bid, Limits
from transforms.columns import takes, typed
from transforms.evidence import Cause, Doubt, doubts, first_reason, said, worded
from transforms.exact import number, scaled
from transforms.market_time import DIRECTIONS
from transforms.reserve.auction import DECIMALS, ONE_MW, Reason, outcome_of
from transforms.reserve.clearing import COARSE, OFFER_DEFAULTS, VOLUMES, by_auction, from_thousandths, with_assigned
from transforms.rulebook import DayRules

SIZES = ("up_mw", "down_mw")
BY_UNIT = "period unit up_mw[MW] down_mw[MW]"
BAND = pl.col("up_mw") + pl.col("down_mw")
REACHED = ~pl.col("reason").is_in([Reason.TOO_DEAR, Reason.REJECTED])
# Arrival order is not published, so the unit's code and the block number stand in for it.
LADDER_ORDER = ("period", "price", "indivisible", "band", "unit", "block")
_AMOUNTS = ("price", "earliest_price", "mw", "requirement_mw", "target_mw", "offered_mw")


@dataclass(frozen=True)
class BandClearing:
    """Frames with the columns of `band_blocks`, `reserve_prices` and `band_allocations`."""

    blocks: pl.DataFrame
    prices: pl.DataFrame
    """Also `unzoned`: a unit of unknown zone was within reach; `coarse`: the prices came rounded; and
    `earliest_price`: the lowest at which the auction could have ended."""
    allocations: pl.DataFrame


def by_direction(rows: pl.DataFrame) -> pl.DataFrame:
    """From up_mw and down_mw to a row each, with direction and mw."""
    return pl.concat(rows.with_columns(direction=pl.lit(way), mw=f"{way}_mw").drop(SIZES) for way in DIRECTIONS)


def side_by_side(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """The reverse, adding up by `key`."""
    sums = (pl.col("mw").filter(direction=way).sum().alias(f"{way}_mw") for way in DIRECTIONS)
    return rows.group_by(key).agg(sums)


@takes(offers=f"{BY_UNIT} zone block price[€/MW]", requirements=VOLUMES, published_volumes=VOLUMES)
def clear_band(
    offers: pl.DataFrame, requirements: pl.DataFrame, rules: DayRules, published_volumes: pl.DataFrame | None = None
) -> BandClearing:
    """Clear every period of one day that has offers, and a requirement in both directions.

    It ends short of the requirement where a stop between two prices, within the margin, gives `published_volumes`.

    >>> from datetime import date
    >>> from transforms.rulebook import Rulebook
    >>> sizes = {"up_mw": [90, 0], "down_mw": [20, 70], "price": [5, 8]}
    >>> offers = pl.DataFrame({"period": 1, "zone": "Z", "unit": ["A", "B"], "block": 1, **sizes})
    >>> need = pl.DataFrame({"period": 1, "direction": ["up", "down"], "mw": [75, 50]})
    >>> band = clear_band(offers, need, Rulebook().on(date(2016, 3, 2))).allocations
    >>> band.select("unit", pl.col("up_mw", "down_mw").cast(int)).rows()
    [('A', 75, 20), ('B', 0, 30)]
    """
    required, published = by_auction(requirements), by_auction(published_volumes)
    needs = {period: (required.get((period, "up"), 0), required.get((period, "down"), 0)) for period, _ in required}
    offers = typed(offers, OFFER_DEFAULTS, (*SIZES, "price")).with_columns(pl.col("zone").cast(pl.String), band=BAND)
    needed = pl.col("period").is_in([period for period, need in needs.items() if min(need) > 0])
    blocks = _validated(offers.filter(BAND > 0, needed), rules).sort(LADDER_ORDER)
    accepted, limits = blocks.filter(~pl.col("rejected")), _limits(rules)
    ladders, assigned, outcomes = _ladders(accepted), [], []
    for period in blocks["period"].unique(maintain_order=True):
        need, ladder = needs[period], ladders[period]
        full = BandAuction(ladder, need, limits)
        short = _stopped(full, need, limits, [published.get((period, way)) for way in DIRECTIONS])
        auction, earliest = short or full, min(full.stops, default=None)
        assigned += [(why.value, *size) for size, why in zip(auction.assigned, auction.reasons, strict=True)]
        stopped_by = "published_volume" if short else None
        outcome = outcome_of(zip(auction.volumes, need, strict=True), limits.margin, stopped_by)
        for way, mw in enumerate(auction.volumes):
            sizes = (mw, need[way], mw if short else need[way], sum(bid.size[way] for bid in ladder))
            outcomes.append((period, DIRECTIONS[way], outcome, auction.price, earliest, *sizes))
    blocks = with_assigned(blocks, assigned, SIZES).drop("band")
    flags = blocks.group_by("period").agg(unzoned=(REACHED & pl.col("zone").is_null()).any(), coarse=COARSE)
    prices = from_thousandths(outcomes, {"period": pl.Int32, "direction": pl.String, "outcome": pl.String}, _AMOUNTS)
    prices = prices.join(flags, on="period").with_columns(doubts((pl.col("unzoned"), Doubt.UNZONED_UNITS)))
    allocations = blocks.filter(BAND > 0).group_by("period", "zone", "unit").agg(pl.col(SIZES).sum())
    return BandClearing(blocks, worded(prices).sort("period", "direction"), allocations.sort("period", "unit"))


def _stopped(full: BandAuction, need: tuple[int, int], limits: Limits, volumes: list[int | None]) -> BandAuction | None:
    """The earlier stop that gives REE's volumes, if the full auction does not."""

    def fits(auction: BandAuction) -> bool:
        return all(theirs in (None, ours) for ours, theirs in zip(auction.volumes, volumes, strict=True))

    stops = (BandAuction(full.ladder, need, limits, price) for price in full.stops)
    return None if fits(full) else next(filter(fits, stops), None)


def _validated(offers: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The size limits are a step of the algorithm, so they also drop published blocks. REE has checked the rest."""
    too_large, too_small = number(rules.optional("RSBANmax")) < BAND, number(rules.optional("RSBANmin")) > BAND
    indivisible = pl.col("indivisible").sum().over("period", "unit")
    breach = first_reason(
        (too_large, Cause.BAND_ABOVE_MAX),
        (too_small, Cause.BAND_BELOW_MIN),
        (pl.col("zone").n_unique().over("period", "unit") > 1, Cause.BAND_MANY_ZONES),
        (indivisible > number(rules.value("RESERVE_MAX_INDIVISIBLE")), Cause.RESERVE_MANY_INDIVISIBLE),
    )
    off_size = (too_large | too_small).fill_null(False)
    rejected = off_size | (breach.is_not_null() & (pl.col("origin") != "published"))
    return offers.with_columns(breach=said(offers.with_columns(breach=breach)["breach"]), rejected=rejected)


def _limits(rules: DayRules) -> Limits:
    completion, minimum = (int(rules.value(name) * ONE_MW) for name in ("BAND_COMPLETION_MW", "BAND_MINIMUM_MW"))
    readings = (
        rules.reading(name) == 1 for name in ("BAND_ROUNDING", "BAND_POSTPONED", "BAND_CLOSING_SHARE", "BAND_OVERSIZED")
    )
    return Limits(Fraction(rules.value("RESERVE_MARGIN")), completion, minimum, *readings)


def _ladders(blocks: pl.DataFrame) -> dict[int, list[Bid]]:
    ladders: dict[int, list[Bid]] = defaultdict(list)
    zone = pl.coalesce("zone", pl.format("unit {}", "unit"))
    bids = blocks.select("period", "indivisible", zone, "unit", scaled(pl.col("price", *SIZES), DECIMALS))
    for period, indivisible, name, unit, price, up, down in bids.iter_rows():
        ladders[period].append(Bid(price, indivisible, name, (up, down), unit))
    return ladders
