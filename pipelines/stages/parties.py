"""Who is who on a day: each unit's zone, provider and BRP, and the codes that nothing links."""

import polars as pl

from pipelines.readers.document import USER
from pipelines.stages.stage import PARTIES, DayContext, Era, Stage
from transforms import parties
from transforms.evidence import TOPICS, Doubt
from transforms.ownership import disputed_brps
from transforms.rulebook.book import BY_PARTY
from warehouse.catalogue import INPUT_TABLES, TABLES

# The sheets that name the units and providers which results are computed for.
_SHEETS = (2, 3, 5, 6, 7, 8, 13, 15, 36, 37, 38)
_TABLES = (*(name for name, table in INPUT_TABLES.items() if table.by_day), "p48", "liquicierresrs")
_ABOUT_PARTIES = {"party_map": "code", "qualified_reserve": "provider", "my_parties": "code"}


def _codes(context: DayContext) -> dict[str, pl.Series]:
    found = {kind: [pl.Series(dtype=pl.String)] for kind in ("unit", "provider", "zone")}
    for number in filter(context.has_sheet, _SHEETS):
        for kind, as_in_sheet in (("unit", "unit"), ("provider", "participant")):
            named = context.table("i90", f"{number:02}", columns=["party"], where=pl.col("party_kind") == as_in_sheet)
            found[kind].append(named["party"].unique())
    for name in filter(context.has, _TABLES):
        for kind in found.keys() & TABLES[name].schema.keys():
            found[kind].append(context.table(name, columns=(kind,))[kind].unique())
    return {kind: pl.concat(codes).drop_nulls().unique() for kind, codes in found.items()}


def _compute(context: DayContext) -> None:
    codes = _codes(context)
    if any(map(len, codes.values())):
        _link(context, codes)
    if context.has("i90") or any(context.has(topic.table, USER) for topic in TOPICS.values() if topic.table):
        rows = pl.concat(context.covered(topic, context.day) for topic in TOPICS)
        context.write("coverage", rows)
        cut = rows.filter(pl.col("party").is_not_null(), origin="published")["topic"].unique()
        context.note(*{Doubt.EXCERPT(f"{TOPICS[topic].sheet:02}") for topic in cut})


def _link(context: DayContext, codes: dict[str, pl.Series]) -> None:
    rules = context.rules
    listed, user_map = context.table("programming_units"), context.table("party_map")
    band = context.table("band_offers", where=pl.lit(not rules.since("SRS")))
    linked = parties.link_day(codes["unit"], codes["provider"], listed, user_map, band, context.day)
    context.add(linked)
    known = pl.concat([context.table("unit_parties"), *linked.tables["unit_parties"]], how="diagonal_relaxed")
    context.parties = parties.owners(known, context.table("my_parties")["code"])
    links = [rows[name] for rows in linked.tables["unit_parties"] for name in ("zone", "provider", "brp")]
    loaded = {code for some in (*codes.values(), *links, listed["unit"]) for code in some}
    named = {name: context.table(name)[column] for name, column in _ABOUT_PARTIES.items()}
    # Co-owners and BRPs that delegate stand in no unit's own link.
    loaded |= {*user_map["co_owner"], *listed["brp"], *user_map["brp"]}
    context.note(*disputed_brps(known, user_map).values())
    named["parameters"] = pl.Series([party for _, party in rules.values if party], dtype=pl.String)
    context.note(*parties.unmatched(named, loaded))
    fixed = {name for name, party in rules.values if party and name not in BY_PARTY}
    context.note((fixed, Doubt.SAME_FOR_EVERYONE(fixed)))


STAGE = Stage(
    PARTIES,
    "Each unit's zone, provider and BRP, and the codes that nothing links.",
    (Era(_compute),),
    tables=("unit_parties", "unmapped_codes"),
    after=("inputs",),
)
