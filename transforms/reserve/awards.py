"""What REE told a provider that it was assigned. It stands in for the provider's rows of sheet 05, 90 days earlier."""

import polars as pl

from transforms.columns import takes
from transforms.comparison import PUBLISHED, RECOMPUTED, Check, Kind, compare
from transforms.evidence import Cause, Doubt, doubts, first_reason
from transforms.exact import euros
from transforms.reserve.clearing import AUCTION
from transforms.reserve.outcome import PARTY, Outcome

AWARD = Check(
    "reserve_award",
    "Sheet 05 has the reserve that you were awarded",
    "MW",
    "P.O. 7.2 §5.3",
    Doubt.NO_ROWS("reserve_awards"),
    kind=Kind.QUANTITY,
)
_AWARD = pl.col("award_mw")


@takes(awards="period direction party mw[MW]")
def with_awards(outcome: Outcome, awards: pl.DataFrame) -> Outcome:
    """An award speaks only for its own row. Where sheet 05 contradicts it, neither is firm."""
    unlisted = awards.join(outcome.shares, on=PARTY, how="anti").select(PARTY).join(outcome.auctions, on=AUCTION)
    unlisted = unlisted.with_columns(
        recomputed=pl.when(pl.col("outcome").is_not_null()).then(0),
        published=pl.when(pl.col("sheet_mw").is_not_null()).then(0),
    )
    shares = pl.concat([outcome.shares, unlisted], how="diagonal_relaxed")
    shares = shares.join(awards.select(*PARTY, award_mw="mw"), on=PARTY, how="left").with_columns(
        in_sheet_mw=PUBLISHED,
        published=pl.coalesce(PUBLISHED, _AWARD),
        source=first_reason(
            (_AWARD != PUBLISHED, Doubt.AWARD_DISAGREES),
            (PUBLISHED.is_null() & _AWARD.is_not_null(), Doubt.OWN_AWARD),
            otherwise=Doubt.AS_PUBLISHED,
        ),
    )
    awarded = awards.select(*AUCTION, awarded=True).unique()
    some_only = pl.col("excerpt") | (pl.col("awarded").fill_null(False) & pl.col("sheet_mw").is_null())
    auctions, shares = (
        rows.join(awarded, on=AUCTION, how="left").with_columns(some_only=some_only)
        for rows in (outcome.auctions, shares)
    )
    return Outcome(auctions, shares)


def check_awards(outcome: Outcome) -> pl.DataFrame:
    """`outcome` is as `with_awards` leaves it."""
    rows = outcome.shares.drop_nulls("award_mw").with_columns(doubts(), recomputed=_AWARD, published="in_sheet_mw")
    no_sheet = first_reason((pl.col("excerpt"), Doubt.SHEET_05_EXCERPT), otherwise=Doubt.NO_SHEET("05"))
    return compare(
        AWARD,
        rows,
        unchecked=first_reason((PUBLISHED.is_null(), no_sheet)),
        eur=euros(RECOMPUTED - PUBLISHED, pl.col("published_price")),
        cause=Cause.OTHER_AWARD,
    )
