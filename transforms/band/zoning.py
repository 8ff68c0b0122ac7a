"""Which zone each unit of the band is in, and the doubts that this leaves on a period's result."""

from datetime import date

import polars as pl

from transforms.band.clearing import UNKNOWN_ZONE, BandClearing
from transforms.evidence import first_reason
from transforms.parties import NO_ZONE

_LATER_LIST = "Zones are from a later list of units, and may have differed"


def with_zones(offers: pl.DataFrame, unit_parties: pl.DataFrame, party_map: pl.DataFrame, day: date) -> pl.DataFrame:
    """A zone that a user wrote beside the offer wins. `stood_in` marks those taken from a later list."""
    mapped = party_map.filter(pl.col("zone").is_not_null(), kind="unit")["code"]
    written = (pl.col("origin") == "user") & pl.col("zone").is_not_null() & (pl.col("zone") != NO_ZONE)
    from_list = ~written & pl.col("linked").is_not_null() & ~pl.col("unit").is_in(mapped.implode())
    return offers.join(unit_parties.select("unit", "listed_on", linked="zone"), on="unit", how="left").with_columns(
        zone=pl.when(written).then("zone").otherwise("linked"),
        stood_in=(from_list & (pl.col("listed_on") > day)).fill_null(False),
    )


def unit_zones(offers: pl.DataFrame, unit_parties: pl.DataFrame) -> pl.DataFrame:
    """One zone a unit, for band that comes with none: that of its first offer, else the one it is linked to."""
    known = pl.concat(rows.select("unit", "zone") for rows in (offers.sort("period"), unit_parties))
    return known.drop_nulls().unique("unit", keep="first")


def zone_warnings(clearing: BandClearing) -> pl.DataFrame:
    """Each cleared period's `warning`, for a clearing of offers that went through `with_zones`."""
    later = clearing.blocks.group_by("period").agg(pl.col("stood_in").any())
    warning = first_reason((pl.col("unzoned"), UNKNOWN_ZONE), (pl.col("stood_in"), _LATER_LIST))
    return clearing.prices.filter(direction="up").join(later, on="period").select("period", warning=warning)
