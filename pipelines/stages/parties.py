"""Who is who on a day: each unit's zone, provider and BRP, and the codes that nothing links."""

import polars as pl

from pipelines.stages.stage import DayContext, Era, Stage
from transforms import parties
from warehouse.catalogue import INPUT_TABLES, TABLES

# The sheets that name the units and providers which results are computed for.
_SHEETS = (2, 3, 5, 6, 7, 8, 13, 15, 36, 37, 38)
_TABLES = (*(name for name, table in INPUT_TABLES.items() if table.by_day), "p48", "liquicierresrs")


def _codes(context: DayContext) -> tuple[pl.Series, pl.Series]:
    found = {"unit": [pl.Series(dtype=pl.String)], "provider": [pl.Series(dtype=pl.String)]}
    for number in filter(context.has_sheet, _SHEETS):
        named = context.table("i90", f"{number:02}", columns=("party", "party_kind")).unique()
        found["unit"].append(named.filter(party_kind="unit")["party"])
        found["provider"].append(named.filter(party_kind="participant")["party"])
    for name in filter(context.has, _TABLES):
        for kind in found.keys() & TABLES[name].schema.keys():
            found[kind].append(context.table(name, columns=(kind,))[kind].unique())
    return pl.concat(found["unit"]).drop_nulls().unique(), pl.concat(found["provider"]).drop_nulls().unique()


def compute(context: DayContext) -> None:
    units, providers = _codes(context)
    if units.is_empty() and providers.is_empty():
        return
    listed, user_map = context.table("programming_units"), context.table("party_map")
    known = pl.concat([units, listed["unit"], user_map.filter(kind="unit")["code"]])
    has_band = not context.rules.since("SRS") and context.has("band_offers")
    offered = parties.offered_zones(context.table("band_offers")) if has_band else None
    links = parties.link_units(known, providers, listed, user_map, offered)
    in_use = links.filter(pl.col("unit").is_in(units.implode()) | pl.col("provider").is_not_null())
    context.write("unit_parties", in_use)
    unmapped = parties.unmapped_codes(units, providers, links, user_map)
    context.write("unmapped_codes", unmapped)
    if not units.is_empty() and not unmapped.is_empty():
        context.old_note("not_computed", "Some codes are not linked: see unmapped_codes, and supply them in party_map")
    if (in_use["listed_on"] > context.day).any():
        context.old_note("assumption", f"The list of units of {in_use['listed_on'].max()!s} stood in for the day's own")
    if (in_use["provider_basis"] == "same_code").any():
        context.old_note("assumption", "A zone with the same code as a provider was taken to be that provider")


STAGE = Stage(
    "parties",
    "Each unit's zone, provider and BRP, and the codes that nothing links.",
    (Era(compute),),
    tables=("unit_parties", "unmapped_codes"),
    after=("inputs",),
)
