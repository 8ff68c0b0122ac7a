"""A day of band auctions, from frames of offers and requirements (older P.O. 7.2 §6.3)."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import polars as pl

from transforms.band.auction import BandAuction, Bid, Limits
from transforms.evidence import first_reason
from transforms.exact import FINE, number, rounded, scaled, unscaled
from transforms.market_time import DIRECTIONS
from transforms.reserve.auction import DECIMALS, ONE_MW, Reason
from transforms.rulebook import DayRules

SIZES = ("up_mw", "down_mw")
BAND = pl.col("up_mw") + pl.col("down_mw")
UNKNOWN_ZONE = "Units of unknown zone were cleared as zones of their own: give their zone in party_map"
# Arrival order is not published, so the unit's code and the block number stand in for it.
LADDER_ORDER = ("period", "price", "indivisible", "band", "unit", "block")
_OFFER_DEFAULTS = {"indivisible": False, "origin": "user", "price_decimals": 2}
_OUTCOME = {"period": pl.Int32, "price": pl.Int64, "closing_price": pl.Int64, "outcome": pl.String}


@dataclass(frozen=True)
class BandClearing:
    """Frames with the columns of `band_blocks`, `reserve_prices` and `band_allocations`."""

    blocks: pl.DataFrame
    prices: pl.DataFrame
    """Also `unzoned`: a unit of unknown zone was within reach; and `coarse`: the prices came rounded."""
    allocations: pl.DataFrame


def by_direction(rows: pl.DataFrame) -> pl.DataFrame:
    """From up_mw and down_mw to a row each, with direction and mw."""
    return pl.concat(rows.with_columns(direction=pl.lit(way), mw=f"{way}_mw").drop(SIZES) for way in DIRECTIONS)


def side_by_side(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """The reverse, adding up by `key`."""
    sums = (pl.col("mw").filter(direction=way).sum().alias(f"{way}_mw") for way in DIRECTIONS)
    return rows.group_by(key).agg(sums)


def clear_band(offers: pl.DataFrame, requirements: pl.DataFrame, rules: DayRules) -> BandClearing:
    """Clear every period of one day that has offers, and a requirement in both directions.

    >>> from datetime import date
    >>> from transforms.rulebook import Rulebook
    >>> sizes = {"up_mw": [90, 0], "down_mw": [20, 70], "price": [5, 8]}
    >>> offers = pl.DataFrame({"period": 1, "zone": "Z", "unit": ["A", "B"], "block": 1, **sizes})
    >>> need = pl.DataFrame({"period": 1, "direction": ["up", "down"], "mw": [75, 50]})
    >>> band = clear_band(offers, need, Rulebook().on(date(2016, 3, 2))).allocations
    >>> band.select("unit", pl.col("up_mw", "down_mw").cast(int)).rows()
    [('A', 75, 20), ('B', 0, 30)]
    """
    required = requirements.select(pl.col("period").cast(pl.Int32), "direction", mw=_thousandths("mw"))
    both = side_by_side(required, "period").filter(pl.min_horizontal(SIZES) > 0)
    needs = {
        period: (up, down) for period, up, down in both.select("period", _whole("up_mw"), _whole("down_mw")).rows()
    }
    blocks = _validated(_typed(offers), rules).filter(pl.col("period").is_in(list(needs))).sort(LADDER_ORDER)
    accepted, limits = blocks.filter(~pl.col("rejected")), _limits(rules)
    ladders = _ladders(accepted)
    auctions = {
        period: BandAuction(ladders[period], needs[period], limits)
        for period in blocks["period"].unique(maintain_order=True)
    }
    results = pl.DataFrame(
        [(*size, why.value) for a in auctions.values() for size, why in zip(a.assigned, a.reasons, strict=True)],
        schema={"up": pl.Int64, "down": pl.Int64, "reason": pl.String},
        orient="row",
    )
    rejected = blocks.filter("rejected").with_columns(up=0, down=0, reason=pl.lit(Reason.REJECTED.value))
    blocks = (
        pl.concat([accepted.hstack(results), rejected], how="vertical_relaxed")
        .with_columns(pl.col(SIZES).name.prefix("offered_"))
        .with_columns(unscaled(pl.col(way), DECIMALS).alias(f"{way}_mw") for way in DIRECTIONS)
        .drop(*DIRECTIONS, "band")
    )
    outcomes = pl.DataFrame(
        [(period, a.price, a.closing_price, _outcome(a, limits)) for period, a in auctions.items()],
        schema=_OUTCOME,
        orient="row",
    ).with_columns(unscaled(pl.col(name), DECIMALS) for name in ("price", "closing_price"))
    allocations = blocks.filter(BAND > 0).group_by("period", "zone", "unit").agg(pl.col(SIZES).sum())
    return BandClearing(blocks, _prices(outcomes, blocks, required), allocations.sort("period", "unit"))


def _thousandths(*names: str) -> pl.Expr:
    return rounded(pl.col(names).cast(FINE), DECIMALS)


def _whole(name: str) -> pl.Expr:
    return scaled(pl.col(name), DECIMALS)


def _typed(offers: pl.DataFrame) -> pl.DataFrame:
    absent = {name: pl.lit(value) for name, value in _OFFER_DEFAULTS.items() if name not in offers.columns}
    keys = (pl.col("period").cast(pl.Int32), pl.col("zone").cast(pl.String))
    return offers.with_columns(*keys, _thousandths(*SIZES, "price"), **absent).with_columns(band=BAND).filter(BAND > 0)


def _validated(offers: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The size limits are a step of the algorithm, so they also drop published blocks. REE has checked the rest."""
    too_large, too_small = number(rules.optional("RSBANmax")) < BAND, number(rules.optional("RSBANmin")) > BAND
    indivisible = pl.col("indivisible").sum().over("period", "unit")
    breach = first_reason(
        (too_large, "the block is above RSBANmax"),
        (too_small, "the block is below RSBANmin"),
        (pl.col("zone").n_unique().over("period", "unit") > 1, "the unit is offered in more than one zone"),
        (indivisible > number(rules.value("RESERVE_MAX_INDIVISIBLE")), "the offer has more than one indivisible block"),
    )
    off_size = (too_large | too_small).fill_null(False)
    return offers.with_columns(
        breach=breach, rejected=off_size | (breach.is_not_null() & (pl.col("origin") != "published"))
    )


def _limits(rules: DayRules) -> Limits:
    completion, minimum = (int(rules.value(name) * ONE_MW) for name in ("BAND_COMPLETION_MW", "BAND_MINIMUM_MW"))
    return Limits(Fraction(rules.value("RESERVE_MARGIN")), completion, minimum)


def _ladders(blocks: pl.DataFrame) -> dict[int, list[Bid]]:
    ladders: dict[int, list[Bid]] = defaultdict(list)
    zone = pl.coalesce("zone", pl.format("unit {}", "unit"))
    bids = blocks.select("period", _whole("price"), "indivisible", zone, *map(_whole, SIZES))
    for period, price, indivisible, name, up, down in bids.iter_rows():
        ladders[period].append(Bid(price, indivisible, name, (up, down)))
    return ladders


def _outcome(auction: BandAuction, limits: Limits) -> str:
    if auction.share_covered >= 1:
        return "covered"
    return "within_margin" if auction.share_covered >= 1 - limits.margin else "shortage"


def _prices(outcomes: pl.DataFrame, blocks: pl.DataFrame, required: pl.DataFrame) -> pl.DataFrame:
    valid, reached = ~pl.col("rejected"), (pl.col("price") <= pl.col("closing_price")).fill_null(True)
    ladders = (
        blocks.join(outcomes.select("period", "closing_price"), on="period")
        .group_by("period")
        .agg(
            pl.col(SIZES).sum(),
            pl.col("offered_up_mw", "offered_down_mw").filter(valid).sum(),
            unzoned=(valid & reached & pl.col("zone").is_null()).any(),
            coarse=(pl.col("price_decimals") < 2).any(),
        )
    )
    return (
        by_direction(outcomes.join(ladders, on="period"))
        .join(required.rename({"mw": "requirement_mw"}), on=("period", "direction"))
        .with_columns(
            target_mw="requirement_mw",
            offered_mw=pl.when(direction="up").then("offered_up_mw").otherwise("offered_down_mw"),
            warning=first_reason((pl.col("unzoned"), UNKNOWN_ZONE)),
        )
        .drop("offered_up_mw", "offered_down_mw", "closing_price")
        .sort("period", "direction")
    )
