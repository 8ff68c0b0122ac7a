"""The recomputed band against REE's, under the names of the reserve auction's checks."""

import polars as pl

from transforms.band.clearing import BandClearing, by_direction
from transforms.band.published import PeriodFactor
from transforms.comparison import PUBLISHED, RECOMPUTED, compare
from transforms.evidence import first_reason
from transforms.exact import FINE, euros, number, product, rounded
from transforms.reserve.checks import (
    ALLOCATION,
    COST,
    EDITED,
    NO_SHEET,
    PRICE,
    PRICE_DOUBT,
    REE_VOLUME,
    VOLUME,
    check_reassignments,
)
from transforms.reserve.clearing import AUCTION
from transforms.reserve.limits import NO_REQUIREMENT, NO_VOLUME
from transforms.reserve.published import PublishedReserve

NO_LADDER = "no whole ladder of offers is loaded (I90 sheet 13)"
NO_COST = "REE's cost is not loaded (indicator 899)"
_UNIT = (*AUCTION, "unit")
_DIFFERENCE = RECOMPUTED - PUBLISHED
_NO_PRICE = (pl.col("published_price").is_null(), "REE's price is not loaded (indicator 634)")
_NOT_CLEARED = (
    NO_REQUIREMENT,
    (pl.col("outcome").is_null(), NO_LADDER),
    (pl.col("unzoned"), "the zone of some units is unknown: give it in party_map"),
)
_BLURRED = (pl.col("coarse") & (_DIFFERENCE != 0), "the offers' prices came rounded, which blurs the closing blocks")


def check_band(clearing: BandClearing, published: PublishedReserve, factor: PeriodFactor) -> pl.DataFrame:
    """`clearing.blocks` also has the `stood_in` of `with_zones`. No euros on an assumed factor."""
    ladders = clearing.blocks.group_by("period").agg(
        pl.col("stood_in").any(), edited=pl.col("origin").n_unique() > 1, prices=pl.col("price").cast(FINE)
    )
    auctions = (
        published.auctions.join(clearing.prices.drop("requirement_mw"), on=AUCTION, how="left")
        .join(ladders, on="period", how="left")
        .with_columns(
            factor=number(factor.factor if factor.known else None),
            in_ladder=pl.col("prices").list.contains(pl.col("published_price")),
        )
        .with_columns(worth=product(pl.coalesce("published_price", "price"), pl.col("factor")))
        .drop("prices")
    )
    return pl.concat(
        [
            _check_price(auctions),
            _check_volume(auctions),
            _check_allocations(auctions, clearing.blocks, published.allocations),
            check_reassignments(auctions, published, pl.col("worth")),
        ]
    )


def _cause(*cases: tuple[pl.Expr, str], otherwise: str) -> pl.Expr:
    later_list = first_reason((pl.col("stood_in"), "zones are from a later list of units, and may have differed"))
    return pl.concat_str(
        first_reason(EDITED, *cases, otherwise=otherwise), later_list, separator="; ", ignore_nulls=True
    )


def _check_price(auctions: pl.DataFrame) -> pl.DataFrame:
    """One price serves both directions, so it is checked once, on the whole band."""
    rows = auctions.with_columns(
        recomputed="price", published="published_price", band=pl.coalesce(REE_VOLUME, "mw").sum().over("period")
    )
    return compare(
        PRICE,
        rows.filter(direction="up"),
        lowest=RECOMPUTED - PRICE_DOUBT,
        highest=RECOMPUTED + PRICE_DOUBT,
        unchecked=first_reason(_NO_PRICE, *_NOT_CLEARED),
        eur=euros(_DIFFERENCE, pl.col("band"), pl.col("factor")),
        cause=_cause(
            (~pl.col("in_ladder") & ~pl.col("coarse"), "REE's price is not that of any block offered"),
            (PUBLISHED > RECOMPUTED, "REE's price is that of a dearer block: it may have refused some for security"),
            otherwise="REE's price is below that of the dearest block needed",
        ),
    )


def _check_volume(auctions: pl.DataFrame) -> pl.DataFrame:
    return compare(
        VOLUME,
        auctions.with_columns(recomputed="mw", published="published_mw"),
        unchecked=first_reason(NO_VOLUME, *_NOT_CLEARED, _BLURRED),
        eur=euros(_DIFFERENCE, pl.col("worth")),
        cause=_cause(
            (pl.col("offered_mw") < PUBLISHED, "REE allocated more than the offers held add up to"),
            (_DIFFERENCE.abs() <= 2, "the blocks were rounded differently"),
            (PUBLISHED > RECOMPUTED, "REE went on assigning after the requirement was met"),
            otherwise="REE stopped short of the requirement, which annex I allows within the margin",
        ),
    )


def _check_allocations(auctions: pl.DataFrame, blocks: pl.DataFrame, allocations: pl.DataFrame) -> pl.DataFrame:
    offered = pl.when(direction="up").then("offered_up_mw").otherwise("offered_down_mw")
    shares = (
        by_direction(blocks)
        .join(auctions.select(*AUCTION, marginal="price"), on=AUCTION)
        .group_by(_UNIT)
        .agg(
            pl.col("rejected").any(),
            recomputed=pl.col("mw").sum(),
            offered=offered.sum(),
            within_price=offered.filter(pl.col("price") <= pl.col("marginal")).sum(),
            at_margin=(pl.col("price") == pl.col("marginal")).any(),
        )
    )
    comparable = pl.col("outcome").is_not_null() & ~pl.col("unzoned") & pl.col("sheet_mw").is_not_null()
    # Sheet 05 leaves out a unit that got nothing.
    units = (
        shares.join(allocations.rename({"provider": "unit", "mw": "published"}), on=_UNIT, how="full", coalesce=True)
        .with_columns(pl.col("recomputed", "published").fill_null(0), party="unit")
        .filter((RECOMPUTED != 0) | (PUBLISHED != 0))
        .join(auctions.filter(comparable), on=AUCTION)
    )
    return compare(
        ALLOCATION,
        pl.concat([units, auctions.filter(~comparable)], how="diagonal_relaxed"),
        unchecked=first_reason(NO_SHEET, *_NOT_CLEARED, _BLURRED),
        eur=euros(_DIFFERENCE, pl.col("worth")),
        cause=_cause(
            (pl.col("offered").is_null(), "REE allocated band to a unit with no offer, perhaps by MER"),
            (pl.col("offered") < PUBLISHED, "REE allocated more than the unit offered"),
            (pl.col("rejected") & (PUBLISHED > RECOMPUTED), "part of the unit's offer fails validation"),
            (pl.col("sheet_mw") != pl.col("published_mw"), "sheet 05 does not add up to REE's own total"),
            (_DIFFERENCE.abs() <= 1, "the band was rounded differently"),
            (pl.col("within_price") < PUBLISHED, "a block dearer than the marginal price was assigned"),
            (pl.col("at_margin"), "the blocks at the marginal price were shared differently"),
            (PUBLISHED > RECOMPUTED, "REE assigned band that the zone's up/down ratio holds back"),
            otherwise="a block below the marginal price was passed over, perhaps for security or unavailability",
        ),
    )


def check_cost(costs: pl.DataFrame, factor: PeriodFactor) -> pl.DataFrame:
    """`costs` is `band_costs`: REE's own band and price, so that an error in the auction does not show twice."""
    return compare(
        COST,
        costs.with_columns(
            recomputed=rounded(product(pl.col("value"), number(factor.factor)), 2), direction=pl.lit("up")
        ),
        # An hour's cost may be the sum of four rounded quarters.
        lowest=RECOMPUTED - number("0.02"),
        highest=RECOMPUTED + number("0.02"),
        unchecked=first_reason(
            (RECOMPUTED.is_null(), "REE's band or price is not loaded (indicators 632, 633, 634)"),
            (pl.lit(not factor.known), "indicator 899 does not show which period factor applies"),
        ),
        eur=euros(_DIFFERENCE),
        cause=pl.lit("the cost is not the published band times the published price; it may include reductions or MER"),
    )
