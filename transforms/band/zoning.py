"""Which zone each unit of the band is in. `stood_in` marks those taken from a later list."""

from datetime import date

import polars as pl

from transforms.columns import takes
from transforms.parties import NO_ZONE


@takes(unit_parties="unit zone listed_on", party_map="kind code zone")
def linked_zones(unit_parties: pl.DataFrame, party_map: pl.DataFrame, day: date) -> pl.DataFrame:
    mapped = party_map.filter(pl.col("zone").is_not_null(), kind="unit")["code"]
    stood_in = (pl.col("listed_on") > day) & ~pl.col("unit").is_in(mapped.implode())
    return unit_parties.drop_nulls("zone").select("unit", "zone", stood_in=stood_in)


@takes(offers="unit zone origin", links="unit zone stood_in")
def with_zones(offers: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """A zone that a user wrote beside the offer wins."""
    written = ((pl.col("origin") == "user") & (pl.col("zone") != NO_ZONE)).fill_null(False)
    return offers.join(links.rename({"zone": "linked"}), on="unit", how="left").with_columns(
        zone=pl.when(written).then("zone").otherwise("linked"), stood_in=~written & pl.col("stood_in")
    )


@takes(rows="period party", offers="period unit zone stood_in", links="unit zone stood_in")
def in_zones(rows: pl.DataFrame, offers: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """For band that comes with no zone: that of the unit's offer then, else of its first, else the linked one."""
    known = pl.concat([offers.sort("period", "block"), links], how="diagonal_relaxed").drop_nulls("zone")
    rows = rows.with_columns(unit="party")
    for key, suffix in ((["period", "unit"], ""), (["unit"], "_usual")):
        zones = known.select(*key, "zone", "stood_in").unique(key, keep="first")
        rows = rows.join(zones, on=key, how="left", suffix=suffix)
    return rows.with_columns(pl.coalesce(name, f"{name}_usual") for name in ("zone", "stood_in"))
