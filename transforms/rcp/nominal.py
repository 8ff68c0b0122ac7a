"""Each zone's nominal band and the band's prices, which the RCP takes from the auction (annex IV §8.3)."""

import polars as pl

from transforms.band.clearing import SIZES, side_by_side
from transforms.evidence import first_reason
from transforms.market_time import DIRECTIONS
from transforms.reserve.settlement import ALLOCATION, REASSIGNMENT

_DOUBTFUL = "The zone's band is an estimate, or some units' zone is unknown"
_DIRECTION_OF = {concept.code: way for concepts in (ALLOCATION, REASSIGNMENT) for way, concept in concepts.items()}


def reserve_entries(ledger: pl.DataFrame) -> pl.DataFrame:
    """The auction's entries, with their direction."""
    direction = pl.col("code").replace_strict(_DIRECTION_OF, default=None, return_dtype=pl.String)
    return ledger.with_columns(direction=direction).drop_nulls("direction")


def bands_from_ledger(ledger: pl.DataFrame) -> pl.DataFrame:
    """Since SRS: each provider's reserve after reassignments, as period, zone, up_mw, down_mw and basis."""
    entries = reserve_entries(ledger).rename({"party": "zone", "quantity": "mw"})
    bases = entries.group_by("period").agg(basis=first_reason(((pl.col("basis") == "estimated").any(), "estimated")))
    return side_by_side(entries, "period", "zone").join(bases, on="period")


def nominal_bands(auction: pl.DataFrame, own: pl.DataFrame, allocated: pl.DataFrame) -> pl.DataFrame:
    """period, zone, up_mw, down_mw, the system's total_up_mw and total_down_mw, and any `doubt`.

    A user's rows win. Where they stand alone, the totals are REE's `allocated` (period, direction, mw) if known.
    A zone that holds band at some time has none in the auctions that do not name it.
    """
    key = ("period", "zone")
    doubtful = pl.col("basis").eq_missing("estimated") | pl.col("zone").is_null().any().over("period")
    from_auction = auction.with_columns(doubt=first_reason((doubtful, _DOUBTFUL))).select(*key, *SIZES, "doubt")
    idle = auction.select("period").unique().join(auction.select("zone").drop_nulls().unique(), how="cross")
    rows = pl.concat([own.select(*key, *SIZES), from_auction, idle], how="diagonal_relaxed")
    published = side_by_side(allocated.with_columns(pl.col("mw").abs()), "period").join(
        auction, on="period", how="anti"
    )
    return (
        rows.unique(key, keep="first")
        .with_columns(pl.col(SIZES).fill_null(0))
        .join(published, on="period", how="left", suffix="_ree")
        .with_columns(
            pl.max_horizontal(pl.col(name).sum().over("period"), f"{name}_ree").alias(f"total_{name}") for name in SIZES
        )
        .select(*key, *SIZES, "total_up_mw", "total_down_mw", "doubt")
        .drop_nulls("zone")
    )


def band_prices(ledger: pl.DataFrame, published: pl.DataFrame) -> pl.DataFrame:
    """PBANS and PBANB as price_up and price_down: what the reserve was settled at, or else REE's price."""
    columns = ("period", "direction", "price")
    rows = pl.concat([reserve_entries(ledger).select(columns), published.select(columns)], how="vertical_relaxed")
    return rows.group_by("period").agg(
        pl.col("price").filter(direction=way).first().alias(f"price_{way}") for way in DIRECTIONS
    )
