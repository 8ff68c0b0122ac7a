"""How each unit is settled, from REE's list in either language or from a user's `party_map`."""

import polars as pl

from transforms.codes import looked_up
from transforms.evidence import first_reason
from transforms.parties import link_units

_KIND = pl.coalesce(looked_up("unit_type"), looked_up("technology"))
_TRADE, _GENERIC = looked_up("trade"), _KIND == "generic"
IS_PLANT = _KIND.fill_null("plant") == "plant"
# A unit of a type that is not known has no role. One with no type at all goes by its trade.
_ROLE = pl.when(_KIND.is_not_null() | pl.all_horizontal(pl.col("unit_type", "technology").is_null())).then(
    first_reason(
        (_KIND.is_in(("generic", "paper")), "generic"),
        (_KIND == "balearic", "balearic"),
        (_TRADE == "sale", "sale"),
        (_KIND == "demand", "demand"),
        ((_KIND == "border") | (_TRADE == "purchase"), "purchase"),
    )
)


def known_units(
    linked: pl.DataFrame, listed: pl.DataFrame, user_map: pl.DataFrame, redispatches: pl.DataFrame | None = None
) -> pl.DataFrame:
    """unit, brp, role, provider (or else zone), and whether it is `generic` in the narrow sense of §26.

    The day's `linked` units and all those listed, since a BRP answers for every one. A unit with no role is on the
    Balearic link if its `redispatches` change that link's programme.
    """
    on_link = [] if redispatches is None else redispatches.filter(service="balearic")["unit"].unique().to_list()
    codes = pl.concat([listed["unit"], user_map.filter(kind="unit")["code"]])
    rest = link_units(codes, codes.clear(), listed, user_map).join(linked, on="unit", how="anti")
    links = pl.concat([linked.select(rest.columns), rest])
    return (
        links.join(listed.select("unit", listed=_ROLE, generic=_GENERIC), on="unit", how="left")
        .join(user_map.filter(kind="unit").select("role", unit="code").unique("unit"), on="unit", how="left")
        .select(
            "unit",
            "brp",
            role=pl.coalesce("role", "listed", first_reason((pl.col("unit").is_in(on_link), "balearic"))),
            provider=pl.coalesce("provider", "zone"),
            generic=pl.coalesce("generic", pl.col("role") == "generic", False),
        )
    )
