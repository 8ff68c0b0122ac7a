"""The recomputed auction against REE's: price, volume, each provider's share, and what was paid."""

import polars as pl

from transforms.comparison import PUBLISHED, RECOMPUTED, Check, compare
from transforms.evidence import first_reason
from transforms.exact import euros, number
from transforms.reserve.auction import Reason
from transforms.reserve.clearing import AUCTION, ReserveClearing
from transforms.reserve.limits import NO_REQUIREMENT, NO_VOLUME
from transforms.reserve.published import PublishedReserve

PRICE = Check("reserve_price", "REE's marginal price is the recomputed one", "€/MW", "P.O. 7.2 §5.3")
VOLUME = Check("reserve_volume", "REE's volume is the recomputed one", "MW", "P.O. 7.2 §5.3")
ALLOCATION = Check("reserve_allocation", "Each provider got the recomputed reserve", "MW", "P.O. 7.2 §5.3")
OFFER = Check("reserve_offer", "The offers that REE accepted pass validation", "MW", "P.O. 7.2 annex I §1.2")
COST = Check("reserve_cost", "REE's cost is its volume times its price", "€", "P.O. 14.4 §17.1, §17.2")
REASSIGNMENT = Check("reserve_reassignment", "No provider gave back more than it held", "MW", "P.O. 7.2 §5.4")
CHECKS = (PRICE, VOLUME, ALLOCATION, OFFER, COST, REASSIGNMENT)

_PROVIDER = (*AUCTION, "provider")
_NO_LADDER = (pl.col("outcome").is_null(), "no whole ladder of offers is loaded (I90 sheet 13)")
NO_PRICE = (pl.col("published_price").is_null(), "REE's price is not loaded (indicators 2130, 634)")
NO_SHEET = (pl.col("sheet_mw").is_null(), "REE's allocation is not loaded (I90 sheet 05)")
_DIFFERENCE = RECOMPUTED - PUBLISHED
_ANY_PRICE = pl.coalesce("published_price", "price")
REE_VOLUME = pl.coalesce("published_mw", "sheet_mw")
# A price given with one decimal may be off by this much.
PRICE_DOUBT = pl.when(pl.col("coarse")).then(number("0.05")).otherwise(number(0))


def check_auctions(clearing: ReserveClearing, published: PublishedReserve) -> pl.DataFrame:
    blocks = clearing.blocks
    ladders = blocks.group_by(AUCTION).agg(
        coarse=(pl.col("price_decimals") < 2).any(),
        edited=(pl.col("origin") == "user").any() & (pl.col("origin") == "published").any(),
    )
    auctions = published.auctions.join(clearing.prices.drop("requirement_mw"), on=AUCTION, how="left").join(
        ladders, on=AUCTION, how="left"
    )
    return pl.concat(
        [
            _check_price(auctions, blocks),
            _check_volume(auctions),
            _check_allocations(auctions, blocks, published.allocations),
            _check_cost(auctions),
            check_reassignments(auctions, published, _ANY_PRICE),
        ]
    )


def check_offers(validated: pl.DataFrame, published: PublishedReserve) -> pl.DataFrame:
    """Per published offer, the MW that pass validation against the MW that REE accepted.

    The euros are at most what REE paid for the blocks in breach.
    """
    offers = (
        validated.filter(origin="published")
        .group_by(_PROVIDER)
        .agg(
            recomputed=pl.col("mw").filter(pl.col("breach").is_null()).sum(),
            published=pl.col("mw").sum(),
            breach=pl.col("breach").drop_nulls().unique().sort().str.join("; "),
        )
        .join(published.auctions, on=AUCTION)
        .join(published.allocations, on=_PROVIDER, how="left")
        .with_columns(party="provider", mw=pl.when(pl.col("sheet_mw").is_not_null()).then(pl.col("mw").fill_null(0)))
    )
    paid_mw = pl.when(pl.col("mw") > -_DIFFERENCE).then(-_DIFFERENCE).otherwise("mw")
    return compare(
        OFFER,
        offers,
        eur=euros(-paid_mw, pl.col("published_price")),
        cause=pl.format("REE accepted it although {}", "breach"),
    )


EDITED = (pl.col("edited"), "a user's offers replaced some of the published ones")


def _check_price(auctions: pl.DataFrame, blocks: pl.DataFrame) -> pl.DataFrame:
    offered = blocks.select(*AUCTION, published_price=pl.col("price").cast(pl.Decimal(18, 6)), in_ladder=True).unique()
    rows = auctions.join(offered, on=(*AUCTION, "published_price"), how="left")
    return compare(
        PRICE,
        rows.with_columns(recomputed="price", published="published_price"),
        lowest=RECOMPUTED - PRICE_DOUBT,
        highest=RECOMPUTED + PRICE_DOUBT,
        unchecked=first_reason(NO_PRICE, NO_REQUIREMENT, _NO_LADDER),
        eur=euros(_DIFFERENCE, pl.coalesce(REE_VOLUME, "mw")),
        cause=first_reason(
            EDITED,
            (pl.col("mw") != REE_VOLUME, "REE allocated another volume, so another block set the price"),
            (
                pl.col("in_ladder").is_null() & ~pl.col("coarse"),
                "REE's price is not that of any block offered",
            ),
            (PUBLISHED > RECOMPUTED, "REE's price is that of a dearer block than the requirement needed"),
            otherwise="REE's price is below that of the dearest block needed",
        ),
    )


def _check_volume(auctions: pl.DataFrame) -> pl.DataFrame:
    circular = (pl.col("outcome") == "published_volume") & (RECOMPUTED == PUBLISHED)
    return compare(
        VOLUME,
        auctions.with_columns(recomputed="mw", published="published_mw"),
        unchecked=first_reason(
            NO_VOLUME,
            NO_REQUIREMENT,
            _NO_LADDER,
            (circular, "cleared against REE's own volume, as the price tolerance is confidential"),
            (
                pl.col("coarse") & (RECOMPUTED != PUBLISHED) & (_DIFFERENCE.abs() <= pl.col("requirement_mw") / 10),
                "the offers' prices came rounded, which blurs the closing block",
            ),
        ),
        eur=euros(_DIFFERENCE, _ANY_PRICE),
        cause=first_reason(
            EDITED,
            (pl.col("offered_mw") < PUBLISHED, "REE allocated more than the offers held add up to"),
            (_DIFFERENCE.abs() <= 2, "the closing blocks were rounded differently"),
            (PUBLISHED > RECOMPUTED, "REE went on assigning after the requirement was met"),
            otherwise="REE stopped although there were offers left",
        ),
    )


def _check_allocations(auctions: pl.DataFrame, blocks: pl.DataFrame, allocations: pl.DataFrame) -> pl.DataFrame:
    closing = pl.col("price") == pl.col("marginal")
    shares = (
        blocks.join(auctions.select(*AUCTION, marginal="price"), on=AUCTION)
        .group_by(_PROVIDER)
        .agg(
            recomputed=pl.col("mw").sum(),
            offered=pl.col("offered_mw").sum(),
            below_margin=pl.col("mw").filter(~closing).sum(),
            at_margin=pl.col("offered_mw").filter(closing).sum(),
            indivisible_at_margin=(closing & pl.col("indivisible")).any(),
            rejected=(pl.col("reason") == Reason.REJECTED.value).any(),
        )
    )
    comparable = pl.col("outcome").is_not_null() & pl.col("sheet_mw").is_not_null()
    # Sheet 05 leaves out a provider that got nothing.
    parties = (
        shares.join(allocations.rename({"mw": "published"}), on=_PROVIDER, how="full", coalesce=True)
        .with_columns(pl.col("recomputed", "published").fill_null(0), party="provider")
        .filter((RECOMPUTED != 0) | (PUBLISHED != 0))
        .join(auctions.filter(comparable), on=AUCTION)
    )
    rows = pl.concat([parties, auctions.filter(~comparable)], how="diagonal_relaxed")
    within_closing_group = PUBLISHED.is_between("below_margin", pl.col("below_margin") + pl.col("at_margin"))
    return compare(
        ALLOCATION,
        rows,
        unchecked=first_reason(
            NO_SHEET,
            NO_REQUIREMENT,
            _NO_LADDER,
            (
                pl.col("coarse") & within_closing_group & (RECOMPUTED != PUBLISHED),
                "the offers' prices came rounded, which blurs the order of the closing blocks",
            ),
        ),
        eur=euros(_DIFFERENCE, _ANY_PRICE),
        cause=first_reason(
            (pl.col("rejected"), "part of the provider's offer, as a user loaded it, fails validation"),
            EDITED,
            (pl.col("offered").is_null(), "REE allocated reserve to a provider with no offer"),
            (pl.col("offered") < PUBLISHED, "REE allocated more than the provider offered"),
            (pl.col("sheet_mw") != pl.col("published_mw"), "sheet 05 does not add up to REE's own total"),
            (
                within_closing_group & pl.col("indivisible_at_margin"),
                "an indivisible block at the marginal price: arrival order, which is not published, may decide it",
            ),
            (within_closing_group & (_DIFFERENCE.abs() <= 1), "the pro rata was rounded differently"),
            (pl.col("sheet_mw") > pl.col("mw"), "REE allocated a larger total than the rules give"),
            (pl.col("below_margin") > PUBLISHED, "a block cheaper than the marginal price was passed over"),
            (within_closing_group, "the blocks at the marginal price were shared differently"),
            otherwise="a block dearer than the marginal price was assigned",
        ),
    )


def _check_cost(auctions: pl.DataFrame) -> pl.DataFrame:
    """On REE's own volume and price, so that an error in the auction does not show twice."""
    rows = auctions.with_columns(
        recomputed=euros(pl.col("published_mw"), pl.col("published_price")), published="published_cost"
    )
    return compare(
        COST,
        rows,
        unchecked=first_reason(
            (PUBLISHED.is_null(), "REE's cost is not loaded (indicators 899, 2129)"), NO_VOLUME, NO_PRICE
        ),
        eur=euros(_DIFFERENCE),
        cause=first_reason(
            (
                (PUBLISHED * 4 - RECOMPUTED).abs() < number("0.05"),
                "a quarter of it: a factor of 0.25 was applied",
            ),
            otherwise="the cost is not the published volume times the published price",
        ),
    )


def check_reassignments(auctions: pl.DataFrame, published: PublishedReserve, eur_per_mw: pl.Expr) -> pl.DataFrame:
    rows = (
        published.reassignments.filter(pl.col("mw") != 0)
        .rename({"mw": "published"})
        .join(published.allocations.rename({"mw": "recomputed"}), on=_PROVIDER, how="left")
        .join(auctions, on=AUCTION)
        .with_columns(RECOMPUTED.fill_null(0), party="provider")
    )
    return compare(
        REASSIGNMENT,
        rows,
        lowest=number(0),
        unchecked=first_reason(NO_SHEET),
        eur=euros(PUBLISHED - PUBLISHED.clip(0, RECOMPUTED), eur_per_mw),
        cause=pl.lit("sheet 28 is not a reduction of the reserve in sheet 05; its ledger entry is in doubt"),
    )
