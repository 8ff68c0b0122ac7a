"""Each zone's nominal band and the band's prices, which the RCP takes from the auction (annex IV §8.3)."""

import polars as pl

from transforms.band.clearing import SIZES, side_by_side
from transforms.columns import takes
from transforms.evidence import (
    DOUBTS,
    Coverage,
    Doubt,
    all_doubts,
    doubts,
    first_reason,
    is_firm,
    unless_given_back,
    without,
)
from transforms.market_time import DIRECTIONS, ONE_DAY, in_periods_of, period_count
from transforms.rcp.prices import AS_TERM
from transforms.rulebook import DayRules

_KEY = ("period", "zone")
_BOTH_WAYS = pl.col("direction").n_unique().over("period") == len(DIRECTIONS)


@takes(
    own="day period zone up_mw[MW] down_mw[MW]",
    held="day period direction party mw[MW] given_back_mw[MW] price[€/MW] doubts",
    zoned="day period zone final_up_mw[MW] final_down_mw[MW] doubts",
)
def nominal_bands(
    own: pl.DataFrame,
    held: pl.DataFrame,
    zoned: pl.DataFrame,
    series: pl.DataFrame,
    reductions: Coverage,
    rules: DayRules,
) -> pl.DataFrame:
    """By period (0 or less on the day before) and zone: its band, the system's total and the prices, each with doubts.

    A user's rows win. Where they stand alone, the totals are REE's if known.
    A zone that holds band at some time has none in the auctions that do not name it.
    """
    earlier = pl.when(pl.col("day") < rules.day).then(period_count(rules.day - ONE_DAY, rules.period_minutes))
    own, held, zoned, series = (
        in_periods_of(rows, rules.period_minutes).with_columns(pl.col("period") - earlier.otherwise(0))
        for rows in (own, held, zoned, series)
    )
    allocated = series.filter(name="reserve_allocated").filter(_BOTH_WAYS).with_columns(mw=pl.col("value").abs())
    # Since SRS no day has `zoned` rows, and a provider is its own zone.
    kept = held.join(zoned, on="day", how="anti").filter(_BOTH_WAYS)
    kept = kept.join(allocated.select("period", "direction", total="mw"), on=("period", "direction"), how="left")
    # Each party's MW may have been rounded.
    excerpt = (pl.col("mw") + 1).sum().over("period", "direction") < pl.col("total")
    why = doubts(without(Doubt.NO_RESERVE_PRICE), (excerpt, Doubt.SHEET_05_EXCERPT))
    kept = kept.with_columns(why, pl.col("mw") - pl.col("given_back_mw"), zone="party")
    zoned = zoned.with_columns(up_mw="final_up_mw", down_mw="final_down_mw")
    named = pl.concat(rows.select(*_KEY, AS_TERM) for rows in (kept, zoned))
    unreduced = unless_given_back(reductions, Doubt.NO_BAND_REDUCTIONS, all_doubts().over("period"))
    auctions = named.with_columns(doubts(DOUBTS, unreduced)).group_by("period").agg(all_doubts())
    idle = auctions.select("period").join(named.select(pl.col("zone").unique()), how="cross")
    sources = [own.select(*_KEY, *SIZES, given=True), zoned.select(*_KEY, *SIZES), side_by_side(kept, *_KEY), idle]
    totals = side_by_side(allocated, "period").join(auctions, on="period", how="anti")
    alone = ~pl.col("period").is_in(auctions["period"].implode()) & pl.col("up_mw_ree").is_null()
    lone = first_reason((pl.len().over("period") == 1, Doubt.RCP_NO_TOTALS), otherwise=Doubt.RCP_USERS_BANDS)
    return (
        pl.concat(sources, how="diagonal_relaxed")
        .unique(_KEY, keep="first")
        .join(auctions, on="period", how="left")
        .join(totals, on="period", how="left", suffix="_ree")
        .select(
            *_KEY,
            pl.col(SIZES).fill_null(0),
            *(pl.max_horizontal(pl.col(mw).sum().over("period"), f"{mw}_ree").alias(f"total_{mw}") for mw in SIZES),
            band_doubts=doubts((pl.col("given").is_null(), DOUBTS)),
            total_doubts=doubts(DOUBTS, (alone, lone)),
        )
        .drop_nulls("zone")
        .join(_prices(held, series), on="period", how="left")
    )


def _prices(held: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """PBANS and PBANB: what the reserve was settled at, or else REE's price."""
    published = series.filter(name="reserve_price").with_columns(doubts(Doubt.AS_PUBLISHED), price="value")
    both = (rows.select("period", "direction", "price", AS_TERM).drop_nulls("price") for rows in (held, published))
    best = pl.concat(both, how="vertical_relaxed").sort(~is_firm(), maintain_order=True)
    prices = (pl.col("price").filter(direction=way).first().alias(f"price_{way}") for way in DIRECTIONS)
    return best.unique(("period", "direction"), keep="first").group_by("period").agg(*prices, price_doubts=all_doubts())
