"""Who the user is: the codes in `my_parties`, and the linked codes that are theirs too."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from pipelines.stages.workspace import Workspace
from transforms.parties import link_units
from warehouse.store import Warehouse

_LEVELS = ("unit", "zone", "provider", "brp")
_UPPER = ((1, "zone"), (2, "provider"))


def my_parties(warehouse: Warehouse, days: Iterable[date]) -> list[str]:
    """The user's codes, then those that are theirs on any of the days. Empty if they have declared none."""
    workspace, declared, linked = Workspace(warehouse), set[str](), set[str]()
    for day in days:
        codes = set(workspace.reference("my_parties", day)[0]["code"])
        declared |= codes
        linked |= with_linked(workspace, day, codes) if codes else codes
        workspace.forget(day)
    return [*sorted(declared), *sorted(linked - declared)]


def with_linked(workspace: Workspace, day: date, codes: set[str]) -> set[str]:
    """The codes with whatever belongs to them, and whatever consists of their units alone.

    A BRP, provider or zone may serve other owners too. So one is taken from its units only if REE's list of units
    is loaded and shows no other unit in it.
    """
    listed, user_map = (workspace.reference(name, day)[0] for name in ("programming_units", "party_map"))
    in_use = workspace.draft(day).read("unit_parties").select(_LEVELS)
    known = pl.concat([listed["unit"], user_map.filter(kind="unit")["code"]])
    providers = pl.concat([in_use["provider"], user_map["provider"]]).drop_nulls()
    idle = link_units(known, providers, listed, user_map).select(_LEVELS).join(in_use, on="unit", how="anti")
    units = pl.concat([in_use, idle])
    above = (user_map.filter(kind=kind).select(pl.col("code").alias(kind), *_LEVELS[at + 1 :]) for at, kind in _UPPER)
    stated = pl.concat(above, how="diagonal")

    mine = set(codes)
    for at in (2, 1):
        held = pl.any_horizontal(pl.col(_LEVELS[at + 1 :]).is_in(list(mine)))
        mine.update(stated.filter(held)[_LEVELS[at]].drop_nulls())
    units = units.with_columns(mine=pl.any_horizontal(pl.col(_LEVELS).is_in(list(mine))).fill_null(False))
    mine.update(units.filter("mine")["unit"])
    declared = {level: units[level].is_in(list(codes)).any() for level in _LEVELS}
    for at, level in enumerate(_LEVELS[1:], 1):
        if listed.height or any(declared[higher] for higher in _LEVELS[at + 1 :]):
            mine.update(units.filter(pl.col("mine").all().over(level))[level].drop_nulls())
    return mine
