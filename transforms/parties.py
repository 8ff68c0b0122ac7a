"""Linking units, zones, providers and BRPs, as far as the data allows."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from transforms.columns import takes
from transforms.evidence import Doubt, Results, first_reason
from transforms.ownership import delegations

NO_ZONE = "SZR"


def offered_zones(offers: pl.DataFrame) -> pl.DataFrame:
    """The one zone that a user wrote beside a unit's band offers, and whether it stands beside all of them."""
    written = pl.when((pl.col("origin") == "user") & (pl.col("zone") != NO_ZONE)).then("zone")
    return (
        offers.group_by("unit")
        .agg(offered_zone=written.min(), zones=written.drop_nulls().n_unique(), always=written.is_not_null().all())
        .filter(zones=1)
        .drop("zones")
    )


def link_units(
    units: pl.Series,
    providers: pl.Series,
    listed: pl.DataFrame,
    user_map: pl.DataFrame,
    offered: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """Each unit's zone, provider and BRP, from the snapshot of `programming_units` and the `party_map` in force.

    REE publishes no link from a zone to its provider. Only a zone whose code is also a provider's is
    taken to be that provider; similar codes, such as AXPO and AX2, are never matched.

    A zone from `offered_zones` wins if all the unit's offers have it, and otherwise only fills a gap.
    """

    # A co-owned unit goes under its largest owner.
    largest = user_map.sort("share", "brp", descending=[True, False]).unique(("kind", "code"), keep="first")
    brp = pl.coalesce("unit_brp", "zone_brp", "provider_brp", "brp")
    # The holder of an aFRR provider cannot delegate (P.O. 14.1 §3.2 d).
    in_provider = pl.coalesce("provider", "zone").is_not_null()

    def own(kind: str, key: str, *links: str) -> pl.DataFrame:
        return largest.filter(kind=kind).select(pl.col("code").alias(key), pl.col(links).name.prefix(f"{kind}_"))

    if offered is None:
        offered = pl.DataFrame(schema={"unit": pl.String, "offered_zone": pl.String, "always": pl.Boolean})
    zone = pl.coalesce(pl.when("always").then("offered_zone"), "unit_zone", "zone", "offered_zone")
    same_code = pl.when(pl.col("zone").is_in(providers.implode())).then("zone")
    supplied = pl.coalesce("unit_provider", "zone_provider")
    return (
        units.unique()
        .to_frame("unit")
        .join(listed.select("unit", "zone", "brp", "technology", listed_on="valid_from"), on="unit", how="left")
        .join(own("unit", "unit", "zone", "provider", "brp"), on="unit", how="left")
        .join(offered, on="unit", how="left")
        .with_columns(zone=pl.when(zone != NO_ZONE).then(zone))
        .join(own("zone", "zone", "provider", "brp"), on="zone", how="left")
        .with_columns(
            provider=pl.coalesce(supplied, same_code),
            provider_basis=first_reason((supplied.is_not_null(), "user"), (same_code.is_not_null(), "same_code")),
        )
        .join(own("provider", "provider", "brp"), on="provider", how="left")
        .with_columns(brp=pl.when(in_provider).then(brp).otherwise(brp.replace(delegations(user_map)[0])))
        .select("unit", "zone", "provider", "brp", "technology", "provider_basis", "listed_on")
    )


def owners(links: pl.DataFrame, my_parties: pl.Series) -> pl.DataFrame:
    """party, zone, provider, brp, and whether it is `mine`: for each linked unit and each of the user's codes."""
    units = links.select("zone", "provider", "brp", party="unit")
    rows = pl.concat([units, my_parties.to_frame("party").join(units, on="party", how="anti")], how="diagonal")
    return rows.with_columns(mine=pl.any_horizontal(pl.all().is_in(my_parties.implode())).fill_null(False))


def provider_brps(providers: pl.Series, links: pl.DataFrame, user_map: pl.DataFrame) -> pl.DataFrame:
    """Each provider's BRP: the user's, else the one that all its units share, else null."""
    shared = links.group_by("provider").agg(shared=pl.when(pl.col("brp").n_unique() == 1).then(pl.col("brp").first()))
    return (
        providers.unique()
        .to_frame("provider")
        .join(user_map.filter(kind="provider").select("brp", provider="code"), on="provider", how="left")
        .join(shared, on="provider", how="left")
        .select("provider", brp=pl.coalesce("brp", "shared"))
    )


def unmapped_codes(units: pl.Series, providers: pl.Series, links: pl.DataFrame, user_map: pl.DataFrame) -> pl.DataFrame:
    """kind, code and what it lacks. `links` covers the listed units too, not only the day's."""
    in_use = links.filter(pl.col("unit").is_in(units.implode()))
    gaps = (
        ("unit", "BRP", in_use.filter(pl.col("brp").is_null())["unit"]),
        ("zone", "provider", in_use.filter(pl.col("provider").is_null())["zone"].drop_nulls()),
        ("provider", "units", providers.filter(~providers.is_in(links["provider"].drop_nulls().implode()))),
        ("provider", "BRP", provider_brps(providers, links, user_map).filter(pl.col("brp").is_null())["provider"]),
    )
    return pl.concat(
        codes.unique().to_frame("code").with_columns(kind=pl.lit(kind), lacks=pl.lit(lacks))
        for kind, lacks, codes in gaps
    )


@takes(listed="unit zone brp technology valid_from", user_map="kind code zone provider brp")
def link_day(
    units: pl.Series, providers: pl.Series, listed: pl.DataFrame, user_map: pl.DataFrame, band: pl.DataFrame, day: date
) -> Results:
    """`unit_parties` and `unmapped_codes` for the codes in a day's data. `band` is its band offers."""
    results, known = Results(), pl.concat([units, listed["unit"], user_map.filter(kind="unit")["code"]])
    links = link_units(known, providers, listed, user_map, offered_zones(band))
    in_use = links.filter(pl.col("unit").is_in(units.implode()) | pl.col("provider").is_not_null())
    unmapped = unmapped_codes(units, providers, links, user_map)
    results.write("unit_parties", in_use)
    results.write("unmapped_codes", unmapped)
    results.note(
        (len(units) and unmapped.height, Doubt.UNLINKED_CODES),
        ((in_use["listed_on"] > day).any(), Doubt.LATER_LIST(in_use["listed_on"].max())),
        ("same_code" in in_use["provider_basis"], Doubt.SAME_CODE),
    )
    return results


def unmatched(named: Mapping[str, pl.Series], loaded: set[str]) -> list[str]:
    """The doubt of each table, by name, that has codes which are not among those `loaded`."""
    strays = {table: set(codes.drop_nulls()) - loaded for table, codes in named.items()}
    return [Doubt.UNMATCHED(table, codes) for table, codes in strays.items() if codes]
