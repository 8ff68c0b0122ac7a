"""The recomputed auction or band against REE's: price, volume and each party's share."""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from transforms.columns import takes
from transforms.comparison import PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.evidence import Cause, Code, Doubt, all_doubts, doubts, first_reason, has, is_firm, without
from transforms.exact import euros, number, product
from transforms.reserve.clearing import AUCTION
from transforms.reserve.limits import NO_PRICE, NO_VOLUME
from transforms.reserve.outcome import PARTY, PRICE_BLUR, Outcome
from transforms.reserve.published import REE_VOLUME

_AUCTION_RULE = ("P.O. 7.2 §5.3", Doubt.NO_RESERVE_OFFERS)
PRICE = Check("reserve_price", "REE's marginal price is the recomputed one", "€/MW", *_AUCTION_RULE, kind=Kind.PRICE)
VOLUME = Check("reserve_volume", "REE's volume is the recomputed one", "MW", *_AUCTION_RULE, kind=Kind.QUANTITY)
ALLOCATION = Check(
    "reserve_allocation", "Each provider got the recomputed reserve", "MW", *_AUCTION_RULE, kind=Kind.QUANTITY
)
OFFER = Check(
    "reserve_offer",
    "The offers that REE accepted pass validation",
    "MW",
    "P.O. 7.2 annex I §1.2",
    Doubt.NO_SHEET(13),
    kind=Kind.BOUND,
)
REASSIGNMENT = Check(
    "reserve_reassignment",
    "No provider gave back more than it held",
    "MW",
    "P.O. 7.2 §5.4",
    Doubt.NO_SHEET(28),
    kind=Kind.BOUND,
)

DIFFERENCE = RECOMPUTED - PUBLISHED
# Rounded prices leave most of an auction sure, so each check says what they blur.
SHARP = without(Doubt.ROUNDED_LADDER)
_EDITED = (pl.col("edited"), Cause.RESERVE_EDITED)
_NO_SHEET = first_reason(
    (pl.col("excerpt"), Doubt.SHEET_05_EXCERPT), (pl.col("sheet_mw").is_null(), Doubt.NO_SHEET("05"))
)
_AT_MARGIN = PUBLISHED.is_between("below_margin", pl.col("below_margin") + pl.col("at_margin"))


@dataclass(frozen=True)
class Market:
    """What the checks of one era need to know of it."""

    key: tuple[str, ...]
    """What one price is set for."""
    blurred: pl.Expr
    """The shares that rounded prices could change."""
    price_high: Code
    no_offer: Code
    misallocated: pl.Expr


RESERVE = Market(
    AUCTION,
    _AT_MARGIN,
    Cause.RESERVE_PRICE_HIGH,
    Cause.RESERVE_NO_OFFER,
    first_reason(
        (_AT_MARGIN & pl.col("indivisible_at_margin"), Cause.RESERVE_ARRIVAL),
        (_AT_MARGIN & (DIFFERENCE.abs() <= 1), Cause.RESERVE_ROUNDING),
        (pl.col("sheet_mw") > pl.col("mw"), Cause.RESERVE_LARGER_TOTAL),
        (pl.col("below_margin") > PUBLISHED, Cause.RESERVE_PASSED_OVER),
        (_AT_MARGIN, Cause.RESERVE_SHARED),
        otherwise=Cause.RESERVE_DEARER_BLOCK,
    ),
)


@takes(auctions="period direction price[€/MW] earliest_price[€/MW] published_price[€/MW] price_taken coarse doubts")
def check_price(auctions: pl.DataFrame, market: Market, factor: Decimal | None) -> pl.DataFrame:
    """A price for both directions is checked once, under up. Where the stop is unknown, any lawful one passes."""
    lawful = PUBLISHED.is_between(pl.col("earliest_price") - PRICE_BLUR, RECOMPUTED) & (
        pl.col("coarse") | pl.col("price_taken")
    )
    rows = auctions.with_columns(
        without(Doubt.MAY_HAVE_STOPPED, within=SHARP),
        recomputed="price",
        published="published_price",
        open=has(Doubt.MAY_HAVE_STOPPED),
        volume=pl.coalesce(REE_VOLUME, "mw").sum().over(market.key),
    )
    return compare(
        PRICE,
        rows if "direction" in market.key else rows.filter(direction="up"),
        lowest=RECOMPUTED - PRICE_BLUR,
        highest=RECOMPUTED + PRICE_BLUR,
        unchecked=first_reason(NO_PRICE, (pl.col("open") & lawful, Doubt.MAY_HAVE_STOPPED)),
        eur=euros(DIFFERENCE, pl.col("volume"), number(factor)),
        cause=first_reason(
            _EDITED,
            (pl.col("mw") != REE_VOLUME, Cause.RESERVE_OTHER_VOLUME),
            (pl.col("price_taken").is_null() & ~pl.col("coarse"), Cause.RESERVE_PRICE_UNOFFERED),
            (PUBLISHED > RECOMPUTED, market.price_high),
            otherwise=Cause.RESERVE_PRICE_LOW,
        ),
    )


@takes(given_back="period direction party mw[MW]")
def check_sizes(outcome: Outcome, given_back: pl.DataFrame, market: Market, factor: Decimal | None) -> pl.DataFrame:
    """The volume, each party's share and what sheet 28 takes off it. Without a `factor` there are no euros."""
    worth = product(pl.coalesce("published_price", "price"), number(factor))
    auctions, shares = (rows.with_columns(SHARP, worth=worth) for rows in (outcome.auctions, outcome.shares))
    checked = (_check_volume(auctions), _check_shares(auctions, shares, market))
    return pl.concat([*checked, _check_reassignments(auctions, shares, given_back)])


def _check_volume(auctions: pl.DataFrame) -> pl.DataFrame:
    adopted = (pl.col("outcome") == "published_volume") & (DIFFERENCE == 0)
    blurred = pl.col("coarse") & (DIFFERENCE != 0) & (DIFFERENCE.abs() <= pl.col("requirement_mw") / 10)
    return compare(
        VOLUME,
        auctions.with_columns(recomputed="mw", published="published_mw"),
        unchecked=first_reason(NO_VOLUME, (adopted, Doubt.VOLUME_ADOPTED), (blurred, Doubt.ROUNDED_LADDER)),
        eur=euros(DIFFERENCE, pl.col("worth")),
        cause=first_reason(
            _EDITED,
            (pl.col("offered_mw") < PUBLISHED, Cause.RESERVE_BEYOND_LADDER),
            (DIFFERENCE.abs() <= 2, Cause.RESERVE_ROUNDING),
            (PUBLISHED > RECOMPUTED, Cause.RESERVE_WENT_ON),
            otherwise=Cause.RESERVE_STOPPED,
        ),
    )


def _check_shares(auctions: pl.DataFrame, shares: pl.DataFrame, market: Market) -> pl.DataFrame:
    parties = shares.filter(is_firm(), PUBLISHED.is_not_null(), (RECOMPUTED != 0) | (PUBLISHED != 0))
    blurred = pl.col("coarse") & market.blurred & (DIFFERENCE != 0)
    return compare(
        ALLOCATION,
        pl.concat([parties, auctions.filter(~is_firm() | _NO_SHEET.is_not_null())], how="diagonal_relaxed"),
        unchecked=first_reason((PUBLISHED.is_null(), _NO_SHEET), (blurred, Doubt.ROUNDED_LADDER)),
        eur=euros(DIFFERENCE, pl.col("worth")),
        cause=first_reason(
            (pl.col("rejected") & (PUBLISHED > RECOMPUTED), Cause.RESERVE_PART_INVALID),
            _EDITED,
            (pl.col("offered").is_null(), market.no_offer),
            (pl.col("offered") < PUBLISHED, Cause.RESERVE_BEYOND_OFFER),
            (pl.col("sheet_mw") != pl.col("published_mw"), Cause.SHEET_05_TOTAL),
            otherwise=market.misallocated,
        ),
    )


def _check_reassignments(auctions: pl.DataFrame, shares: pl.DataFrame, given_back: pl.DataFrame) -> pl.DataFrame:
    rows = given_back.rename({"mw": "published"}).join(auctions, on=AUCTION)
    rows = rows.join(shares.select(*PARTY, recomputed=PUBLISHED), on=PARTY, how="left")
    return compare(
        REASSIGNMENT,
        rows.with_columns(doubts(), RECOMPUTED.fill_null(pl.when(_NO_SHEET.is_null()).then(0))),
        lowest=number(0),
        unchecked=first_reason((RECOMPUTED.is_null(), _NO_SHEET)),
        eur=euros(PUBLISHED - PUBLISHED.clip(0, RECOMPUTED), pl.col("worth")),
        cause=Cause.NOT_A_REDUCTION,
    )


@takes(validated="period direction provider mw[MW] breach_code")
def check_offers(validated: pl.DataFrame, outcome: Outcome) -> pl.DataFrame:
    """Per published offer, the MW that pass validation against the MW that REE accepted.

    The euros are at most what REE paid for the blocks in breach.
    """
    mw, breach, assigned = pl.col("mw"), pl.col("breach_code"), pl.col("assigned")
    offers = (
        validated.group_by(*AUCTION, party="provider")
        .agg(recomputed=mw.filter(breach.is_null()).sum(), published=mw.sum(), breaches=all_doubts(breach))
        .join(outcome.auctions, on=AUCTION)
        .join(outcome.shares.select(*PARTY, assigned=PUBLISHED), on=PARTY, how="left")
    )
    paid_mw = pl.when(assigned > -DIFFERENCE).then(-DIFFERENCE).otherwise(assigned)
    eur, cause = euros(-paid_mw, pl.col("published_price")), doubts(Cause.RESERVE_ACCEPTED, pl.col("breaches"))
    return compare(OFFER, offers.with_columns(doubts()), eur=eur, cause=cause)
