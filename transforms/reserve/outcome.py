"""A day's clearing beside REE's result, and how sure that leaves each auction. It serves the band too."""

from dataclasses import dataclass

import polars as pl

from transforms.columns import takes
from transforms.comparison import PUBLISHED, RECOMPUTED
from transforms.evidence import DOUBTS, Coverage, Doubt, Results, confirmed, doubts, is_known, judge_ladders, without
from transforms.exact import FINE, number
from transforms.reserve.auction import Reason
from transforms.reserve.clearing import AUCTION, COARSE
from transforms.reserve.published import REE_VOLUME, PublishedReserve, least_volume
from transforms.rulebook import DayRules

PARTY = (*AUCTION, "party")
# A price given with one decimal may be off by this much.
PRICE_BLUR = pl.when(pl.col("coarse")).then(number("0.05")).otherwise(number(0))
_MW, _PRICE, _REE_PRICE = pl.col("mw"), pl.col("price"), pl.col("published_price")
_CLEARED = pl.col("outcome").is_not_null()


@dataclass(frozen=True)
class Outcome:
    auctions: pl.DataFrame
    """`PublishedReserve.auctions` with the clearing's columns, and its doubts or why there is none.
    With `some_only`, what REE assigned is known for some parties alone."""
    shares: pl.DataFrame
    """The same by party, with its `recomputed` and `published` MW; each is null where it is not known.
    `source` has the doubts of `published`."""


@takes(offers="period direction party mw[MW] origin", curves="period direction mw[MW]")
def judged(
    offers: pl.DataFrame,
    ree: PublishedReserve,
    parties: pl.DataFrame,
    coverage: Coverage,
    topic: str,
    rules: DayRules,
    curves: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """`judge_ladders`, on all that shows how much the market held. A price alone shows that it met the requirement."""
    held = (offers.clear() if curves is None else curves).group_by(AUCTION).agg(curve_mw=_MW.sum().floor())
    taken = pl.coalesce(REE_VOLUME, pl.when(_REE_PRICE.is_not_null()).then("requirement_mw"))
    demand = ree.auctions.join(held, on=AUCTION, how="left").select(
        *AUCTION, need_mw=least_volume(rules), taken_mw=pl.max_horizontal(taken, "listed_mw", "curve_mw")
    )
    awards = ree.awards.filter((offers["origin"] == "user").all())
    active = pl.concat([ree.allocations, ree.reassignments, awards]).filter(_MW != 0)["party"]
    return judge_ladders(offers, demand, active, parties, coverage, topic)


@takes(
    blocks="period direction party price[€/MW] offered_mw[MW] mw[MW] indivisible reason origin price_decimals",
    prices="period direction price[€/MW] earliest_price[€/MW] mw[MW] offered_mw[MW] outcome",
    ladders="doubts",
)
def assess(
    blocks: pl.DataFrame, prices: pl.DataFrame, ladders: pl.DataFrame, ree: PublishedReserve, key: tuple[str, ...]
) -> Outcome:
    """`key` is what one price is set for, and `ladders` has the doubts of each that has offers."""
    ladder = blocks.group_by(key).agg(coarse=COARSE, edited=pl.col("origin").n_unique() > 1)
    at_ree_price = blocks.group_by(*key, published_price=_PRICE.cast(FINE)).agg(price_taken=(_MW > 0).any())
    auctions = (
        ree.auctions.drop("doubts")
        .join(prices.select(*AUCTION, "price", "earliest_price", "mw", "offered_mw", "outcome"), on=AUCTION, how="left")
        .join(ladders.with_columns(has_offers=True).join(ladder, on=key, how="left"), on=key, how="left")
        .join(at_ree_price, on=(*key, "published_price"), how="left")
    )
    shares = _shares(blocks, auctions, ree.allocations)
    agreeing = shares.group_by(key).agg(as_listed=RECOMPUTED.eq_missing(PUBLISHED).all())
    auctions = _with_doubts(auctions.join(agreeing, on=key, how="left"), key).with_columns(some_only="excerpt")
    return Outcome(auctions, shares.join(auctions, on=AUCTION).with_columns(source=doubts(Doubt.AS_PUBLISHED)))


def _shares(blocks: pl.DataFrame, auctions: pl.DataFrame, allocations: pl.DataFrame) -> pl.DataFrame:
    closing, offered = pl.col("marginal") == _PRICE, pl.col("offered_mw")
    known = auctions.select(*AUCTION, cleared=_CLEARED, complete=pl.col("sheet_mw").is_not_null())
    return (
        blocks.join(auctions.select(*AUCTION, marginal="price"), on=AUCTION)
        .group_by(PARTY)
        .agg(
            recomputed=_MW.sum(),
            offered=offered.sum(),
            below_margin=_MW.filter(~closing).sum(),
            at_margin=offered.filter(closing).sum(),
            within_price=offered.filter(pl.col("marginal") >= _PRICE).sum(),
            indivisible_at_margin=(closing & pl.col("indivisible")).any(),
            rejected=(pl.col("reason") == Reason.REJECTED.value).any(),
        )
        .join(allocations.rename({"mw": "published"}), on=PARTY, how="full", coalesce=True)
        .join(known, on=AUCTION)
        # Sheet 05 leaves out a party that got nothing. An excerpt leaves out others too.
        .with_columns(
            RECOMPUTED.fill_null(pl.when("cleared").then(0)), PUBLISHED.fill_null(pl.when("complete").then(0))
        )
    )


def _with_doubts(auctions: pl.DataFrame, key: tuple[str, ...]) -> pl.DataFrame:
    same_price = ((_REE_PRICE - _PRICE).abs() <= PRICE_BLUR).fill_null(False)
    stop_unknown = REE_VOLUME.is_null().all().over(key) | (pl.col("coarse") & (REE_VOLUME < _MW)).any().over(key)
    may_have_stopped = (pl.col("earliest_price") < _PRICE) & stop_unknown & ~same_price
    # With nothing of REE's beside it, a user's requirement is a question about the rules and not about a real auction.
    supposed = pl.col("own_requirement") & _REE_PRICE.is_null().all() & ~pl.col("excerpt").any()
    no_offers, as_listed = pl.col("has_offers").is_null(), pl.col("as_listed")
    no_requirement = pl.col("requirement_mw").is_null() | (~no_offers & is_known() & ~_CLEARED)
    return (
        auctions.with_columns(confirmed(as_listed | (same_price & (REE_VOLUME == _MW).fill_null(True)).all().over(key)))
        .with_columns(pl.when(as_listed).then(without(Doubt.LATER_ZONES)).otherwise(DOUBTS))
        .with_columns(
            doubts(
                DOUBTS,
                (no_offers, Doubt.NO_RESERVE_OFFERS),
                (no_requirement, Doubt.NO_REQUIREMENT),
                (pl.col("coarse"), Doubt.ROUNDED_LADDER),
                (may_have_stopped & supposed, Doubt.NO_STOP_ASSUMED),
                (may_have_stopped & ~supposed, Doubt.MAY_HAVE_STOPPED),
            )
        )
    )


def recorded(outcome: Outcome, key: tuple[str, ...], **tables: pl.DataFrame) -> Results:
    """A clearing's tables, each row with its auction's doubts, and what is to be said of it."""
    results, auctions = Results(), outcome.auctions
    for name, rows in tables.items():
        results.write(name, rows.drop("doubts", strict=False).join(auctions.select(*key, DOUBTS).unique(key), on=key))
        results.note(("reason" in rows and Reason.REJECTED.value in rows["reason"], Doubt.RESERVE_REJECTED(name)))
    results.note(
        *auctions["doubts"].drop_nulls().unique(),
        (auctions["excerpt"].any(), Doubt.SHEET_05_EXCERPT),
        ("shortage" in auctions["outcome"], Doubt.RESERVE_SHORTAGE),
    )
    return results
