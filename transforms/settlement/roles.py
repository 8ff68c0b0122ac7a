"""How each unit is settled, from REE's list in either language or from a user's `party_map`."""

import polars as pl

from transforms.evidence import first_reason
from transforms.parties import link_units

_TYPE = pl.concat_str("unit_type", "technology", separator=" ", ignore_nulls=True).str.to_lowercase()
_TRADE = pl.col("trade").str.to_lowercase()
_GENERIC = _TYPE.str.contains("gen[eé]ric")
_ROLE = first_reason(
    (_GENERIC | _TYPE.str.contains("port?folio|instrumental|coupling|acoplamiento"), "generic"),
    (_TYPE.str.contains("balear"), "balearic"),
    (_TRADE.is_in(("sale", "venta")), "sale"),
    (_TYPE.str.contains("internation|internacional"), "purchase"),
    (_TYPE.str.contains("trader|comercializador|direct"), "demand"),
    (_TRADE.is_in(("buy", "compra")), "purchase"),
)


def known_units(linked: pl.DataFrame, listed: pl.DataFrame, user_map: pl.DataFrame) -> pl.DataFrame:
    """unit, brp, role, provider (or else zone), and whether it is `generic` in the narrow sense of §26.

    The day's `linked` units and all those listed, since a BRP answers for every one.
    """
    codes = pl.concat([listed["unit"], user_map.filter(kind="unit")["code"]])
    rest = link_units(codes, codes.clear(), listed, user_map).join(linked, on="unit", how="anti")
    links = pl.concat([linked.select(rest.columns), rest])
    return (
        links.join(listed.select("unit", listed=_ROLE, generic=_GENERIC), on="unit", how="left")
        .join(user_map.filter(kind="unit").select("role", unit="code"), on="unit", how="left")
        .select(
            "unit",
            "brp",
            role=pl.coalesce("role", "listed"),
            provider=pl.coalesce("provider", "zone"),
            generic=pl.coalesce("generic", pl.col("role") == "generic", False),
        )
    )
